package text

import (
	"bufio"
	"cmp"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
)

// WriteAtomic replaces a file with what write produces, or on any failure leaves it as it was.
// The writer remembers its first error, so write need not check its own calls.
// A device or a pipe, which cannot be replaced, is written in place.
func WriteAtomic(path string, write func(*bufio.Writer) error) error {
	if err := replace(path, write); err != nil {
		return fmt.Errorf("cannot write %w", about(path, err))
	}
	return nil
}

func replace(path string, write func(*bufio.Writer) error) error {
	old, err := os.Stat(path)
	exists := err == nil
	if exists {
		// Opening it also refuses a folder, and a read-only file that renaming would replace.
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		if !old.Mode().IsRegular() {
			return cmp.Or(fill(file, write), file.Close())
		}
		_ = file.Close()
		if path, err = behindLink(path); err != nil {
			return err
		}
	}
	// os.CreateTemp would ignore the umask.
	folder, _ := filepath.Split(path) // not cleaned, since "link/.." is not "."
	draft := fmt.Sprintf("%s.nlpnet-%016x.tmp", folder, rand.Uint64())
	file, err := os.OpenFile(draft, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(draft) }()
	if exists {
		_ = file.Chmod(old.Mode().Perm()) // some file systems have no modes
	}
	if err := cmp.Or(fill(file, write), file.Close()); err != nil {
		return err
	}
	return rename(draft, path)
}

// behindLink returns the file that a symbolic link names. Other paths are left alone, since on some of
// Windows's network and virtual drives they cannot be resolved.
func behindLink(path string) (string, error) {
	if info, err := os.Lstat(path); err != nil || info.Mode()&os.ModeSymlink == 0 {
		return path, err
	}
	return filepath.EvalSymlinks(path)
}

func fill(file *os.File, write func(*bufio.Writer) error) error {
	buffered := bufio.NewWriterSize(file, 1<<16)
	if err := write(buffered); err != nil {
		return err
	}
	return buffered.Flush()
}
