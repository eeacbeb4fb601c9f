package ngtn

import (
	"math"
	"slices"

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
	// A run of this many steps must halve the merit, or it has met a local minimum of it.
	patience = 10
	// A direction that fails at full length may have been truncated too soon, so the tolerance
	// (2.6) is then multiplied by tightening, down to the factor tightest.
	tightening, tightest = 0.3, 1e-3
	// A full step that does what the linear model said, to within this share of |q|, shows that
	// the truncation is all that holds it back. The tolerance is then multiplied by trusting.
	faithful, trusting = 0.1, 1e-2
	// dampingFactor divides the shift after a good step, and multiplies it after a short one.
	dampingFactor = 10
	// longestMove bounds a step, as a multiple of the largest scaled variable.
	longestMove = 10
	// The smoothing is smoothingShare of the typical entry of q. In one step it falls at most to
	// the share fastestFall of itself, or to its cube over smallSmoothing, so that it never slows the tail.
	smoothingShare, fastestFall, smallSmoothing = 0.3, 0.2, 1e-2
)

// remembered is how many merits a step may be compared with. Letting the merit rise a little
// saves many short steps along the curved valleys of phi.
const remembered = 4

// newton is the state of Ni's iteration on q(z) = 0.
type newton struct {
	*program
	system
	sides          []side
	leads          []bool // by side: it is the active one of its variable or row
	smooth         bool   // every side is an equality, so q has no corners
	current, trial *iterate
	direction      triple
	convex         bool // the last direction had positive curvature

	tighten   float64 // on the tolerance (2.6)
	enough    float64 // a relative tolerance that would already end the run
	damping   float64 // on the shift
	smoothing float64 // of phi
	ceiling   float64 // on the objective, where no row could justify a rise

	recent    [remembered]float64
	milestone float64 // the merit to be halved
	waited    int

	values, byIndex, byVariable []float64 // scratch of length n+m, n+m and n
}

func newNewton(g *program) *newton {
	s := &newton{program: g, system: newSystem(g.n + g.m), sides: g.sides()}
	newIterate := func() *iterate {
		return &iterate{point: g.newPoint(), z: newTriple(g.n, len(s.sides)), q: newTriple(g.n, len(s.sides))}
	}
	s.current, s.trial, s.direction = newIterate(), newIterate(), newTriple(g.n, len(s.sides))
	s.values, s.byIndex, s.byVariable = make([]float64, g.n+g.m), make([]float64, g.n+g.m), make([]float64, g.n)
	s.leads = make([]bool, len(s.sides))
	s.smooth = !slices.ContainsFunc(s.sides, func(one side) bool { return !one.equality })
	return s
}

// begin starts from a point and the scaled multipliers of its variables and rows.
func (s *newton) begin(from *point, duals []float64) bool {
	z := s.current.z
	copy(z.x, from.values)
	for k, side := range s.sides {
		if z.u[k] = side.sign * duals[side.index]; !side.equality {
			z.u[k] = max(z.u[k], 0)
		}
		z.t[k] = s.gap(side, from.values)
	}
	s.tighten, s.enough, s.smoothing, s.damping, s.ceiling = 1, 0, 0, 1, math.Inf(1)
	if s.m == 0 {
		s.ceiling = from.Objective + sureGain*math.Abs(from.Objective)
	}
	if s.fail(s.findResidual(s.current)) {
		s.waited, s.convex = patience, false
		return false
	}
	s.smoothing = smoothingShare * min(1, rootMeanSquare(s.current.q.all))
	s.findMerit(s.current)
	for k := range s.recent {
		s.recent[k] = s.current.merit
	}
	s.milestone, s.waited = s.current.merit, 0
	return true
}

// advance takes one step: along the truncated Newton direction, or where that does not lower
// the merit, along the modified negative gradient. It returns the step's length, or zero if
// the iteration is not heading for a minimum.
func (s *newton) advance() float64 {
	if s.waited >= patience || s.current.merit == 0 || !s.newtonDirection() {
		return 0
	}
	before := norm(s.current.q.all)
	longest := min(1, longestMove*max(1, vec.NormInf(s.current.z.x))/vec.NormInf(s.direction.x))
	length := s.search(slices.Max(s.recent[:]), -s.current.merit, longest, shortestNewton)
	s.adapt(length, before)
	if length == 0 {
		slope := s.gradientDirection()
		first := -2 * s.current.merit / slope // where the merit of a linear q could vanish
		length = s.search(s.current.merit, slope, first, shortestGradient*first) / first
	}
	s.lessenSmoothing()
	s.remember()
	if math.IsNaN(length) {
		return 0
	}
	return length
}

// adapt learns from a Newton step, given the length of q before it, how to find the next one.
func (s *newton) adapt(length, before float64) {
	switch after := norm(s.current.q.all); {
	case length < 1:
		s.tighten, s.damping = max(s.tighten*tightening, tightest), min(1, s.damping*dampingFactor)
	case after < before:
		if s.damping /= dampingFactor; s.smooth && math.Abs(after-s.leftOver) < faithful*before {
			s.tighten = max(s.tighten*trusting, leastForcing)
		}
	}
}

func (s *newton) lessenSmoothing() {
	if target := smoothingShare * rootMeanSquare(s.current.q.all); target < s.smoothing {
		s.smoothing = max(target, min(fastestFall, s.smoothing*s.smoothing/smallSmoothing)*s.smoothing)
		s.findMerit(s.current)
		s.milestone = max(s.milestone, s.current.merit)
	}
}

func (s *newton) remember() {
	copy(s.recent[1:], s.recent[:])
	s.recent[0] = s.current.merit
	if s.waited++; s.current.merit <= s.milestone/2 {
		s.milestone, s.waited = s.current.merit, 0
	}
}

// search is Armijo's rule. It returns the length of the step taken, or zero.
func (s *newton) search(reference, slope, length, shortest float64) float64 {
	for ; length > shortest && s.err == nil; length /= 2 {
		copy(s.trial.z.all, s.current.z.all)
		kernel.Axpy(length, s.direction.all, s.trial.z.all)
		if err := s.findResidual(s.trial); isUndefined(err) || s.fail(err) {
			continue
		}
		if s.trial.merit <= reference+armijo*length*slope && s.trial.Objective <= s.ceiling {
			s.current, s.trial = s.trial, s.current
			return length
		}
	}
	return 0
}
