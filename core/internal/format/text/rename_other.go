//go:build !windows

package text

import "os"

func rename(draft, path string) error { return os.Rename(draft, path) }
