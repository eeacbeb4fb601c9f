package ngtn

import (
	"math"
	"slices"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/method"
)

// program is the problem with its objective and its rows scaled, as products with its
// derivatives. A vector of length n+m holds the variables first, then the rows.
type program struct {
	task               *method.Task
	functions          *eval.Functions
	n, m               int
	jacobian, hessian  eval.Pattern
	objectiveScale     float64
	rowScale           []float64
	lower, upper       []float64 // n+m
	rowScratch, random []float64
	image              []float64
	steps              int // of the Krylov methods

	// err is the first failure of a product or a poll. Products after it mean nothing.
	err error
}

// point is a kkt.Point, in the caller's units, that finds its Hessian when a product needs it.
type point struct {
	kkt.Point
	rowWeights []float64
	entries    []float64
}

func newProgram(task *method.Task) *program {
	p, f := task.Problem, task.Functions
	n, m := len(p.Lower), len(p.RowLower)
	g := &program{
		task: task, functions: f, n: n, m: m, jacobian: f.JacobianPattern(),
		objectiveScale: 1, rowScale: slices.Repeat([]float64{1}, m),
		lower: slices.Concat(p.Lower, p.RowLower), upper: slices.Concat(p.Upper, p.RowUpper),
		rowScratch: make([]float64, m), random: make([]float64, max(n, m)), image: make([]float64, max(n, m)),
	}
	if f.HasHessian() {
		g.hessian = f.HessianPattern()
	}
	return g
}

func (g *program) newPoint() *point {
	return &point{
		Point: kkt.Point{
			X: make([]float64, g.n), Gradient: make([]float64, g.n), Multipliers: make([]float64, g.m),
			Rows: make([]float64, g.m), Jacobian: make([]float64, len(g.jacobian.Rows)),
		},
		rowWeights: make([]float64, g.m), entries: make([]float64, len(g.hessian.Rows)),
	}
}

// evaluate finds the objective and the rows at the point of the box that is nearest to x.
func (g *program) evaluate(p *point, x []float64) (err error) {
	for j, value := range x {
		p.X[j] = min(max(value, g.lower[j]), g.upper[j])
	}
	p.Hessian = nil
	if p.Objective, err = g.functions.Objective(p.X); err != nil {
		return err
	}
	return g.functions.Rows(p.X, p.Rows)
}

func (g *program) differentiate(p *point) error {
	if err := g.functions.Gradient(p.X, p.Gradient); err != nil {
		return err
	}
	return g.functions.Jacobian(p.X, p.Jacobian)
}

// setMultipliers takes the multipliers of the scaled rows.
func (g *program) setMultipliers(p *point, y []float64) {
	for i, multiplier := range y {
		p.Multipliers[i] = multiplier * g.rowScale[i] / g.objectiveScale
		p.rowWeights[i] = -p.Multipliers[i]
	}
	p.Hessian = nil
}

// lagrangianGradient writes gradient - J'y.
func (g *program) lagrangianGradient(p *point, y, out []float64) {
	g.multiplyTransposed(p, y, out)
	for j, slope := range p.Gradient {
		out[j] = g.objectiveScale*slope - out[j]
	}
}

// fail records an error, and reports whether there has been one.
func (g *program) fail(err error) bool {
	if g.err == nil {
		g.err = err
	}
	return g.err != nil
}

// step counts a Krylov step, and reports whether it may be taken.
func (g *program) step() bool {
	g.steps++
	return !g.fail(g.task.Monitor.Poll())
}

// multiply sets out = J v.
func (g *program) multiply(p *point, v, out []float64) {
	if g.functions.HasJacobian() {
		accumulate(out, g.jacobian.Rows, g.jacobian.Cols, p.Jacobian, v)
	} else if g.err == nil {
		g.err = g.functions.JacobianProduct(p.X, v, out)
	}
	for i, scale := range g.rowScale {
		out[i] *= scale
	}
}

// multiplyTransposed sets out = J' v.
func (g *program) multiplyTransposed(p *point, v, out []float64) {
	for i, scale := range g.rowScale {
		g.rowScratch[i] = scale * v[i]
	}
	if g.functions.HasJacobian() {
		accumulate(out, g.jacobian.Cols, g.jacobian.Rows, p.Jacobian, g.rowScratch)
	} else if g.err == nil {
		g.err = g.functions.JacobianTransposeProduct(p.X, g.rowScratch, out)
	}
}

func accumulate(out []float64, to, from []int32, entries, v []float64) {
	clear(out)
	to, from = to[:len(entries)], from[:len(entries)]
	for k, entry := range entries {
		out[to[k]] += entry * v[from[k]]
	}
}

// findHessian reports whether the point has its Hessian as entries.
func (g *program) findHessian(p *point) bool {
	if p.Hessian == nil && g.functions.HasHessian() && g.err == nil && !g.fail(g.functions.Hessian(p.X, 1, p.rowWeights, p.entries)) {
		p.Hessian = p.entries
	}
	return p.Hessian != nil
}

// curve sets out = H v for the Hessian H of the Lagrangian.
func (g *program) curve(p *point, v, out []float64) {
	if g.findHessian(p) {
		accumulate(out, g.hessian.Rows, g.hessian.Cols, p.Hessian, v)
		for k, entry := range p.Hessian {
			if i, j := g.hessian.Rows[k], g.hessian.Cols[k]; i != j {
				out[j] += entry * v[i]
			}
		}
	} else if g.err == nil {
		g.err = g.functions.HessianProduct(p.X, 1, p.rowWeights, v, out)
	}
	for j := range out {
		out[j] *= g.objectiveScale
	}
}

func norm(v []float64) float64 { return math.Sqrt(kernel.Dot(v, v)) }

func largest(v []float64) float64 {
	size := 0.0
	for _, value := range v {
		size = max(size, math.Abs(value))
	}
	return size
}
