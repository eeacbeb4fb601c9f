package kkt

import (
	"fmt"

	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// Report turns a checked outcome into the caller's result, with the totals of the whole run.
func (c *Checker) Report(o *run.Outcome, whole *run.Run) *model.Result {
	if !o.Checked {
		panic("an outcome was reported without a check")
	}
	if o.IsHint() {
		o.Reason, o.Detail = run.Stalled, ""
	}
	result := &model.Result{
		Status: Grant(o.Reason, o.Residuals, whole.Options.Tol), Message: o.Detail, Method: o.Method,
		X: o.X, Potentials: o.Potentials, Multipliers: o.Multipliers, ReducedCosts: o.ReducedCosts, Penalty: o.Penalty,
		Objective: o.Objective, Residuals: o.Residuals,
		Evaluations: c.functions.Evaluations, Seconds: whole.Monitor.Seconds(),
	}
	result.Iterations, result.MinorIterations = whole.Budget.Spent()
	switch result.Status {
	case model.Infeasible:
		result.Infeasibility, result.Unproven = o.Infeasibility, o.Evidence != run.Proof
	case model.Unbounded:
		result.Ray, result.Cycle, result.Unproven = o.Ray, o.Cycle, o.Evidence != run.Proof
	}
	reportNoise(result, o, whole.Options.Tol)
	if result.Message == "" {
		result.Message = describe(result, whole.Options.Tol) + Caveat(result)
	}
	if o.Suspect != "" && !result.Status.Success() {
		result.Message += "; " + o.Suspect
	}
	whole.Monitor.Conclude(result)
	return result
}

func describe(result *model.Result, tol float64) string {
	worst := result.Residuals.Max()
	switch result.Status {
	case model.Optimal:
		return fmt.Sprintf("the optimality conditions hold to %g", tol)
	case model.Acceptable:
		return fmt.Sprintf("the optimality conditions hold to %.1e, and %g could not be reached", worst, tol)
	case model.Infeasible:
		return describeInfeasibility(result.Infeasibility)
	case model.Unbounded:
		if len(result.Cycle) > 0 {
			return "the cost falls without end around the cycle of " + list("arc", result.Cycle)
		}
		if result.Ray == nil {
			return "the objective falls without end"
		}
		return "the objective falls without end along a ray in " + list("variable", support(result.Ray))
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

// Caveat returns the end of a result's message, which says why its status is unproven, or else nothing.
func Caveat(result *model.Result) string {
	switch {
	case !result.Unproven:
		return ""
	case result.Status == model.Infeasible:
		return "; this is unproven, as it is a local minimum and another start may do better"
	case result.Ray == nil:
		return "; this is unproven, as it rests on one feasible point very far out"
	}
	return "; this is unproven, as the functions could only be sampled"
}

func describeInfeasibility(found *model.Infeasibility) string {
	switch {
	case len(found.Nodes) > 0:
		return DescribeShortage(found, func(nodes []int) string { return list("node", nodes) }, func(arcs []int) string { return list("arc", arcs) })
	case len(found.Rows) > 0:
		return fmt.Sprintf("constraint %s cannot be met: the least violation found is %.6g", list("row", found.Rows), found.Shortfall)
	}
	return "the constraints cannot all be met"
}

// DescribeShortage says why some nodes cannot be served. The two functions list nodes and arcs by name.
func DescribeShortage(found *model.Infeasibility, nodes, arcs func([]int) string) string {
	var limits string
	switch full := support(found.ThroughputPrices); {
	case len(full) > 0 && len(found.Arcs) > 0:
		limits = "the throughput of " + nodes(full) + " and the bounds of " + arcs(found.Arcs) + " fall"
	case len(full) > 0:
		limits = "the throughput of " + nodes(full) + " falls"
	case len(found.Arcs) > 0:
		limits = "the bounds of " + arcs(found.Arcs) + " fall"
	default:
		return fmt.Sprintf("the supplies of the component with %s do not sum to zero: the imbalance is %.6g", nodes(found.Nodes), found.Shortfall)
	}
	return fmt.Sprintf("the supply at %s cannot be met: %s short by %.6g", nodes(found.Nodes), limits, found.Shortfall)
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
