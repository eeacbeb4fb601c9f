package ngtn

import (
	"math"
	"slices"

	"nlpnet/core/internal/linalg/kernel"
)

const (
	// armijo is the share of the predicted decrease that a step must achieve.
	armijo = 1e-4
	// shortestNewton is the step length below which the gradient direction takes over.
	shortestNewton = 1e-3
	// shortestGradient is the same for the gradient direction, relative to its first trial.
	shortestGradient = 1e-6
	// A run of this many steps must halve the merit, or it has met a local minimum of it.
	patience = 15
	// A direction that fails at full length may have been truncated too soon, so the tolerance
	// (2.6) is then multiplied by tightening, down to the factor tightest.
	tightening, tightest = 0.3, 1e-3
)

// remembered is how many merits a step may be compared with. Letting the merit rise a little
// saves many short steps along the curved valleys of phi.
const remembered = 4

// newton is the state of Ni's iteration on q(z) = 0.
type newton struct {
	*program
	system
	sides          []side
	current, trial *iterate
	direction      triple
	tighten        float64 // on the tolerance (2.6)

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
	return s
}

// begin starts from a point and the scaled multipliers of its variables and rows.
func (s *newton) begin(from *point, duals []float64) bool {
	z := s.current.z
	copy(z.x, from.X)
	for k, side := range s.sides {
		if z.u[k] = side.sign * duals[side.index]; !side.equality {
			z.u[k] = max(z.u[k], 0)
		}
		if i := int(side.index) - s.n; i >= 0 {
			z.t[k] = side.sign * (s.rowScale[i]*from.Rows[i] - side.limit)
		} else {
			z.t[k] = side.sign * (from.X[side.index] - side.limit)
		}
	}
	s.tighten = 1
	if s.fail(s.findResidual(s.current)) {
		return false
	}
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
	length := s.search(slices.Max(s.recent[:]), -s.current.merit, 1, shortestNewton)
	if length < 1 {
		s.tighten = max(s.tighten*tightening, tightest)
	}
	if length == 0 {
		slope := s.gradientDirection()
		first := -2 * s.current.merit / slope // where the merit of a linear q could vanish
		length = s.search(s.current.merit, slope, first, shortestGradient*first) / first
	}
	copy(s.recent[1:], s.recent[:])
	s.recent[0] = s.current.merit
	if s.waited++; s.current.merit <= s.milestone/2 {
		s.milestone, s.waited = s.current.merit, 0
	}
	if math.IsNaN(length) {
		return 0
	}
	return length
}

// search is Armijo's rule. It returns the length of the step taken, or zero.
func (s *newton) search(reference, slope, length, shortest float64) float64 {
	for ; length > shortest && !s.fail(s.task.Monitor.Poll()); length /= 2 {
		copy(s.trial.z.all, s.current.z.all)
		kernel.Axpy(length, s.direction.all, s.trial.z.all)
		if err := s.findResidual(s.trial); isUndefined(err) || s.fail(err) {
			continue
		}
		if s.trial.merit <= reference+armijo*length*slope {
			s.current, s.trial = s.trial, s.current
			return length
		}
	}
	return 0
}
