package flow

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/laplacian"
	"nlpnet/core/internal/vec"
)

const (
	// loosestSolve is the least reduction of its residual that an iterative solve makes.
	loosestSolve = 0.1
	// mostSteps is far more than conjugate gradients take where they suit.
	mostSteps = 1000
	// mostPairs, for each arc and entry of J, bounds the terms of J W J'. Past it some arc is in
	// so many rows that the indefinite form is sparser.
	mostPairs = 200
	// Fewer than manyRows rows add little to the bordered factor, wherever their arcs lie.
	manyRows = 400
	// An iteration with the sparsified form takes about as long as a factor of sparsifiedFlops for each arc.
	sparsifiedFlops = 30000
)

// system is the Newton matrix of the potentials and the side rows' multipliers.
type system interface {
	setLimits(limits linalg.Limits)
	// factor takes the weights of the arcs and then of the slacks, and proximal weights for the diagonal that may be nil.
	factor(weights, proximal []float64) error
	// solve works in place. An iterative solve stops at a residual of the given norm.
	solve(b []float64, residual float64) (steps int, err error)
}

// newSystem picks a form for the Newton matrix, and analyses it. rows is nil if there are none.
func newSystem(net *layout, rows *jacobian, form laplacian.Form, limits linalg.Limits) (system, error) {
	tail, head := net.tail[:net.arcs], net.head[:net.arcs]
	switch {
	case rows == nil && net.gain == nil:
		solver, err := laplacian.NewForm(net.nodes, tail, head, form, limits)
		if err != nil {
			return nil, err
		}
		return nodeSystem{solver}, nil
	case rows != nil && rows.pairs() > mostPairs*(net.arcs+len(rows.row)):
		return nil, errUnsuited
	case form != laplacian.Iterative && (rows == nil || len(rows.dense.rows) == 0):
		if found, err := newRepeating(net, rows, limits); found != nil || err != nil {
			return found, err
		}
	}
	switch {
	case form == laplacian.Iterative || form == laplacian.Automatic && laplacian.FillsIn(net.nodes, tail, head, limits):
		return newSparsified(newBordered(net, rows, limits)), nil
	case form == laplacian.Automatic && rows != nil && areScattered(net, rows, limits):
		nodes, err := newSystem(net, nil, laplacian.Direct, limits)
		if err != nil {
			return nil, err
		}
		return newSchur(net, rows, nodes, limits), nil
	}
	whole, ceiling := newBordered(net, rows, limits), math.Inf(1)
	if form == laplacian.Automatic { // the rows may add as much to the sparsified factor
		ceiling = sparsifiedFlops + 2*math.Pow(float64(net.rows), 2)*float64(net.nodes)/float64(max(net.arcs, 1))
	}
	if err := whole.analyse(everyArc, ceiling); errors.Is(err, errTooDense) {
		return newSparsified(whole), nil
	} else if err != nil {
		return nil, err
	}
	return whole, nil
}

// areScattered reports many sparse rows that leave the network with no small separators.
func areScattered(net *layout, rows *jacobian, limits linalg.Limits) bool {
	if net.rows-len(rows.dense.rows) < manyRows {
		return false
	}
	tail, head := slices.Clone(net.tail[:net.arcs]), slices.Clone(net.head[:net.arcs])
	for slot, j := range rows.byRow.items {
		tail, head = append(tail, int32(net.nodes)+rows.row[slot]), append(head, net.tail[j])
	}
	return laplacian.FillsIn(net.nodes+net.rows, tail, head, limits)
}

// nodeSystem is the Laplacian A W A'.
type nodeSystem struct{ laplacian *laplacian.Solver }

func (n nodeSystem) setLimits(limits linalg.Limits) { n.laplacian.SetLimits(limits) }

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
