package barrier

import (
	"nlpnet/core/internal/deriv/quasinewton"
	"nlpnet/core/internal/vec"
)

const (
	// mostDense is the most nonlinear variables for which a dense matrix is cheap to factor.
	mostDense = 400
	// memory is the number of pairs in a limited-memory approximation.
	memory = 10
)

// hessianPlan says where the Hessian of the Lagrangian comes from. Its off-diagonal entries
// are those of the exact part, and then those of a dense approximation.
type hessianPlan struct {
	rows, cols []int32
	// exact is set when Functions.Hessian is used, be it for the separable terms alone.
	exact bool
	// slots sends each exact entry to the diagonal, past it to an off-diagonal, or to -1.
	slots []int32
	// approximated lists the variables that quasi-Newton updates cover.
	approximated []int32
	dense        bool
}

func planHessian(p *program) *hessianPlan {
	functions, option := p.task.Functions, p.task.Options.Hessian
	approximate := option == "quasi_newton" || option == "limited_memory"
	plan := &hessianPlan{exact: !approximate || !functions.HasHessian()}
	if plan.exact {
		pattern := functions.HessianPattern()
		plan.slots = make([]int32, len(pattern.Rows))
		plan.rows, plan.cols = make([]int32, 0, len(pattern.Rows)), make([]int32, 0, len(pattern.Rows))
		for k := range plan.slots {
			switch i, j := p.column[pattern.Rows[k]], p.column[pattern.Cols[k]]; {
			case i < 0 || j < 0:
				plan.slots[k] = -1
			case i == j:
				plan.slots[k] = i
			default:
				plan.slots[k] = int32(p.n + len(plan.rows))
				plan.rows, plan.cols = append(plan.rows, i), append(plan.cols, j)
			}
		}
	}
	if approximate || !functions.HasHessian() {
		plan.approximated = nonlinearVariables(p, !plan.exact)
		plan.dense = option != "limited_memory" && len(plan.approximated) <= mostDense
	}
	if plan.dense {
		for k, i := range plan.approximated {
			for _, j := range plan.approximated[:k] {
				plan.rows, plan.cols = append(plan.rows, i), append(plan.cols, j)
			}
		}
	}
	return plan
}

// nonlinearVariables lists the variables not known to be linear in the callbacks and, if
// withTerms is set, in the separable terms.
func nonlinearVariables(p *program, withTerms bool) []int32 {
	problem := p.task.Problem
	curved := make([]bool, len(p.column))
	if withTerms {
		copy(curved, p.task.Functions.Cost.Curved())
	}
	if pattern := problem.HessianPattern; pattern != nil {
		for k, i := range pattern.Rows {
			curved[i], curved[pattern.Cols[k]] = true, true
		}
	} else if problem.Jacobian != nil {
		for _, j := range problem.JacobianPattern.Cols {
			curved[j] = true
		}
	}
	var listed []int32
	for k, j := range p.reduction.variables {
		if curved[j] || (problem.Objective != nil && problem.HessianPattern == nil) {
			listed = append(listed, int32(k))
		}
	}
	return listed
}

// hessian is one solver's Hessian of the Lagrangian.
type hessian struct {
	plan *hessianPlan
	// entries holds the diagonal and then the plan's off-diagonal entries.
	entries []float64
	// given is the exact part in the caller's numbering and units.
	given, rowWeights []float64

	secant *secant
}

func newHessian(p *program, plan *hessianPlan) *hessian {
	h := &hessian{plan: plan, entries: floats(p.n + len(plan.rows)), given: floats(len(plan.slots)),
		rowWeights: floats(len(p.task.Problem.RowLower))}
	if len(plan.approximated) > 0 {
		h.secant = newSecant(p, plan)
	}
	return h
}

// update moves the Hessian to a point whose first derivatives the form holds.
func (h *hessian) update(f *form, at *point) error {
	clear(h.entries)
	if len(h.plan.slots) > 0 {
		if err := h.setExact(f, at); err != nil {
			return err
		}
	}
	if h.secant == nil {
		return nil
	}
	if err := h.secant.update(f, at); err != nil {
		return err
	}
	h.secant.addTo(h.entries)
	return nil
}

// setExact sets the entries that the functions give. One that is not finite, as at a variable that is fixed
// where its curvature is infinite, counts as zero: regularisation then sizes the step.
func (h *hessian) setExact(f *form, at *point) error {
	p := f.program
	for i, row := range p.reduction.rows {
		h.rowWeights[row] = at.y[i] * p.scale.rows[i] / p.scale.objective
	}
	clear(h.given)
	if _, err := defined(p.task.Functions.Hessian(at.x, f.weight, h.rowWeights, h.given)); err != nil {
		return err
	}
	for k, value := range h.given {
		if slot := h.plan.slots[k]; slot >= 0 && vec.IsFinite(value) {
			h.entries[slot] += p.scale.objective * value
		}
	}
	lengths := p.scale.variables
	for j, length := range lengths {
		h.entries[j] *= length * length
	}
	for k, i := range h.plan.rows {
		h.entries[p.n+k] *= lengths[i] * lengths[h.plan.cols[k]]
	}
	return nil
}

// along returns d'Hd for the part of the Hessian that is among its entries.
func (h *hessian) along(d []float64) float64 {
	sum := 0.0
	for j, entry := range h.entries[:len(d)] {
		sum += entry * d[j] * d[j]
	}
	for k, entry := range h.entries[len(d):] {
		sum += 2 * entry * d[h.plan.rows[k]] * d[h.plan.cols[k]]
	}
	return sum
}

// lowRank returns the part of the Hessian that is not among its entries, if there is one.
func (h *hessian) lowRank() *quasinewton.Limited {
	if h.secant == nil {
		return nil
	}
	return h.secant.limited
}

// hasUpdates reports whether there is an approximation that has learned something.
func (h *hessian) hasUpdates() bool { return h.secant != nil && h.secant.visits > 1 }

// reset discards what an approximation has learned.
func (h *hessian) reset() {
	if h.secant != nil {
		h.secant.reset()
	}
}
