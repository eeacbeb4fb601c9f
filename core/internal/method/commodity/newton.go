package commodity

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/parallel"
	"nlpnet/core/internal/vec"
)

const (
	// Conjugate gradients cut the residual by cgForcing, in at most mostCGSteps.
	cgForcing, mostCGSteps = 0.1, 50
	// The damping falls by dampingFactor after a full step and rises after a short one, between these limits.
	dampingFactor, leastDamping, mostDamping = 3, 1e-4, 1e2
	// mostHalvings ends the projected search.
	mostHalvings = 8
)

// newtonStep is a truncated Newton step on all the groups that lie between their bounds. Commodities that share
// a steep arc undo each other's moves in coordinate descent, and only such a joint step gets them past it.
//
// Groups far outnumber the arcs, so the Hessian is singular. Each gets the added curvature damping times a typical
// slope over its room, as in affine scaling, which also keeps the step inside most bounds.
type newtonStep struct {
	damping float64
	free    []int32
	// By free group.
	slope, added, inverse, direction, residual, conjugate, product []float64
	// By arc.
	stiffness, change []float64

	// The free groups have so many edges. Each lane pushes a span of them into its own sum.
	edges, threads, lanes int
	pushed                [][]float64
	push, gather          func(lane, thread int)
}

func (n *newtonStep) take(m *localModel, poll func() error) error {
	n.prepare(m)
	if len(n.free) == 0 {
		return nil
	}
	if err := n.solve(m, poll); err != nil {
		return err
	}
	length := n.search(m)
	if length == 1 {
		n.damping = max(n.damping/dampingFactor, leastDamping)
	} else {
		n.damping = min(n.damping*dampingFactor, mostDamping)
	}
	return nil
}

func (n *newtonStep) prepare(m *localModel) {
	n.free, n.slope, n.added, n.inverse = n.free[:0], n.slope[:0], n.added[:0], n.inverse[:0]
	n.edges = 0
	var excess, rooms float64
	for k, move := range m.move {
		room := min(move-m.least[k], m.most[k]-move)
		if !(room > 0) {
			continue
		}
		slope, stiffness := m.derivatives(int32(k))
		n.free, n.slope, n.added, n.inverse = append(n.free, int32(k)), append(n.slope, slope), append(n.added, room), append(n.inverse, stiffness)
		n.edges += int(m.groups.ends[2*k+2] - m.groups.ends[2*k])
		excess, rooms = excess+math.Abs(slope)*room, rooms+room
	}
	if !(excess > 0) {
		n.free = n.free[:0]
	}
	for i := range n.free {
		n.added[i] = n.damping * excess / rooms / n.added[i]
		n.inverse[i] = 1 / (n.inverse[i] + n.added[i])
	}
	count := len(n.free)
	n.direction, n.residual, n.conjugate, n.product = zeros(n.direction, count), zeros(n.residual, count), zeros(n.conjugate, count), zeros(n.product, count)
	n.stiffness, n.change = zeros(n.stiffness, len(m.arcs)), zeros(n.change, len(m.arcs))
	for a := range m.arcs {
		n.stiffness[a] = m.arcs[a].stiffness()
	}
}

func (n *newtonStep) solve(m *localModel, poll func() error) error {
	kernel.Axpy(-1, n.slope, n.residual)
	var square, target float64
	for step := range mostCGSteps {
		last := square
		square = 0
		for i, r := range n.residual {
			square += n.inverse[i] * r * r
		}
		if step == 0 {
			last, target = math.Inf(1), cgForcing*cgForcing*square
		}
		if !(square > target) {
			break
		}
		for i, r := range n.residual {
			n.conjugate[i] = n.inverse[i]*r + square/last*n.conjugate[i]
		}
		n.multiply(m)
		length := square / kernel.Dot(n.conjugate, n.product)
		if !(length > 0 && vec.IsFinite(length)) {
			break
		}
		kernel.Axpy(length, n.conjugate, n.direction)
		kernel.Axpy(-length, n.product, n.residual)
		if err := poll(); err != nil {
			return err
		}
	}
	return nil
}

// multiply shares a long product among a fixed number of lanes, so that threads change no bit.
func (n *newtonStep) multiply(m *localModel) {
	const longProduct, mostLanes = 100_000, 4 // in edges of the free groups
	m.steps++
	n.lanes = 1
	if n.edges > max(longProduct, 2*mostLanes*len(n.change)) {
		n.lanes = mostLanes
	}
	if n.push == nil {
		n.push, n.gather = func(lane, _ int) { n.pushLane(m.groups, lane) }, func(lane, _ int) { n.gatherLane(m.groups, lane) }
	}
	for len(n.pushed) < n.lanes {
		n.pushed = append(n.pushed, make([]float64, len(n.change)))
	}
	parallel.Run(n.threads, n.lanes, n.push)
	for _, other := range n.pushed[1:n.lanes] {
		kernel.Axpy(1, other, n.pushed[0])
	}
	floats.MulTo(n.change, n.pushed[0], n.stiffness)
	parallel.Run(n.threads, n.lanes, n.gather)
}

func (n *newtonStep) span(lane int) (from, to int) {
	return lane * len(n.free) / n.lanes, (lane + 1) * len(n.free) / n.lanes
}

func (n *newtonStep) pushLane(groups *groups, lane int) {
	clear(n.pushed[lane])
	for i, end := n.span(lane); i < end; i++ {
		groups.push(n.free[i], n.conjugate[i], n.pushed[lane])
	}
}

func (n *newtonStep) gatherLane(groups *groups, lane int) {
	for i, end := n.span(lane); i < end; i++ {
		n.product[i] = groups.difference(n.free[i], n.change) + n.added[i]*n.conjugate[i]
	}
}

// search halves the step, projected onto the bounds, until it lowers the model. It takes that step and returns its length.
func (n *newtonStep) search(m *localModel) float64 {
	target := func(i int, length float64) float64 {
		k := n.free[i]
		return vec.Clamp(m.move[k]+length*n.direction[i], m.least[k], m.most[k])
	}
	for halvings, length := 0, 1.0; halvings <= mostHalvings; halvings, length = halvings+1, length/2 {
		clear(n.change)
		var fall, rise float64
		for i, k := range n.free {
			change := target(i, length) - m.move[k]
			fall -= n.slope[i] * change
			m.groups.push(k, change, n.change)
		}
		for a, change := range n.change {
			rise += m.arcs[a].rise(change)
		}
		if rise < fall {
			for i, k := range n.free {
				m.move[k] = target(i, length)
			}
			for a, change := range n.change {
				m.arcs[a].add(change)
			}
			return length
		}
	}
	return 0
}
