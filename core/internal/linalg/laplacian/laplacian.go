// Package laplacian solves (A W A' + G) x = b, where A is the node-arc incidence matrix of
// a graph and W and G are diagonal and not negative. It uses a sparse Cholesky factor where
// that stays small, and preconditioned conjugate gradients where it would fill in.
package laplacian

import (
	"errors"
	"fmt"
	"math"

	"nlpnet/core/internal/linalg"
)

// ErrWeight is wrapped by the error for a weight that cannot be used, as when a caller's iterates have overflowed.
var ErrWeight = errors.New("not finite and at least zero")

// ErrStalled reports that the iterative form could not reach the tolerance.
// The solution is then its last iterate.
var ErrStalled = errors.New("conjugate gradients stalled on the network's Laplacian")

// Form is a way of solving.
type Form int

// The forms. Automatic is the one with the least predicted work that fits in memory.
const (
	Automatic Form = iota
	Direct
	Iterative
)

// FormNamed returns the form that a value of the option linear_solver asks for.
func FormNamed(name string) Form {
	switch name {
	case "direct":
		return Direct
	case "iterative":
		return Iterative
	}
	return Automatic
}

// Solver is analysed once for a graph, and factored for any number of weights.
// It is not safe for concurrent use.
type Solver struct {
	nodes, arcs int
	engine      engine
}

// engine is one way of factoring and solving.
type engine interface {
	setLimits(limits linalg.Limits)
	factor(weights, ground []float64) error
	// solve works in place.
	solve(x []float64, tolerance float64) (steps int, err error)
}

// New prepares to solve on a graph, which may have parallel arcs, self-loops, isolated
// nodes and several components. It keeps neither tail nor head.
func New(nodes int, tail, head []int32, limits linalg.Limits) (*Solver, error) {
	return NewForm(nodes, tail, head, Automatic, limits)
}

// NewForm is New with the form given.
func NewForm(nodes int, tail, head []int32, form Form, limits linalg.Limits) (*Solver, error) {
	chosen, err := choose(nodes, tail, head, form, limits)
	if err != nil {
		return nil, err
	}
	return &Solver{nodes, len(tail), chosen}, nil
}

// Direct reports whether solves are exact, and so ignore their tolerance.
func (s *Solver) Direct() bool {
	_, inexact := s.engine.(*iterative)
	return !inexact
}

// SetLimits replaces the limits for later calls.
func (s *Solver) SetLimits(limits linalg.Limits) { s.engine.setLimits(limits) }

// Factor sets one weight for each arc, where zero removes the arc, and the diagonal G, which
// may be nil. It keeps neither. A component of the remaining graph with no ground floats: one
// of its nodes is pinned at zero, and that node's equation is dropped.
func (s *Solver) Factor(weights, ground []float64) error {
	if err := checkWeights("weight", weights, s.arcs); err != nil {
		return err
	}
	if ground != nil {
		if err := checkWeights("ground", ground, s.nodes); err != nil {
			return err
		}
	}
	return s.engine.factor(weights, ground)
}

func checkWeights(name string, values []float64, count int) error {
	if len(values) != count {
		return fmt.Errorf("laplacian: %s has length %d, not %d", name, len(values), count)
	}
	for i, value := range values {
		// Bits order as the numbers do, with infinity, NaN and then the negatives on top.
		if math.Float64bits(value) > math.Float64bits(math.MaxFloat64) && value != 0 {
			return fmt.Errorf("laplacian: %s %d is %g, %w", name, i, value, ErrWeight)
		}
	}
	return nil
}

// Solve overwrites x, which may be b, with the solution. The iterative form starts from zero,
// and returns its count of steps. It stops once |residual| <= tolerance |b| in the Euclidean norm
// and its estimate of the relative error in the energy norm is of that order too.
func (s *Solver) Solve(x, b []float64, tolerance float64) (steps int, err error) {
	copy(x, b[:s.nodes])
	return s.engine.solve(x[:s.nodes], tolerance)
}
