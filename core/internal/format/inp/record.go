package inp

import (
	"slices"
	"strings"

	"nlpnet/core/internal/format/text"
)

// sectionNames ends with the sections that have no bearing on the hydraulics at time zero.
// Rules are among them, because EPANET first tests them one rule step after the start.
var sectionNames = strings.Fields(`OPTIONS TIMES PATTERNS CURVES JUNCTIONS RESERVOIRS TANKS DEMANDS EMITTERS
	PIPES PUMPS VALVES LEAKAGE STATUS CONTROLS COORDINATES END
	TITLE RULES ENERGY QUALITY SOURCES REACTIONS MIXING REPORT ROUGHNESS VERTICES LABELS BACKDROP TAGS`)

// line has no comment and is not blank.
type line struct {
	number  int
	content string
}

// split groups the lines by section. Text before the first one and after [END] is ignored.
func split(file *text.File) (map[string][]line, error) {
	sections := map[string][]line{}
	section, heading := "TITLE", line{}
	for number, content := range file.Lines() {
		content, _, _ = strings.Cut(content, ";")
		switch content = strings.TrimSpace(content); {
		case content == "":
		case content[0] == '[':
			name, _, _ := strings.Cut(content[1:], "]")
			name, heading = strings.ToUpper(strings.TrimSpace(name)), line{number, content}
			at := slices.IndexFunc(sectionNames, func(known string) bool { return name == known || name+"S" == known })
			if section = ""; at >= 0 {
				section = sectionNames[at]
			}
			if section == "END" {
				return sections, nil
			}
		case section == "":
			return nil, file.Errorf(heading.number, "section %s is not modelled, and might change the answer", text.Quote(heading.content))
		case slices.Index(sectionNames, section) < slices.Index(sectionNames, "END"):
			sections[section] = append(sections[section], line{number, content})
		}
	}
	return sections, nil
}

// record is a line's fields. It keeps its first error, so that a section's reader need not check each field.
type record struct {
	file   *text.File
	line   int
	fields []string
	err    error
}

func (p *parser) each(lines []line, read func(*record)) error {
	r := &record{file: p.File}
	for _, line := range lines {
		r.line, r.fields = line.number, appendTokens(r.fields[:0], line.content)
		if read(r); r.err != nil {
			return r.err
		}
	}
	return nil
}

// appendTokens splits at blanks, except inside quotation marks.
func appendTokens(fields []string, content string) []string {
	for {
		before, rest, found := strings.Cut(content, `"`)
		if !found || before != "" && !strings.ContainsAny(before[len(before)-1:], " \t") {
			return text.AppendFields(fields, content)
		}
		var quoted string
		quoted, content, _ = strings.Cut(rest, `"`)
		fields = append(text.AppendFields(fields, before), quoted)
	}
}

func (r *record) fail(format string, arguments ...any) {
	if r.err == nil {
		r.err = r.file.Errorf(r.line, format, arguments...)
	}
}

func (r *record) has(k int) bool { return k < len(r.fields) }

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
	var value float64
	if value, r.err = r.file.Number(r.line, what, field); value > largest || value < -largest {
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
func (r *record) define(what string, index map[string]int) string {
	id := r.fields[0]
	if _, twice := index[id]; twice {
		r.fail("%s %s is defined twice", what, text.Quote(id))
	}
	index[id] = len(index)
	return id
}
