package ngtn

import (
	"slices"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/method"
)

// program is the problem in scaled units: its values, and products with its derivatives. A vector
// of length n+m holds the variables first, then the rows.
type program struct {
	task              *method.Task
	n, m              int
	jacobian, hessian eval.Pattern
	units             units
	lower, upper      []float64 // n+m, scaled
	work              workspace

	krylovSteps int
	// err is the first failure of a product or a poll. Products after it mean nothing.
	err error
}

// workspace has the program's temporary vectors, each of the longer of the lengths n and m.
type workspace struct {
	unscaled     []float64 // the operand of a product, in the caller's units
	signs, image []float64 // a random vector, and its product
	sizes        []float64 // of the variables, of the rows' gradients or of the objective's derivatives
}

// point is a kkt.Point, in the caller's units, that finds its Hessian when a product needs it.
type point struct {
	kkt.Point
	hessian    []float64 // follows Functions.HessianPattern; nil where there are only products
	values     []float64 // the variables and the rows, scaled
	rowWeights []float64
	entries    []float64
}

func newProgram(task *method.Task) *program {
	p, f := task.Problem, task.Functions
	n, m := len(p.Lower), len(p.RowLower)
	vector := func() []float64 { return make([]float64, max(n, m)) }
	g := &program{
		task: task, n: n, m: m, jacobian: f.JacobianPattern(), units: newUnits(n, m),
		lower: slices.Concat(p.Lower, p.RowLower), upper: slices.Concat(p.Upper, p.RowUpper),
		work: workspace{vector(), vector(), vector(), vector()},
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
		p.X[j] = min(max(g.units.variable[j]*value, lower[j]), upper[j])
	}
	p.hessian = nil
	if err := g.task.Monitor.Poll(); err != nil {
		return err
	}
	if p.Objective, err = g.task.Functions.Objective(p.X); err != nil {
		return err
	}
	err = g.task.Functions.Rows(p.X, p.Rows)
	g.scaleValues(p)
	return err
}

func (g *program) scaleValues(p *point) {
	for j, x := range p.X {
		p.values[j] = x / g.units.variable[j]
	}
	times(p.values[g.n:], g.units.row, p.Rows)
}

func (g *program) differentiate(p *point) error {
	if err := g.task.Functions.Gradient(p.X, p.Gradient); err != nil {
		return err
	}
	return g.task.Functions.Jacobian(p.X, p.Jacobian)
}

func (g *program) evaluateFully(p *point, x []float64) error {
	if err := g.evaluate(p, x); err != nil {
		return err
	}
	return g.differentiate(p)
}

// weighRows takes the scaled multipliers that the point's Hessian is to have.
func (g *program) weighRows(p *point, y []float64) {
	g.units.unscale(-1, y, p.rowWeights)
	p.hessian = nil
}

// lagrangianGradient writes gradient - J'y.
func (g *program) lagrangianGradient(p *point, y, out []float64) {
	g.multiplyTransposed(p, y, out)
	for j, slope := range p.Gradient {
		out[j] = g.units.objective*g.units.variable[j]*slope - out[j]
	}
}

// fail records an error, and reports whether there has been one.
func (g *program) fail(err error) bool {
	if g.err == nil {
		g.err = err
	}
	return g.err != nil
}

// clearUndefined forgets that a function was undefined, when there is another point to go on from.
func (g *program) clearUndefined() {
	if eval.IsUndefined(g.err) {
		g.err = nil
	}
}

// poll looks at the clock, and reports whether the work may go on.
func (g *program) poll() bool { return !g.fail(g.task.Monitor.Poll()) }

// countKrylovStep reports whether the step may be taken.
func (g *program) countKrylovStep() bool {
	g.krylovSteps++
	return g.poll()
}
