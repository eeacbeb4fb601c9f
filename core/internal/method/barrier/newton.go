package barrier

import (
	"errors"
	"math"

	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/linalg/ldl"
)

const (
	// solvedResidual is the relative residual above which the factor is not trusted.
	solvedResidual = 1e-9
	// usableResidual still gives a direction worth a line search when nothing better exists.
	usableResidual = 1e-5
)

// errNoStep means that no usable Newton direction exists at this point.
var errNoStep = errors.New("the Newton system cannot be solved")

// newton builds, regularises and solves the Newton equations of one form.
type newton struct {
	system  *system
	hessian *hessian
	shifts  shifts
	// diagonal is what the last factorisation added to the Hessian, for every variable of the form.
	diagonal []float64
	// step is the search direction. spare holds a predictor or a second-order correction.
	step, spare *step
}

func newNewton(f *form, sys *system, plan *hessianPlan) *newton {
	return &newton{system: sys, hessian: newHessian(f.program, plan), diagonal: floats(f.size()), step: newStep(f), spare: newStep(f)}
}

func (nt *newton) reset() {
	nt.shifts = shifts{}
	nt.hessian.reset()
}

// factor shifts the Newton matrix until its inertia is that of a minimum.
func (nt *newton) factor(it *iterate, mu float64) error {
	if nt.system.maySeekRedundantRows(it.form) && it.hasDriftingMultipliers() {
		if err := nt.system.findRedundantRows(it); err != nil {
			return err
		}
	}
	nt.shifts.guess(mu)
	if err := nt.correctInertia(it, mu); err != nil {
		return err
	}
	nt.shifts.remember(it.last.length)
	return nil
}

func (nt *newton) correctInertia(it *iterate, mu float64) error {
	n, m := it.form.n, it.form.m
	for sh := &nt.shifts; sh.primal <= mostShift; {
		inertia, err := nt.factorShifted(it, mu)
		switch dependent := inertia.Negative < m; {
		case err != nil:
			return err
		case inertia.Zero == 0 && inertia.Negative == m:
			return nil
		case dependent && nt.system.maySeekRedundantRows(it.form):
			if err := nt.system.findRedundantRows(it); err != nil {
				return err
			}
		case dependent && sh.rows == 0:
			sh.rows = rowShift(mu)
		case dependent && inertia.Zero == 0 && nt.system.canPivotMoreStrictly():
			nt.system.pivotMoreStrictly()
		case dependent && inertia.Positive >= n && sh.rows < 1:
			sh.rows *= firstShiftGrowth
		default:
			sh.raisePrimal()
		}
	}
	return errNoStep
}

// factorShifted factors the Newton matrix with the present shifts.
func (nt *newton) factorShifted(it *iterate, mu float64) (ldl.Inertia, error) {
	f, at, diagonal := it.form, it.at, nt.diagonal
	if err := f.program.task.Monitor.Poll(); err != nil {
		return ldl.Inertia{}, err
	}
	clear(diagonal)
	if shift := nt.shifts.primal; shift > 0 {
		for j, v := range at.v[:f.n] {
			diagonal[j] = shift * shiftWeight(v, f.program.linearRows)
		}
	}
	for k, b := range f.bounds {
		diagonal[b.variable] += at.z[k] / at.gap[k]
	}
	for k, e := range f.extras {
		diagonal[f.n+k] += e.curvature
	}
	root := math.Sqrt(mu)
	for j, weight := range f.proximalWeights {
		diagonal[j] += root * weight
	}
	inertia, err := nt.system.factor(f, nt.hessian, diagonal, nt.shifts.rows)
	if errors.Is(err, ldl.ErrNotFinite) {
		err = errNoStep
	}
	return inertia, err
}

// target is the right-hand side of a Newton step.
type target struct {
	// mu is what every gap*z should become.
	mu float64
	// predictor, if set, supplies Mehrotra's second-order term, which is weighted by share.
	predictor *step
	share     float64
	// products, if set, is what each gap*z should become instead. It may be the step's own z.
	products []float64
	// c is the rows' residual, of which the share kept is to remain.
	c    []float64
	kept float64
	// rough skips iterative refinement.
	rough bool
}

// solve sets d from the present factor, and returns the equations' relative residual. mu weights the proximal term.
func (nt *newton) solve(d *step, it *iterate, mu float64, to target) float64 {
	f, at := it.form, it.at
	for j, slope := range it.lagrangian {
		d.v[j] = -slope
	}
	root := math.Sqrt(mu)
	for j, weight := range f.proximalWeights {
		d.v[j] -= root * weight * (at.v[j] - f.centre[j])
	}
	for k, b := range f.bounds {
		product := to.mu
		if p := to.predictor; p != nil {
			product -= to.share * p.gap[k] * p.z[k]
		} else if to.products != nil {
			product = to.products[k]
		}
		d.z[k] = product
		d.v[b.variable] += b.sign * (product/at.gap[k] - float64(b.damping)*to.mu)
	}
	for i, c := range to.c {
		d.y[i] = (to.kept - 1) * c
	}
	residual := nt.system.solve(f, nt.diagonal, d.v, d.y, !to.rough)
	primalRoom, dualRoom := math.MaxFloat64, math.MaxFloat64
	for k, b := range f.bounds {
		gap, z, gapStep := at.gap[k], at.z[k], b.sign*d.v[b.variable]
		zStep := (d.z[k]-z*gapStep)/gap - z
		d.gap[k], d.z[k] = gapStep, zStep
		if gap+primalRoom*gapStep < 0 {
			primalRoom = -gap / gapStep
		}
		if z+dualRoom*zStep < 0 {
			dualRoom = -z / zStep
		}
	}
	if model := nt.hessian.secant; model != nil {
		primalRoom = min(primalRoom, model.longestStep(at.v, d.v))
	}
	d.primalRoom, d.dualRoom = primalRoom, dualRoom
	return residual
}

// solveAccurately sets the step. It factors again, more strictly or with larger shifts, for as long as refinement fails.
func (nt *newton) solveAccurately(it *iterate, mu float64, to target) error {
	for {
		residual := nt.solve(nt.step, it, mu, to)
		switch {
		case residual <= solvedResidual:
			return nil
		case nt.system.canPivotMoreStrictly():
			nt.system.pivotMoreStrictly()
		case residual <= usableResidual:
			return nil
		case nt.shifts.rows == 0 && it.form.m > 0:
			nt.shifts.rows = rowShift(mu)
		default:
			nt.shifts.raisePrimal()
		}
		if err := nt.correctInertia(it, mu); err != nil {
			return err
		}
	}
}

// exactModel is the relative error within which the objective counts as quadratic along a step.
const exactModel = 1e-6

// isExactAtTrial reports whether the problem is a convex quadratic program as far as the trial
// point shows, which lies at this length along the step.
func (nt *newton) isExactAtTrial(it *iterate, length float64) bool {
	f := it.form
	if !f.program.linearRows || len(f.bounds) == 0 || nt.shifts.primal > 0 || nt.hessian.secant != nil {
		return false
	}
	first := length * kernel.Dot(it.gradient, nt.step.v)
	second := length * length / 2 * nt.hessian.along(nt.step.v[:f.n])
	miss := math.Abs(it.trial.objective - it.at.objective - first - second)
	return second >= 0 && miss <= exactModel*(math.Abs(first)+second)+faintSlope*math.Abs(it.at.objective)
}
