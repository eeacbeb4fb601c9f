package mps

import (
	"math"
	"strings"

	"nlpnet/core/internal/format/text"
)

// columns is what the parser remembers of the variables.
type columns struct {
	index map[string]int
	state []column
	// marked says that the lines lie between the markers INTORG and INTEND.
	marked bool
	// lastEntry is one more than the last column with an entry in the objective, and then in each row.
	lastEntry []int
}

type column struct {
	discrete, semiContinuous, hasLower bool
	boundLine                          int // of its last bound, or 0
}

func (p *parser) readColumn(fields []string) error {
	c := &p.columns
	if len(fields) > 2 && strings.EqualFold(strings.Trim(fields[1], `'"`), "MARKER") {
		marker := strings.ToUpper(strings.Trim(fields[2], `'"`))
		if marker != "INTORG" && marker != "INTEND" {
			return p.errorf("the marker is %s, but must be INTORG or INTEND", text.Quote(marker))
		}
		c.marked = marker == "INTORG"
		return nil
	}
	name, j := fields[0], len(p.Variables)-1
	if j < 0 || p.Variables[j] != name {
		if _, twice := c.index[name]; twice {
			return p.errorf("the entries of column %s must stand together, but it has come before", text.Quote(name))
		}
		j, c.index[name], c.state = j+1, j+1, append(c.state, column{discrete: c.marked})
		p.Variables, p.Cost, p.Lower, p.Upper = append(p.Variables, name), append(p.Cost, 0), append(p.Lower, 0), append(p.Upper, math.Inf(1))
	}
	c.lastEntry = append(c.lastEntry, make([]int, len(p.rows)+1-len(c.lastEntry))...)
	return p.eachEntry(fields[1:], func(i int, value float64) error {
		switch a := &p.Linear; {
		case math.IsInf(value, 0):
			return p.errorf("an entry of column %s is infinite", text.Quote(name))
		case c.lastEntry[i+1] == j+1:
			return p.errorf("column %s has two entries in one row", text.Quote(name))
		case i == objectiveRow:
			p.Cost[j] = value
		default:
			a.Rows, a.Cols, a.Values = append(a.Rows, i), append(a.Cols, j), append(a.Values, value)
		}
		c.lastEntry[i+1] = j + 1
		return nil
	})
}

func (p *parser) column(name string) (int, error) {
	j, known := p.columns.index[name]
	if !known {
		return 0, p.errorf("there is no column %s", text.Quote(name))
	}
	return j, nil
}

// takesValue says, for each type of bound, whether it needs a value. The others may have one, which is passed over.
var takesValue = map[string]bool{"UP": true, "LO": true, "FX": true, "LI": true, "UI": true, "SC": true, "FR": false, "MI": false, "PL": false, "BV": false}

func (p *parser) readBound(fields []string) error {
	kind := strings.ToUpper(fields[0])
	valued, known := takesValue[kind]
	if !known {
		return p.errorf("the type of bound is %s, but must be UP, LO, FX, FR, MI, PL, BV, LI, UI or SC", text.Quote(fields[0]))
	}
	fields = fields[1:]
	if len(fields) == 0 || len(fields) > 3 || valued && len(fields) == 1 {
		return p.errorf("a bound must be its type, its set's name if it has one, a column and any value")
	}
	_, endsInColumn := p.columns.index[fields[len(fields)-1]]
	chosen := true
	if len(fields) == 3 || len(fields) == 2 && !valued && endsInColumn {
		chosen, fields = p.chooseSet("BOUNDS", fields[0]), fields[1:]
	}
	j, err := p.column(fields[0])
	value := 0.0
	if err == nil && len(fields) > 1 {
		value, err = p.number(fields[1])
	}
	if err == nil && chosen {
		p.bound(j, kind, orInfinity(value))
	}
	return err
}

func (p *parser) bound(j int, kind string, value float64) {
	c, lower, upper := &p.columns.state[j], &p.Lower[j], &p.Upper[j]
	switch kind {
	case "UP", "UI", "SC":
		*upper = value
		if value < 0 && !c.hasLower {
			*lower = math.Inf(-1)
		}
	case "PL":
		*upper = math.Inf(1)
	case "LO", "LI":
		*lower, c.hasLower = value, true
	case "MI":
		*lower, c.hasLower = math.Inf(-1), true
	case "FX":
		*lower, *upper, c.hasLower = value, value, true
	case "FR":
		*lower, *upper, c.hasLower = math.Inf(-1), math.Inf(1), true
	case "BV":
		*lower, *upper, c.hasLower = 0, 1, true
	}
	c.boundLine, c.semiContinuous = p.line, c.semiContinuous || kind == "SC"
	c.discrete = c.discrete || c.semiContinuous || kind == "BV" || kind == "LI" || kind == "UI"
}

func (p *parser) finishColumns() error {
	for j, c := range p.columns.state {
		if !isInterval(p.Lower[j], p.Upper[j]) {
			return p.file.Errorf(c.boundLine, "column %s has the bounds %v and %v, which no number meets", text.Quote(p.Variables[j]), p.Lower[j], p.Upper[j])
		}
		if c.semiContinuous {
			p.Lower[j], p.Upper[j] = min(p.Lower[j], 0), max(p.Upper[j], 0)
		}
		if c.discrete {
			p.Discrete = append(p.Discrete, p.Variables[j])
			if c.boundLine == 0 {
				p.Upper[j] = 1
			}
		}
	}
	return nil
}

// readTriangle reads an entry of Q that stands for its mirror image too.
func (p *parser) readTriangle(fields []string) error { return p.readQuadratic(fields, true) }

// readWholeMatrix reads an entry of Q whose mirror image is listed by itself.
func (p *parser) readWholeMatrix(fields []string) error { return p.readQuadratic(fields, false) }

func (p *parser) readQuadratic(fields []string, mirrored bool) error {
	if len(fields) < 3 || len(fields)%2 == 0 {
		return p.errorf("a quadratic entry must be two columns and a number")
	}
	i, err := p.column(fields[0])
	for k := 1; k < len(fields) && err == nil; k += 2 {
		err = p.addQuadratic(i, fields[k], fields[k+1], mirrored)
	}
	return err
}

func (p *parser) addQuadratic(i int, other, field string, mirrored bool) error {
	j, err := p.column(other)
	if err != nil {
		return err
	}
	value, err := p.file.Number(p.line, "the value", field)
	if _, twice := p.quadratic[[2]int{i, j}]; twice {
		return p.errorf("the entry of %s and %s is given twice; QUADOBJ lists one triangle, and QMATRIX both", text.Quote(p.Variables[i]), text.Quote(other))
	}
	p.quadratic[[2]int{i, j}] = value
	if mirrored {
		p.quadratic[[2]int{j, i}] = value
	}
	if q := &p.Quadratic; mirrored || i >= j {
		q.Rows, q.Cols, q.Values = append(q.Rows, i), append(q.Cols, j), append(q.Values, value)
	}
	return err
}

// checkSymmetry names the first entry of Q that differs from its mirror image.
func (p *parser) checkSymmetry() error {
	first := [2]int{len(p.Variables), 0}
	for at, value := range p.quadratic {
		if p.quadratic[[2]int{at[1], at[0]}] != value && (at[0] < first[0] || at[0] == first[0] && at[1] < first[1]) {
			first = at
		}
	}
	if first[0] == len(p.Variables) {
		return nil
	}
	return p.file.Errorf(0, "QMATRIX must be symmetric, but is not at %s and %s; QUADOBJ lists one triangle", text.Quote(p.Variables[first[0]]), text.Quote(p.Variables[first[1]]))
}
