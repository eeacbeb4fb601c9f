// Package testenv finds the public test problems, which are kept outside the repository.
package testenv

import (
	"os"
	"path/filepath"
	"testing"
)

// Data returns a path under ../shared/data, or skips the test where that folder is absent, and under -short.
func Data(t testing.TB, parts ...string) string {
	t.Helper()
	if testing.Short() {
		t.Skip("-short leaves the public test problems out")
	}
	folder := filepath.Join(Root(t), "..", "shared", "data")
	if _, err := os.Stat(folder); err != nil {
		t.Skip("the public test problems are not in ../shared/data")
	}
	return filepath.Join(append([]string{folder}, parts...)...)
}

// Root returns the folder that holds go.mod.
func Root(t testing.TB) string {
	t.Helper()
	folder, err := os.Getwd()
	for err == nil && folder != filepath.Dir(folder) {
		if _, missing := os.Stat(filepath.Join(folder, "go.mod")); missing == nil {
			return folder
		}
		folder = filepath.Dir(folder)
	}
	t.Fatalf("no go.mod above the test's folder (%v)", err)
	return ""
}
