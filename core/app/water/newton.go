package water

import (
	"errors"
	"math"
	"slices"

	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/linalg/laplacian"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
)

const (
	// leastSlope, in feet per cubic foot a second, keeps the weights finite. As in EPANET, no pipe has less resistance.
	leastSlope = 1e-7
	// linearTolerance is for the iterative form of the Laplacian solver.
	linearTolerance = 1e-10
	// After a shortStep, relative to the largest flow, the slopes have hardly moved.
	shortStep = 3e-4
)

// newton takes the step. With w = 1 / slope and the gap e = head[tail] - head[head] - loss, the
// flows change by w (e + A' dh), and conservation gives the Laplacian system A W A' dh = -imbalance - A W e.
// Solving for changes, not for the heads themselves, lets each step mend the rounding of the last.
type newton struct {
	net      *statement
	system   headSystem
	coupling coupling
	// grounded lists the arcs that have an end at a fixed head.
	grounded []int32
	// typicalLoss is each arc's loss at its typical flow.
	typicalLoss        []float64
	weight, ground     []float64
	flowStep, headStep []float64
	// stepSize is the largest entry of flowStep.
	stepSize float64
	// balanced says that the flows conserve water, so that a step may be cut short.
	balanced bool
	// current says that the factor is of the present states, and of flows so near that it will do for one more step.
	current bool
}

func newNewton(net *statement) newton {
	nodes, arcs := len(net.fixed), len(net.arcs)
	var grounded []int32
	for j := range net.arcs {
		if net.fixed[net.tail[j]] || net.fixed[net.head[j]] {
			grounded = append(grounded, int32(j))
		}
	}
	return newton{
		net: net, grounded: grounded, system: headSystem{fixed: net.sources}, coupling: coupling{net: net},
		typicalLoss: make([]float64, arcs), weight: make([]float64, arcs), flowStep: make([]float64, arcs),
		ground: make([]float64, nodes), headStep: make([]float64, nodes),
	}
}

// headSystem is the Laplacian of the junctions.
type headSystem struct {
	laplacian *laplacian.Solver
	fixed     []int32
}

// solve turns inflows into changes of head, in place.
func (h headSystem) solve(x []float64) error {
	for _, i := range h.fixed {
		x[i] = 0
	}
	if _, err := h.laplacian.Solve(x, x, linearTolerance); !errors.Is(err, laplacian.ErrStalled) {
		return err
	}
	return nil // the next step mends what is left
}

// analyse orders the junctions, unless it has an ordering of the same graph.
func (n *newton) analyse(job *run.Run, kept *ordering) (err error) {
	net := n.net
	next := ordering{
		tail: make([]int32, net.firstOutlet()), head: make([]int32, net.firstOutlet()),
		nodes: len(net.fixed), form: laplacian.FormNamed(job.Options.LinearSolver), memory: job.Limits.Memory,
	}
	for j := range next.tail {
		if !net.fixed[net.tail[j]] && !net.fixed[net.head[j]] { // any other arc only adds to the diagonal, so it is given as a loop
			next.tail[j], next.head[j] = net.tail[j], net.head[j]
		}
	}
	if !kept.suits(&next) {
		next.solver, err = laplacian.NewForm(next.nodes, next.tail, next.head, next.form, job.Limits)
		if err == nil {
			next.solver.Pipeline()
		}
		*kept = next
	}
	if err == nil {
		kept.solver.SetLimits(job.Limits)
		n.system.laplacian = kept.solver
	}
	return err
}

// ordering is an analysed Laplacian, with all that its analysis depends on. It lasts from one solve to the next.
type ordering struct {
	solver     *laplacian.Solver
	tail, head []int32
	nodes      int
	form       laplacian.Form
	memory     int64
}

func (o *ordering) suits(next *ordering) bool {
	return o.solver != nil && o.nodes == next.nodes && o.form == next.form && o.memory == next.memory &&
		slices.Equal(o.tail, next.tail) && slices.Equal(o.head, next.head)
}

func (n *newton) findTypicalLosses() {
	for j := range n.net.arcs {
		n.typicalLoss[j] = n.net.arcs[j].typical
	}
	n.net.losses(n.typicalLoss, n.typicalLoss, n.flowStep, 0, len(n.typicalLoss))
}

// restate follows a change in an arc's law.
func (n *newton) restate(j int) {
	n.typicalLoss[j], n.current = n.net.arcs[j].typical, false
	n.net.losses(n.typicalLoss, n.typicalLoss, n.flowStep, j, j+1)
}

// step moves the point, and returns the share of the full step that its flows took.
func (n *newton) step(p *point, active *activeSet, tol float64) (length float64, err error) {
	reused := n.current
	if reused {
		n.setRightHandSide(p)
	} else if err := n.factor(p, active); err != nil {
		return 0, err
	}
	if err := n.system.solve(n.headStep); err != nil {
		return 0, err
	}
	if err := n.coupling.complete(n.system, p.heads, n.headStep, n.flowStep, tol*p.flowScale/100); err != nil {
		return 0, err
	}
	before := p.residual
	n.advance(p)
	damped := n.dampPumps(p.flow, active.switchable)
	p.evaluate(active.state)
	length = 1
	if n.balanced && !damped && p.residual > max(tol, before/2) {
		length = n.lineSearch(p, active.state)
	}
	n.balanced, n.current = !damped, !reused && n.stepSize <= shortStep*p.flowScale
	return length, nil
}

// factor linearises the equations at a point, and factors their Laplacian.
func (n *newton) factor(p *point, active *activeSet) error {
	n.setWeights(p, active)
	n.setRightHandSide(p)
	return n.system.laplacian.Factor(n.weight[:n.net.firstOutlet()], n.ground)
}

// setWeights sets w, and puts on the diagonal the arcs to fixed heads and the pins of the valves that regulate.
func (n *newton) setWeights(p *point, active *activeSet) {
	net, weight := n.net, n.weight[:len(p.slope)]
	for j, slope := range p.slope {
		weight[j] = 1 / vec.Max(leastSlope, slope)
	}
	for _, j := range active.fresh {
		if p.flow[j] == 0 { // the chord to the typical flow
			weight[j] = 1 / vec.Max(leastSlope, (n.typicalLoss[j]-p.loss[j])/net.arcs[j].typical)
		}
	}
	active.fresh = active.fresh[:0]
	clear(n.ground)
	n.coupling.valves = n.coupling.valves[:0]
	for _, j := range net.watched {
		if active.state[j] != flowing {
			weight[j] = 0
		}
		if active.state[j] == regulating {
			n.coupling.valves = append(n.coupling.valves, j)
			n.ground[net.arcs[j].pinned] += pinWeight
		}
	}
	for _, j := range n.grounded {
		n.ground[net.tail[j]] += weight[j]
		n.ground[net.head[j]] += weight[j]
	}
}

// setRightHandSide puts w e in flowStep, and the Laplacian system's right-hand side in headStep.
func (n *newton) setRightHandSide(p *point) {
	net, arcs, heads := n.net, len(n.weight), p.heads
	tails, ends, loss, flowStep, rhs := net.tail[:arcs], net.head[:arcs], p.loss[:arcs], n.flowStep[:arcs], n.headStep[:len(heads)]
	for i, lack := range p.imbalance[:len(rhs)] {
		rhs[i] = -lack
	}
	for j, w := range n.weight {
		tail, head := tails[j], ends[j]
		push := w * (heads[tail] - heads[head] - loss[j])
		flowStep[j] = push
		rhs[tail] -= push
		rhs[head] += push
	}
	for _, j := range n.coupling.valves {
		valve := &net.arcs[j]
		rhs[valve.pinned] += pinWeight * (valve.target - heads[valve.pinned])
	}
}

// advance takes the full step.
func (n *newton) advance(p *point) {
	arcs, size := len(n.weight), 0.0
	tails, ends, flow, flowStep, headStep := n.net.tail[:arcs], n.net.head[:arcs], p.flow[:arcs], n.flowStep[:arcs], n.headStep
	kernel.Axpy(1, headStep, p.heads)
	for j, w := range n.weight {
		change := flowStep[j] + w*(headStep[tails[j]]-headStep[ends[j]])
		flowStep[j] = change
		flow[j] += change
		if change*change > size {
			size = change * change
		}
	}
	n.stepSize = math.Sqrt(size)
}

// lineSearch cuts back a step that has overshot, as at a corner of a curve. Along a step that
// conserves water, the sum of (loss - drop) * change is the slope of the convex content
// (Collins and others, 1978), which starts at -descent; bisection brings it near zero.
func (n *newton) lineSearch(p *point, states []state) (length float64) {
	const enough, mostCuts = 0.5, 30
	descent := 0.0
	for j, w := range n.weight {
		if w > 0 {
			descent += n.flowStep[j] * n.flowStep[j] / w
		}
	}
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
