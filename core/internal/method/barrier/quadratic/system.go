package quadratic

import (
	"errors"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/linalg/ldl"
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
// It is quasi-definite, so any order of pivots will do (Vanderbei, 1995).
type system struct {
	analyses *analyses
	limits   linalg.Limits
	// factored is the one of the analyses that was factored last.
	factored *condensed
	// weights is the sum of z/gap for each variable of the form, and curvature Q's diagonal.
	weights, curvature []float64
	inverseGaps        []float64 // by bound
	// diagonal is the matrix's, and rowWeights is E.
	diagonal, rowWeights []float64
	// unit is the size of x over that of y.
	shift, unit float64
	pivoted     bool
	// The last right-hand side, and workspace.
	rhs, solution, residual, candidate []float64
}

// analyses last from one solve to the next. Each is nil until it is needed.
type analyses struct{ static, pivoted *condensed }

func newSystem(f *form, kept *analyses, limits linalg.Limits) (_ *system, err error) {
	s := &system{analyses: kept, limits: limits, curvature: make([]float64, f.n), rowWeights: make([]float64, f.m), inverseGaps: make([]float64, len(f.signs))}
	for _, vector := range [...]*[]float64{&s.weights, &s.diagonal, &s.rhs, &s.solution, &s.residual, &s.candidate} {
		*vector = make([]float64, f.n+f.m)
	}
	for j := range s.curvature {
		s.curvature[j] = f.program.Q.Diagonal(j)
	}
	if !kept.static.fits(f.program) {
		*kept = analyses{}
		static, err := newCondensed(f, true, limits)
		if err != nil {
			return nil, err
		}
		static.factor.SetStatic(true)
		kept.static = static
	}
	kept.static.load(f)
	if kept.pivoted != nil {
		kept.pivoted.load(f)
	}
	s.reset(1)
	return s, nil
}

func (s *system) reset(unit float64) { s.shift, s.unit, s.pivoted = staticShift, unit, false }

// startPivoting trades speed for accuracy in later factorisations.
func (s *system) startPivoting() { s.shift, s.pivoted = pivotedShift, true }

// setWeights takes the bounds' part of the matrix from an iterate.
func (s *system) setWeights(f *form, at *point) {
	clear(s.weights)
	for k, j := range f.variables {
		s.inverseGaps[k] = 1 / at.gap[k]
		s.weights[j] += at.z[k] * s.inverseGaps[k]
	}
}

// factorise factors the matrix, with pivoting and then with larger shifts while its inertia is not that of a convex program.
func (s *system) factorise(f *form) error {
	for {
		inertia, err := s.factorOnce(f)
		switch {
		case err != nil && !errors.Is(err, ldl.ErrNotFinite):
			return err
		case err == nil && (inertia.Negative == f.m || s.pivoted && (inertia.Negative < f.m || f.isLinear())):
			return nil
		case s.shift < mostShift && (s.pivoted || s.shift < shiftGrowth*staticShift):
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

// factoriseWith is factorise from another shift, which leaves the iterates' choice of shift and pivoting as it was.
func (s *system) factoriseWith(f *form, shift float64) error {
	own, pivoted := s.shift, s.pivoted
	if !pivoted {
		s.shift = shift
	}
	err := s.factorise(f)
	s.shift, s.pivoted = own, pivoted
	return err
}

// testConvexity reports whether Q is positive semidefinite, to within its rounding, from the inertia of the matrix without its rows.
func (s *system) testConvexity(f *form) (bool, error) {
	const roundingShift, looseRow = 1e-13, 1e200
	for j, curvature := range s.curvature {
		s.diagonal[j] = orOne(curvature) * (1 + roundingShift)
	}
	vec.Fill(s.diagonal[f.n:], -looseRow)
	s.analyses.static.factor.SetLimits(s.limits)
	inertia, err := s.analyses.static.factorise(f, s.diagonal)
	if errors.Is(err, ldl.ErrNotFinite) {
		return false, nil
	}
	return err == nil && inertia.Negative == f.m && inertia.Zero == 0, err
}

func (s *system) factorOnce(f *form) (ldl.Inertia, error) {
	primalShift, dualShift := s.shift/s.unit, s.shift*s.unit
	for j, curvature := range s.curvature {
		s.diagonal[j] = curvature + s.weights[j] + primalShift
	}
	for i := range s.rowWeights {
		s.rowWeights[i] = 0
		if !f.isEquation(i) {
			s.rowWeights[i] = 1 / s.weights[f.n+i]
		}
		s.diagonal[f.n+i] = -s.rowWeights[i] - dualShift
	}
	if s.pivoted && s.analyses.pivoted == nil {
		whole, err := newCondensed(f, false, s.limits)
		if err != nil {
			return ldl.Inertia{}, err
		}
		whole.load(f)
		whole.factor.SetPivotThreshold(pivotThreshold)
		s.analyses.pivoted = whole
	}
	s.factored = s.analyses.static
	if s.pivoted {
		s.factored = s.analyses.pivoted
	}
	s.factored.factor.SetLimits(s.limits)
	return s.factored.factorise(f, s.diagonal)
}

// solve finds the solution for the right-hand sides h of v, which d.v holds, and rows.
func (s *system) solve(f *form, d *point, rows []float64) {
	copy(s.rhs, d.v[:f.n])
	for i, residual := range rows {
		s.rhs[f.n+i] = residual + s.rowWeights[i]*d.v[f.n+i]
	}
	s.factored.solve(f, s.rhs, s.solution)
}

// unpack replaces the right-hand side in d.v by the step of v, and sets that of y.
func (s *system) unpack(f *form, d *point) {
	copy(d.v, s.solution[:f.n])
	for i, negated := range s.solution[f.n:] {
		d.y[i], d.v[f.n+i] = -negated, s.rowWeights[i]*(d.v[f.n+i]+negated)
	}
}

// refine improves the solution against the matrix without its shifts, until the errors in the dual
// and the primal equations are within these. It returns the larger ratio of an error to its allowance.
func (s *system) refine(f *form, dual, primal float64) float64 {
	excess := s.setResidual(f, s.solution, dual, primal)
	for step := 0; excess > 1 && step < mostRefinements; step++ {
		s.factored.solve(f, s.residual, s.candidate)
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
		bottom[i] = s.rhs[f.n+i] + s.rowWeights[i]*value
	}
	f.program.A.AddProduct(-1, x, bottom)
	return max(vec.Largest(top)/dual, vec.Largest(bottom)/primal)
}
