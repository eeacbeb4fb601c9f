package ngtn

import (
	"math"
	"slices"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/method"
)

// program is the problem in scaled units, as products with its derivatives. A vector of length
// n+m holds the variables first, then the rows.
type program struct {
	task              *method.Task
	functions         *eval.Functions
	n, m              int
	jacobian, hessian eval.Pattern
	scales
	lower, upper            []float64 // n+m
	unscaled, random, image []float64 // scratch
	steps                   int       // of the Krylov methods

	// err is the first failure of a product or a poll. Products after it mean nothing.
	err error
}

// point is a kkt.Point, in the caller's units, that finds its Hessian when a product needs it.
type point struct {
	kkt.Point
	values     []float64 // the variables and the rows, scaled
	rowWeights []float64
	entries    []float64
}

func newProgram(task *method.Task) *program {
	p, f := task.Problem, task.Functions
	n, m := len(p.Lower), len(p.RowLower)
	g := &program{
		task: task, functions: f, n: n, m: m, jacobian: f.JacobianPattern(),
		scales: newScales(n, m), lower: slices.Concat(p.Lower, p.RowLower), upper: slices.Concat(p.Upper, p.RowUpper),
		unscaled: make([]float64, max(n, m)), random: make([]float64, max(n, m)), image: make([]float64, max(n, m)),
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
		values: make([]float64, g.n+g.m), rowWeights: make([]float64, g.m), entries: make([]float64, len(g.hessian.Rows)),
	}
}

// evaluate finds the objective and the rows at the point of the box that is nearest to the scaled x.
func (g *program) evaluate(p *point, x []float64) (err error) {
	lower, upper := g.task.Problem.Lower, g.task.Problem.Upper
	for j, value := range x {
		p.X[j] = min(max(g.unit[j]*value, lower[j]), upper[j])
	}
	p.Hessian = nil
	if err := g.task.Monitor.Poll(); err != nil {
		return err
	}
	if p.Objective, err = g.functions.Objective(p.X); err != nil {
		return err
	}
	err = g.functions.Rows(p.X, p.Rows)
	g.scaleValues(p)
	return err
}

func (g *program) scaleValues(p *point) {
	for j, x := range p.X {
		p.values[j] = x / g.unit[j]
	}
	times(p.values[g.n:], g.rowScale, p.Rows)
}

func (g *program) differentiate(p *point) error {
	if err := g.functions.Gradient(p.X, p.Gradient); err != nil {
		return err
	}
	return g.functions.Jacobian(p.X, p.Jacobian)
}

func (g *program) evaluateFully(p *point, x []float64) error {
	if err := g.evaluate(p, x); err != nil {
		return err
	}
	return g.differentiate(p)
}

// scale turns the caller's multipliers into those of the scaled rows.
func (g *program) scale(multipliers, out []float64) {
	for i, y := range multipliers {
		out[i] = y * g.objectiveScale / g.rowScale[i]
	}
}

// unscale turns the multipliers of the scaled rows into the caller's, times a factor.
func (g *program) unscale(factor float64, y, out []float64) {
	for i, multiplier := range y {
		out[i] = factor * multiplier * g.rowScale[i] / g.objectiveScale
	}
}

// weighRows takes the scaled multipliers that the point's Hessian is to have.
func (g *program) weighRows(p *point, y []float64) {
	g.unscale(-1, y, p.rowWeights)
	p.Hessian = nil
}

// lagrangianGradient writes gradient - J'y.
func (g *program) lagrangianGradient(p *point, y, out []float64) {
	g.multiplyTransposed(p, y, out)
	for j, slope := range p.Gradient {
		out[j] = g.objectiveScale*g.unit[j]*slope - out[j]
	}
}

// fail records an error, and reports whether there has been one.
func (g *program) fail(err error) bool {
	if g.err == nil {
		g.err = err
	}
	return g.err != nil
}

// stopped polls, and reports whether there has been an error.
func (g *program) stopped() bool { return g.fail(g.task.Monitor.Poll()) }

// step counts a Krylov step, and reports whether it may be taken.
func (g *program) step() bool {
	g.steps++
	return !g.stopped()
}

// multiply sets out = J v.
func (g *program) multiply(p *point, v, out []float64) {
	if v = times(g.unscaled, g.unit, v); g.functions.HasJacobian() {
		accumulate(out, g.jacobian.Rows, g.jacobian.Cols, p.Jacobian, v)
	} else if g.err == nil {
		g.err = g.functions.JacobianProduct(p.X, v, out)
	}
	times(out, g.rowScale, out)
}

// multiplyTransposed sets out = J' v.
func (g *program) multiplyTransposed(p *point, v, out []float64) {
	if v = times(g.unscaled, g.rowScale, v); g.functions.HasJacobian() {
		accumulate(out, g.jacobian.Cols, g.jacobian.Rows, p.Jacobian, v)
	} else if g.err == nil {
		g.err = g.functions.JacobianTransposeProduct(p.X, v, out)
	}
	times(out, g.unit, out)
}

// times writes and returns the products of the factors with as many entries of v.
func times(out, factors, v []float64) []float64 {
	out, v = out[:len(factors)], v[:len(factors)]
	for k, factor := range factors {
		out[k] = factor * v[k]
	}
	return out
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
	if p.Hessian == nil && g.functions.HasHessian() && !g.stopped() && !g.fail(g.functions.Hessian(p.X, 1, p.rowWeights, p.entries)) {
		p.Hessian = p.entries
		g.softenPoles(p)
	}
	return p.Hessian != nil
}

// A cost law such as x log x has a pole of curvature at zero, which would hold a variable there
// for good. Within atPole of zero, the scaled curvature counts as at most poleCurvature.
const atPole, poleCurvature = 1e-20, 1e6

func (g *program) softenPoles(p *point) {
	if len(g.task.Problem.Terms) == 0 {
		return
	}
	for k, j := range g.hessian.Rows {
		if j == g.hessian.Cols[k] && math.Abs(p.X[j]) < atPole*g.unit[j] {
			p.Hessian[k] = min(p.Hessian[k], poleCurvature/(g.objectiveScale*g.unit[j]*g.unit[j]))
		}
	}
}

// curve sets out = H v for the Hessian H of the Lagrangian.
func (g *program) curve(p *point, v, out []float64) {
	if v = times(g.unscaled, g.unit, v); g.findHessian(p) {
		clear(out)
		rows, cols := g.hessian.Rows[:len(p.Hessian)], g.hessian.Cols[:len(p.Hessian)]
		for k, entry := range p.Hessian {
			i, j := rows[k], cols[k]
			if out[i] += entry * v[j]; i != j {
				out[j] += entry * v[i]
			}
		}
	} else if g.err == nil {
		g.err = g.functions.HessianProduct(p.X, 1, p.rowWeights, v, out)
	}
	for j, unit := range g.unit {
		out[j] *= g.objectiveScale * unit
	}
}

func norm(v []float64) float64 { return math.Sqrt(kernel.Dot(v, v)) }
