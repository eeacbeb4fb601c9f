package water

import (
	"errors"
	"math"

	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/linalg/laplacian"
	"nlpnet/core/internal/run"
)

const (
	// leastSlope, in feet per cubic foot a second, keeps the weights finite. As in EPANET, no pipe has less resistance.
	leastSlope = 1e-7
	// linearTolerance is for the iterative form of the Laplacian solver.
	linearTolerance = 1e-10
)

// newton takes the step. With w = 1 / slope and the gap e = head[tail] - head[head] - loss, the
// flows change by w (e + A' dh), and conservation gives the Laplacian system A W A' dh = -imbalance - A W e.
// Solving for changes, not for the heads themselves, lets each step mend the rounding of the last.
type newton struct {
	net      *statement
	system   headSystem
	coupling coupling
	// typicalLoss is each arc's loss at its typical flow.
	typicalLoss        []float64
	weight, ground     []float64
	flowStep, headStep []float64
	// stepSize is the largest entry of flowStep.
	stepSize float64
	// balanced says that the flows conserve water, so that a step may be cut short.
	balanced bool
}

func newNewton(net *statement) newton {
	nodes, arcs := len(net.fixed), len(net.arcs)
	return newton{
		net: net, system: headSystem{fixed: net.fixed}, coupling: coupling{net: net},
		typicalLoss: make([]float64, arcs), weight: make([]float64, arcs), flowStep: make([]float64, arcs),
		ground: make([]float64, nodes), headStep: make([]float64, nodes),
	}
}

// headSystem is the Laplacian of the junctions.
type headSystem struct {
	laplacian *laplacian.Solver
	fixed     []bool
}

// solve turns inflows into changes of head, in place.
func (h headSystem) solve(x []float64) error {
	for i, fixed := range h.fixed {
		if fixed {
			x[i] = 0
		}
	}
	if _, err := h.laplacian.Solve(x, x, linearTolerance); !errors.Is(err, laplacian.ErrStalled) {
		return err
	}
	return nil // the next step mends what is left
}

// analyse orders the junctions, once. A link to a fixed head only adds to the diagonal, so it is given as a loop.
func (n *newton) analyse(job *run.Run) (err error) {
	if n.system.laplacian != nil {
		return nil
	}
	net := n.net
	tail, head := make([]int32, net.firstOutlet()), make([]int32, net.firstOutlet())
	for j := range tail {
		if !net.fixed[net.tail[j]] && !net.fixed[net.head[j]] {
			tail[j], head[j] = net.tail[j], net.head[j]
		}
	}
	n.system.laplacian, err = laplacian.NewForm(len(net.fixed), tail, head, laplacian.FormNamed(job.Options.LinearSolver), job.Limits)
	return err
}

func (n *newton) findTypicalLosses() {
	for j := range n.net.arcs {
		n.typicalLoss[j] = n.net.arcs[j].typical
	}
	n.net.losses(n.typicalLoss, n.typicalLoss, n.flowStep)
}

// step moves the point, and returns the share of the full step that its flows took.
func (n *newton) step(p *point, active *activeSet, tol float64) (length float64, err error) {
	n.linearise(p, active)
	if err := n.system.laplacian.Factor(n.weight[:n.net.firstOutlet()], n.ground); err != nil {
		return 0, err
	}
	if err := n.system.solve(n.headStep); err != nil {
		return 0, err
	}
	if err := n.coupling.complete(n.system, p.heads, n.headStep, n.flowStep, tol*p.flowScale/100); err != nil {
		return 0, err
	}
	descent := n.advance(p)
	damped := n.dampPumps(p.flow, active.switchable)
	p.evaluate(active.state)
	length = 1
	if n.balanced && !damped && p.residual > tol {
		length = n.lineSearch(p, active.state, descent)
	}
	n.balanced = !damped
	return length, nil
}

// linearise sets the weights, puts w e in flowStep, and the right-hand side in headStep.
func (n *newton) linearise(p *point, active *activeSet) {
	net := n.net
	clear(n.ground)
	n.coupling.valves = n.coupling.valves[:0]
	for i, lack := range p.imbalance {
		n.headStep[i] = -lack
	}
	for j, state := range active.state {
		tail, head := net.tail[j], net.head[j]
		n.weight[j], n.flowStep[j] = 0, 0
		switch state {
		case flowing:
			slope := p.slope[j]
			if active.fresh[j] && p.flow[j] == 0 { // the chord to the typical flow
				slope = (n.typicalLoss[j] - p.loss[j]) / net.arcs[j].typical
			}
			active.fresh[j] = false
			w := 1 / leastSlope
			if slope > leastSlope {
				w = 1 / slope
			}
			push := w * (p.heads[tail] - p.heads[head] - p.loss[j])
			n.weight[j], n.flowStep[j] = w, push
			n.headStep[tail] -= push
			n.headStep[head] += push
			if net.fixed[tail] || net.fixed[head] {
				n.ground[tail] += w
				n.ground[head] += w
			}
		case regulating:
			valve := &net.arcs[j]
			n.coupling.valves = append(n.coupling.valves, int32(j))
			n.ground[valve.pinned] += pinWeight
			n.headStep[valve.pinned] += pinWeight * (valve.target - p.heads[valve.pinned])
		}
	}
}

// advance takes the full step, and returns the rate at which the content falls at its start.
func (n *newton) advance(p *point) (descent float64) {
	for i, change := range n.headStep {
		p.heads[i] += change
	}
	n.stepSize = 0
	for j, w := range n.weight {
		change := n.flowStep[j] + w*(n.headStep[n.net.tail[j]]-n.headStep[n.net.head[j]])
		n.flowStep[j] = change
		p.flow[j] += change
		if math.Abs(change) > n.stepSize {
			n.stepSize = math.Abs(change)
		}
		if w > 0 {
			descent += change * change / w
		}
	}
	return descent
}

// lineSearch cuts back a step that has overshot, as at a corner of a curve. Along a step that
// conserves water, the sum of (loss - drop) * change is the slope of the convex content
// (Collins and others, 1978), which starts at -descent; bisection brings it near zero.
func (n *newton) lineSearch(p *point, states []state, descent float64) (length float64) {
	const enough, mostCuts = 0.5, 30
	low, high := 0.0, 1.0
	length = 1
	for range mostCuts {
		slope := 0.0
		for j, w := range n.weight {
			if w > 0 {
				slope += (p.loss[j] - p.heads[n.net.tail[j]] + p.heads[n.net.head[j]]) * n.flowStep[j]
			}
		}
		switch {
		case !(slope <= enough*descent):
			high = length
		case slope < -enough*descent && length < 1:
			low = length
		default:
			return length
		}
		next := (low + high) / 2
		kernel.Axpy(next-length, n.flowStep, p.flow)
		length = next
		p.evaluate(states)
	}
	return length
}

// dampPumps holds back a constant-power pump, since Newton's method on power / q overshoots zero.
func (n *newton) dampPumps(flow []float64, switchable []int32) (damped bool) {
	const mostShrinkage = 4
	for _, j := range switchable {
		if power, ok := n.net.arcs[j].law.(constantPower); ok {
			if old := flow[j] - n.flowStep[j]; old > float64(power)/highestLift && flow[j] < old/mostShrinkage {
				flow[j], damped = old/mostShrinkage, true
			}
		}
	}
	return damped
}
