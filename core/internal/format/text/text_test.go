package text

import (
	"bufio"
	"errors"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const sample = "node,supply\nMálaga,1\nŒuvre,2\n"

var encodings = map[string]encoding.Encoding{
	"UTF-8": unicode.UTF8, "UTF-8 with a mark": unicode.UTF8BOM, "Windows-1252": charmap.Windows1252,
	"UTF-16LE": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "bare UTF-16LE": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
	"UTF-16BE": unicode.UTF16(unicode.BigEndian, unicode.UseBOM), "bare UTF-16BE": unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	"UTF-32LE": utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), "UTF-32BE": utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
}

func TestEveryEncodingAndLineEndingGivesTheSameText(t *testing.T) {
	for name, codec := range encodings {
		for _, ending := range []string{"\n", "\r\n", "\r", "\r\r\n"} {
			data, err := codec.NewEncoder().Bytes([]byte(strings.ReplaceAll(sample, "\n", ending) + "\x1a"))
			if err != nil {
				t.Fatal(err)
			}
			if file, err := Decode("f", data); err != nil || file.Text != sample {
				t.Errorf("%s with %q: %+v, %v", name, ending, file, err)
			}
		}
	}
}

func TestMixedEncodings(t *testing.T) {
	file, err := Decode("f", []byte("Málaga\nLe\xf3n\nValència, Córdoba \xa3\n\xcc\xee\xf1\xea\xe2\xe0\n"))
	if err != nil || !strings.HasPrefix(file.Text, "Málaga\nLeón\nValència, Córdoba £\n") || file.Foreign != 4 {
		t.Errorf("%+v, %v", file, err)
	}
}

func TestWhatIsNotTextIsNamed(t *testing.T) {
	for content, want := range map[string]string{
		"PK\x03\x04...": "xlsx", "\xd0\xcf\x11\xe0...": "xls workbook", "\x1f\x8b...": "gzip",
		"one line\nand a second with \x00 in it": "f, line 2: there is a zero byte",
	} {
		if _, err := Decode("f", []byte(content)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", content, err, want)
		}
	}
}

func TestParseNumber(t *testing.T) {
	for field, want := range map[string]float64{"1.5": 1.5, "+2.": 2, "\u22123": -3, "1D2": 100, ".5e1": 5, "-Inf": math.Inf(-1), "\u221e": math.Inf(1)} {
		if got, ok := ParseNumber(field); !ok || got != want {
			t.Errorf("%q is %v, %v", field, got, ok)
		}
	}
	for _, field := range []string{"", "nan", "0x10p0", "1_000", "1e999", "1,5", "12 m"} {
		if got, ok := ParseNumber(field); ok {
			t.Errorf("%q is read as %v", field, got)
		}
	}
}

func writing(content string, fault error) func(*bufio.Writer) error {
	return func(out *bufio.Writer) error {
		_, _ = out.WriteString(content)
		return errors.Join(out.Flush(), fault)
	}
}

func TestAFailedWriteLeavesTheOldFileAndNoOther(t *testing.T) {
	folder := t.TempDir()
	path := filepath.Join(folder, "out.csv")
	if err := WriteAtomic(path, writing("old", nil)); err != nil {
		t.Fatal(err)
	}
	if err := WriteAtomic(path, writing("half", errors.New("disk full"))); err == nil || !strings.Contains(err.Error(), "out.csv: disk full") {
		t.Errorf("got %v", err)
	}
	content, _ := os.ReadFile(path)
	if entries, _ := os.ReadDir(folder); string(content) != "old" || len(entries) != 1 {
		t.Errorf("the file holds %q, in a folder of %d", content, len(entries))
	}
}

func TestAWriteKeepsALinkAndAMode(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no such modes")
	}
	target, link := filepath.Join(t.TempDir(), "private.csv"), filepath.Join(t.TempDir(), "link.csv")
	if err := errors.Join(os.WriteFile(target, nil, 0o600), os.Symlink(target, link), WriteAtomic(link, writing("new", nil))); err != nil {
		t.Fatal(err)
	}
	content, _ := os.ReadFile(target)
	if info, _ := os.Stat(target); string(content) != "new" || info.Mode().Perm() != 0o600 {
		t.Errorf("the file holds %q, with mode %v", content, info.Mode())
	}
}

func FuzzDecode(f *testing.F) {
	for _, codec := range encodings {
		data, _ := codec.NewEncoder().Bytes([]byte(sample))
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if file, err := Decode("f", data); err == nil && (!utf8.ValidString(file.Text) || strings.ContainsAny(file.Text, "\r\x00")) {
			t.Errorf("decoded as %q", file.Text)
		}
	})
}
