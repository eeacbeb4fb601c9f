// Package tntp reads the network and trips files of Transportation Networks for Research.
// Each starts with metadata lines such as "<NUMBER OF ZONES> 24", and "~" begins a comment.
package tntp

import (
	"cmp"
	"math"
	"strings"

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

func (s *scanner) whole(line int, what, field string) int {
	value, err := s.file.Integer(line, what, field, 0, math.MaxInt32-1)
	s.err = cmp.Or(s.err, err)
	return value
}

// count returns a whole number from the metadata, or Unstated.
func (s *scanner) count(key string) int {
	if t, found := s.tags[key]; found {
		return s.whole(t.line, "<"+key+">", t.value)
	}
	return Unstated
}

// amount returns a number from the metadata, or zero.
func (s *scanner) amount(key string) float64 {
	if t, found := s.tags[key]; found {
		return s.number(t.line, "<"+key+">", t.value)
	}
	return 0
}

// Unstated is a count that the metadata does not give.
const Unstated = -1
