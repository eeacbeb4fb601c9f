package quadratic

import (
	"math"

	"nlpnet/core/internal/eval/program"
	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// form is a program with a slack s for each row, so that v = (x, s) and A x = s. The slack of an
// equation is fixed at its limit. Bound k has the gap signs[k] (v[variables[k]] - limits[k]).
type form struct {
	program       *program.Program
	n, m          int
	byColumn      program.Sparse
	variables     []int32
	signs, limits []float64
}

func newForm(p *program.Program) *form {
	n, m := len(p.Cost), len(p.RowLower)
	f := &form{program: p, n: n, m: m, byColumn: p.A.Transposed(n)}
	f.variables, f.signs, f.limits = make([]int32, 0, n+m), make([]float64, 0, n+m), make([]float64, 0, n+m)
	for j := range n + m {
		lower, upper := f.boundsOf(j)
		if lower == upper {
			continue
		}
		if vec.IsFinite(lower) {
			f.variables, f.signs, f.limits = append(f.variables, int32(j)), append(f.signs, 1), append(f.limits, lower)
		}
		if vec.IsFinite(upper) {
			f.variables, f.signs, f.limits = append(f.variables, int32(j)), append(f.signs, -1), append(f.limits, upper)
		}
	}
	return f
}

func (f *form) boundsOf(j int) (lower, upper float64) {
	if j < f.n {
		return f.program.Lower[j], f.program.Upper[j]
	}
	return f.program.RowLower[j-f.n], f.program.RowUpper[j-f.n]
}

func (f *form) isEquation(i int) bool { return f.program.RowLower[i] == f.program.RowUpper[i] }

func (f *form) isLinear() bool { return f.program.IsLinear() }

// point is an iterate or a direction: y belongs to the rows, and gap and z to the bounds.
// The gaps are variables of their own, so v may lie outside its bounds until the end.
type point struct{ v, y, gap, z []float64 }

func newPoint(f *form) *point {
	return &point{v: make([]float64, f.n+f.m), y: make([]float64, f.m), gap: make([]float64, len(f.signs)), z: make([]float64, len(f.signs))}
}

// pointOf returns the variables and multipliers of a point, with the reduced costs of its residuals.
func (f *form) pointOf(at *point, r *residuals) program.Point {
	return program.Point{X: at.v[:f.n], Y: at.y, Z: r.reduced[:f.n]}
}

// lengths is a pair of step lengths.
type lengths struct{ primal, dual float64 }

// room returns the steps along d at which a gap and a multiplier first reach zero.
func (p *point) room(d *point) lengths { return lengths{roomOf(p.gap, d.gap), roomOf(p.z, d.z)} }

func roomOf(values, changes []float64) float64 {
	room := math.MaxFloat64
	for k, change := range changes[:len(values)] {
		if values[k]+room*change < 0 {
			room = -values[k] / change
		}
	}
	return room
}

// upTo returns a fraction of each length, but at most 1.
func (l lengths) upTo(fraction float64) lengths {
	return lengths{min(1, fraction*l.primal), min(1, fraction*l.dual)}
}

// meanProductAfter returns the mean gap*z after a step.
func (p *point) meanProductAfter(d *point, step lengths) float64 {
	sum, z, dGap, dZ := 0.0, p.z[:len(p.gap)], d.gap[:len(p.gap)], d.z[:len(p.gap)]
	for k, gap := range p.gap {
		sum += (gap + step.primal*dGap[k]) * (z[k] + step.dual*dZ[k])
	}
	return sum / float64(max(1, len(z)))
}

func (p *point) move(d *point, step lengths) {
	kernel.Axpy(step.primal, d.v, p.v)
	kernel.Axpy(step.primal, d.gap, p.gap)
	kernel.Axpy(step.dual, d.y, p.y)
	kernel.Axpy(step.dual, d.z, p.z)
}

// residuals are those of the optimality conditions, without the products gap*z.
type residuals struct {
	// reduced is Cost + Q x - A'y for x, and y for s. rows is s - A x, and bounds each true gap less the gap variable.
	reduced, rows, bounds []float64
	dual                  []float64 // reduced, less the bounds' multipliers
	// The largest primal and dual residuals, the sizes that they are measured against, and the mean gap*z.
	primalError, dualError, primalSize, dualSize, mu float64
	// objectiveSize is the sum of |gradient[j] x[j]|.
	// gap is the sum of each multiplier times its gap or its residual.
	objectiveSize, gap float64
}

func newResiduals(f *form) *residuals {
	return &residuals{reduced: make([]float64, f.n+f.m), dual: make([]float64, f.n+f.m), rows: make([]float64, f.m), bounds: make([]float64, len(f.signs))}
}

// updateEquations finds reduced, rows and the sizes, which need no gaps.
func (r *residuals) updateEquations(f *form, at *point) {
	p, x := f.program, at.v[:f.n]
	copy(r.reduced, p.Cost)
	p.Q.AddProduct(1, x, r.reduced)
	r.objectiveSize = 0
	for j, value := range x {
		r.objectiveSize += (math.Abs(r.reduced[j]) + math.Abs(p.Cost[j])) * math.Abs(value)
	}
	r.primalSize, r.dualSize = vec.Largest(at.v), max(vec.Largest(r.reduced[:f.n]), vec.Largest(p.Cost), vec.Largest(at.y))
	f.byColumn.AddProduct(-1, at.y, r.reduced)
	for i, y := range at.y {
		if f.isEquation(i) {
			y = 0
		}
		r.reduced[f.n+i] = y
	}
	copy(r.rows, at.v[f.n:])
	p.A.AddProduct(-1, x, r.rows)
}

func (r *residuals) update(f *form, at *point) {
	r.updateEquations(f, at)
	copy(r.dual, r.reduced)
	worst := 0.0
	for k, j := range f.variables {
		r.dual[j] -= f.signs[k] * at.z[k]
		r.bounds[k] = f.signs[k]*(at.v[j]-f.limits[k]) - at.gap[k]
		worst = vec.Max(worst, math.Abs(r.bounds[k])-epsilon*at.gap[k])
	}
	r.primalError, r.dualError = max(worst, vec.Largest(r.rows)), vec.Largest(r.dual)
	r.gap = kernel.Dot(at.gap, at.z)
	r.mu = r.gap / float64(max(1, len(at.z)))
	r.gap += math.Abs(kernel.Dot(at.y, r.rows))
}

const epsilon = 0x1p-52

// relative returns the primal error, the dual error and the duality gap, each over its size.
// The sizes are no less than those given, since all of them vanish with a solution of zero.
func (r *residuals) relative(primalSize, dualSize float64) model.Residuals {
	return model.Residuals{
		Feasibility: r.primalError / max(r.primalSize, primalSize), Stationarity: r.dualError / max(r.dualSize, dualSize),
		Complementarity: r.gap / max(r.objectiveSize, primalSize*dualSize),
	}
}
