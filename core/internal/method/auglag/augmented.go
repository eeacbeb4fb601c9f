package auglag

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/method/ptn"
	"nlpnet/core/model"
)

// augmented is the partial augmented Lagrangian (26-28), f + Σ μ φ + ½ ρ φ², as an objective for ptn.
// Scaling row i by σ is the same as giving it the penalty ρ σ², which is how it is done here.
type augmented struct {
	// The embedded RowWeights are the first-order estimate μ + ρ φ (31) at the last point.
	*ptn.Lagrangian
	task    *method.Task
	pattern eval.Pattern

	mu, rho []float64
	// bare leaves the penalty's own curvature ρ J'J out of the Hessian.
	bare bool
	// differenced, if set, gives the Hessian's products in place of the caller's.
	differenced *eval.Functions

	// At the last point: violation is φ on the active rows (37), and stiffness is ρ on them.
	objective                 float64
	gradient, rows, jacobian  []float64
	violation, stiffness, met []float64
	rowWork                   []float64
}

func newAugmented(task *method.Task, p policy, multipliers []float64) *augmented {
	hessian, pattern := task.Options.Hessian, task.Functions.JacobianPattern()
	if p.hessian == quasiNewton {
		hessian = "quasi_newton"
	}
	l := &augmented{
		Lagrangian: ptn.NewObjective(task, hessian), task: task, pattern: pattern,
		gradient: make([]float64, len(task.Problem.Lower)), jacobian: make([]float64, len(pattern.Rows)),
	}
	for _, vector := range [...]*[]float64{&l.mu, &l.rho, &l.rows, &l.violation, &l.stiffness, &l.met, &l.rowWork} {
		*vector = make([]float64, len(multipliers))
	}
	floats.ScaleTo(l.mu, -1, multipliers)
	return l
}

// Evaluate returns the augmented Lagrangian, whose gradient is that of f + (μ + ρ φ)'c.
func (l *augmented) Evaluate(x, gradient []float64) (value float64, err error) {
	f := l.task.Functions
	if l.objective, err = l.Lagrangian.Evaluate(x, l.gradient); err != nil {
		return 0, err
	}
	if err := f.Rows(x, l.rows); err != nil {
		return 0, err
	}
	if err := f.Jacobian(x, l.jacobian); err != nil {
		return 0, err
	}
	value = l.Weight * l.objective
	for i := range l.rows {
		value += l.penalise(i)
	}
	floats.ScaleTo(gradient, l.Weight, l.gradient)
	l.addTransposed(l.RowWeights, gradient)
	if math.IsNaN(value - value) {
		return 0, model.ErrUndefined
	}
	return value, nil
}

// penalise finds a row's state (30) and returns its term (27). Until there is a penalty the term is μ c.
func (l *augmented) penalise(i int) float64 {
	lower, upper := l.task.Problem.RowLower[i], l.task.Problem.RowUpper[i]
	c, mu, rho := l.rows[i], l.mu[i], l.rho[i]
	switch {
	case rho == 0:
		l.RowWeights[i], l.met[i] = mu, c
		return mu * c
	case mu+rho*(c-upper) > 0 || lower == upper:
		l.met[i] = upper
	case mu+rho*(c-lower) < 0:
		l.met[i] = lower
	default:
		l.RowWeights[i], l.violation[i], l.stiffness[i], l.met[i] = 0, 0, 0, min(max(c, lower), upper)
		return -mu * mu / (2 * rho)
	}
	phi := c - l.met[i]
	l.RowWeights[i], l.violation[i], l.stiffness[i] = mu+rho*phi, phi, rho
	return (mu + rho*phi/2) * phi
}

// addTransposed adds J'v to out.
func (l *augmented) addTransposed(v, out []float64) {
	for k, entry := range l.jacobian {
		out[l.pattern.Cols[k]] += entry * v[l.pattern.Rows[k]]
	}
}

// multiplyJacobian sets out = J v.
func (l *augmented) multiplyJacobian(v, out []float64) {
	clear(out)
	for k, entry := range l.jacobian {
		out[l.pattern.Rows[k]] += entry * v[l.pattern.Cols[k]]
	}
}

// Shape is the Lagrangian's, unless active rows couple the arcs or products are differenced.
func (l *augmented) Shape() ptn.Shape {
	shape := l.Lagrangian.Shape()
	if shape == ptn.Separable && (l.differenced != nil || (!l.bare && floats.Max(l.stiffness) > 0)) {
		return ptn.Entries
	}
	return shape
}

// Convex reports whether the Lagrangian is known to be; the penalty only adds to its curvature.
func (l *augmented) Convex() bool { return l.Lagrangian.Convex() }

// Diagonal adds the diagonal of ρ J'J to the Lagrangian's.
func (l *augmented) Diagonal(x, diagonal []float64) error {
	if err := l.Lagrangian.Diagonal(x, diagonal); err != nil || l.bare {
		return err
	}
	for k, entry := range l.jacobian {
		diagonal[l.pattern.Cols[k]] += l.stiffness[l.pattern.Rows[k]] * entry * entry
	}
	return nil
}

// Product adds ρ J'J v to the Lagrangian's.
func (l *augmented) Product(x, v, out []float64) (err error) {
	if l.differenced != nil {
		err = l.differenced.HessianProduct(x, l.Weight, l.RowWeights, v, out)
	} else {
		err = l.Lagrangian.Product(x, v, out)
	}
	if err == nil && !l.bare {
		l.multiplyJacobian(v, l.rowWork)
		floats.Mul(l.rowWork, l.stiffness)
		l.addTransposed(l.rowWork, out)
	}
	return err
}

// Residuals measures the subproblem: it is the problem whose rows stand where the penalty wants them.
func (l *augmented) Residuals(x, gradient, potentials []float64, value float64) (model.Residuals, error) {
	if l.Weight > 0 {
		return l.measureWith(x, potentials, l.rowWork, l.met)
	}
	// With no objective, meeting the rows ends the search, and otherwise the penalty is the objective.
	clear(l.rowWork)
	point := kkt.Point{X: x, Potentials: potentials, Multipliers: l.rowWork, Objective: value, Gradient: gradient, Rows: l.rows, Jacobian: l.jacobian}
	if whole, err := l.task.Checker.Measure(&point); err != nil || whole.Feasibility <= l.task.Options.Tol {
		return model.Residuals{}, err
	}
	point.Rows = l.met
	return l.task.Checker.Measure(&point)
}

// measure writes the caller's multipliers at the last point, and returns the whole problem's residuals.
func (l *augmented) measure(x, potentials, multipliers []float64) (model.Residuals, error) {
	return l.measureWith(x, potentials, multipliers, l.rows)
}

func (l *augmented) measureWith(x, potentials, multipliers, rows []float64) (residuals model.Residuals, err error) {
	for i, weight := range l.RowWeights {
		multipliers[i] = 0 - weight
	}
	point := kkt.Point{
		X: x, Potentials: potentials, Multipliers: multipliers,
		Objective: l.objective, Gradient: l.gradient, Rows: rows, Jacobian: l.jacobian,
	}
	if len(l.task.Problem.Terms) > 0 {
		if point.Arcs, err = l.task.Functions.Arcs(x); err != nil {
			return residuals, err
		}
	}
	return l.task.Checker.Measure(&point)
}
