package inp

import (
	"bytes"
	"slices"
	"strings"

	"golang.org/x/text/encoding/charmap"

	"nlpnet/core/internal/format/text"
)

// sectionNames is in the order of writing, in which EPANET meets each node and link before any use of it.
var sectionNames = strings.Fields(`TITLE JUNCTIONS RESERVOIRS TANKS PIPES PUMPS VALVES TAGS DEMANDS STATUS ROUGHNESS PATTERNS CURVES CONTROLS RULES
	ENERGY EMITTERS LEAKAGE QUALITY SOURCES REACTIONS MIXING TIMES REPORT OPTIONS COORDINATES VERTICES LABELS BACKDROP END`)

// document is a file's lines, comments and all, by section. Text before the first section is part of the title.
type document struct {
	source   *text.File // for its name and encoding
	sections map[string][]*line
	// owned lists the lines about each node, link, pattern and curve. It is nil until an edit needs it.
	owned map[owner][]*line
	// undo holds the lines as they were before the edit in progress.
	undo []revision
}

// line has the number 0 once an edit has written it. A deleted line keeps its place for the next about the same thing.
type line struct {
	section, text string
	number        int
	deleted       bool
}

type revision struct {
	at  *line
	was line
}

// content is a line without its comment, or "" if it is blank.
func (l *line) content() string {
	content, _, _ := strings.Cut(l.text, ";")
	if l.deleted || strings.TrimSpace(content) == "" {
		return ""
	}
	return content
}

func (l *line) fields() []string { return appendTokens(nil, l.content()) }

// sectionNamed returns the section that a heading means, or "".
func sectionNamed(name string) string {
	name = strings.ToUpper(strings.TrimSpace(name))
	if at := slices.IndexFunc(sectionNames, func(known string) bool { return name == known || name+"S" == known }); at >= 0 {
		return sectionNames[at]
	}
	return ""
}

func split(file *text.File) (*document, error) {
	d := &document{source: &text.File{Name: file.Name, Windows1252: file.Windows1252}, sections: map[string][]*line{}}
	lines := make([]line, 0, strings.Count(file.Text, "\n")+1)
	section, heading := "TITLE", line{}
	for number, whole := range file.Lines() {
		next := line{section: section, text: whole, number: number}
		switch content := strings.TrimSpace(next.content()); {
		case section != "END" && strings.HasPrefix(content, "["):
			name, _, _ := strings.Cut(content[1:], "]")
			section, heading = sectionNamed(name), line{text: content, number: number}
		case section != "":
			lines = append(lines, next)
			d.sections[section] = append(d.sections[section], &lines[len(lines)-1])
		case content != "":
			return nil, file.Errorf(heading.number, "section %s is not modelled, and might change the answer", text.Quote(heading.text))
		}
	}
	return d, nil
}

// has reports whether a section holds more than comments.
func (d *document) has(section string) bool {
	return slices.ContainsFunc(d.sections[section], func(l *line) bool { return l.content() != "" })
}

// sectionText returns a section's lines, without the blank ones at its end.
func (d *document) sectionText(section string) string {
	var out strings.Builder
	for _, l := range d.sections[section] {
		if !l.deleted {
			out.WriteString(l.text)
			out.WriteByte('\n')
		}
	}
	if kept := strings.TrimRight(out.String(), " \t\n"); kept != "" {
		return kept + "\n"
	}
	return ""
}

// Bytes returns the file. It is in UTF-8, unless it was read in a code page that has all its characters.
func (d *document) Bytes() []byte {
	var out bytes.Buffer
	for _, section := range sectionNames {
		if content := d.sectionText(section); section == "END" {
			out.WriteString("[END]\n" + content)
		} else if content != "" {
			out.WriteString("[" + section + "]\n" + content + "\n")
		}
	}
	if !d.source.Windows1252 {
		return out.Bytes()
	}
	narrow := make([]byte, 0, out.Len())
	for _, character := range out.String() {
		b, ok := charmap.Windows1252.EncodeRune(character)
		if !ok && character > 0xff {
			return out.Bytes()
		} else if !ok { // one of the five bytes that the code page leaves out
			b = byte(character)
		}
		narrow = append(narrow, b)
	}
	return narrow
}

// owner is a "node", "link", "pattern" or "curve", and its ID.
type owner struct{ class, id string }

// ownerOf returns what a line is about, if it is about one thing.
func ownerOf(section string, fields []string) (found owner, ok bool) {
	r := record{fields: fields}
	switch section {
	case "JUNCTIONS", "RESERVOIRS", "TANKS", "DEMANDS", "EMITTERS", "COORDINATES", "QUALITY", "SOURCES", "MIXING":
		return owner{"node", fields[0]}, true
	case "PIPES", "PUMPS", "VALVES", "STATUS", "LEAKAGE", "VERTICES":
		return owner{"link", fields[0]}, true
	case "PATTERNS":
		return owner{"pattern", fields[0]}, true
	case "CURVES":
		return owner{"curve", fields[0]}, true
	case "TAGS", "ENERGY", "REACTIONS":
		if r.has(2) && (r.is(0, "NODE") || r.is(0, "TANK")) {
			return owner{"node", fields[1]}, true
		}
		if r.has(2) && (r.is(0, "LINK") || r.is(0, "PUMP") || r.is(0, "BULK") || r.is(0, "WALL")) {
			return owner{"link", fields[1]}, true
		}
	}
	return owner{}, false
}

// linesOf returns the lines about one thing, with those that were deleted.
func (d *document) linesOf(o owner) []*line {
	if d.owned != nil {
		return d.owned[o]
	}
	d.owned = map[owner][]*line{}
	var fields []string
	for _, section := range sectionNames {
		for _, l := range d.sections[section] {
			fields = appendTokens(fields[:0], l.content())
			if len(fields) == 0 {
				continue
			}
			if found, ok := ownerOf(section, fields); ok {
				d.owned[found] = append(d.owned[found], l)
			}
		}
	}
	return d.owned[o]
}

// rows returns the fields of one thing's lines in a section.
func (d *document) rows(o owner, section string) (rows [][]string) {
	for _, l := range d.linesOf(o) {
		if l.section == section && !l.deleted {
			rows = append(rows, l.fields())
		}
	}
	return rows
}

// put makes these rows all of one thing's lines in a section. A line that stays the same keeps its spacing.
func (d *document) put(o owner, section string, rows ...[]string) {
	for _, l := range d.linesOf(o) {
		switch {
		case l.section != section:
		case len(rows) == 0:
			d.remove(l)
		default:
			d.rewrite(l, rows[0])
			rows = rows[1:]
		}
	}
	for _, row := range rows {
		d.owned[o] = append(d.owned[o], d.add(section, joinTokens(row)))
	}
}

// rewrite gives a line new fields, and keeps its comment.
func (d *document) rewrite(l *line, fields []string) {
	if slices.Equal(l.fields(), fields) {
		return
	}
	d.undo = append(d.undo, revision{l, *l})
	content := joinTokens(fields)
	if _, comment, found := strings.Cut(l.text, ";"); found && !l.deleted {
		content += " ;" + comment
	}
	*l = line{section: l.section, text: content}
}

func (d *document) remove(l *line) {
	d.undo = append(d.undo, revision{l, *l})
	l.deleted = true
}

// add puts a line after the last in its section that is not blank.
func (d *document) add(section, content string) *line {
	added, lines := &line{section: section, text: content}, d.sections[section]
	end := len(lines)
	for end > 0 && lines[end-1].number > 0 && strings.TrimSpace(lines[end-1].text) == "" {
		end--
	}
	d.sections[section] = slices.Insert(lines, end, added)
	d.undo = append(d.undo, revision{added, line{section: section, deleted: true}})
	return added
}

// conclude ends an edit, and takes it back if it failed.
func (d *document) conclude(err error) error {
	if err != nil {
		for _, r := range slices.Backward(d.undo) {
			*r.at = r.was
		}
	}
	d.undo = d.undo[:0]
	return err
}
