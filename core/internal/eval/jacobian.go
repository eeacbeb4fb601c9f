package eval

import (
	"fmt"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// Pattern lists the positions of a sparse matrix's entries. Repeated positions add.
type Pattern struct {
	Rows, Cols []int32
}

func (p *Pattern) extend(more *model.Pattern) {
	p.Rows, p.Cols = appendNarrowed(p.Rows, more.Rows), appendNarrowed(p.Cols, more.Cols)
}

func appendNarrowed(narrow []int32, wide []int) []int32 {
	longer := linalg.Large[int32](len(narrow) + len(wide))
	added := longer[copy(longer, narrow):][:len(wide)]
	for k, index := range wide {
		added[k] = int32(index)
	}
	return longer
}

// jacobian holds the constant entries of Linear first, then those of the callback.
type jacobian struct {
	pattern Pattern   // is made at first use, since a problem that a step restates needs none
	values  []float64 // the callback's entries at the point at, for products
	at      point
}

// HasJacobian reports whether the rows' derivatives come as entries, not only as products.
func (f *Functions) HasJacobian() bool { return f.problem.Rows == nil || f.problem.Jacobian != nil }

// JacobianPattern returns the positions that Jacobian fills. The first ConstantEntries of them never change.
func (f *Functions) JacobianPattern() Pattern {
	pattern, problem := &f.jacobian.pattern, f.problem
	if pattern.Rows != nil {
		return *pattern
	}
	if problem.Linear != nil {
		pattern.extend(&problem.Linear.Pattern)
	}
	if problem.Jacobian != nil {
		pattern.extend(problem.JacobianPattern)
	}
	return *pattern
}

// ConstantEntries counts the entries of the Jacobian that come from the rows' linear part.
func (f *Functions) ConstantEntries() int {
	if f.problem.Linear == nil {
		return 0
	}
	return len(f.problem.Linear.Values)
}

// LinearRows marks the rows that are known to be linear, up to a constant.
func (f *Functions) LinearRows() []bool {
	linear := make([]bool, len(f.problem.RowLower))
	for i := range linear {
		linear[i] = f.HasJacobian()
	}
	for _, i := range f.JacobianPattern().Rows[f.ConstantEntries():] {
		linear[i] = false
	}
	return linear
}

// Jacobian writes the derivatives of the rows in the order of JacobianPattern.
func (f *Functions) Jacobian(x, values []float64) error {
	if f.problem.Linear != nil {
		copy(values, f.problem.Linear.Values)
	}
	if f.problem.Jacobian == nil {
		return nil
	}
	return f.callbackJacobian(x, values[f.ConstantEntries():])
}

func (f *Functions) callbackJacobian(x, values []float64) error {
	if err := f.problem.Jacobian(x, values); err != nil {
		return named("the Jacobian", err)
	}
	return finiteEntries("the Jacobian", f.problem.JacobianPattern, values)
}

func finiteEntries(matrix string, pattern *model.Pattern, values []float64) error {
	for k, value := range values {
		if !vec.IsFinite(value) {
			return undefined(fmt.Sprintf("in %s, entry (%d, %d) is %v", matrix, pattern.Rows[k], pattern.Cols[k], value))
		}
	}
	return nil
}

// JacobianProduct sets out = J(x) v.
func (f *Functions) JacobianProduct(x, v, out []float64) error {
	if err := f.callbackProduct(x, v, out, false); err != nil {
		return err
	}
	if a := f.problem.Linear; a != nil {
		addProduct(out, a.Rows, a.Cols, a.Values, v)
	}
	return nil
}

// JacobianTransposeProduct sets out = J(x)' v.
func (f *Functions) JacobianTransposeProduct(x, v, out []float64) error {
	if err := f.callbackProduct(x, v, out, true); err != nil {
		return err
	}
	if a := f.problem.Linear; a != nil {
		addProduct(out, a.Cols, a.Rows, a.Values, v)
	}
	return nil
}

// callbackProduct multiplies by the Jacobian of the Rows callback alone.
func (f *Functions) callbackProduct(x, v, out []float64, transpose bool) error {
	p, j := f.problem, &f.jacobian
	if !f.HasJacobian() {
		product := p.JacobianProduct
		if transpose {
			product = p.JacobianTransposeProduct
		}
		return checked("a Jacobian product", product(x, v, out), out)
	}
	clear(out)
	if p.Jacobian == nil {
		return nil
	}
	if !j.at.is(x) {
		if j.values == nil {
			j.values = make([]float64, len(p.JacobianPattern.Rows))
		}
		j.at.forget()
		if err := f.callbackJacobian(x, j.values); err != nil {
			return err
		}
		j.at.set(x)
	}
	rows, cols := p.JacobianPattern.Rows, p.JacobianPattern.Cols
	if transpose {
		rows, cols = cols, rows
	}
	addProduct(out, rows, cols, j.values, v)
	return nil
}

// longRow is the mean length of row from which a sum is better kept in a register while the row lasts. The order of the sums is the same.
const longRow = 32

func addProduct(out []float64, rows, cols []int, values, v []float64) {
	rows, cols = rows[:len(values)], cols[:len(values)]
	if len(values) < longRow*len(out) {
		for k, value := range values {
			out[rows[k]] += value * v[cols[k]]
		}
		return
	}
	for k := 0; k < len(values); {
		i, sum := rows[k], out[rows[k]]
		for ; k < len(values) && rows[k] == i; k++ {
			sum += values[k] * v[cols[k]]
		}
		out[i] = sum
	}
}
