package ngtn

import (
	"math"
	"slices"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/vec"
)

const (
	// armijo is the share of the predicted decrease that a step must achieve.
	armijo = 1e-4
	// shortestNewton is the step length below which the gradient direction takes over.
	shortestNewton = 1e-3
	// shortestGradient is the same for the gradient direction, relative to its first trial.
	shortestGradient = 1e-6
	// longestMove bounds a step, as a multiple of the largest scaled variable.
	longestMove = 10
	// The smoothing is smoothingShare of the typical entry of q. In one step it falls at most to
	// the share fastestFall of itself, or to its cube over smallSmoothing, so that it never slows the tail.
	smoothingShare, fastestFall, smallSmoothing = 0.3, 0.2, 1e-2
)

// newton is the state of Ni's iteration on q(z) = 0.
type newton struct {
	conditions     conditions
	current, trial *iterate
	direction      triple
	convex         bool    // the last direction had positive curvature
	ceiling        float64 // on the objective, where no row could justify a rise

	// alone says that no descent stands behind it, so it goes on for as long as its merit falls at all.
	alone bool

	system   system
	forcing  forcing
	gradient meritGradient
	merits   meritHistory
}

func newNewton(g *program) *newton {
	c := newConditions(g)
	return &newton{
		conditions: c, current: c.newIterate(g), trial: c.newIterate(g), direction: newTriple(g.n, len(c.sides)),
		alone: g.task.Options.Parameters.Alone, system: newSystem(g.n, g.m, len(c.sides)), gradient: newMeritGradient(g.n, g.m),
	}
}

// begin starts from a point and the scaled multipliers of its variables and rows. It reports whether q is defined there.
func (s *newton) begin(g *program, from *point, duals []float64) bool {
	c, z := &s.conditions, s.current.z
	copy(z.x, from.values)
	for k, side := range c.sides {
		z.u[k], z.t[k] = side.sign*duals[side.index], g.gap(side, from.values)
		if !side.equality {
			z.u[k] = max(z.u[k], 0)
		}
	}
	s.forcing, c.smoothing, s.ceiling = newForcing(), 0, math.Inf(1)
	if g.m == 0 && !s.alone {
		s.ceiling = from.Objective + sureGain*math.Abs(from.Objective) + g.task.Functions.Noise.Objective
	}
	if g.fail(c.evaluate(g, s.current)) {
		s.merits.idle, s.convex = mostIdleAlone, false
		return false
	}
	c.smoothing = smoothingShare * min(1, rootMeanSquare(s.current.q.all))
	c.updateMerit(s.current)
	s.merits = newMeritHistory(s.current.merit)
	return true
}

// advance takes one step: along the truncated Newton direction, or where that does not lower
// the merit, along the modified negative gradient. It returns the step's length, or zero if
// the iteration is not heading for a minimum.
func (s *newton) advance(g *program) float64 {
	if s.merits.hasStalled(s.alone) || s.current.merit == 0 {
		return 0
	}
	predicted := s.findDirection(g)
	if !s.convex && !s.alone { // the direction leads towards a maximum or a saddle
		return 0
	}
	length := s.newtonStep(g, predicted)
	if length == 0 {
		length = s.gradientStep(g)
	}
	s.lessenSmoothing()
	s.merits.add(s.current.merit)
	if math.IsNaN(length) {
		return 0
	}
	return length
}

// findDirection solves (2.5) to the tolerance (2.6), and returns the length that q would have after a full step if it were linear.
func (s *newton) findDirection(g *program) (predicted float64) {
	q := s.current.q.all
	size := vec.NormInf(q)
	s.system.reduce(g, &s.conditions, s.current, s.forcing.shift(size))
	predicted = s.system.solve(g, s.current.point, s.forcing.term(size)*kernel.Norm(q))
	s.convex = g.err == nil && s.system.expand(g, &s.conditions, s.current, s.direction)
	return predicted
}

// newtonStep searches along the direction, and learns from that how to find the next one.
func (s *newton) newtonStep(g *program, predicted float64) (length float64) {
	before := kernel.Norm(s.current.q.all)
	longest := min(1, longestMove*max(1, vec.NormInf(s.current.z.x))/vec.NormInf(s.direction.x))
	length = s.search(g, s.merits.largest(), -s.current.merit, longest, shortestNewton)
	switch after := kernel.Norm(s.current.q.all); {
	case length < 1:
		s.forcing.afterShortStep()
	case after < before:
		s.forcing.afterGoodStep(s.conditions.onlyEqualities && math.Abs(after-predicted) < linearWithin*before)
	}
	return length
}

// gradientStep returns its length as a share of the first trial.
func (s *newton) gradientStep(g *program) float64 {
	slope := s.gradient.find(g, &s.conditions, s.current, s.direction)
	first := -2 * s.current.merit / slope // where the merit of a linear q could vanish
	return s.search(g, s.current.merit, slope, first, shortestGradient*first) / first
}

// search is Armijo's rule. It returns the length of the step taken, or zero.
func (s *newton) search(g *program, reference, slope, length, shortest float64) float64 {
	for ; length > shortest && g.err == nil; length /= 2 {
		copy(s.trial.z.all, s.current.z.all)
		kernel.Axpy(length, s.direction.all, s.trial.z.all)
		if err := s.conditions.evaluate(g, s.trial); eval.IsUndefined(err) || g.fail(err) {
			continue
		}
		if s.trial.merit <= reference+armijo*length*slope && s.trial.point.Objective <= s.ceiling {
			s.current, s.trial = s.trial, s.current
			return length
		}
	}
	return 0
}

func (s *newton) lessenSmoothing() {
	c := &s.conditions
	if target := smoothingShare * rootMeanSquare(s.current.q.all); target < c.smoothing {
		c.smoothing = max(target, min(fastestFall, c.smoothing*c.smoothing/smallSmoothing)*c.smoothing)
		c.updateMerit(s.current)
		s.merits.milestone = max(s.merits.milestone, s.current.merit)
	}
}

const (
	// nonmonotone is how many merits a step may be compared with. Letting the merit rise a little
	// saves many short steps along the curved valleys of phi.
	nonmonotone = 4
	// mostIdleNewton steps must halve the merit, or they have met a local minimum of it.
	// With nothing to hand over to, mostIdleAlone may pass.
	mostIdleNewton, mostIdleAlone = 10, 200
)

// meritHistory has the reference of the nonmonotone search, and notices a stall.
type meritHistory struct {
	recent    [nonmonotone]float64
	milestone float64 // the merit to be halved
	idle      int     // steps since it was set
}

func newMeritHistory(merit float64) meritHistory {
	h := meritHistory{milestone: merit}
	vec.Fill(h.recent[:], merit)
	return h
}

func (h *meritHistory) add(merit float64) {
	copy(h.recent[1:], h.recent[:])
	h.recent[0] = merit
	h.idle++
	if merit <= h.milestone/2 {
		h.milestone, h.idle = merit, 0
	}
}

func (h *meritHistory) largest() float64 { return slices.Max(h.recent[:]) }

func (h *meritHistory) hasStalled(alone bool) bool {
	return h.idle >= mostIdleAlone || !alone && h.idle >= mostIdleNewton
}
