package water

import (
	"math"

	"nlpnet/core/model"
)

// residuals measures the flows and heads against the definition of a steady state, with no regard to
// the states that found them: water is conserved, each flow is within its bounds, and an arc with any
// driving head is at the bound that it pushes to. It follows evaluate.
func (p *point) residuals() model.Residuals {
	net := p.net
	r := model.Residuals{Feasibility: p.worstImbalance() / p.flowScale}
	for j := range int32(len(p.flow)) {
		if net.plain[j] && math.Abs(p.excessHead(j)) <= r.Stationarity*p.headScale {
			continue
		}
		own := p.residualsOf(j)
		r = model.Residuals{
			Feasibility: max(r.Feasibility, own.Feasibility), Stationarity: max(r.Stationarity, own.Stationarity),
			Complementarity: max(r.Complementarity, own.Complementarity),
		}
	}
	for k, back := range net.returns { // a valve cannot flow both ways
		r.Complementarity = max(r.Complementarity, min(p.flow[k], p.flow[back])/p.flowScale)
	}
	return r
}

// residualsOf returns one arc's part of the residuals, which may be negative where it has none.
func (p *point) residualsOf(j int32) model.Residuals {
	a, q, drive := &p.net.arcs[j], p.flow[j], p.drivingHead(j)
	miss := math.Abs(drive) / (p.headScale * p.scaleFactor(j))
	if a.free() {
		return model.Residuals{Stationarity: miss}
	}
	room := a.upper - q
	if drive < 0 {
		room = q - a.lower
	}
	outside := max(a.lower-q, q-a.upper) / p.flowScale
	if a.lower == a.upper {
		return model.Residuals{Feasibility: outside}
	}
	return model.Residuals{Feasibility: outside, Complementarity: min(miss, room/p.flowScale)}
}

// worstLink returns the link that is furthest from a steady state, or -1.
func (p *point) worstLink() int32 {
	worst, largest := int32(-1), 0.0
	for j := range int32(p.net.firstOutlet()) {
		if miss := p.residualsOf(j).Max(); miss > largest {
			worst, largest = p.net.arcs[j].link, miss
		}
	}
	return worst
}
