package inp

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"nlpnet/core/internal/format/text"
)

// record is a line's fields. It keeps its first error, so that a section's reader need not check each field.
type record struct {
	file   *text.File
	line   *line
	fields []string
	err    error
}

// each reads the lines that are not blank, up to the first error.
func (p *parser) each(lines []*line, read func(*record)) error {
	r := &record{file: p.file}
	for _, l := range lines {
		r.line, r.fields = l, appendTokens(r.fields[:0], l.content())
		if len(r.fields) > 0 {
			read(r)
		}
		if r.err != nil {
			return r.err
		}
	}
	return nil
}

// appendTokens splits at spaces and tabs alone, as EPANET does, except inside quotation marks.
func appendTokens(fields []string, content string) []string {
	isBlank := func(k int) bool { return content[k] == ' ' || content[k] == '\t' }
	for k := 0; k < len(content); k++ {
		start := k
		switch {
		case isBlank(k):
		case content[k] == '"':
			quoted, _, _ := strings.Cut(content[k+1:], `"`)
			fields, k = append(fields, quoted), k+1+len(quoted)
		default:
			for k < len(content) && !isBlank(k) {
				k++
			}
			fields = append(fields, content[start:k])
		}
	}
	return fields
}

// joinTokens is the inverse of appendTokens.
func joinTokens(fields []string) string {
	var out strings.Builder
	for _, field := range fields {
		if field == "" || field[0] == '[' || strings.ContainsAny(field, " \t") {
			field = `"` + field + `"`
		}
		_, _ = fmt.Fprintf(&out, " %-9s", field)
	}
	return strings.TrimRight(out.String(), " ")
}

// fail names the line by its number, or quotes one that an edit wrote.
func (r *record) fail(format string, arguments ...any) {
	switch {
	case r.err != nil:
	case r.line.number > 0:
		r.err = r.file.Errorf(r.line.number, format, arguments...)
	default:
		r.err = fmt.Errorf("%w, in [%s] %s", fmt.Errorf(format, arguments...), r.line.section, text.Quote(strings.Join(r.fields, " ")))
	}
}

// requirePlainSpaces refuses a keyword that a wide space has joined to its value, which would pass for one with no value.
func (r *record) requirePlainSpaces() {
	keywords := r.fields[:min(2, len(r.fields))]
	if r.line.section == "OPTIONS" && r.is(0, "PATT") { // its second field is an ID
		keywords = keywords[:1]
	}
	if strings.ContainsFunc(strings.Join(keywords, ""), isWideSpace) {
		r.fail("a wide or non-breaking space stands where EPANET needs a plain one")
	}
}

func (r *record) has(k int) bool { return k < len(r.fields) }

// optional returns a field, or "" if there is none.
func (r *record) optional(k int) string {
	if !r.has(k) {
		return ""
	}
	return r.fields[k]
}

func (r *record) field(k int, what string) string {
	if !r.has(k) {
		r.fail("%s is missing", what)
		return ""
	}
	return r.fields[k]
}

// is reports whether a field begins with a keyword's stem, in any case, as EPANET matches them.
func (r *record) is(k int, stem string) bool {
	return r.has(k) && len(r.fields[k]) >= len(stem) && strings.EqualFold(r.fields[k][:len(stem)], stem)
}

// choice returns the position of a field among keywords.
func (r *record) choice(k int, what string, keywords ...string) int {
	at := slices.IndexFunc(keywords, func(keyword string) bool { return r.is(k, keyword) })
	if at < 0 {
		r.fail("%s is %s, but must be one of %s", what, text.Quote(r.field(k, what)), strings.Join(keywords, ", "))
	}
	return max(at, 0)
}

// largest bounds every number, so that no law overflows.
const largest = 1e30

func (r *record) number(k int, what string) float64 {
	field := r.field(k, what)
	if r.err != nil {
		return 0
	}
	value, ok := text.ParseNumber(field)
	switch {
	case !ok && strings.Contains(field, ","):
		r.fail("%s is %s; write numbers with a decimal point and no commas", what, text.Quote(field))
	case !ok || math.IsInf(value, 0):
		r.fail("%s is %s, but must be a finite number", what, text.Quote(field))
	case math.Abs(value) > largest:
		r.fail("%s is %v, beyond the limit of %v", what, value, largest)
	}
	return value
}

func (r *record) positive(k int, what string) float64 {
	value := r.number(k, what)
	if value < 1/largest {
		r.fail("%s is %v, but must be positive", what, value)
	}
	return value
}

func (r *record) nonnegative(k int, what string) float64 {
	value := r.number(k, what)
	if value < 0 {
		r.fail("%s is %v, but cannot be negative", what, value)
	}
	return value
}

// lookUp returns what a field names.
func lookUp[T any](r *record, k int, what string, defined map[string]T) T {
	value, ok := defined[r.field(k, what)]
	if !ok && r.err == nil {
		r.fail("%s %s is not defined", what, text.Quote(r.fields[k]))
	}
	return value
}

// define gives a record's ID the next number.
func (r *record) define(what string, index map[string]int) {
	id := r.fields[0]
	if _, twice := index[id]; twice {
		r.fail("%s %s is defined twice", what, text.Quote(id))
	}
	index[id] = len(index)
}
