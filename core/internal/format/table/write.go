package table

import (
	"math"
	"strings"

	"nlpnet/core/internal/format/text"
)

// AppendLabel writes a CSV cell of text. An apostrophe goes before one that a spreadsheet
// would run as a formula; Parse takes it off again.
func AppendLabel(out []byte, label string) []byte {
	if looksLikeFormula(label) {
		label = "'" + label
	}
	if !strings.ContainsAny(label, ",;|\t\"\r\n") && !strings.HasPrefix(label, "#") {
		return append(out, label...)
	}
	out = append(out, '"')
	out = append(out, strings.ReplaceAll(label, `"`, `""`)...)
	return append(out, '"')
}

// AppendNumber writes a CSV cell that reads back as the same number. NaN is an empty cell.
func AppendNumber(out []byte, value float64) []byte {
	switch {
	case math.IsNaN(value):
		return out
	case math.IsInf(value, 1):
		return append(out, "inf"...)
	case math.IsInf(value, -1):
		return append(out, "-inf"...)
	}
	return text.AppendNumber(out, value)
}

// looksLikeFormula sees through apostrophes, so that a label which has its own reads back whole.
func looksLikeFormula(label string) bool {
	label = strings.TrimLeft(label, "' \t\r\n")
	return label != "" && strings.IndexByte("=+-@", label[0]) >= 0
}
