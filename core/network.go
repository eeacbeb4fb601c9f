package core

import (
	"slices"

	"nlpnet/core/internal/graph"
	"nlpnet/core/internal/linalg/laplacian"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/method/barrier/flow"
	"nlpnet/core/model"
)

// The sizes at which auto changes its choice. They are where the measured times cross.
const (
	// Below barrierArcs the method ptn is about as fast as the network barrier, in fewer evaluations.
	barrierArcs = 2500
	// The simplex method's time grows with the nodes that have flow to send, and faster than the
	// barrier's. They cross at about linearBarrierNodes such nodes and linearBarrierArcs arcs.
	linearBarrierNodes, linearBarrierArcs = 20_000, 200_000
	// From largeArcs on, a second method can take seconds.
	largeArcs = 10_000
)

// stage is one method's attempt on a network.
type stage struct {
	name  string
	solve solveFunc
}

// solveNetwork solves a problem that has a network, once its supplies agree.
func solveNetwork(task *method.Task) (*model.Result, error) {
	stages := planStages(task, new(rowAudit))
	task.Monitor.Note("nlpnet %s, method %s: %d variables, %d rows", Version, stages[0].name, len(task.Problem.Lower), len(task.Problem.RowLower))
	var checked *method.Task
	result, err := withAgreeingSupplies(func(agreeing *method.Task) (*model.Result, error) {
		checked = agreeing
		result, err := relay(agreeing, stages)
		if err != nil {
			return nil, err
		}
		return auditCycles(agreeing, result)
	})(task)
	if err != nil {
		return nil, err
	}
	if result.Method == "" {
		result.Method = stages[0].name
	}
	if checked == task {
		return result, nil
	}
	return task.Finish(result)
}

// planStages lists the methods to run, each only if those before it have stalled.
func planStages(task *method.Task, audit *rowAudit) []stage {
	p, f, name := task.Problem, task.Functions, task.Options.Method
	auto, network := name == "auto", stage{"barrier", counted(flow.Solve)}
	switch {
	case len(p.RowLower) > 0:
		return planWithRows(task, audit)
	case !auto && (name != "barrier" || !flow.Suits(task)):
		return []stage{stageOf(name)}
	case f.IsSeparable() && f.Cost.IsLinear():
		if auto && simplexIsFaster(task) {
			return []stage{stageOf("simplex")}
		}
		return []stage{network, stageOf("simplex")}
	case !auto || len(p.Lower) >= barrierArcs && flow.Suits(task):
		return []stage{network, stageOf("ptn"), stageOf("barrier")}
	}
	return []stage{stageOf("ptn"), stageOf("barrier")}
}

func simplexIsFaster(task *method.Task) bool {
	if task.Options.WarmStart != nil || len(task.Problem.Lower) < linearBarrierArcs {
		return true
	}
	busy := 0
	for _, supply := range task.Problem.Network.Supply {
		if supply != 0 {
			busy++
		}
	}
	return busy < linearBarrierNodes
}

func planWithRows(task *method.Task, audit *rowAudit) []stage {
	p, name := task.Problem, task.Options.Method
	large, stages := len(p.Lower) >= largeArcs, []stage{stageOf("barrier"), stageOf("auglag")}
	if name != "auto" {
		stages = []stage{stageOf(name)}
	}
	for k := range stages {
		stages[k].solve = audit.after(stages[k].solve)
	}
	switch {
	case name != "auto" && name != "barrier":
	case flow.Suits(task) && p.Rows != nil && !large:
		// The least violation of curved rows may be a local one, so a second method has its turn first.
		return slices.Insert(stages, 0, stage{"barrier", counted(flow.Solve)})
	case flow.Suits(task):
		return slices.Insert(stages, 0, stage{"barrier", audit.after(counted(flow.Solve))})
	case large && laplacian.FillsIn(len(p.Network.Supply), graph.Narrow(p.Network.Tail), graph.Narrow(p.Network.Head), task.Limits):
		slices.Reverse(stages)
	}
	return stages
}

// stageOf returns a method by its name. The barrier is the general one.
func stageOf(name string) stage {
	if solve := networkMethods[name]; solve != nil {
		return stage{name, solve}
	}
	return stage{name, asGeneral(name)}
}
