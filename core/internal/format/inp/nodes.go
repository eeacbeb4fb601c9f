package inp

import (
	"math"
	"slices"

	"nlpnet/core/internal/format/text"
)

// HeadTolerance is how close to a level, in feet, EPANET counts a head as having reached it.
const HeadTolerance = 0.0005

// readJunction reads: ID [elevation [demand [pattern]]].
func (p *parser) readJunction(r *record) {
	node := Node{ID: r.define("node", p.nodeIndex)}
	if r.has(1) {
		node.Elevation = p.feet(r.number(1, "the elevation"))
	}
	if r.has(2) {
		node.Demand = p.demand(r, 2)
	}
	p.Nodes = append(p.Nodes, node)
}

// demand reads a base demand and the pattern that may follow it.
func (p *parser) demand(r *record, k int) float64 {
	factor, ok := p.patterns[p.defaultPattern]
	if r.has(k + 1) {
		factor = lookUp(r, k+1, "pattern", p.patterns)
	} else if !ok {
		factor = 1
	}
	return r.number(k, "the demand") * factor * p.demandMultiplier / p.Units.Flow.Size
}

// readDemand reads: junction demand [pattern]. A junction's categories replace its own demand.
func (p *parser) readDemand(r *record) {
	i, demand := lookUp(r, 0, "node", p.nodeIndex), p.demand(r, 1)
	if r.err != nil || p.Nodes[i].Fixed {
		return
	}
	if !p.categorised[i] {
		p.categorised[i], p.Nodes[i].Demand = true, 0
	}
	p.Nodes[i].Demand += demand
}

// readEmitter reads: junction coefficient. The coefficient is for psi or metres, whatever the pressure unit.
func (p *parser) readEmitter(r *record) {
	i, coefficient := lookUp(r, 0, "node", p.nodeIndex), r.nonnegative(1, "the emitter coefficient")
	pressure := psiPerFoot * p.specificGravity
	if p.metric() {
		pressure = metresPerFoot
	}
	if r.err == nil && !p.Nodes[i].Fixed {
		p.Nodes[i].Emitter = coefficient * math.Pow(pressure, p.EmitterExponent) / p.Units.Flow.Size
	}
}

// readStorage reads a reservoir: ID head [pattern]; or, in either section as EPANET does, a tank:
// ID elevation level minimum maximum diameter [volume [curve [overflow]]].
func (p *parser) readStorage(r *record) {
	node := Node{ID: r.define("node", p.nodeIndex), Fixed: true, Elevation: p.feet(r.number(1, "the elevation"))}
	switch node.Head = node.Elevation; len(r.fields) {
	case 1, 2:
	case 3:
		node.Head *= lookUp(r, 2, "pattern", p.patterns)
	default:
		p.readTank(r, &node)
	}
	p.Nodes = append(p.Nodes, node)
}

func (p *parser) readTank(r *record, tank *Node) {
	level, least, most := r.number(2, "the initial level"), r.number(3, "the minimum level"), r.number(4, "the maximum level")
	if level < least || level > most {
		r.fail("the initial level is %v, but must be from the minimum, %v, to the maximum, %v", level, least, most)
	}
	// With no size a tank is a reservoir, which neither fills nor empties.
	finite := r.nonnegative(5, "the diameter") > 0
	if r.has(7) && r.fields[7] != "*" {
		finite = lookUp(r, 7, "curve", p.curves) != nil
	}
	overflows := r.has(8) && r.choice(8, "overflow", "NO", "YES") == 1
	p.finite[len(p.Nodes)] = finite
	tank.Head += p.feet(level)
	tank.Empty = finite && p.feet(level-least) <= HeadTolerance
	tank.Full = finite && p.feet(most-level) <= HeadTolerance && !overflows
}

// readPlace reads: node x y. The map has no bearing on the answer, so a bad line is passed over.
func (p *parser) readPlace(r *record) {
	i, known := p.nodeIndex[r.fields[0]]
	if !known || !r.has(2) {
		return
	}
	if p.X == nil {
		p.X = slices.Repeat([]float64{math.NaN()}, len(p.Nodes))
		p.Y = slices.Clone(p.X)
	}
	x, isX := text.ParseNumber(r.fields[1])
	if y, isY := text.ParseNumber(r.fields[2]); isX && isY {
		p.X[i], p.Y[i] = x, y
	}
}
