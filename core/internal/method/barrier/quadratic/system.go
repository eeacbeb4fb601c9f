package quadratic

import (
	"errors"
	"slices"

	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/linalg/ldl"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
)

const (
	// Without pivoting the shifts must outweigh rounding. With it they need only keep dependent rows apart.
	staticShift, pivotedShift = 1e-10, 1e-15
	// The pivot threshold is low, for sparsity, since refinement supplies the last digits.
	pivotThreshold = 1e-8
	// Negative curvature that a shift of mostShift does not outweigh is no rounding error.
	shiftGrowth, mostShift = 100, 1e-7
	// Refinement takes at most mostRefinements steps, each of which must leave less than refinementGain of the error.
	mostRefinements, refinementGain = 5, 0.5
)

var (
	errNotConvex = errors.New("the program is not convex")
	errNoStep    = errors.New("the Newton system cannot be solved")
)

// system is the Newton matrix with the slacks and the bounds eliminated,
//
//	| Q + D + shift/unit          A'         |
//	|         A           -E - shift*unit    |
//
// It is quasi-definite, so any order of pivots will do (Vanderbei, 1995). Its triplets are the diagonal, the rest of Q, and A.
type system struct {
	factor *ldl.Factor
	values []float64
	// weights is the sum of z/gap for each variable of the form, and curvature Q's diagonal.
	weights, curvature []float64
	// unit is the size of x over that of y.
	shift, unit float64
	pivoted     bool
	// The last right-hand side, and workspace.
	rhs, solution, residual, candidate []float64
}

// analysis is what lasts from one solve to the next.
type analysis struct {
	order      int
	rows, cols []int32
	factor     *ldl.Factor
}

func newSystem(f *form, task *method.Task) (*system, error) {
	p, order := f.program, f.n+f.m
	count := order + len(p.Q.Values)/2 + len(p.A.Values)
	rows, cols := make([]int32, order, count), make([]int32, order, count)
	s := &system{values: make([]float64, order, count), curvature: make([]float64, f.n)}
	for _, vector := range [...]*[]float64{&s.weights, &s.rhs, &s.solution, &s.residual, &s.candidate} {
		*vector = make([]float64, order)
	}
	for k := range rows {
		rows[k], cols[k] = int32(k), int32(k)
	}
	for j := range int32(f.n) {
		others, values := p.Q.Row(int(j))
		for k, other := range others {
			if other < j {
				rows, cols, s.values = append(rows, j), append(cols, other), append(s.values, values[k])
			} else if other == j {
				s.curvature[j] = values[k]
			}
		}
	}
	for i := range f.m {
		for range p.A.Start[i+1] - p.A.Start[i] {
			rows = append(rows, int32(f.n+i))
		}
	}
	cols, s.values = append(cols, p.A.Index...), append(s.values, p.A.Values...)
	kept := run.Kept[analysis](task.Cache)
	if kept.factor == nil || kept.order != order || !slices.Equal(kept.rows, rows) || !slices.Equal(kept.cols, cols) {
		factor, err := ldl.New(order, rows, cols, task.Limits)
		if err != nil {
			return nil, err
		}
		*kept = analysis{order, rows, cols, factor}
	}
	s.factor = kept.factor
	s.factor.SetLimits(task.Limits)
	s.factor.SetPivotThreshold(pivotThreshold)
	s.reset(1)
	return s, nil
}

func (s *system) reset(unit float64) {
	s.shift, s.unit, s.pivoted = staticShift, unit, false
	s.factor.SetStatic(true)
}

// startPivoting trades speed for accuracy in later factorisations.
func (s *system) startPivoting() {
	s.shift, s.pivoted = pivotedShift, true
	s.factor.SetStatic(false)
}

// setWeights takes the bounds' part of the matrix from an iterate.
func (s *system) setWeights(f *form, at *point) {
	clear(s.weights)
	for k, j := range f.variables {
		s.weights[j] += at.z[k] / at.gap[k]
	}
}

// factorise factors the matrix, with pivoting and then with larger shifts while its inertia is not that of a convex program.
func (s *system) factorise(f *form) error {
	for {
		for j, curvature := range s.curvature {
			s.values[j] = curvature + s.weights[j] + s.shift/s.unit
		}
		for i := range f.m {
			s.values[f.n+i] = -s.rowDiagonal(f, i) - s.shift*s.unit
		}
		inertia, err := s.factor.Factor(s.values)
		switch {
		case err != nil && !errors.Is(err, ldl.ErrNotFinite):
			return err
		case err == nil && (inertia.Negative == f.m || s.pivoted && (inertia.Negative < f.m || f.isLinear())):
			return nil
		case s.shift < mostShift && (s.pivoted || s.shift == staticShift):
			s.shift *= shiftGrowth
		case !s.pivoted:
			s.startPivoting()
		case err != nil:
			return errNoStep
		default:
			return errNotConvex
		}
	}
}

func (s *system) rowDiagonal(f *form, i int) float64 {
	if f.isEquation(i) {
		return 0
	}
	return 1 / s.weights[f.n+i]
}

// solve finds the solution for the right-hand sides h of v, which d.v holds, and rows.
func (s *system) solve(f *form, d *point, rows []float64) {
	copy(s.rhs, d.v[:f.n])
	for i, residual := range rows {
		s.rhs[f.n+i] = residual + s.rowDiagonal(f, i)*d.v[f.n+i]
	}
	copy(s.solution, s.rhs)
	s.factor.Solve(s.solution)
}

// unpack replaces the right-hand side in d.v by the step of v, and sets that of y.
func (s *system) unpack(f *form, d *point) {
	copy(d.v, s.solution[:f.n])
	for i, negated := range s.solution[f.n:] {
		d.y[i], d.v[f.n+i] = -negated, s.rowDiagonal(f, i)*(d.v[f.n+i]+negated)
	}
}

// refine improves the solution against the matrix without its shifts, until the errors in the dual
// and the primal equations are within these. It returns the larger ratio of an error to its allowance.
func (s *system) refine(f *form, dual, primal float64) float64 {
	excess := s.setResidual(f, s.solution, dual, primal)
	for step := 0; excess > 1 && step < mostRefinements; step++ {
		copy(s.candidate, s.residual)
		s.factor.Solve(s.candidate)
		kernel.Axpy(1, s.solution, s.candidate)
		before, after := excess, s.setResidual(f, s.candidate, dual, primal)
		if after < before {
			s.solution, s.candidate, excess = s.candidate, s.solution, after
		}
		if !(after < refinementGain*before) {
			break
		}
	}
	return excess
}

func (s *system) setResidual(f *form, solution []float64, dual, primal float64) float64 {
	x, negated := solution[:f.n], solution[f.n:]
	top, bottom := s.residual[:f.n], s.residual[f.n:]
	for j, value := range x {
		top[j] = s.rhs[j] - s.weights[j]*value
	}
	f.program.Q.AddProduct(-1, x, top)
	f.byColumn.AddProduct(-1, negated, top)
	for i, value := range negated {
		bottom[i] = s.rhs[f.n+i] + s.rowDiagonal(f, i)*value
	}
	f.program.A.AddProduct(-1, x, bottom)
	return max(vec.Largest(top)/dual, vec.Largest(bottom)/primal)
}
