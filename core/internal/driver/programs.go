package driver

import (
	"nlpnet/core/internal/eval/program"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/method/barrier/quadratic"
	"nlpnet/core/internal/recognise"
	"nlpnet/core/internal/reform"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// generalStages returns the turns that a method takes on a problem without a network.
func generalStages(task *method.Task, name string) []stage {
	if suitsPredictorCorrector(task) {
		return []stage{{name: name, solve: solveByPredictorCorrector, provisional: true}, {name: name, solve: generalMethods[name]}}
	}
	return []stage{{name: name, solve: withPresolve(generalMethods[name])}}
}

// suitsPredictorCorrector reports whether a task is known to be a linear or quadratic program, and its options leave the choice open.
func suitsPredictorCorrector(task *method.Task) bool {
	o := task.Options
	return (o.Method == "auto" || o.Method == "barrier") && o.LineSearch == "auto" && (o.Hessian == "auto" || o.Hessian == "exact") && program.IsKnown(task.Problem)
}

// staysAProgram reports whether auto passes over a network that it has found among a program's rows. It does where that would go
// to the network barrier, which is the faster only on large problems, and which ends inside the bounds.
func staysAProgram(task *method.Task, network *recognise.Network) bool {
	needsBarrier := len(network.Sides) > 0 || network.Takes != nil || barrierIsFaster(task) && !isLinear(task)
	return needsBarrier && len(task.Problem.Lower) < largeArcs && suitsPredictorCorrector(task)
}

// solveByPredictorCorrector looks for a certificate at once if the iterates suggest one, or stall on a linear program.
// Any other failure, as on a program that is not convex, is left to the general barrier.
func solveByPredictorCorrector(task *method.Task) (*run.Outcome, error) {
	triplets, err := program.Read(task.Problem, task.Functions)
	if err != nil {
		return task.NewOutcome().End(err)
	}
	run.Kept[series](task.Cache).isProgram = true
	step := presolved(task, triplets)
	outcome, err := counted("barrier", func(task *method.Task) (*run.Outcome, error) { return quadratic.Solve(task, step) })(task)
	if err != nil || !outcome.IsHint() && (outcome.Reason != run.Stalled || !step.Program().IsLinear()) {
		return outcome, err
	}
	outcome.Reason = run.Stalled // its point is not one of least violation, and it has no ray
	if err := judge(task, outcome); err != nil {
		return nil, err
	}
	return new(certificateSearch).examine(task, outcome)
}

func presolved(task *method.Task, triplets *program.Triplets) *reform.Presolved {
	step := reform.Presolve(triplets.Compress())
	task.Monitor.Note("presolve leaves %d variables and %d rows", len(step.Program().Cost), len(step.Program().RowLower))
	return step
}

// presolvedCache serves what presolve leaves of a problem, which depends on its values.
type presolvedCache struct{ run.Cache }

// withPresolve gives a method what presolve leaves of a problem with linear rows. Unless that ends the matter
// on the caller's own data, the method goes on with the problem as it was stated.
func withPresolve(solve solver) solver {
	return func(task *method.Task) (*run.Outcome, error) {
		step, err := presolveStep(task)
		if err != nil {
			return task.NewOutcome().End(err)
		}
		if step == nil {
			return solve(task)
		}
		cache := &run.Kept[presolvedCache](task.Cache).Cache
		cache.Fit(step.Problem())
		first := &attempt{solve: shownAsStated(task, step, checked(solve)), step: step, cache: cache}
		return restart(task, first, func(last *attempt, outcome *run.Outcome) (*attempt, *run.Outcome, error) {
			if last != first {
				return nil, outcome, nil
			}
			err := judge(task, outcome)
			if err != nil || !last.reached.Reason.OffersSolution() || isConclusive(task, outcome) || task.Budget.IsExhausted() {
				return nil, outcome, err
			}
			next := &attempt{solve: solve}
			if outcome.Residuals.Max() <= worthKeeping {
				next.warm = &outcome.Point
			}
			return next, nil, nil
		})
	}
}

// presolveStep returns nil for a problem with nonlinear rows, and for any but a program if it has no row to lose.
func presolveStep(task *method.Task) (reform.Step, error) {
	switch p := task.Problem; {
	case p.Rows != nil || len(p.RowLower) == 0:
		return nil, nil
	case !program.IsKnown(p):
		return reform.PresolveRows(p), nil
	}
	triplets, err := program.Read(task.Problem, task.Functions)
	if err != nil {
		return nil, err
	}
	return presolved(task, triplets).Step(task.Problem), nil
}

// shownAsStated has a solver's iterates on a step's problem shown as points of the task's.
func shownAsStated(task *method.Task, step reform.Step, solve solver) solver {
	return func(inner *method.Task) (*run.Outcome, error) {
		if task.Monitor.Watched() && program.IsKnown(task.Problem) {
			shown, functions := inner.NewOutcome(), task.Functions.Uncached()
			inner.Monitor = task.Monitor.Inner(func(iterate *model.Iterate) {
				copy(shown.X, iterate.X)
				iterate.X = step.Back(shown).X
				iterate.Objective, _ = functions.Objective(iterate.X) // it is NaN if it overflows
			})
		}
		return solve(inner)
	}
}

// quadraticCache serves the problem that a matrix Quadratic has become a part of.
type quadraticCache struct{ run.Cache }

// solveQuadratic solves a problem that has a matrix Quadratic. The answer is checked on the restated problem, which alone evaluates it.
func solveQuadratic(task *method.Task) (*model.Result, error) {
	problem := reform.Quadratic(task.Problem).Problem()
	restated, err := task.Restate(problem)
	if err != nil {
		return nil, err
	}
	restated.Cache = &run.Kept[quadraticCache](task.Cache).Cache
	restated.Cache.Fit(problem)
	return Solve(restated)
}
