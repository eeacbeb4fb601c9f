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
	// factor takes the weights of the arcs and then of the slacks, and proximal weights for the diagonal that may be nil.
	factor(weights, proximal []float64) error
	// solve works in place. An iterative solve stops at a residual of the given norm.
	solve(b []float64, residual float64) (steps int, err error)
}

// newSystem analyses the Newton matrix. side is nil for a plain network.
func newSystem(net *layout, side *sideRows, form laplacian.Form, limits linalg.Limits) (system, error) {
	if side == nil {
		solver, err := laplacian.NewForm(net.nodes, net.tail, net.head, form, limits)
		if err != nil {
			return nil, err
		}
		return nodeSystem{solver}, nil
	}
	b, err := newBordered(net, side, limits)
	if err != nil {
		return nil, err
	}
	if form == laplacian.Iterative || form == laplacian.Automatic && laplacian.FillsIn(net.nodes, net.tail[:net.arcs], net.head[:net.arcs], limits) {
		return newSparsified(b), nil
	}
	if err := b.analyse(func(int32) bool { return true }); err != nil {
		return nil, err
	}
	return b, nil
}

// nodeSystem is the Laplacian A W A'.
type nodeSystem struct{ laplacian *laplacian.Solver }

func (n nodeSystem) attach(_ *sideRows, limits linalg.Limits) { n.laplacian.SetLimits(limits) }

func (n nodeSystem) factor(weights, proximal []float64) error {
	if total := floats.Sum(weights) + floats.Sum(proximal); !vec.IsFinite(total) {
		return errStalled
	}
	return n.laplacian.Factor(weights, proximal)
}

func (n nodeSystem) solve(b []float64, residual float64) (steps int, err error) {
	norm := math.Sqrt(floats.Dot(b, b))
	if !vec.IsFinite(norm) {
		return 0, errStalled
	}
	steps, err = n.laplacian.Solve(b, b, vec.Min(loosestSolve, residual/norm))
	if errors.Is(err, laplacian.ErrStalled) {
		err = nil // the outer iteration judges the step
	}
	return steps, err
}
