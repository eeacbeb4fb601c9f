package method

import (
	"errors"
	"fmt"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// Finish has the last word on a method's result. It recomputes the objective, the reduced
// costs and the residuals on the task's own data, and withdraws a claim that they do not bear out.
func (t *Task) Finish(result *model.Result) (*model.Result, error) {
	t.tidy(result)
	result.Iterations, result.MinorIterations = t.Budget.Spent()
	claimed, tol := result.Status, t.Options.Tol
	var err error
	result.Objective, result.Residuals, err = t.Checker.Check(result.X, result.Potentials, result.Multipliers, tol)
	switch {
	case err == nil:
		copy(result.ReducedCosts, t.Checker.ReducedCosts)
		if claimed.Success() {
			if result.Status = kkt.Verdict(result.Residuals, tol); result.Status != claimed {
				result.Message = ""
			}
		}
	case claimed.Success() || !endsRun(err):
		if result, err = Ended(result, err); err != nil {
			return nil, err
		}
	}
	if result.Status == model.Infeasible && result.Infeasibility == nil {
		if result.Infeasibility = t.violatedRows(result.X); len(result.Infeasibility.Rows) == 0 {
			result.Status, result.Message, result.Infeasibility = model.Stalled, "", nil
		}
	}
	if result.Message == "" {
		result.Message = describe(result, tol)
	}
	result.Evaluations, result.Seconds = t.Functions.Evaluations, t.Monitor.Seconds()
	return result, nil
}

// endsRun reports whether an error is one that Ended turns into a status.
func endsRun(err error) bool {
	return errors.Is(err, model.ErrUndefined) || errors.Is(err, model.ErrStop) || errors.Is(err, run.ErrTimeLimit)
}

// tidy makes a result safe to read and to start from: x inside its bounds, nothing NaN,
// and potential zero at the lowest node of each component.
func (t *Task) tidy(result *model.Result) {
	p := t.Problem
	for _, values := range [...][]float64{result.X, result.Potentials, result.Multipliers, result.ReducedCosts} {
		for k, value := range values {
			if !vec.IsFinite(value) {
				values[k] = 0
			}
		}
	}
	for j, x := range result.X {
		result.X[j] = min(max(x, p.Lower[j]), p.Upper[j])
	}
	if p.Network != nil {
		lowest := t.Components()
		for i := len(lowest) - 1; i >= 0; i-- {
			result.Potentials[i] -= result.Potentials[lowest[i]]
		}
	}
}

// violatedRows names the rows that the last check found violated.
func (t *Task) violatedRows(x []float64) *model.Infeasibility {
	p, found := t.Problem, &model.Infeasibility{}
	values := make([]float64, len(p.RowLower))
	if t.Functions.Rows(x, values) != nil {
		return found
	}
	for i, excess := range t.Checker.RowExcess {
		if excess > kkt.AcceptableFactor*t.Options.Tol {
			found.Rows = append(found.Rows, i)
			found.Shortfall = max(found.Shortfall, p.RowLower[i]-values[i], values[i]-p.RowUpper[i])
		}
	}
	return found
}

func describe(result *model.Result, tol float64) string {
	worst := result.Residuals.Max()
	switch result.Status {
	case model.Optimal:
		return fmt.Sprintf("the optimality conditions hold to %.0e", tol)
	case model.Acceptable:
		return fmt.Sprintf("the optimality conditions hold to %.1e, and %.0e could not be reached", worst, tol)
	case model.Infeasible:
		return describeInfeasibility(result.Infeasibility)
	case model.Unbounded:
		if len(result.Cycle) > 0 {
			return "the cost falls without end around the cycle of " + list("arc", result.Cycle)
		}
		return "the objective falls without end"
	case model.IterationLimit:
		return fmt.Sprintf("stopped after %d iterations with a residual of %.1e", result.Iterations, worst)
	case model.TimeLimit:
		return fmt.Sprintf("stopped at the time limit with a residual of %.1e", worst)
	case model.Interrupted:
		return fmt.Sprintf("stopped on request with a residual of %.1e", worst)
	case model.EvaluationError:
		return "a function is undefined wherever the method tried it"
	}
	return fmt.Sprintf("no more progress was made, with a residual of %.1e", worst)
}

func describeInfeasibility(found *model.Infeasibility) string {
	switch {
	case len(found.Arcs) > 0:
		return fmt.Sprintf("the supply at %s cannot be met: the bounds of %s fall short by %.6g",
			list("node", found.Nodes), list("arc", found.Arcs), found.Shortfall)
	case len(found.Nodes) > 0:
		return fmt.Sprintf("the supplies of the component with %s do not sum to zero: the imbalance is %.6g",
			list("node", found.Nodes), found.Shortfall)
	case len(found.Rows) > 0:
		return fmt.Sprintf("constraint %s cannot be met: the least violation found is %.6g", list("row", found.Rows), found.Shortfall)
	}
	return "the constraints cannot all be met"
}

// list writes "arc 3", or "arcs 3, 5, 8 and 40 more".
func list(noun string, indices []int) string {
	const shown = 8
	if len(indices) > 1 {
		noun += "s"
	}
	separator := " "
	for _, index := range indices[:min(shown, len(indices))] {
		noun, separator = fmt.Sprint(noun, separator, index), ", "
	}
	if len(indices) > shown {
		noun += fmt.Sprintf(" and %d more", len(indices)-shown)
	}
	return noun
}
