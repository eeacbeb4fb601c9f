package flow

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/laplacian"
	"nlpnet/core/internal/vec"
)

// loosestSolve is the least reduction of its residual that an iterative solve makes.
const loosestSolve = 0.1

// system is the Newton matrix of the potentials and the side rows' multipliers.
type system interface {
	// attach lends the system a run's rows and limits.
	attach(side *sideRows, limits linalg.Limits)
	// factor takes the weights of the arcs and then of the slacks, and a diagonal that may be nil.
	factor(weights, ground []float64) error
	// solve works in place. An iterative solve stops at a residual of the given norm.
	solve(b []float64, residual float64) (steps int, err error)
}

// prepareSystem analyses the Newton matrix, unless an earlier solve has.
func (s *solver) prepareSystem() error {
	limits, form := s.task.Limits, laplacian.FormNamed(s.linearSolver)
	if s.system != nil {
		s.system.attach(s.side, limits)
		return nil
	}
	if s.side == nil {
		solver, err := laplacian.NewForm(s.nodes, s.tail, s.head, form, limits)
		if err == nil {
			s.system = nodeSystem{solver}
		}
		return err
	}
	b, err := newBordered(s.layout, s.side, limits)
	if err != nil {
		return err
	}
	if form == laplacian.Iterative || form == laplacian.Automatic && laplacian.FillsIn(s.nodes, s.tail[:s.arcs], s.head[:s.arcs], limits) {
		s.system = newSparsified(b)
	} else if err = b.analyse(func(int32) bool { return true }); err == nil {
		s.system = b
	}
	return err
}

// nodeSystem is the Laplacian A W A'.
type nodeSystem struct{ *laplacian.Solver }

func (n nodeSystem) attach(_ *sideRows, limits linalg.Limits) { n.SetLimits(limits) }

func (n nodeSystem) factor(weights, ground []float64) error {
	if total := floats.Sum(weights) + floats.Sum(ground); !vec.IsFinite(total) {
		return errNoProgress
	}
	return n.Factor(weights, ground)
}

func (n nodeSystem) solve(b []float64, residual float64) (steps int, err error) {
	norm := math.Sqrt(floats.Dot(b, b))
	if !vec.IsFinite(norm) {
		return 0, errNoProgress
	}
	if steps, err = n.Solve(b, b, vec.Min(loosestSolve, residual/norm)); errors.Is(err, laplacian.ErrStalled) {
		err = nil // the outer iteration judges the step
	}
	return steps, err
}
