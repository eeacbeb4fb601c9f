package core

import (
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/method/barrier/flow"
	"nlpnet/core/model"
)

// The sizes, in arcs, from which auto takes the network barrier. They are measured.
const (
	// Below barrierArcs the method ptn is about as fast, and takes fewer evaluations.
	barrierArcs = 2500
	// Below linearBarrierArcs the simplex method is faster on linear costs.
	linearBarrierArcs = 50_000
)

// stage is one method's attempt on a network.
type stage struct {
	name  string
	solve solveFunc
}

// solveNetwork solves a problem that has a network, once its supplies agree.
func solveNetwork(task *method.Task) (*model.Result, error) {
	stages := planStages(task)
	task.Monitor.Note("nlpnet %s, method %s: %d variables, %d rows", Version, stages[0].name, len(task.Problem.Lower), len(task.Problem.RowLower))
	var checked *method.Task
	result, err := withAgreeingSupplies(func(agreeing *method.Task) (*model.Result, error) {
		checked = agreeing
		return relay(agreeing, stages)
	})(task)
	if err != nil {
		return nil, err
	}
	if result.Method == "" || task.Options.Method != "auto" {
		result.Method = stages[0].name
	}
	if checked == task {
		return result, nil
	}
	return task.Finish(result)
}

// planStages lists the methods to run, each only if those before it have stalled.
func planStages(task *method.Task) []stage {
	named := func(name string) stage {
		if solve := networkMethods[name]; solve != nil {
			return stage{name, solve}
		}
		return stage{name, asGeneral(name)}
	}
	p, f, name := task.Problem, task.Functions, task.Options.Method
	if name != "auto" && (name != "barrier" || !flow.Suits(task)) {
		return []stage{named(name)}
	}
	var stages []stage
	least := barrierArcs
	switch {
	case len(p.RowLower) > 0 && name == "barrier":
		stages = []stage{named("barrier")}
	case len(p.RowLower) > 0:
		stages, least = []stage{named("barrier"), named("auglag")}, 0
	case f.IsSeparable() && f.Cost.IsLinear():
		if stages, least = []stage{named("simplex")}, linearBarrierArcs; name == "auto" && task.Options.WarmStart != nil {
			return stages
		}
	default:
		stages = []stage{named("ptn"), named("barrier")}
	}
	if name == "barrier" || len(p.Lower) >= least && flow.Suits(task) {
		return append([]stage{{"barrier", flow.Solve}}, stages...)
	}
	return stages
}
