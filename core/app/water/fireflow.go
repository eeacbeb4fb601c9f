package water

import (
	"fmt"
	"math"
	"slices"

	"nlpnet/core/internal/format/text"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// FireFlow is a test of hydrants, in the file's units.
type FireFlow struct {
	// Flow is drawn at each junction in turn, on top of its demand and whatever its pressure.
	Flow float64
	// Nodes are the junctions; nil is all of them.
	Nodes []string
	// MinPressure, unless it is nil, asks for the most that each can give while it keeps that pressure.
	MinPressure *float64
}

// mostFireFlow, in cubic feet a second, is a large river.
const mostFireFlow = 1e6

// FireFlow tests hydrants one at a time.
func (n *Network) FireFlow(test FireFlow, options *model.Options) (*Study, error) {
	input, units := &n.file.Network, n.file.Units
	flow := test.Flow / units.Flow.Size
	if !(flow > 0 && flow <= mostFireFlow) {
		return nil, fmt.Errorf("flow is %v, but must be above 0 and at most %.3g", test.Flow, mostFireFlow*units.Flow.Size)
	}
	if least := test.MinPressure; least != nil && !vec.IsFinite(*least) {
		return nil, fmt.Errorf("min_pressure is %v, but must be finite", *least)
	}
	hydrants, err := choose("nodes", test.Nodes, len(n.Nodes), n.file.NodeIndex)
	if err != nil {
		return nil, err
	}
	isFixed := func(i int) bool { return input.Nodes[i].Fixed }
	if at := slices.IndexFunc(hydrants, isFixed); at >= 0 && test.Nodes != nil {
		return nil, fmt.Errorf("nodes: %s is a %s, but a hydrant must be at a junction", text.Quote(test.Nodes[at]), n.NodeTypes[hydrants[at]])
	}
	hydrants = slices.DeleteFunc(hydrants, isFixed)
	batches := func(net *statement) [][]int { return net.neighbourhoods(hydrants) }
	study, err := n.study("junction", nodeIDs(input, hydrants), batches, options, func(w *worker, at int, c *Case) error {
		i := hydrants[at]
		elevation := w.solver.net.elevation[i]
		static := w.base.solved.head(i)
		c.StaticPressure = (static - elevation) * units.Pressure.Size
		w.solver.net.firm[i] += flow
		if err := w.solve(c); err != nil {
			return err
		}
		head := w.headAt(i, c.reason)
		c.Pressure = (head - elevation) * units.Pressure.Size
		if test.MinPressure == nil || !c.reason.OffersSolution() && c.reason != run.LeastViolation {
			return nil
		}
		least := elevation + *test.MinPressure/units.Pressure.Size
		available, err := w.available(i, least, sample{0, static - least}, sample{flow, head - least}, c)
		c.Available = available * units.Flow.Size
		return err
	})
	if err == nil {
		study.HasAvailable = test.MinPressure != nil
	}
	return study, err
}

// neighbourhoods groups the places in a list of nodes by a depth-first walk, so that each
// is usually next to the one before it. A fire there moves nearly the same flows.
func (a *statement) neighbourhoods(nodes []int) (batches [][]int) {
	const mostCases, mostApart = 32, 4 // the first keeps the cores evenly loaded, and the second counts steps of the walk
	place := slices.Repeat([]int{-1}, len(a.fixed))
	for at, i := range nodes {
		place[i] = at
	}
	seen, apart := slices.Clone(a.fixed), mostApart
	for _, first := range nodes {
		for stack := []int32{int32(first)}; len(stack) > 0; {
			node := stack[len(stack)-1]
			stack = stack[:len(stack)-1]
			if seen[node] {
				continue
			}
			seen[node], apart = true, apart+1
			for _, j := range a.incidence.At(node) {
				stack = append(stack, a.farEnd(j, node))
			}
			if place[node] < 0 {
				continue
			}
			if apart > mostApart || len(batches[len(batches)-1]) == mostCases {
				batches = append(batches, nil)
			}
			batches[len(batches)-1], apart = append(batches[len(batches)-1], place[node]), 0
		}
	}
	return batches
}

// headAt returns a node's head after a solve that ended for a reason, or NaN.
func (w *worker) headAt(i int, reason run.Reason) float64 {
	if !reason.OffersSolution() {
		return math.NaN()
	}
	return w.solver.head(i)
}

// sample is a fire flow and the head to spare at it, which is NaN if that flow cannot be had.
type sample struct{ flow, spare float64 }

// available finds the fire flow at which a junction's head falls to least. The loss of head goes nearly as
// flow^1.85, so it is the secant method in that variable, kept inside a bracket by bisection. Where a valve
// or a control makes the head jump past least, the bracket closes on the jump. It returns NaN if a solve fails,
// and infinity if no flow is too much.
func (w *worker) available(i int, least float64, static, last sample, c *Case) (float64, error) {
	const (
		headTolerance = 1e-4 // feet, far below any gauge
		flowTolerance = 1e-6 // relative
		mostGrowth    = 8
		mostTrials    = 100
	)
	if !(static.spare > 0) {
		return 0, nil
	}
	s, before, low, high := w.solver, static, 0.0, math.Inf(1)
	for range mostTrials {
		if math.Abs(last.spare) <= headTolerance {
			return last.flow, nil
		}
		if last.spare > 0 {
			low = last.flow
		} else {
			high = last.flow
		}
		if low >= mostFireFlow {
			return math.Inf(1), nil
		}
		if high-low <= flowTolerance*max(low, leastFlowScale) {
			return low, nil
		}
		next := secant(before, last)
		if converging := !(math.Abs(last.spare) > math.Abs(before.spare)/2) || before == static; !(next > low && next < high) || !converging {
			next = (low + high) / 2
		}
		if math.IsInf(high, 1) {
			next = min(next, mostGrowth*low)
		}
		w.clearCase()
		if !w.converged {
			w.reset()
		}
		s.net.firm[i] += next
		o, err := s.solveWarm()
		w.converged = o.reason == run.Converged
		c.iterations += s.iterations
		if err != nil || !o.reason.OffersSolution() && o.reason != run.LeastViolation && o.cycling == nil {
			c.reason = o.reason
			c.Status, _ = s.judge(&o)
			return math.NaN(), err
		}
		before, last = last, sample{next, w.headAt(i, o.reason) - least}
	}
	return low, nil
}

// secant returns the flow at which the line through two samples has no head to spare, or NaN.
func secant(a, b sample) float64 {
	ua, ub := math.Pow(a.flow, hazenWilliamsFlow), math.Pow(b.flow, hazenWilliamsFlow)
	return math.Pow(ub-b.spare*(ub-ua)/(b.spare-a.spare), 1/hazenWilliamsFlow)
}
