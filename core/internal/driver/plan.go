package driver

import (
	"slices"

	"nlpnet/core/internal/graph"
	"nlpnet/core/internal/linalg/laplacian"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/method/auglag"
	"nlpnet/core/internal/method/barrier"
	"nlpnet/core/internal/method/barrier/flow"
	"nlpnet/core/internal/method/ngtn"
	"nlpnet/core/internal/method/ptn"
	"nlpnet/core/internal/method/simplex"
	"nlpnet/core/internal/method/simplex/revised"
	"nlpnet/core/model"
)

// The sizes at which auto changes its choice. They are where the measured times cross.
const (
	// Below barrierArcs the method ptn is about as fast as the network barrier, in fewer evaluations.
	barrierArcs = 2500
	// On a mesh or a chain, the simplex method's trees are deep and the barrier's factor is sparse. The barrier
	// is the faster from meshArcs. On few graphs is it with more than meshDegree arcs for each node, as tariffs make,
	// since it works on every arc and most are idle.
	meshArcs, meshDegree = 8000, 20
	// Elsewhere the simplex method's time grows with the nodes that have flow to send, and faster than the
	// barrier's. They cross at about linearBarrierNodes such nodes and linearBarrierArcs arcs.
	linearBarrierNodes, linearBarrierArcs = 15_000, 120_000
	// From largeArcs on, a second method can take seconds.
	largeArcs = 10_000
)

// generalMethods take a problem without a network, by the option's name.
var generalMethods = map[string]solver{
	"barrier": withHessian(counted("barrier", barrier.Solve), entriesForBarrier),
	"ngtn":    withHessian(counted("ngtn", ngtn.Solve), entriesForNgtn),
	"ptn":     counted("ptn", ptn.Solve),
	"auglag":  counted("auglag", auglag.Solve),
	"simplex": withLinearObjective(counted("simplex", revised.Solve)),
}

// stage is one method's turn on a network.
type stage struct {
	name  string
	solve solver
	// provisional says that a failure to meet the constraints is left to the next stage, unexamined.
	provisional bool
	// overRows says that the method sees the balances as rows.
	overRows bool
}

var (
	bySimplex        = stage{name: "simplex", solve: counted("simplex", simplex.Solve)}
	byPtn            = stage{name: "ptn", solve: counted("ptn", ptn.Solve)}
	byAuglag         = stage{name: "auglag", solve: counted("auglag", auglag.Solve)}
	byNetworkBarrier = stage{name: "barrier", solve: counted("barrier", withRepair(flow.Solve))}
	byBarrier        = overRows("barrier")
	byNgtn           = overRows("ngtn")
	// The shape of a graph does not always show that the simplex method's trees will be deep.
	byBriefSimplex = stage{name: "simplex", solve: counted("simplex", simplex.SolveBriefly), provisional: true}
	// The least violation of curved rows may be a local one, so a second method has its turn first.
	byProvisionalBarrier = stage{name: "barrier", solve: byNetworkBarrier.solve, provisional: true}
)

// overRows is a general method's turn on a network.
func overRows(name string) stage {
	return stage{name: name, solve: asRows(generalMethods[name]), overRows: true}
}

// condition is something that may be true of a network problem.
type condition func(*method.Task) bool

// plans says which methods solve a network. The first line whose conditions all hold applies, and each of its
// stages runs only if those before it have stalled. docs/methods.md gives the reasons.
var plans = []struct {
	option string
	when   []condition
	stages []stage
}{
	{"auto", []condition{hasGains, isSmallWithCurvedRows, flow.Suits}, []stage{byProvisionalBarrier, byBarrier}},
	{"auto", []condition{hasGains, flow.Suits}, []stage{byNetworkBarrier, byBarrier}},
	{"auto", []condition{hasGains}, []stage{byBarrier}},
	{"auto", []condition{isSmallWithCurvedRows, flow.Suits}, []stage{byProvisionalBarrier, byBarrier, byAuglag}},
	{"auto", []condition{hasSideRows, flow.Suits}, []stage{byNetworkBarrier, byBarrier, byAuglag}},
	{"auto", []condition{hasSideRows, fillsIn}, []stage{byAuglag, byBarrier}},
	{"auto", []condition{hasSideRows}, []stage{byBarrier, byAuglag}},
	{"auto", []condition{isLinear, isSmallOrWarm}, []stage{bySimplex}},
	{"auto", []condition{isLinear, simplexIsFaster}, []stage{byBriefSimplex, byNetworkBarrier, bySimplex}},
	{"auto", []condition{isLinear}, []stage{byNetworkBarrier, bySimplex}},
	{"auto", []condition{barrierIsFaster, flow.Suits}, []stage{byNetworkBarrier, byPtn, byBarrier}},
	{"auto", nil, []stage{byPtn, byBarrier}},

	{"barrier", []condition{isSmallWithCurvedRows, flow.Suits}, []stage{byProvisionalBarrier, byBarrier}},
	{"barrier", []condition{hasSideRows, flow.Suits}, []stage{byNetworkBarrier, byBarrier}},
	{"barrier", []condition{hasGains, flow.Suits}, []stage{byNetworkBarrier, byBarrier}},
	{"barrier", []condition{isLinear, flow.Suits}, []stage{byNetworkBarrier, bySimplex}},
	{"barrier", []condition{flow.Suits}, []stage{byNetworkBarrier, byPtn, byBarrier}},
	{"barrier", nil, []stage{byBarrier}},

	{"ptn", []condition{needsRows}, []stage{overRows("ptn")}},
	{"ptn", nil, []stage{byPtn}},
	{"simplex", []condition{needsRows}, []stage{overRows("simplex")}},
	{"simplex", nil, []stage{bySimplex}},
	{"auglag", []condition{hasGains}, []stage{overRows("auglag")}},
	{"auglag", []condition{keepsLinearSideRows}, []stage{overRows("auglag")}},
	{"auglag", nil, []stage{byAuglag}},
	{"ngtn", nil, []stage{byNgtn}},
}

func planFor(task *method.Task) []stage {
	fails := func(holds condition) bool { return !holds(task) }
	for _, plan := range plans {
		if plan.option == task.Options.Method && !slices.ContainsFunc(plan.when, fails) {
			return plan.stages
		}
	}
	panic("no plan for method " + task.Options.Method)
}

func hasSideRows(task *method.Task) bool { return len(task.Problem.RowLower) > 0 }

// needsRows reports that no spanning tree is a basis of the constraints.
func needsRows(task *method.Task) bool { return hasSideRows(task) || hasGains(task) }

func keepsLinearSideRows(task *method.Task) bool {
	return auglag.KeepsSideRows(task.Options) && slices.Contains(task.Functions.LinearRows(), true)
}

func hasGains(task *method.Task) bool { return task.Problem.Network.Gain != nil }

func isSmallWithCurvedRows(task *method.Task) bool {
	return hasSideRows(task) && task.Problem.Rows != nil && len(task.Problem.Lower) < largeArcs
}

// fillsIn reports a large network whose Laplacian has no sparse factor.
func fillsIn(task *method.Task) bool {
	n := task.Problem.Network
	return len(n.Tail) >= largeArcs && laplacian.FillsIn(len(n.Supply), graph.Narrow(n.Tail), graph.Narrow(n.Head), task.Limits)
}

func isLinear(task *method.Task) bool {
	return task.Functions.IsSeparable() && task.Functions.Cost.IsLinear()
}

func barrierIsFaster(task *method.Task) bool { return len(task.Problem.Lower) >= barrierArcs }

// hasMostArcsAtHubs reports a graph such as a few plants with many customers. Its separators are small, but its trees are shallow.
func hasMostArcsAtHubs(n *model.Network) bool {
	degree, atHubs := make([]int, len(n.Supply)), 0
	for j, tail := range n.Tail {
		degree[tail]++
		degree[n.Head[j]]++
	}
	for _, arcs := range degree {
		if arcs*arcs > len(n.Tail) {
			atHubs += arcs
		}
	}
	return 4*atHubs > 3*len(n.Tail)
}

func isSmallOrWarm(task *method.Task) bool {
	return task.Warm != nil || len(task.Problem.Lower) < meshArcs
}

func simplexIsFaster(task *method.Task) bool {
	n, arcs := task.Problem.Network, len(task.Problem.Lower)
	switch {
	case arcs > meshDegree*len(n.Supply):
		return true
	case !hasMostArcsAtHubs(n) && laplacian.HasSmallSeparators(len(n.Supply), graph.Narrow(n.Tail), graph.Narrow(n.Head), task.Limits):
		return false
	case arcs < linearBarrierArcs:
		return true
	}
	busy := 0
	for _, supply := range n.Supply {
		if supply != 0 {
			busy++
		}
	}
	return busy < linearBarrierNodes
}
