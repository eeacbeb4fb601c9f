package inp

import (
	"slices"

	"nlpnet/core/internal/format/text"
)

// link reads a line of [PIPES], [PUMPS] or [VALVES].
func (p *parser) link(section string, r *record) Link {
	switch section {
	case "PIPES":
		return p.pipe(r)
	case "PUMPS":
		return p.pump(r)
	}
	return p.valve(r)
}

func (p *parser) readEnds(r *record, kind Kind) Link {
	link := Link{ID: r.fields[0], Kind: kind, Tail: lookUp(r, 1, "node", p.nodeIndex), Head: lookUp(r, 2, "node", p.nodeIndex)}
	if link.Tail == link.Head {
		r.fail("link %s begins and ends at the same node", text.Quote(link.ID))
	}
	return link
}

// pipe reads: ID tail head length diameter roughness [minor loss] [status].
func (p *parser) pipe(r *record) Link {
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
	return link
}

// pump reads: ID tail head, and then keywords with their values. A curve overrides a power.
func (p *parser) pump(r *record) Link {
	link := p.readEnds(r, Pump)
	link.Setting, link.Drive = 1, &Drive{}
	for k := 3; r.has(k); k += 2 {
		switch r.choice(k, "the pump's keyword", "HEAD", "POWER", "SPEE", "PATT") {
		case 0:
			link.Curve = p.flowCurve(r, k+1)
		case 1:
			link.Drive.Power = footFlowsPerHP * r.positive(k+1, "the power")
			if p.metric() {
				link.Drive.Power /= kilowattsPerHP
			}
		case 2:
			link.Position = Speed(r.nonnegative(k+1, "the speed"))
		default:
			link.Drive.Speeds = lookUp(r, k+1, "pattern", p.patterns)
			if slices.ContainsFunc(link.Drive.Speeds, func(speed float64) bool { return speed < 0 }) {
				r.fail("the pattern gives the pump a negative speed")
			}
		}
	}
	switch {
	case link.Curve == nil && link.Drive.Power > 0:
	case link.Curve == nil:
		r.fail("pump %s has neither a HEAD curve nor a POWER", text.Quote(link.ID))
	case !isPumpCurve(link.Curve):
		r.fail("the curve of pump %s must have a positive head that falls as the flow rises", text.Quote(link.ID))
	}
	return link
}

// valve reads: ID tail head diameter type setting [minor loss [curve]].
func (p *parser) valve(r *record) Link {
	link := p.readEnds(r, PRV)
	link.Diameter = p.diameter(r.positive(3, "the diameter"))
	link.Kind += Kind(r.choice(4, "the valve's type", "PRV", "PSV", "PBV", "FCV", "TCV", "PCV", "GPV"))
	if link.Kind != GPV {
		link.Position = p.setting(r, 5, link.Kind)
	} else {
		link.Curve = p.lossCurve(r, 5)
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
	return link
}

// lossCurve returns a general purpose valve's curve. One of a single point is the line to it from the origin.
func (p *parser) lossCurve(r *record, k int) *Curve {
	curve := p.flowCurve(r, k)
	if curve == nil || len(curve.X) > 1 {
		return curve
	}
	if curve.X[0] <= 0 {
		r.fail("curve %s needs a second point, or one at a positive flow", text.Quote(r.fields[k]))
	}
	return &Curve{[]float64{0, curve.X[0]}, []float64{0, curve.Y[0]}}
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
