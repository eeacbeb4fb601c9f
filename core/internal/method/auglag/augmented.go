package auglag

import (
	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/method/ptn"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// augmented is the partial augmented Lagrangian (26-28), f + Σ μ φ + ½ ρ φ², as an objective for ptn.
// Scaling row i by σ is the same as giving it the penalty ρ σ², which is how it is done here.
type augmented struct {
	*ptn.Lagrangian
	task *method.Task
	// rows.Force is the first-order estimate μ + ρ φ (31) at the last point.
	rows ptn.Penalty
	mu   []float64
	// norms are the sizes of the rows' gradients that scale them, and length is a typical flow.
	norms  []float64
	length float64

	// At the last point. violation is φ on the active rows (37), and met is the nearest value that the term asks for.
	objective                  float64
	gradient, values, jacobian []float64
	violation, met             []float64

	place       []int32 // of each of the Jacobian's entries among the rows'
	multipliers []float64
}

func newAugmented(task *method.Task, p policy, multipliers []float64) *augmented {
	hessian, pattern := task.Options.Hessian, task.Functions.JacobianPattern()
	if p.hessian == quasiNewton {
		hessian = "quasi_newton"
	}
	l := &augmented{
		Lagrangian: ptn.NewObjective(task, hessian), task: task,
		gradient: make([]float64, len(task.Problem.Lower)), jacobian: make([]float64, len(pattern.Rows)),
	}
	r := &l.rows
	for _, vector := range [...]*[]float64{&l.mu, &l.norms, &l.values, &l.violation, &l.met, &l.multipliers, &r.Rho, &r.Force, &r.Below, &r.Above} {
		*vector = make([]float64, len(multipliers))
	}
	floats.ScaleTo(l.mu, -1, multipliers)
	r.Estimate = l.RowWeights
	copy(r.Estimate, l.mu)
	l.compress(pattern)
	return l
}

// compress sorts the Jacobian's entries by row, and merges those that share a position.
func (l *augmented) compress(pattern eval.Pattern) {
	r, byRow := &l.rows, make([][]int32, len(l.mu))
	for k, i := range pattern.Rows {
		byRow[i] = append(byRow[i], int32(k))
	}
	l.place, r.Start = make([]int32, len(pattern.Rows)), make([]int32, len(byRow)+1)
	after := make([]int32, len(l.gradient)) // by arc: one more than its last place
	for i, entries := range byRow {
		for _, k := range entries {
			j := pattern.Cols[k]
			if after[j] <= r.Start[i] {
				r.Arcs = append(r.Arcs, j)
				after[j] = int32(len(r.Arcs))
			}
			l.place[k] = after[j] - 1
		}
		r.Start[i+1] = int32(len(r.Arcs))
	}
	r.Entries = make([]float64, len(r.Arcs))
}

// Evaluate returns the augmented Lagrangian, whose gradient is that of f + (μ + ρ φ)'c.
func (l *augmented) Evaluate(x, gradient []float64) (value float64, err error) {
	f := l.task.Functions
	if l.objective, err = l.Lagrangian.Evaluate(x, l.gradient); err != nil {
		return 0, err
	}
	if err := f.Rows(x, l.values); err != nil {
		return 0, err
	}
	if err := f.Jacobian(x, l.jacobian); err != nil {
		return 0, err
	}
	clear(l.rows.Entries)
	for k, entry := range l.jacobian {
		l.rows.Entries[l.place[k]] += entry
	}
	value = l.Weight * l.objective
	floats.ScaleTo(gradient, l.Weight, l.gradient)
	for i := range l.values {
		value += l.penalise(i)
		l.rows.AddRow(i, l.rows.Force[i], gradient)
	}
	if !vec.IsFinite(value) {
		return 0, model.ErrUndefined
	}
	return value, nil
}

// penalise finds a row's state (30) and returns its term (27). Until there is a penalty the term is μ c.
func (l *augmented) penalise(i int) float64 {
	r, lower, upper := &l.rows, l.task.Problem.RowLower[i], l.task.Problem.RowUpper[i]
	c, mu, rho := l.values[i], l.mu[i], r.Rho[i]
	if rho == 0 {
		r.Force[i], l.met[i] = mu, c
		return mu * c
	}
	z := min(max(c+mu/rho, lower), upper)
	r.Below[i], r.Above[i] = lower-z, upper-z
	if z > lower && z < upper {
		r.Force[i], l.violation[i], l.met[i] = 0, 0, min(max(c, lower), upper)
		return -mu * mu / (2 * rho)
	}
	phi := c - z
	r.Force[i], l.violation[i], l.met[i] = mu+rho*phi, phi, z
	return (mu + rho*phi/2) * phi
}

// distance returns how far a row's value is outside its bounds.
func (l *augmented) distance(i int) float64 {
	return max(0, l.task.Problem.RowLower[i]-l.values[i], l.values[i]-l.task.Problem.RowUpper[i])
}

// Penalty returns the rows as ptn wants them.
func (l *augmented) Penalty() *ptn.Penalty { return &l.rows }

// Residuals measures the subproblem: it is the problem whose rows stand where the penalty wants them.
func (l *augmented) Residuals(x, gradient, potentials []float64, _ float64) (model.Residuals, error) {
	if l.Weight > 0 {
		return l.measureWith(x, potentials, l.multipliers, l.met)
	}
	return l.violationResiduals(x, gradient, potentials)
}

// measure writes the caller's multipliers at the last point, and returns the whole problem's residuals.
func (l *augmented) measure(x, potentials, multipliers []float64) (model.Residuals, error) {
	return l.measureWith(x, potentials, multipliers, l.values)
}

func (l *augmented) measureWith(x, potentials, multipliers, values []float64) (residuals model.Residuals, err error) {
	for i, force := range l.rows.Force {
		multipliers[i] = 0 - force // never a negative zero
	}
	point := kkt.Point{
		X: x, Potentials: potentials, Multipliers: multipliers,
		Objective: l.objective, Gradient: l.gradient, Rows: values, Jacobian: l.jacobian,
	}
	if point.Arcs, err = l.Terms(x); err != nil {
		return residuals, err
	}
	return l.task.Checker.Measure(&point)
}
