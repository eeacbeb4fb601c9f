// Package text is the one place where users' files are opened, decoded and written.
package text

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"slices"
	"strconv"
	"strings"
)

// MaxBytes is the size of the largest file that is read.
const MaxBytes = 2<<30 - 1

// File is a decoded file. Text is UTF-8 with no byte-order mark, and "\n" ends its lines.
type File struct {
	Name, Text string
	// Foreign is the first line that seems to be in neither Unicode nor a Western code page, or 0.
	Foreign int
	// Windows1252 says that the bytes were not all Unicode, and so were read in that code page.
	Windows1252 bool
}

// Read opens and decodes a text file, and refuses one that there is not the memory to parse.
func Read(path string) (*File, error) {
	data, err := ReadBytes(path)
	if err != nil {
		return nil, err
	}
	return FromBytes(path, data)
}

// FromBytes is Read for a file whose bytes are at hand.
func FromBytes(path string, data []byte) (*File, error) {
	file, err := Decode(path, data)
	if err != nil {
		return nil, err
	}
	return file, Afford(path, parsingBytes(file.Text))
}

// ReadBytes returns the contents of a file or a pipe, up to MaxBytes.
func ReadBytes(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, about(path, err)
	}
	defer func() { _ = file.Close() }()
	info, err := file.Stat()
	tooLarge := fmt.Errorf("%s: the file is larger than the limit of 2 GiB", path)
	switch {
	case err != nil:
		return nil, about(path, err)
	case info.IsDir():
		return nil, fmt.Errorf("%s: this is a folder, not a file", path)
	case info.Size() > MaxBytes:
		return nil, tooLarge
	}
	// A pipe has no size, so its room is doubled as it fills.
	var data []byte
	for room := info.Size() + 1; len(data) <= MaxBytes; room = min(max(2*room, 1<<16), MaxBytes+1) {
		if err := Afford(path, decodingCopies*room); err != nil {
			return nil, err
		}
		data = slices.Grow(data, int(room)-len(data))
		count, err := io.ReadFull(file, data[len(data):room])
		data = data[:len(data)+count]
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			return data, nil
		} else if err != nil {
			return nil, about(path, err)
		}
	}
	return nil, tooLarge
}

// about puts the user's path in place of the system call and its arguments.
func about(path string, err error) error {
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		err = failure.Err
	} else if failure, ok := errors.AsType[*os.LinkError](err); ok {
		err = failure.Err
	}
	return fmt.Errorf("%s: %w", path, err)
}

// Lines yields each line, without its ending, and its number from 1.
func (f *File) Lines() iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		for number, rest := 1, f.Text; rest != ""; number++ {
			var line string
			line, rest, _ = strings.Cut(rest, "\n")
			if !yield(number, line) {
				return
			}
		}
	}
}

// Errorf returns "NAME, line N: message", or "NAME: message" for line 0.
func (f *File) Errorf(line int, format string, arguments ...any) error {
	if line == 0 {
		return fmt.Errorf("%s: %w", f.Name, fmt.Errorf(format, arguments...))
	}
	return fmt.Errorf("%s, line %d: %w", f.Name, line, fmt.Errorf(format, arguments...))
}

// Quote quotes a piece of a file for a message, and cuts a long one short.
func Quote(piece string) string {
	const shown = 60
	if len(piece) > shown {
		piece = strings.ToValidUTF8(piece[:shown], "") + "..."
	}
	return strconv.Quote(piece)
}

// List writes `node "A"`, or `nodes "A", "B" and 40 more`, for a message.
func List(noun string, labels []string) string {
	const shown = 8
	quoted := make([]string, min(shown, len(labels)))
	for k := range quoted {
		quoted[k] = Quote(labels[k])
	}
	if len(labels) > 1 {
		noun += "s"
	}
	list := noun + " " + strings.Join(quoted, ", ")
	if len(labels) > shown {
		list += fmt.Sprintf(" and %d more", len(labels)-shown)
	}
	return list
}

// AppendFields appends the blank-separated fields of a line, so that a reader can reuse one slice.
func AppendFields(fields []string, line string) []string {
	for field := range strings.FieldsSeq(line) {
		fields = append(fields, field)
	}
	return fields
}
