package water

import (
	"math"
	"slices"

	"nlpnet/core/internal/vec"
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
	// evaluatedAt holds the flows that loss and slope are of, or NaN where the law has changed since.
	evaluatedAt []float64
	// flowScale and headScale are what the residuals are relative to.
	flowScale, headScale float64
	// residual is the largest relative error in the equations of the states last evaluated.
	residual    float64
	evaluations int
}

func newPoint(net *statement) point {
	nodes, arcs := len(net.fixed), len(net.arcs)
	return point{
		net: net, flow: make([]float64, arcs), loss: make([]float64, arcs), slope: make([]float64, arcs),
		evaluatedAt: slices.Repeat([]float64{math.NaN()}, arcs),
		heads:       make([]float64, nodes), imbalance: make([]float64, nodes), flowScale: leastFlowScale, headScale: 1,
	}
}

// levelHeads puts each junction's head at its elevation, and takes the scale of the heads from that and the fixed ones.
func (p *point) levelHeads() {
	p.headScale, p.flowScale = 1, leastFlowScale
	for i, fixed := range p.net.fixed {
		if !fixed {
			p.heads[i] = max(0, p.net.elevation[i])
		}
		p.headScale = min(max(p.headScale, math.Abs(p.heads[i])), mostHeadScale)
	}
}

// evaluate finds the losses, their slopes, the imbalances and the residual at the present flows and heads.
func (p *point) evaluate(states []state) {
	p.net.losses(p.flow, p.loss, p.slope, 0, len(p.flow))
	copy(p.evaluatedAt, p.flow)
	p.measure(states)
}

// reevaluate is evaluate where few flows have moved, as after a change of states or of demands.
func (p *point) reevaluate(states []state) {
	for j := 0; j < len(p.flow); j++ {
		first := j
		for ; j < len(p.flow) && p.flow[j] != p.evaluatedAt[j]; j++ {
			p.evaluatedAt[j] = p.flow[j]
		}
		if j > first {
			p.net.losses(p.flow, p.loss, p.slope, first, j)
		}
	}
	p.measure(states)
}

func (p *point) measure(states []state) {
	net, arcs, heads := p.net, len(p.flow), p.heads
	tails, ends, loss, imbalance := net.tail[:arcs], net.head[:arcs], p.loss[:arcs], p.imbalance[:len(heads)]
	p.evaluations++
	copy(imbalance, net.demand)
	// Squares are compared, which is quicker than taking magnitudes.
	largest, gap := leastFlowScale*leastFlowScale, 0.0
	for j, q := range p.flow {
		tail, head := tails[j], ends[j]
		imbalance[tail] += q
		imbalance[head] -= q
		if q*q > largest {
			largest = q * q
		}
		if e := heads[tail] - heads[head] - loss[j]; !(e*e <= gap) && states[j] == flowing {
			e /= p.scaleFactor(int32(j))
			gap = max(gap, e*e)
		}
	}
	gap = math.Sqrt(gap)
	for _, j := range net.watched {
		if states[j] == regulating {
			gap = max(gap, math.Abs(p.targetSlack(j))/p.scaleFactor(j))
		}
	}
	p.flowScale = math.Sqrt(largest)
	p.residual = max(gap/p.headScale, p.worstImbalance()/p.flowScale)
}

// scaleFactor widens the scale of an arc whose heads are beyond headScale.
func (p *point) scaleFactor(j int32) float64 {
	return max(1, max(math.Abs(p.heads[p.net.tail[j]]), math.Abs(p.heads[p.net.head[j]]))/p.headScale)
}

func (p *point) worstImbalance() float64 {
	worst := 0.0
	for i, lack := range p.imbalance {
		if !(lack*lack <= worst) && !p.net.fixed[i] {
			worst = max(worst, lack*lack)
		}
	}
	return math.Sqrt(worst)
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

// linkFlow returns a link's flow, inside its bounds exactly.
func (p *point) linkFlow(k int) float64 {
	if p.net.plain[k] {
		return p.flow[k]
	}
	bounded := func(j int) float64 { return vec.Clamp(p.flow[j], p.net.arcs[j].lower, p.net.arcs[j].upper) }
	if len(p.net.returns) > 0 && p.net.returns[k] > 0 {
		return bounded(k) - bounded(p.net.returns[k])
	}
	return bounded(k)
}

// linkFlows returns the flows in the file's units.
func (p *point) linkFlows() []float64 {
	flows := make([]float64, len(p.net.input.Links))
	for k := range flows {
		flows[k] = p.linkFlow(k) * p.net.input.Units.Flow.Size
	}
	return flows
}

// outflows sets all that leaves the network at each node, which is negative at a source.
func (p *point) outflows(out []float64) {
	net := p.net
	for i := range out {
		out[i] = net.demand[i]
		if net.fixed[i] {
			out[i] -= p.imbalance[i]
		}
	}
	for j := net.firstOutlet(); j < len(p.flow); j++ {
		out[net.tail[j]] += p.flow[j]
	}
}
