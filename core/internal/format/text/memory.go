package text

import "nlpnet/core/internal/memory"

const (
	// decodingCopies of a file's bytes are held at once while it is decoded.
	decodingCopies = 3
	// The hungriest parser, that of arc tables, was measured to take this much for each line and field.
	bytesPerLine, bytesPerField = 400, 32
)

// Afford refuses to read a file if that would take more bytes than are left.
func Afford(name string, bytes int64) error {
	_, err := memory.Afford("reading "+name, bytes)
	return err
}

// parsingBytes predicts the memory that any of the parsers takes. Blank lines and runs of spaces take none.
func parsingBytes(content string) (bytes int64) {
	previous := byte('\n')
	for k := range len(content) {
		switch c := content[k]; {
		case c == previous && (c == '\n' || c == ' '):
		case c == '\n':
			bytes += bytesPerLine
		case c == ' ' || c == '\t' || c == ',' || c == ';' || c == '|' || c == ':':
			bytes += bytesPerField
		}
		previous = content[k]
	}
	return bytes
}
