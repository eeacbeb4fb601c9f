package water

import (
	"math"

	"nlpnet/core/model"
)

const (
	// leastFlowScale, in cubic feet a second, is a running tap: the scale of a network at rest.
	leastFlowScale = 1e-3
	// mostHeadScale, in feet, keeps one absurd elevation from hiding errors everywhere else.
	mostHeadScale = 1e4
)

// point is an iterate: the flows and heads, and what the laws and the nodes make of them.
type point struct {
	net         *statement
	flow, heads []float64
	// loss and slope are the laws at flow, and imbalance is each node's demand and outflow less its inflow.
	loss, slope, imbalance []float64
	// flowScale and headScale are what the residuals are relative to.
	flowScale, headScale float64
	// residual is the largest relative error in the equations of the states last evaluated.
	residual    float64
	evaluations int
}

func newPoint(net *statement) point {
	nodes, arcs := len(net.fixed), len(net.arcs)
	p := point{
		net: net, flow: make([]float64, arcs), loss: make([]float64, arcs), slope: make([]float64, arcs),
		heads: make([]float64, nodes), imbalance: make([]float64, nodes), flowScale: leastFlowScale, headScale: 1,
	}
	for i := range net.input.Nodes {
		node := &net.input.Nodes[i]
		p.heads[i] = max(node.Head, node.Elevation)
		if node.Fixed {
			p.heads[i] = node.Head
		}
		p.headScale = min(max(p.headScale, math.Abs(p.heads[i])), mostHeadScale)
	}
	return p
}

// evaluate finds the losses, their slopes, the imbalances and the residual at the present flows and heads.
func (p *point) evaluate(states []state) {
	net := p.net
	p.evaluations++
	net.losses(p.flow, p.loss, p.slope)
	copy(p.imbalance, net.demand)
	largest, gap := leastFlowScale, 0.0
	for j, q := range p.flow {
		tail, head := net.tail[j], net.head[j]
		p.imbalance[tail] += q
		p.imbalance[head] -= q
		if math.Abs(q) > largest {
			largest = math.Abs(q)
		}
		var e float64
		switch states[j] {
		case flowing:
			e = math.Abs(p.heads[tail] - p.heads[head] - p.loss[j])
		case regulating:
			e = math.Abs(p.heads[net.arcs[j].pinned] - net.arcs[j].target)
		}
		if !(e <= gap) {
			gap = max(gap, e/p.scaleFactor(int32(j)))
		}
	}
	p.flowScale = largest
	p.residual = max(gap/p.headScale, p.worstImbalance()/p.flowScale)
}

// scaleFactor widens the scale of an arc whose heads are beyond headScale.
func (p *point) scaleFactor(j int32) float64 {
	return max(1, max(math.Abs(p.heads[p.net.tail[j]]), math.Abs(p.heads[p.net.head[j]]))/p.headScale)
}

func (p *point) worstImbalance() (worst float64) {
	for i, lack := range p.imbalance {
		if !(math.Abs(lack) <= worst) && !p.net.fixed[i] {
			worst = max(worst, math.Abs(lack))
		}
	}
	return worst
}

// drivingHead is the head that would push more water along an arc. A regulator passes
// no more than its target allows either, so its driving head is the lesser of the two.
func (p *point) drivingHead(j int32) float64 { return min(p.excessHead(j), p.targetSlack(j)) }

// excessHead is the drop along an arc less its loss.
func (p *point) excessHead(j int32) float64 {
	return p.heads[p.net.tail[j]] - p.heads[p.net.head[j]] - p.loss[j]
}

// targetSlack is how far a regulator's pinned node is on the permitted side of its target.
func (p *point) targetSlack(j int32) float64 {
	if p.net.arcs[j].pinned < 0 {
		return math.Inf(1)
	}
	pinned, _, inward := p.net.sides(j)
	return inward * (p.net.arcs[j].target - p.heads[pinned])
}

// residuals measures the flows and heads against the definition of a steady state, with no regard to
// the states that found them: water is conserved, each flow is within its bounds, and an arc with any
// driving head is at the bound that it pushes to. worst is the link furthest from that, or -1.
// It follows evaluate.
func (p *point) residuals() (r model.Residuals, worst int32) {
	r.Feasibility, worst = p.worstImbalance()/p.flowScale, -1
	largest := 0.0
	for j, q := range p.flow {
		a, drive := &p.net.arcs[j], p.drivingHead(int32(j))
		room := a.upper - q
		if drive < 0 {
			room = q - a.lower
		}
		miss := math.Abs(drive) / (p.headScale * p.scaleFactor(int32(j)))
		switch {
		case a.free():
			r.Stationarity = max(r.Stationarity, miss)
		case a.lower < a.upper:
			outside := max(a.lower-q, q-a.upper) / p.flowScale
			miss = min(miss, room/p.flowScale)
			r.Feasibility, r.Complementarity = max(r.Feasibility, outside), max(r.Complementarity, miss)
			miss = max(miss, outside)
		default:
			r.Feasibility, miss = max(r.Feasibility, math.Abs(q-a.lower)/p.flowScale), 0
		}
		if miss > largest && a.link >= 0 {
			largest, worst = miss, a.link
		}
	}
	for k, back := range p.net.returns { // a valve cannot flow both ways
		r.Complementarity = max(r.Complementarity, min(p.flow[k], p.flow[back])/p.flowScale)
	}
	return r, worst
}

// linkFlows returns the flows in the file's units, inside their bounds exactly.
func (p *point) linkFlows() []float64 {
	net := p.net
	bounded := func(j int) float64 {
		return min(max(p.flow[j], net.arcs[j].lower), net.arcs[j].upper) * net.input.Units.Flow.Size
	}
	flows := make([]float64, len(net.input.Links))
	for k := range flows {
		flows[k] = bounded(k)
	}
	for k, back := range net.returns {
		flows[k] -= bounded(back)
	}
	return flows
}
