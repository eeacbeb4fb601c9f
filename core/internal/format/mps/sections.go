package mps

import (
	"math"
	"slices"
	"strings"

	"nlpnet/core/internal/format/text"
)

// objectiveRow is the index of the objective among the rows' names.
const objectiveRow = -1

// parser reads one form of a file.
type parser struct {
	Model
	file  *text.File
	split func(fields []string, line string) []string
	line  int
	// section reads a line of the present section.
	section       func(fields []string) error
	objectiveName string
	rowIndex      map[string]int
	rows          []row
	columns       columns
	// sets has the name of the first set of right-hand sides, of ranges and of bounds. The others are passed over.
	sets      map[string]string
	quadratic map[[2]int]float64
}

// row is what the file says of a constraint. A span of NaN is none.
type row struct {
	kind      byte
	rhs, span float64
}

func newParser(file *text.File, split func([]string, string) []string) *parser {
	return &parser{file: file, split: split, rowIndex: map[string]int{}, columns: columns{index: map[string]int{}}, sets: map[string]string{},
		quadratic: map[[2]int]float64{}}
}

func (p *parser) errorf(format string, arguments ...any) error {
	return p.file.Errorf(p.line, format, arguments...)
}

func (p *parser) parse() error {
	var fields []string
	for line, content := range p.file.Lines() {
		p.line = line
		words := text.AppendFields(fields[:0], content)
		fields = words
		var err error
		switch {
		case len(words) == 0 || words[0][0] == '*' && (content[0] == '*' || p.section == nil):
		case strings.EqualFold(words[0], "ENDATA") && len(words) == 1:
			return p.finish()
		case p.isHeading(content, words):
			err = p.beginSection(strings.ToUpper(words[0]), words[1:])
		case p.section != nil:
			fields = p.split(fields[:0], content)
			if comment := slices.IndexFunc(fields, func(field string) bool { return field == "$" }); comment > 0 {
				fields = fields[:comment]
			}
			if len(fields) > 0 {
				err = p.section(fields)
			}
		}
		if err != nil {
			return err
		}
	}
	if p.section == nil {
		return p.file.Errorf(0, "there is no ROWS section, so this is no MPS file")
	}
	return p.file.Errorf(0, "there is no ENDATA line; the file may have been cut short")
}

// headings has the most words that may follow each section's name on its line. Those of the second line are not supported.
var headings = map[string]int{
	"NAME": math.MaxInt, "OBJSENSE": 1, "OBJNAME": 1, "ROWS": 0, "COLUMNS": 0, "RHS": 0, "RANGES": 0, "BOUNDS": 0, "QUADOBJ": 1, "QMATRIX": 0, "QSECTION": 1,
	"QCMATRIX": 1, "CSECTION": 3, "SOS": 0, "INDICATORS": 0, "LAZYCONS": 0, "USERCUTS": 0, "GENCONS": 0, "PWLOBJ": 0,
}

// isHeading tells a section's name from data, which in free form need not be indented.
func (p *parser) isHeading(content string, words []string) bool {
	indented := content[0] == ' ' || content[0] == '\t'
	if indented && len(words) > 1 {
		return false
	}
	name := strings.ToUpper(words[0])
	most, known := headings[name]
	return known && len(words)-1 <= most && (name != "NAME" || len(p.rowIndex) == 0)
}

func (p *parser) beginSection(name string, rest []string) error {
	sections := map[string]func([]string) error{
		"NAME": nil, "OBJSENSE": p.readSense, "OBJNAME": p.readObjectiveName, "ROWS": p.readRow, "COLUMNS": p.readColumn,
		"RHS": p.readRightHandSides, "RANGES": p.readRanges, "BOUNDS": p.readBound,
		"QUADOBJ": p.readTriangle, "QSECTION": p.readTriangle, "QMATRIX": p.readWholeMatrix,
	}
	section, supported := sections[name]
	if !supported || name == "QSECTION" && len(rest) > 0 && rest[0] != p.objectiveName {
		return p.errorf("the section %s is not supported: only linear rows and a linear or quadratic objective are", strings.Join(append([]string{name}, rest...), " "))
	}
	p.section = section
	if len(rest) > 0 && strings.HasPrefix(name, "OBJ") {
		return section(rest)
	}
	return nil
}

func (p *parser) readSense(fields []string) error {
	sense := strings.ToUpper(strings.Join(fields, " "))
	p.Maximise = slices.Contains([]string{"MAX", "MAXIMIZE", "MAXIMISE"}, sense)
	if !p.Maximise && !slices.Contains([]string{"MIN", "MINIMIZE", "MINIMISE"}, sense) {
		return p.errorf("the objective's sense is %s, but must be MIN or MAX", text.Quote(sense))
	}
	return nil
}

func (p *parser) readObjectiveName(fields []string) error {
	p.objectiveName = fields[0]
	return nil
}

func (p *parser) readRow(fields []string) error {
	kind := strings.ToUpper(fields[0])
	if len(fields) != 2 || len(kind) != 1 || !strings.Contains("NLGE", kind) {
		return p.errorf("a row must be N, L, G or E and then its name")
	}
	name := fields[1]
	if _, twice := p.rowIndex[name]; twice {
		return p.errorf("there is already a row %s", text.Quote(name))
	}
	if kind == "N" && (p.objectiveName == "" || p.objectiveName == name) {
		p.objectiveName, p.rowIndex[name] = name, objectiveRow
		return nil
	}
	p.rowIndex[name] = len(p.rows)
	p.Rows, p.rows = append(p.Rows, name), append(p.rows, row{kind: kind[0], span: math.NaN()})
	return nil
}

// eachEntry reads pairs of a row's name and a number, which may be infinite.
func (p *parser) eachEntry(pairs []string, take func(row int, value float64) error) error {
	if len(pairs) == 0 || len(pairs)%2 != 0 {
		return p.errorf("the line must end in pairs of a row and a number")
	}
	for k := 0; k < len(pairs); k += 2 {
		i, known := p.rowIndex[pairs[k]]
		if !known {
			return p.errorf("there is no row %s", text.Quote(pairs[k]))
		}
		value, err := p.number(pairs[k+1])
		if err == nil {
			err = take(i, value)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (p *parser) number(field string) (float64, error) {
	if value, ok := text.ParseNumber(field); ok {
		return value, nil
	}
	return p.file.Number(p.line, "the value", field)
}

// chooseSet makes the first set of a section the one that counts, and reports whether this is it.
func (p *parser) chooseSet(section, name string) bool {
	if _, chosen := p.sets[section]; !chosen {
		p.sets[section] = name
	}
	return p.sets[section] == name
}

// eachSetEntry is eachEntry for a line that may begin with its set's name.
func (p *parser) eachSetEntry(section string, fields []string, take func(row int, value float64) error) error {
	if named := len(fields) % 2; named == 1 && len(fields) > 1 {
		if chosen := p.chooseSet(section, fields[0]); !chosen {
			take = func(int, float64) error { return nil }
		}
		fields = fields[1:]
	}
	return p.eachEntry(fields, take)
}

func (p *parser) readRightHandSides(fields []string) error {
	return p.eachSetEntry("RHS", fields, func(i int, value float64) error {
		switch {
		case i != objectiveRow:
			p.rows[i].rhs = orInfinity(value)
		case math.IsInf(value, 0):
			return p.errorf("the objective's constant must be finite")
		default:
			p.Constant = 0 - value
		}
		return nil
	})
}

func (p *parser) readRanges(fields []string) error {
	return p.eachSetEntry("RANGES", fields, func(i int, value float64) error {
		if i == objectiveRow {
			return p.errorf("the objective cannot have a range")
		}
		p.rows[i].span = orInfinity(value)
		return nil
	})
}

// limits applies a range as the format does: away from the right-hand side, which for an equation is by the range's sign.
func (r row) limits() (lower, upper float64) {
	span := math.Abs(r.span)
	if math.IsNaN(span) {
		if r.kind == 'E' {
			return r.rhs, r.rhs
		}
		span = math.Inf(1)
	}
	switch below := r.kind == 'L' || r.kind == 'E' && r.span < 0; {
	case r.kind == 'N':
		return math.Inf(-1), math.Inf(1)
	case below && math.IsInf(span, 1):
		return -span, r.rhs
	case below:
		return r.rhs - span, r.rhs
	case math.IsInf(span, 1):
		return r.rhs, span
	}
	return r.rhs, r.rhs + span
}

func (p *parser) finish() error {
	if p.objectiveName != "" && p.rowIndex[p.objectiveName] != objectiveRow {
		return p.file.Errorf(0, "OBJNAME is %s, but there is no such N row", text.Quote(p.objectiveName))
	}
	for i, r := range p.rows {
		lower, upper := r.limits()
		if !isInterval(lower, upper) {
			return p.file.Errorf(0, "row %s has the limits %v and %v, which no number meets", text.Quote(p.Rows[i]), lower, upper)
		}
		p.RowLower, p.RowUpper = append(p.RowLower, lower), append(p.RowUpper, upper)
	}
	if err := p.finishColumns(); err != nil {
		return err
	}
	return p.checkSymmetry()
}

func isInterval(lower, upper float64) bool {
	return lower <= upper && !math.IsInf(lower, 1) && !math.IsInf(upper, -1)
}
