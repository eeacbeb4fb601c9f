package text

import (
	"math"
	"strconv"
	"strings"
)

var respell = strings.NewReplacer("\u2212", "-", "\u2013", "-", "\u221e", "inf", "D", "e", "d", "e")

// ParseNumber reads a decimal number with a point, or an infinity. It takes a typographic
// minus and Fortran's D exponent, and refuses NaN, hexadecimal and a value that overflows.
func ParseNumber(field string) (value float64, ok bool) {
	value, err := strconv.ParseFloat(field, 64)
	if err != nil {
		value, err = strconv.ParseFloat(respell.Replace(field), 64)
	}
	for k := range len(field) {
		if c := field[k]; c == '_' || c == 'x' || c == 'X' {
			return 0, false
		}
	}
	return value, err == nil && !math.IsNaN(value)
}

// AppendNumber writes the shortest text that reads back as a finite value, with an exponent
// only where it is very large or small.
func AppendNumber(out []byte, value float64) []byte {
	if size := math.Abs(value); size != 0 && (size < 1e-5 || size >= 1e16) {
		return strconv.AppendFloat(out, value, 'e', -1, 64)
	}
	return strconv.AppendFloat(out, value+0, 'f', -1, 64) // adding zero turns -0 into 0
}

// Number reads a finite number. The error calls it what.
func (f *File) Number(line int, what, field string) (float64, error) {
	value, ok := ParseNumber(field)
	switch {
	case ok && !math.IsInf(value, 0):
		return value, nil
	case strings.Contains(field, ","):
		return 0, f.Errorf(line, "%s is %s; write numbers with a decimal point and no commas", what, Quote(field))
	}
	return 0, f.Errorf(line, "%s is %s, but must be a finite number", what, Quote(field))
}

// Integer reads a whole number from least to most, which may be written as 12.0 or 1e3.
func (f *File) Integer(line int, what, field string, least, most int) (int, error) {
	value, ok := ParseNumber(field)
	if !ok || value != math.Trunc(value) || value < float64(least) || value > float64(most) {
		return 0, f.Errorf(line, "%s is %s, but must be a whole number from %d to %d", what, Quote(field), least, most)
	}
	return int(value), nil
}
