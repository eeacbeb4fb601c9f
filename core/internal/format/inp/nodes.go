package inp

import (
	"math"

	"nlpnet/core/internal/format/text"
)

// HeadTolerance is how close to a level, in feet, EPANET counts a head as having reached it.
const HeadTolerance = 0.0005

// node reads a line of [JUNCTIONS], [RESERVOIRS] or [TANKS].
func (p *parser) node(section string, r *record) Node {
	if section == "JUNCTIONS" {
		return p.junction(r)
	}
	return p.storage(r)
}

// junction reads: ID [elevation [demand [pattern]]].
func (p *parser) junction(r *record) Node {
	node := Node{ID: r.fields[0]}
	if r.has(1) {
		node.Elevation = p.feet(r.number(1, "the elevation"))
	}
	if r.has(2) {
		node.Demands = []Demand{p.demand(r, 2)}
	}
	return node
}

// demand reads a base demand and the pattern that may follow it.
func (p *parser) demand(r *record, k int) Demand {
	demand := Demand{r.number(k, "the demand") * p.demandMultiplier / p.Units.Flow.Size, p.pattern(r, k+1)}
	if demand.Pattern == nil {
		demand.Pattern = p.patterns[p.defaultPattern]
	}
	return demand
}

// readDemand reads: junction demand [pattern]. A junction's categories replace its own demand.
func (p *parser) readDemand(r *record) {
	i, demand := lookUp(r, 0, "node", p.nodeIndex), p.demand(r, 1)
	if r.err != nil || p.Nodes[i].Fixed {
		return
	}
	if !p.categorised[i] {
		p.categorised[i], p.Nodes[i].Demands = true, nil
	}
	p.Nodes[i].Demands = append(p.Nodes[i].Demands, demand)
}

// readEmitter reads: junction coefficient.
func (p *parser) readEmitter(r *record) {
	i, coefficient := lookUp(r, 0, "node", p.nodeIndex), r.nonnegative(1, "the emitter coefficient")
	if r.err == nil && !p.Nodes[i].Fixed {
		p.Nodes[i].Emitter = coefficient * math.Pow(p.emitterPressure, p.EmitterExponent) / p.Units.Flow.Size
	}
}

// storage reads a reservoir: ID head [pattern]; or, in either section as EPANET does, a tank:
// ID elevation level minimum maximum diameter [volume [curve [overflow]]].
func (p *parser) storage(r *record) Node {
	elevation := p.feet(r.number(1, "the elevation"))
	node := Node{ID: r.fields[0], Fixed: true, Elevation: elevation, Head: elevation}
	if !r.has(3) {
		node.Pattern = p.pattern(r, 2)
		return node
	}
	level, least, most := r.number(2, "the initial level"), r.number(3, "the minimum level"), r.number(4, "the maximum level")
	if level < least || level > most {
		r.fail("the initial level is %v, but must be from the minimum, %v, to the maximum, %v", level, least, most)
	}
	diameter := p.feet(r.nonnegative(5, "the diameter"))
	node.Head += p.feet(level)
	node.Tank = &Tank{
		MinHead: elevation + p.feet(least), MaxHead: elevation + p.feet(most), Area: math.Pi / 4 * diameter * diameter,
		Overflows: r.has(8) && r.choice(8, "overflow", "NO", "YES") == 1,
	}
	if curve := r.optional(7); curve != "*" && curve != "" {
		lookUp(r, 7, "curve", p.curves)
		p.forRun(r, func() { node.Tank.Curve = p.volumeCurve(r, 7, elevation, least, most) })
	}
	return node
}

// volumeCurve converts a curve of volume against level, which must span a tank's levels.
func (p *parser) volumeCurve(r *record, k int, elevation, least, most float64) *Curve {
	given := p.curve(r, k)
	if given == nil {
		return nil
	}
	if !increases(given.Y) || given.X[0] > least || given.X[len(given.X)-1] < most {
		r.fail("curve %s must have a volume that rises with the level, from %v to %v", text.Quote(r.fields[k]), least, most)
		return nil
	}
	foot := p.Units.Length.Size
	curve := given.scaled(foot, foot*foot*foot)
	for i := range curve.X {
		curve.X[i] += elevation
	}
	return curve
}

// readPlace reads: node x y. The map has no bearing on the answer, so a bad line is passed over.
func (p *parser) readPlace(r *record) {
	i, known := p.nodeIndex[r.fields[0]]
	if !known || !r.has(2) {
		return
	}
	x, isX := text.ParseNumber(r.fields[1])
	if y, isY := text.ParseNumber(r.fields[2]); isX && isY {
		p.Nodes[i].X, p.Nodes[i].Y, p.Nodes[i].Placed = x, y, true
	}
}
