package text

import (
	"bufio"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestAFileThatAnotherReaderHoldsIsWaitedForOrLeftWhole(t *testing.T) {
	path := filepath.Join(t.TempDir(), "flows.csv")
	if err := WriteAtomic(path, writing("old", nil)); err != nil {
		t.Fatal(err)
	}
	reader, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	err = WriteAtomic(path, writing("new", nil))
	left, _ := os.ReadDir(filepath.Dir(path))
	if content, _ := os.ReadFile(path); err == nil || !strings.Contains(err.Error(), "another program") || string(content) != "old" || len(left) != 1 {
		t.Errorf("while it is held: %v, with %q among %d files", err, content, len(left))
	}
	err = WriteAtomic(path, func(out *bufio.Writer) error {
		time.AfterFunc(20*time.Millisecond, func() { _ = reader.Close() })
		return writing("new", nil)(out)
	})
	if content, _ := os.ReadFile(path); err != nil || string(content) != "new" {
		t.Errorf("once it is let go: %v, with %q", err, content)
	}
}
