package core

import (
	"nlpnet/core/internal/method"
	"nlpnet/core/model"
)

// worthKeeping is the residual below which a stalled point is a better start than none.
const worthKeeping = 1e-3

// relay runs the stages in turn until one is conclusive, and returns the best result, finished.
func relay(task *method.Task, stages []stage) (*model.Result, error) {
	var best *model.Result
	for k, next := range stages {
		leg := task
		if k > 0 {
			task.Monitor.Note("%s; going on with method %s", best.Status, next.name)
			leg = new(*task)
			leg.Options = new(*task.Options)
			if best.Residuals.Max() <= worthKeeping {
				leg.Options.WarmStart = best
			}
		}
		result, err := next.solve(leg)
		if err == nil {
			result, err = task.Finish(result)
		}
		if err != nil {
			return nil, err
		}
		result.Method = next.name
		over := isConclusive(result, task.Options)
		if best == nil || over || result.Residuals.Max() < best.Residuals.Max() {
			best = result
		}
		if over {
			break
		}
	}
	best.Evaluations, best.Seconds = task.Functions.Evaluations, task.Monitor.Seconds()
	return best, nil
}

// isConclusive reports whether a result leaves nothing for another method to try.
func isConclusive(result *model.Result, options *model.Options) bool {
	switch result.Status {
	case model.Stalled, model.Acceptable:
		return false
	case model.IterationLimit:
		return options.MaxIter >= 0
	}
	return true
}
