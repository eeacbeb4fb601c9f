package text

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// archives are the first bytes of the files that people mistake for text.
var archives = [...]struct{ magic, advice string }{
	{"PK\x03\x04", "a zip archive or an .xlsx workbook, and this format is text; unpack it"},
	{"\xd0\xcf\x11\xe0", "an .xls workbook, or one with a password; save it as .xlsx without one, or as CSV"},
	{"\x1f\x8b", "compressed with gzip; unpack it first"},
}

// Decode reads UTF-8, UTF-16 and UTF-32, and takes any other bytes as Windows-1252,
// which includes the printable part of Latin-1.
func Decode(name string, data []byte) (*File, error) {
	file := &File{Name: name}
	for _, archive := range archives {
		if bytes.HasPrefix(data, []byte(archive.magic)) {
			return nil, file.Errorf(0, "the file is %s", archive.advice)
		}
	}
	if wide := wideEncoding(data); wide != nil {
		var err error
		if data, err = wide.NewDecoder().Bytes(data); err != nil {
			return nil, file.Errorf(0, "%w", err)
		}
	}
	// A mark may also stand inside files that were joined, and DOS ends a file with Ctrl-Z.
	content := strings.TrimRight(strings.ReplaceAll(string(data), "\ufeff", ""), "\x1a\x00")
	if strings.Contains(content, "\r") {
		content = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(content)
	}
	if at := strings.IndexByte(content, 0); at >= 0 {
		return nil, file.Errorf(1+strings.Count(content[:at], "\n"), "there is a zero byte, so this is not a text file")
	}
	file.Text = content
	if !utf8.ValidString(content) {
		file.fromWindows1252()
	}
	return file, nil
}

// wideEncoding recognises UTF-16 and UTF-32 by a byte-order mark, and UTF-16 also by the
// zero bytes that pad its ASCII characters.
func wideEncoding(data []byte) encoding.Encoding {
	const sample = 512
	var zeros [2]int
	head := data[:min(sample, len(data))]
	for k, b := range head {
		if b == 0 {
			zeros[k%2]++
		}
	}
	padded := func(side int) bool { return 4*zeros[side] > len(head) && 8*zeros[1-side] < zeros[side] }
	switch {
	case bytes.HasPrefix(data, []byte("\xff\xfe\x00\x00")):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case bytes.HasPrefix(data, []byte("\x00\x00\xfe\xff")):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case bytes.HasPrefix(data, []byte("\xff\xfe")) || padded(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case bytes.HasPrefix(data, []byte("\xfe\xff")) || padded(0):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// fromWindows1252 keeps the lines that are mostly UTF-8, since files edited in two programs
// mix the two. It maps different bytes to different characters, so that labels in
// another code page stay distinct.
func (f *File) fromWindows1252() {
	f.Windows1252 = true
	var out strings.Builder
	out.Grow(len(f.Text))
	number := 0
	for line := range strings.Lines(f.Text) {
		good, bad, run := countHighBytes(line)
		const longestWestern = 3 // accented letters and signs in a row
		number++
		if bad >= good && run > longestWestern && f.Foreign == 0 {
			f.Foreign = number
		}
		for line != "" {
			character, size := utf8.DecodeRuneInString(line)
			if bad >= good || size == 1 {
				character, size = charmap.Windows1252.DecodeByte(line[0]), 1
				if character == utf8.RuneError {
					character = rune(line[0])
				}
			}
			out.WriteRune(character)
			line = line[size:]
		}
	}
	f.Text = out.String()
}

// countHighBytes counts the characters beyond ASCII that are UTF-8, the bytes that are not, and the longest run of either.
func countHighBytes(line string) (good, bad, longest int) {
	for run := 0; line != ""; {
		character, size := utf8.DecodeRuneInString(line)
		run += size
		switch {
		case character < utf8.RuneSelf:
			run = 0
		case size > 1:
			good++
		default:
			bad++
		}
		line, longest = line[size:], max(longest, run)
	}
	return good, bad, longest
}
