package nl

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"
	"strconv"
)

// scanner reads the letters and numbers of either form of the file. After its first failure it
// stands at the end and returns zeros, so that callers need to look at err only in their loops.
type scanner struct {
	name  string
	data  []byte
	at    int
	order binary.ByteOrder // nil while reading text
	err   error
}

func (s *scanner) fail(format string, arguments ...any) {
	if s.err == nil {
		place := fmt.Sprintf("byte %d", s.at)
		if s.order == nil {
			place = fmt.Sprintf("line %d", 1+bytes.Count(s.data[:s.at], []byte{'\n'}))
		}
		s.err = fmt.Errorf("%s, %s: %s", s.name, place, fmt.Sprintf(format, arguments...))
	}
	s.at = len(s.data)
}

func (s *scanner) expected(what string) {
	const shown = 24
	rest := s.data[s.at:]
	if len(rest) == 0 {
		s.fail("the file ends where %s should be", what)
		return
	}
	rest, _, _ = bytes.Cut(rest[:min(shown, len(rest))], []byte{'\n'})
	s.fail("expected %s, but found %q", what, bytes.TrimSpace(rest))
}

// take returns the next bytes of a binary file.
func (s *scanner) take(count int) []byte {
	if len(s.data)-s.at < count {
		s.at = len(s.data)
		s.expected("a number")
		return make([]byte, count)
	}
	s.at += count
	return s.data[s.at-count : s.at]
}

// more skips blank lines and comments, and reports whether anything is left.
func (s *scanner) more() bool {
	for s.order == nil && s.at < len(s.data) {
		if c := s.data[s.at]; c == '#' {
			s.skipLine()
		} else if c == '\n' || isBlank(c) {
			s.at++
		} else {
			break
		}
	}
	return s.at < len(s.data)
}

// letter reads the character that begins a record.
func (s *scanner) letter(what string) byte {
	if (s.at >= len(s.data) || s.data[s.at] <= '#') && !s.more() {
		s.expected(what)
		return 0
	}
	s.at++
	return s.data[s.at-1]
}

// badLetter reports the letter just read.
func (s *scanner) badLetter(what string) {
	if s.err == nil {
		s.at--
		s.expected(what)
	}
}

// endLine passes the rest of a text record, where writers put comments.
func (s *scanner) endLine() {
	switch {
	case s.order != nil:
	case s.at < len(s.data) && s.data[s.at] == '\n':
		s.at++
	default:
		s.skipLine()
	}
}

func (s *scanner) skipLine() {
	if length := bytes.IndexByte(s.data[s.at:], '\n'); length >= 0 {
		s.at += length + 1
	} else {
		s.at = len(s.data)
	}
}

func isBlank(c byte) bool { return c == ' ' || c == '\t' || c == '\r' }

// endsAt reports whether a text field can end before the given byte.
func (s *scanner) endsAt(at int) bool {
	return at == len(s.data) || s.data[at] == '\n' || isBlank(s.data[at]) || s.data[at] == '#'
}

// hasField skips blanks, and reports whether the text line has another field.
func (s *scanner) hasField() bool {
	for s.at < len(s.data) && isBlank(s.data[s.at]) {
		s.at++
	}
	return !s.endsAt(s.at)
}

// field returns the next field of a text line, without passing it.
func (s *scanner) field() []byte {
	s.hasField()
	end := s.at
	for !s.endsAt(end) {
		end++
	}
	return s.data[s.at:end]
}

// digits extends a whole number by the digits from at on. It wraps round beyond mostDigits.
func (s *scanner) digits(at int, value uint64) (end int, extended uint64) {
	data := s.data
	for ; at < len(data) && data[at]-'0' <= 9; at++ {
		value = 10*value + uint64(data[at]-'0')
	}
	return at, value
}

// mostDigits is how many decimal digits always fit in 63 bits.
const mostDigits = 18

// below reads a whole number from zero up to, but not including, limit.
func (s *scanner) below(limit int, what string) int {
	var value int64
	if s.order != nil {
		value = int64(int32(s.order.Uint32(s.take(4))))
	} else {
		if s.at < len(s.data) && s.data[s.at] <= ' ' {
			s.hasField()
		}
		end, digits := s.digits(s.at, 0)
		if end == s.at || end-s.at > mostDigits || !s.endsAt(end) {
			s.expected(what)
			return 0
		}
		value, s.at = int64(digits), end
	}
	if value < 0 || value >= int64(limit) {
		s.fail("%s is %d, but must be from 0 to %d", what, value, limit-1)
		return 0
	}
	return int(value)
}

// count reads how many records follow. Each takes at least a byte.
func (s *scanner) count(what string) int {
	count := s.below(math.MaxInt, what)
	if count > len(s.data)-s.at {
		s.fail("%s is %d, more than the rest of the file can hold", what, count)
		return 0
	}
	return count
}

// powers are the powers of ten that fit in 64 bits. A float64 holds each exactly too.
var powers = [...]uint64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19}

// real reads a number, which may be infinite.
func (s *scanner) real() float64 {
	var value float64
	if s.order != nil {
		value = math.Float64frombits(s.order.Uint64(s.take(8)))
	} else if short, ok := s.shortDecimal(); ok {
		return short
	} else {
		field := s.field()
		var err error
		if value, err = strconv.ParseFloat(string(field), 64); err != nil && !math.IsInf(value, 0) {
			s.expected("a number")
			return 0
		}
		s.at += len(field)
	}
	if math.IsNaN(value) {
		s.fail("a number is NaN")
		return 0
	}
	return value
}

// shortDecimal reads a plain decimal whose digits fit in 64 bits, as most do. strconv would take twice as long.
func (s *scanner) shortDecimal() (float64, bool) {
	if !s.hasField() {
		return 0, false
	}
	begin, sign := s.at, 1.0
	if s.data[begin] == '-' {
		begin, sign = begin+1, -1
	}
	end, digits := s.digits(begin, 0)
	whole, decimals := end-begin, 0
	if end < len(s.data) && s.data[end] == '.' {
		point := end
		end, digits = s.digits(point+1, digits)
		decimals = end - point - 1
	}
	if whole+decimals == 0 || whole+decimals >= len(powers) || !s.endsAt(end) {
		return 0, false
	}
	s.at = end
	return sign * quotient(digits, powers[decimals]), true
}

// quotient returns a / b, correctly rounded, for a b that a float64 holds exactly.
func quotient(a, b uint64) float64 {
	if a < 1<<53 {
		return float64(int64(a)) / float64(b)
	}
	// The whole quotient has 62 or 63 bits, and its last one records whether anything was left over.
	up, down := bits.LeadingZeros64(a), bits.LeadingZeros64(b)
	whole, left := bits.Div64(a<<up>>2, a<<up<<62, b<<down)
	const bias = 1023
	return float64(int64(whole|min(left, 1))) * math.Float64frombits(uint64(bias+down-up-62)<<52)
}

func (s *scanner) finite(what string) float64 {
	value := s.real()
	if math.IsInf(value, 0) {
		s.fail("%s is %v, but must be finite", what, value)
		return 0
	}
	return value
}

// whole reads a signed whole number, which takes size bytes in a binary file.
func (s *scanner) whole(size int) float64 {
	switch {
	case s.order == nil:
		return s.real()
	case size == 2:
		return float64(int16(s.order.Uint16(s.take(2))))
	}
	return float64(int32(s.order.Uint32(s.take(4))))
}

func (s *scanner) word() string {
	if s.order != nil {
		return string(s.take(s.count("the length of a name")))
	}
	field := s.field()
	s.at += len(field)
	return string(field)
}
