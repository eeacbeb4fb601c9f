package flow

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/laplacian"
)

// loosestSolve is the least reduction of its residual that an iterative solve makes.
const loosestSolve = 0.1

// system is the Newton matrix of the potentials and the side rows' multipliers.
type system interface {
	// factor takes the weights of the arcs and then of the slacks.
	factor(weights []float64) error
	// solve works in place. An iterative solve stops at a residual of the given norm.
	solve(b []float64, residual float64) (steps int, err error)
}

// prepareSystem analyses the Newton matrix, unless an earlier solve has.
func (s *solver) prepareSystem() error {
	limits := s.task.Limits
	switch kept := s.system.(type) {
	case nodeSystem:
		kept.SetLimits(limits)
		return nil
	case *bordered:
		kept.side = s.side
		kept.cholesky.SetLimits(limits)
		return nil
	}
	if s.side != nil {
		b, err := newBordered(s.layout, s.side, limits)
		if err == nil {
			s.system = b
		}
		return err
	}
	return s.prepareLaplacian(limits)
}

func (l *layout) prepareLaplacian(limits linalg.Limits) error {
	solver, err := laplacian.NewForm(l.nodes, l.tail[:l.arcs], l.head[:l.arcs], laplacian.FormNamed(l.linearSolver), limits)
	if err == nil {
		l.system = nodeSystem{solver}
	}
	return err
}

// nodeSystem is the Laplacian A W A'.
type nodeSystem struct{ *laplacian.Solver }

func (n nodeSystem) factor(weights []float64) error {
	if total := floats.Sum(weights); math.IsNaN(total - total) {
		return errNoProgress
	}
	return n.Factor(weights, nil)
}

func (n nodeSystem) solve(b []float64, residual float64) (steps int, err error) {
	norm := floats.Norm(b, 2)
	if math.IsNaN(norm - norm) {
		return 0, errNoProgress
	}
	if steps, err = n.Solve(b, b, lesser(loosestSolve, residual/norm)); errors.Is(err, laplacian.ErrStalled) {
		err = nil // the outer iteration judges the step
	}
	return steps, err
}
