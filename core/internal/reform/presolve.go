package reform

import (
	"slices"

	"nlpnet/core/cost"
	"nlpnet/core/internal/eval/program"
	"nlpnet/core/internal/reform/presolve"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// Presolved is a linear or quadratic program without the rows and variables that need no solving, and equilibrated.
// A method that reads matrices takes it as it is, and any other takes its Step.
type Presolved struct {
	reduction *presolve.Reduction
	scaling   *presolve.Scaling
}

// Presolve reduces and then equilibrates a program, which it takes over.
func Presolve(whole *program.Program) *Presolved {
	reduced, reduction := presolve.Reduce(whole)
	return &Presolved{reduction, presolve.Equilibrate(reduced)}
}

// Program returns what is left to solve.
func (p *Presolved) Program() *program.Program { return p.scaling.Program() }

// Forward sets a point of Program from one of the original.
func (p *Presolved) Forward(from, to program.Point) {
	p.reduction.Forward(from, to)
	p.scaling.Forward(to, to)
}

// Back returns the original's point, which lasts until the next call.
func (p *Presolved) Back(from program.Point) program.Point {
	return p.reduction.Back(p.scaling.Back(from))
}

// BackCertificate is Back for a ray or a Farkas vector.
func (p *Presolved) BackCertificate(from program.Point) program.Point {
	return p.reduction.BackCertificate(p.scaling.Back(from))
}

// Step states Program as a problem. Its objective lacks a constant, and Back needs checked outcomes, for their reduced costs.
func (p *Presolved) Step(original *model.Problem) Step {
	reduced := p.Program()
	problem := &model.Problem{Terms: []model.Term{cost.Linear(reduced.Cost)}, Quadratic: new(model.Matrix)}
	for i := range reduced.Q.Rows() {
		cols, values := reduced.Q.Row(i)
		for k, j := range cols {
			if int(j) <= i {
				addEntry(problem.Quadratic, i, int(j), values[k])
			}
		}
	}
	return newPresolveStep(original, Quadratic(withConstraintsOf(problem, reduced)).Problem(), p)
}

// PresolveRows is the step for any objective over linear rows. It removes rows and narrows bounds, and returns nil if it removes none.
func PresolveRows(p *model.Problem) Step {
	reduced, reduction := presolve.ReduceRows(program.Constraints(p).Compress())
	if len(reduced.RowLower) == len(p.RowLower) {
		return nil
	}
	problem := *p
	noRows := make([]float64, len(p.RowLower))
	if p.Hessian != nil {
		problem.Hessian = func(x []float64, weight float64, _, values []float64) error {
			return p.Hessian(x, weight, noRows, values)
		}
	}
	if p.HessianProduct != nil {
		problem.HessianProduct = func(x []float64, weight float64, _, v, out []float64) error {
			return p.HessianProduct(x, weight, noRows, v, out)
		}
	}
	problem.JacobianPattern = nil
	return newPresolveStep(p, withConstraintsOf(&problem, reduced), reduction)
}

func withConstraintsOf(p *model.Problem, reduced *program.Program) *model.Problem {
	a, entries := &reduced.A, len(reduced.A.Index)
	p.Lower, p.Upper, p.RowLower, p.RowUpper = reduced.Lower, reduced.Upper, reduced.RowLower, reduced.RowUpper
	p.Linear = &model.Matrix{Pattern: model.Pattern{Rows: make([]int, entries), Cols: make([]int, entries)}, Values: a.Values}
	for i := range a.Rows() {
		for k := a.Start[i]; k < a.Start[i+1]; k++ {
			p.Linear.Rows[k], p.Linear.Cols[k] = i, int(a.Index[k])
		}
	}
	return p
}

// carrier takes points and certificates between a program and what presolve has left of it.
type carrier interface {
	Forward(from, to program.Point)
	Back(from program.Point) program.Point
	BackCertificate(from program.Point) program.Point
}

type presolveStep struct {
	problem *model.Problem
	carrier carrier
}

func newPresolveStep(original, problem *model.Problem, c carrier) Step {
	s, guess := presolveStep{problem, c}, zeroPoint(original)
	copy(guess.X, original.Start)
	copy(guess.Multipliers, original.StartMultipliers)
	start := s.Forward(&guess)
	if original.Start != nil {
		problem.Start = start.X
	}
	if original.StartMultipliers != nil {
		problem.StartMultipliers = start.Multipliers
	}
	return s
}

func matrixPoint(p *run.Point) program.Point {
	return program.Point{X: p.X, Y: p.Multipliers, Z: p.ReducedCosts}
}

func (s presolveStep) Problem() *model.Problem { return s.problem }

func (s presolveStep) Forward(start *run.Point) *run.Point {
	point := zeroPoint(s.problem)
	point.Penalty = start.Penalty
	s.carrier.Forward(matrixPoint(start), matrixPoint(&point))
	return &point
}

func (s presolveStep) Back(outcome *run.Outcome) *run.Outcome {
	whole := s.carrier.Back(matrixPoint(&outcome.Point))
	back := unchecked(outcome, run.Point{X: slices.Clone(whole.X), Multipliers: slices.Clone(whole.Y), ReducedCosts: slices.Clone(whole.Z)})
	if outcome.Reason != run.LeastViolation && outcome.Ray == nil {
		return back
	}
	certificate, a := program.NewPoint(len(outcome.X), len(outcome.Multipliers)), s.problem.Linear
	copy(certificate.X, outcome.Ray)
	copy(certificate.Y, outcome.Multipliers)
	for k, value := range a.Values {
		certificate.Z[a.Cols[k]] -= value * certificate.Y[a.Rows[k]]
	}
	certificate = s.carrier.BackCertificate(certificate)
	if outcome.Reason == run.LeastViolation {
		copy(back.Multipliers, certificate.Y)
	} else {
		back.Ray = slices.Clone(certificate.X)
	}
	return back
}
