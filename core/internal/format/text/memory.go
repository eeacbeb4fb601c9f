package text

import "nlpnet/core/internal/memory"

const (
	// decodingCopies of a file's bytes are held at once while it is decoded.
	decodingCopies = 3
	// The hungriest parser, that of arc tables, was measured to take this much for each line and field.
	bytesPerLine, bytesPerField = 400, 32
	// A line's fields are gathered in a list that grows by copying, and may be split in several ways, so
	// the longest line takes this much more for each of its bytes.
	bytesPerLineByte = 64
)

// Afford refuses to read a file if that would take more bytes than are left.
func Afford(name string, bytes int64) error {
	_, err := memory.Afford("reading "+name, bytes)
	return err
}

// parsingBytes predicts the memory that any of the parsers takes. Blank lines and runs of spaces take none.
func parsingBytes(content string) (bytes int64) {
	previous, lineStart, longest := byte('\n'), 0, 0
	for k := range len(content) {
		switch c := content[k]; {
		case c == previous && c == ' ':
		case c == previous && c == '\n':
			lineStart = k
		case c == '\n':
			bytes, lineStart, longest = bytes+bytesPerLine, k, max(longest, k-lineStart)
		case c == ' ' || c == '\t' || c == ',' || c == ';' || c == '|' || c == ':':
			bytes += bytesPerField
		}
		previous = content[k]
	}
	return bytes + bytesPerLineByte*int64(max(longest, len(content)-lineStart))
}
