package driver

import (
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/method/barrier/quadratic"
	"nlpnet/core/internal/reform"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// byPredictorCorrector leaves a program that is not convex, or has no solution, to the general barrier.
var byPredictorCorrector = stage{name: "barrier", solve: counted("barrier", quadratic.Solve), provisional: true}

// generalStages returns the turns that a method takes on a problem without a network.
func generalStages(task *method.Task, name string) []stage {
	general := stage{name: name, solve: generalMethods[name]}
	if name == "barrier" && quadratic.Suits(task) {
		return []stage{byPredictorCorrector, general}
	}
	return []stage{general}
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
