package table

import (
	"fmt"
	"math"
	"strings"

	"nlpnet/core/internal/format/text"
)

// groupMarks separate thousands under either decimal mark.
var groupMarks = strings.NewReplacer(" ", "'", "\u00a0", "'", "\u202f", "'", "\u2009", "'", "\u2019", "'")

// IsNumber reports whether a cell reads as a number under either decimal mark.
func IsNumber(cell string) bool {
	_, point := readWith('.', cell)
	_, comma := readWith(',', cell)
	return point || comma
}

// Number reads a cell as a number, which may be infinite. The error calls it what.
// A cell that has two readings, as 1.234 has, follows the other numbers in the file.
func (s *Sheet) Number(row Row, column int, what string) (float64, error) {
	cell := row.Cell(column)
	point, isPoint := readWith('.', cell)
	if isPoint && (s.decimal == '.' || !strings.ContainsAny(cell, ".,")) {
		return point, nil
	}
	comma, isComma := readWith(',', cell)
	if cell == unsavedFormula {
		return 0, s.Errorf(row.Line, "%s is a formula whose value was not saved; open the workbook in a spreadsheet and save it again", what)
	}
	if !isPoint && !isComma {
		return 0, s.Errorf(row.Line, "%s is %s, but must be a number", what, text.Quote(cell))
	}
	if !s.surveyed {
		s.decimal, s.surveyed = s.findDecimal(), true
	}
	switch {
	case isPoint && (!isComma || s.decimal == '.'):
		return point, nil
	case !isPoint || s.decimal == ',':
		return comma, nil
	}
	return 0, s.Errorf(row.Line, "%s is %s, which may be %v or %v; set the option decimal to point or comma",
		what, text.Quote(cell), point, comma)
}

// Finite is Number for a value that may not be infinite.
func (s *Sheet) Finite(row Row, column int, what string) (float64, error) {
	value, err := s.Number(row, column, what)
	if math.IsInf(value, 0) {
		return 0, s.Errorf(row.Line, "%s is %s, but must be finite", what, text.Quote(row.Cell(column)))
	}
	return value, err
}

func (s *Sheet) setDecimal(name string) error {
	switch strings.ToLower(name) {
	case "", "auto":
	case "point", ".":
		s.decimal, s.surveyed = '.', true
	case "comma", ",":
		s.decimal, s.surveyed = ',', true
	default:
		return fmt.Errorf("option decimal is %q, but must be point or comma", name)
	}
	return nil
}

// findDecimal returns the mark of the numbers that have one reading, if they agree. Where
// there are none, it takes the mark that goes with the separator, unless the other one is in use.
func (s *Sheet) findDecimal() byte {
	var onlyPoint, onlyComma, doubtfulPoint, doubtfulComma bool
	for _, row := range s.Rows {
		for _, cell := range row.Cells {
			hasComma := strings.Contains(cell, ",")
			// A workbook stores its numbers with a point, which says nothing of those that it holds as text.
			if !hasComma && (onlyPoint || s.isWorkbook() || !strings.Contains(cell, ".")) {
				continue
			}
			_, point := readWith('.', cell)
			_, comma := readWith(',', cell)
			onlyPoint, onlyComma = onlyPoint || point && !comma, onlyComma || comma && !point
			doubtfulPoint, doubtfulComma = doubtfulPoint || point && comma && !hasComma, doubtfulComma || point && comma && hasComma
		}
	}
	switch {
	case onlyComma && (onlyPoint || s.isWorkbook()):
		return 0
	case onlyPoint, !onlyComma && s.separator != ';' && !doubtfulComma:
		return '.'
	case onlyComma, s.separator == ';' && !doubtfulPoint:
		return ','
	}
	return 0
}

// readWith reads a number with the given decimal mark. Thousands may be grouped, and
// brackets mean a negative number, as in accounts.
func readWith(decimal byte, cell string) (float64, bool) {
	if decimal == '.' || !strings.Contains(cell, ".") {
		if value, ok := text.ParseNumber(cell); ok {
			return value, true
		}
	}
	sign := 1.0
	for _, minus := range [...][2]string{{"-", ""}, {"\u2212", ""}, {"(", ")"}} {
		if inside, ok := strings.CutPrefix(cell, minus[0]); ok && sign > 0 && strings.HasSuffix(inside, minus[1]) {
			sign, cell = -1, strings.TrimSuffix(inside, minus[1])
		}
	}
	if sign > 0 {
		cell = strings.TrimPrefix(cell, "+")
	}
	if cell == "" || cell[0] != decimal && (cell[0] < '0' || cell[0] > '9') {
		return 0, false
	}
	whole, fraction, _ := strings.Cut(cell, string(decimal))
	whole = strings.ReplaceAll(groupMarks.Replace(whole), string('.'+','-decimal), "'")
	if strings.Contains(whole, "'") {
		if !groupedInThrees(whole) {
			return 0, false
		}
		whole = strings.ReplaceAll(whole, "'", "")
	}
	value, ok := text.ParseNumber(whole + "." + fraction)
	return sign * value, ok
}

func groupedInThrees(whole string) bool {
	for k := range len(whole) {
		if (whole[k] == '\'') != ((len(whole)-k)%4 == 0) {
			return false
		}
	}
	return whole[0] != '0' && whole[0] != '\''
}
