package text

import (
	"errors"
	"fmt"
	"os"
	"time"

	"golang.org/x/sys/windows"
)

// longestPause ends the waiting for a file after about a second in all.
const longestPause = 512 * time.Millisecond

// rename tries again while either file is open elsewhere, which Windows does not allow. A virus
// scanner or an indexer holds a new file for a moment.
func rename(draft, path string) error {
	for pause := time.Millisecond; ; pause *= 2 {
		err := os.Rename(draft, path)
		if !errors.Is(err, windows.ERROR_ACCESS_DENIED) && !errors.Is(err, windows.ERROR_SHARING_VIOLATION) {
			return err
		}
		if pause > longestPause {
			return fmt.Errorf("another program may have it open: %w", errors.Unwrap(err))
		}
		time.Sleep(pause)
	}
}
