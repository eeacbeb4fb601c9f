// Package dimacs reads minimum-cost flow problems in the format of the first DIMACS challenge:
//
//	c comment
//	p min NODES ARCS
//	n NODE SUPPLY
//	a TAIL HEAD LOWER UPPER COST
//
// It reads that challenge's assignment problems too, in which the nodes that are listed each supply
// one unit and the others each take one:
//
//	p asn NODES ARCS
//	n NODE
//	a TAIL HEAD COST
package dimacs

import (
	"math"
	"slices"
	"strings"

	"nlpnet/core/cost"
	"nlpnet/core/internal/format/text"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// spareNodes is how many nodes a file may declare beyond one for each of its bytes.
// It keeps a small file from claiming the machine's memory.
const spareNodes = 1_000_000

type parser struct {
	*text.File
	network            *model.Network
	lower, upper, cost []float64
	declaredArcs       int
	isAssignment       bool
	supplyLine         map[int]int
}

// Parse reads a problem. The file's node k is node k - 1 of the result.
func Parse(file *text.File) (*model.Problem, error) {
	p := &parser{File: file, supplyLine: map[int]int{}}
	var fields []string
	for line, content := range file.Lines() {
		fields = text.AppendFields(fields[:0], content)
		if len(fields) > 0 {
			if err := p.parseLine(line, fields); err != nil {
				return nil, err
			}
		}
	}
	if p.network == nil {
		return nil, file.Errorf(0, `there is no line "p min NODES ARCS"`)
	}
	if len(p.cost) != p.declaredArcs {
		return nil, file.Errorf(0, "the p line declares %d arcs, but the file has %d", p.declaredArcs, len(p.cost))
	}
	return &model.Problem{Network: p.network, Lower: p.lower, Upper: p.upper, Terms: []model.Term{cost.Linear(p.cost)}}, nil
}

func (p *parser) parseLine(line int, fields []string) error {
	kind := strings.ToLower(fields[0])
	switch {
	case kind[0] == 'c' || kind[0] == '#':
		return nil
	case kind == "p" && p.network == nil:
		return p.parseSizes(line, fields)
	case kind == "p":
		return p.Errorf(line, "this is a second p line")
	case p.network == nil && (kind != "n" && kind != "a" || len(fields) < 2 || !strings.ContainsAny(fields[1], "0123456789")):
		return nil // a title
	case p.network == nil:
		return p.Errorf(line, `the line "p min NODES ARCS" must come before the nodes and arcs`)
	case kind == "n" && p.isAssignment:
		return p.parseShort(line, fields, "n NODE", p.parseNode, 2, "1")
	case kind == "a" && p.isAssignment:
		return p.parseShort(line, fields, "a TAIL HEAD COST", p.parseArc, 3, "0", "1")
	case kind == "n":
		return p.parseNode(line, fields)
	case kind == "a":
		return p.parseArc(line, fields)
	}
	return p.Errorf(line, "the line begins with %s, but must begin with c, p, n or a", text.Quote(fields[0]))
}

// parseShort reads a line of an assignment problem, by putting in at one place the fields that it leaves out.
func (p *parser) parseShort(line int, fields []string, form string, parse func(int, []string) error, at int, implied ...string) error {
	if len(fields) != strings.Count(form, " ")+1 {
		return p.Errorf(line, "the line has %d fields, but in an assignment problem must be %q", len(fields), form)
	}
	return parse(line, slices.Insert(fields, at, implied...))
}

func (p *parser) parseSizes(line int, fields []string) error {
	p.isAssignment = len(fields) == 4 && strings.EqualFold(fields[1], "asn")
	if len(fields) != 4 || !strings.EqualFold(fields[1], "min") && !p.isAssignment {
		return p.Errorf(line, `the line must be "p min NODES ARCS" or "p asn NODES ARCS"; no other kind of problem is read`)
	}
	nodes, err := p.Integer(line, "the number of nodes", fields[2], 0, min(len(p.Text)+spareNodes, model.MaxSize))
	if err != nil {
		return err
	}
	const bytesPerNode = 64 // its supply and its label
	if err := text.Afford(p.Name, bytesPerNode*int64(nodes)); err != nil {
		return err
	}
	p.network = &model.Network{Supply: make([]float64, nodes)}
	if p.isAssignment {
		vec.Fill(p.network.Supply, -1)
	}
	p.declaredArcs, err = p.Integer(line, "the number of arcs", fields[3], 0, model.MaxSize)
	return err
}

func (p *parser) parseNode(line int, fields []string) error {
	if len(fields) != 3 {
		return p.Errorf(line, `the line has %d fields, but must be "n NODE SUPPLY"`, len(fields))
	}
	node, err := p.Integer(line, "the node", fields[1], 1, len(p.network.Supply))
	if err != nil {
		return err
	}
	if first, twice := p.supplyLine[node]; twice {
		return p.Errorf(line, "node %d already has a supply, on line %d", node, first)
	}
	p.supplyLine[node] = line
	p.network.Supply[node-1], err = p.Number(line, "the supply", fields[2])
	return err
}

func (p *parser) parseArc(line int, fields []string) (err error) {
	if len(fields) != 6 {
		return p.Errorf(line, `the line has %d fields, but must be "a TAIL HEAD LOWER UPPER COST"`, len(fields))
	}
	var ends [2]int
	for k, what := range [...]string{"the tail", "the head"} {
		if ends[k], err = p.Integer(line, what, fields[1+k], 1, len(p.network.Supply)); err != nil {
			return err
		}
	}
	var values [3]float64
	open := [...]float64{math.Inf(-1), math.Inf(1), 0}
	for k, what := range [...]string{"the lower bound", "the upper bound", "the cost"} {
		value, ok := text.ParseNumber(fields[3+k])
		values[k] = value
		if !ok || math.IsInf(value, 0) && value != open[k] {
			_, err = p.Number(line, what, fields[3+k])
			return err
		}
	}
	lower, upper := values[0], values[1]
	if upper < 0 && upper < lower { // how generators write an arc with no capacity, and how LEMON reads one
		upper = math.Inf(1)
	}
	if lower > upper {
		return p.Errorf(line, "the lower bound is %v, above the upper bound, which is %v", lower, upper)
	}
	p.network.Tail, p.network.Head = append(p.network.Tail, ends[0]-1), append(p.network.Head, ends[1]-1)
	p.lower, p.upper, p.cost = append(p.lower, lower), append(p.upper, upper), append(p.cost, values[2])
	return nil
}
