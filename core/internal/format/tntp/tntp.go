// Package tntp reads the network, trips and node files of Transportation Networks for Research.
// Each starts with metadata lines such as "<NUMBER OF ZONES> 24", and "~" begins a comment.
package tntp

import (
	"cmp"
	"math"
	"strconv"
	"strings"

	"nlpnet/core/internal/format/road"
	"nlpnet/core/internal/format/text"
)

// scanner walks the lines of a decoded file and collects its metadata.
type scanner struct {
	file *text.File
	rest string
	line int
	// data is the present line without its comment; comment is the last one on a line of its own.
	data, comment string
	tags          map[string]tag
	warnings      road.Warnings
	err           error
}

type tag struct {
	value string
	line  int
}

// newScanner skips any title above the first metadata line.
func newScanner(file *text.File) *scanner {
	s := &scanner{file: file, rest: file.Text, tags: map[string]tag{}}
	at, count := 0, 0
	for line := range strings.Lines(file.Text) {
		trimmed := strings.TrimSpace(line)
		if strings.HasPrefix(trimmed, "<") {
			s.rest, s.line = file.Text[at:], count
			break
		}
		if _, isOrigin := cutOrigin(trimmed); isOrigin || isLinkRow(trimmed) {
			break
		}
		at, count = at+len(line), count+1
	}
	return s
}

// next moves to the next line of data. It is false at the end, and after an error.
func (s *scanner) next() bool {
	for s.rest != "" && s.err == nil {
		var line string
		line, s.rest, _ = strings.Cut(s.rest, "\n")
		s.line++
		data, comment, _ := strings.Cut(line, "~")
		s.data = strings.TrimSpace(data)
		switch {
		case strings.HasPrefix(s.data, "<"):
			s.readTag()
		case strings.Trim(s.data, "; \t") != "":
			return true
		case strings.TrimSpace(comment) != "":
			s.comment = comment
		}
	}
	return false
}

func (s *scanner) readTag() {
	key, value, closed := strings.Cut(s.data[1:], ">")
	key = strings.Join(strings.Fields(strings.ToUpper(strings.ReplaceAll(key, "_", " "))), " ")
	key, value = strings.Replace(key, "THROUGH", "THRU", 1), strings.Trim(value, "; \t")
	if !closed {
		s.fail(s.line, "the metadata name has no closing >")
	} else if earlier, repeated := s.tags[key]; repeated && earlier.value != value {
		s.fail(s.line, "<%s> is also given on line %d, with another value", key, earlier.line)
	}
	s.tags[key] = tag{value, s.line}
}

// fail keeps the first error.
func (s *scanner) fail(line int, format string, arguments ...any) {
	s.err = cmp.Or(s.err, s.file.Errorf(line, format, arguments...))
}

func (s *scanner) number(line int, what, field string) float64 {
	value, err := s.file.Number(line, what, field)
	s.err = cmp.Or(s.err, err)
	return value
}

// id reads the number of a node or a zone.
func (s *scanner) id(line int, what, field string) int {
	id, err := parseID(s.file, line, what, field)
	s.err = cmp.Or(s.err, err)
	return id
}

func parseID(file *text.File, line int, what, field string) (int, error) {
	if id, err := strconv.Atoi(field); err == nil && id >= 0 {
		return id, nil
	}
	const mostExact = min(1<<53-1, math.MaxInt) // of those that are written with a point or an exponent
	return file.Integer(line, what, field, 0, mostExact)
}

// count returns a whole number from the metadata, or Unstated.
func (s *scanner) count(key string) int {
	if t, found := s.tags[key]; found {
		return s.id(t.line, "<"+key+">", t.value)
	}
	return Unstated
}

// checkCount warns of a count in the metadata that differs from what was found.
func (s *scanner) checkCount(key string, found int, finding string) {
	if stated := s.count(key); stated != Unstated && stated != found {
		s.warnings.Add("count", s.file.Errorf(s.tags[key].line, "<%s> is %d, but %s %d", key, stated, finding, found))
	}
}

// amount returns a number from the metadata, or zero.
func (s *scanner) amount(key string) float64 {
	if t, found := s.tags[key]; found {
		return s.number(t.line, "<"+key+">", t.value)
	}
	return 0
}

const zonesKey = "NUMBER OF ZONES"

// Unstated is a count that the metadata does not give.
const Unstated = -1
