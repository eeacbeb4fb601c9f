package flow

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/law"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
)

// hugeSupply, in units of a typical supply at every node, is one that stands for "unlimited".
const hugeSupply = 1e3

// problem is the data of one solve, in the layout's numbering.
type problem struct {
	net          *layout
	cost         *law.Sum
	invertible   []bool    // the arcs whose slope can be inverted; nil if none
	lower, upper []float64 // of the arcs, and then of the rows' slacks
	supply       []float64
	largest      int32 // the node of largest supply
	// hugeFlow is the most of a flow that counts in the scale, so that the surplus of an unlimited supply does not set it.
	hugeFlow float64
	// typicalCost is that of the linear terms where no spanning tree can balance the nodes, and otherwise zero.
	typicalCost float64
	side        *sideRows // nil if there are none

	functions *eval.Functions // counts the evaluations
	monitor   *run.Monitor
	sweeper   sweeper
}

// newProblem restates a task whose checker is prepared.
func newProblem(task *method.Task, w *workspace) *problem {
	net, supply := w.net, w.supply
	p := &problem{
		net: net, cost: task.Functions.Cost, supply: supply,
		functions: task.Functions, monitor: task.Monitor, sweeper: newSweeper(net, task.Limits.Threads),
	}
	if net.order != nil {
		p.cost = p.cost.Permute(net.order)
	}
	p.lower, p.upper = p.cost.Lower, p.cost.Upper
	net.revision++
	clear(supply)
	scatter(supply, w.network.Supply, net.position)
	// What rounding leaves of the supplies' sum matters least at the largest.
	p.largest = int32(floats.MaxIdx(supply[:net.nodes]))
	if net.gain == nil {
		supply[p.largest] -= floats.SumCompensated(supply)
	} else {
		gather(net.gain, w.network.Gain, net.order)
		w.active.forgetFactor() // it may be of other gains
	}
	typical, _ := task.Checker.TypicalSizes()
	p.hugeFlow = findHugeFlow(supply[:net.nodes], typical)
	if !net.isPure() {
		p.typicalCost = kkt.Typical(p.cost.Linear)
	}
	if net.rows > 0 {
		p.lower, p.upper = slices.Concat(p.lower, task.Problem.RowLower), slices.Concat(p.upper, task.Problem.RowUpper)
		p.side = newSideRows(task, w.jacobian)
		floats.Mul(p.lower[net.arcs:], net.rowUnit)
		floats.Mul(p.upper[net.arcs:], net.rowUnit)
	} else {
		p.invertible = p.cost.Invertible()
	}
	return p
}

// findHugeFlow returns what a typical flow from every node would add up to, if some supplies stand far above that and
// most do not. Otherwise no flow is huge.
func findHugeFlow(supply []float64, typical float64) float64 {
	total := float64(len(supply)) * typical
	if vec.Largest(supply) <= hugeSupply*total {
		return math.MaxFloat64
	}
	above, below := 0, 0
	for _, amount := range supply {
		above, below = above+vec.Bit(math.Abs(amount) > total), below+vec.Bit(amount != 0 && math.Abs(amount) <= total)
	}
	if above > below {
		return math.MaxFloat64
	}
	return total
}

// isLinear reports a problem that the network simplex method can finish.
func (p *problem) isLinear() bool { return p.net.isPure() && p.cost.IsLinear() }

func (p *problem) isMostlyLinear() bool {
	curved := 0
	for _, is := range p.cost.Curved() {
		curved += vec.Bit(is)
	}
	return 2*curved < p.net.arcs
}

// hasConstantCurvature reports a Lagrangian that is quadratic.
func (p *problem) hasConstantCurvature() bool {
	return p.cost.IsQuadratic() && (p.side == nil || p.side.function == nil)
}

func (p *problem) isInvertible(j int32) bool { return p.invertible != nil && p.invertible[j] }

// limits returns the lower bounds for a positive sign, and otherwise the upper ones.
func (p *problem) limits(sign float64) []float64 {
	if sign > 0 {
		return p.lower
	}
	return p.upper
}

// scale is a typical flow and a typical marginal cost, which make every test free of units.
type scale struct{ flow, price float64 }

// unlimited is a ceiling that no scale reaches.
var unlimited = scale{math.MaxFloat64, math.MaxFloat64}

// scaleOf converts the network's scale to the units of an arc, or of a row's slack.
func (p *problem) scaleOf(j int, typical scale) scale {
	if j < p.net.arcs {
		return typical
	}
	norm := p.side.jacobian.norm[j-p.net.arcs]
	return scale{typical.flow * norm, typical.price / norm}
}
