package inp

import (
	"math"

	"nlpnet/core/internal/format/text"
)

func (p *parser) readEnds(r *record, kind Kind) Link {
	link := Link{ID: r.define("link", p.linkIndex), Kind: kind, Tail: lookUp(r, 1, "node", p.nodeIndex), Head: lookUp(r, 2, "node", p.nodeIndex)}
	if link.Tail == link.Head {
		r.fail("link %s begins and ends at the same node", text.Quote(link.ID))
	}
	return link
}

// readPipe reads: ID tail head length diameter roughness [minor loss] [status].
func (p *parser) readPipe(r *record) {
	link := p.readEnds(r, Pipe)
	link.Length, link.Diameter = p.feet(r.positive(3, "the length")), p.diameter(r.positive(4, "the diameter"))
	if p.Formula == DarcyWeisbach {
		link.Roughness = p.feet(r.nonnegative(5, "the roughness")) / 1000
	} else {
		link.Roughness = r.positive(5, "the roughness")
	}
	next := 6
	if r.has(next) && !r.is(next, "O") && !r.is(next, "C") {
		link.MinorLoss = r.nonnegative(next, "the minor loss")
		next++
	}
	if r.has(next) {
		if status := Status(r.choice(next, "the status", "OPEN", "CLOSED", "CV")); status > Closed {
			link.Kind = CheckValve
		} else {
			link.Status = status
		}
	}
	p.Links = append(p.Links, link)
}

// readPump reads: ID tail head, and then keywords with their values. A curve overrides a power.
func (p *parser) readPump(r *record) {
	link := p.readEnds(r, Pump)
	link.Setting = 1
	for k := 3; r.has(k); k += 2 {
		switch r.choice(k, "the pump's keyword", "HEAD", "POWER", "SPEED", "PATTERN") {
		case 0:
			link.Curve = p.flowCurve(r, k+1)
		case 1:
			if link.Power = footFlowsPerHP * r.positive(k+1, "the power"); p.metric() {
				link.Power /= kilowattsPerHP
			}
		case 2:
			link.Position = speed(r.nonnegative(k+1, "the speed"))
		default:
			if p.speeds[len(p.Links)] = lookUp(r, k+1, "pattern", p.patterns); p.speeds[len(p.Links)] < 0 {
				r.fail("the pattern gives the pump a negative speed")
			}
		}
	}
	switch {
	case link.Curve == nil && link.Power > 0:
	case link.Curve == nil:
		r.fail("pump %s has neither a HEAD curve nor a POWER", text.Quote(link.ID))
	case !isPumpCurve(link.Curve):
		r.fail("the curve of pump %s must have a positive head that falls as the flow rises", text.Quote(link.ID))
	}
	p.Links = append(p.Links, link)
}

func speed(value float64) Position {
	if value == 0 {
		return Position{Status: Closed}
	}
	return Position{Open, value}
}

// PowerLaw fits head = shutoff - resistance * flow^exponent to a pump curve of one point, or of three
// that begin at zero flow. Other curves are followed point to point.
func (c *Curve) PowerLaw() (shutoff, resistance, exponent float64, ok bool) {
	const shutoffRatio = 1.33334 // of a one-point curve, which also has no head at twice its flow
	x, y := c.X, c.Y
	if len(x) == 1 {
		x, y = []float64{0, x[0], 2 * x[0]}, []float64{shutoffRatio * y[0], y[0], 0}
	}
	if len(x) != 3 || x[0] != 0 {
		return 0, 0, 0, false
	}
	exponent = math.Log((y[0]-y[2])/(y[0]-y[1])) / math.Log(x[2]/x[1])
	return y[0], (y[0] - y[1]) / math.Pow(x[1], exponent), exponent, true
}

func isPumpCurve(c *Curve) bool {
	const steepest = 20
	for k := 1; k < len(c.Y); k++ {
		if c.Y[k] >= c.Y[k-1] {
			return false
		}
	}
	_, _, exponent, fitted := c.PowerLaw()
	return c.Y[0] > 0 && c.X[len(c.X)-1] > 0 && (!fitted || exponent > 0 && exponent <= steepest)
}

// curve returns the curve that a field names, or nil after an error.
func (p *parser) curve(r *record, k int) *Curve {
	curve := lookUp(r, k, "curve", p.curves)
	for i := 1; r.err == nil && i < len(curve.X); i++ {
		if curve.X[i] <= curve.X[i-1] {
			r.fail("the x values of curve %s must increase", text.Quote(r.fields[k]))
		}
	}
	if r.err != nil {
		return nil
	}
	return curve
}

// flowCurve converts a curve of head against flow.
func (p *parser) flowCurve(r *record, k int) *Curve {
	given := p.curve(r, k)
	if given == nil {
		return nil
	}
	if p.converted[given] == nil {
		curve := &Curve{}
		for i, flow := range given.X {
			curve.X, curve.Y = append(curve.X, flow/p.Units.Flow.Size), append(curve.Y, p.feet(given.Y[i]))
		}
		p.converted[given] = curve
	}
	return p.converted[given]
}

// readValve reads: ID tail head diameter type setting [minor loss [curve]].
func (p *parser) readValve(r *record) {
	link := p.readEnds(r, PRV)
	link.Diameter = p.diameter(r.positive(3, "the diameter"))
	link.Kind += Kind(r.choice(4, "the valve's type", "PRV", "PSV", "PBV", "FCV", "TCV", "PCV", "GPV"))
	if link.Kind != GPV {
		link.Position = p.setting(r, 5, link.Kind)
	} else if link.Curve = p.flowCurve(r, 5); link.Curve != nil && len(link.Curve.X) < 2 {
		r.fail("the curve of valve %s needs at least two points", text.Quote(link.ID))
	}
	if r.has(6) {
		link.MinorLoss = r.nonnegative(6, "the minor loss")
	}
	if link.Kind == PCV && r.has(7) {
		link.Curve = p.curve(r, 7)
	}
	if r.err == nil && (link.Kind == PRV && p.Nodes[link.Head].Fixed || link.Kind == PSV && p.Nodes[link.Tail].Fixed) {
		r.fail("valve %s would regulate the pressure of a tank or reservoir; put a pipe between them", text.Quote(link.ID))
	}
	p.Links = append(p.Links, link)
}

// readLeak reads: pipe area expansion. Both are in square millimetres for 100 units of length,
// and the expansion is for each metre of head.
func (p *parser) readLeak(r *record) {
	const squareFeet = 1e-6 / (metresPerFoot * metresPerFoot)
	k, area, expansion := lookUp(r, 0, "link", p.linkIndex), r.nonnegative(1, "the leak area"), r.nonnegative(2, "the leak expansion")
	if r.err == nil {
		link := &p.Links[k]
		scale := squareFeet * link.Length * p.Units.Length.Size / 100
		link.LeakArea, link.LeakExpansion = area*scale, expansion*scale*metresPerFoot
	}
}
