package flow

import (
	"math"

	"nlpnet/core/internal/vec"
)

const (
	// residualWeight discounts the residuals against the gap, since the active-set phase removes them in one step.
	residualWeight = 0.01
	// solveRounding is the imbalance that weights as large as the path's leave in a solve.
	solveRounding = 1e-10
	// mostLag is how far the gap is closed past its goal for the sake of the reduced costs. They
	// never converge on an arc that is forced towards an infinite slope.
	mostLag = 100
	// loosestStep is the most relative imbalance that an iterative solve may leave.
	loosestStep = 0.1
	// pathStall is how many iterations may pass before the error has halved.
	// Once the error is nearlySolved, what is left may be rounding, and the active-set phase does better.
	pathStall, lateStall = 12, 3
	// The constraints cannot be met if, for infeasibleStall iterations, the gap is under infeasibleGap of the
	// imbalance and steps of at least longStep leave more than keptImbalance of it.
	infeasibleStall, infeasibleGap, longStep, keptImbalance = 2, 1e-2, 0.5, 0.98
	// diverged is the growth of the error, or of the flows, that shows that there is no solution to approach.
	diverged = 1e9
	// A step that leaves under quickFall of the gap shows that few arcs are undecided. Otherwise
	// the products must fall to decidedProduct, for a typical linear cost and the mean flow.
	quickFall, decidedProduct = 0.1, 1e-10
	// vanished is the part of its first value below which the scale of the gap is not followed,
	// for problems whose optimal cost is zero.
	vanished = 1e-12
)

// error is the one number by which progress along the path is measured.
func (c *path) error() float64 {
	gap, stationarity := c.estimate.Complementarity, residualWeight*c.estimate.Stationarity
	if c.finite > 0 {
		stationarity = min(stationarity, mostLag*gap)
	}
	return max(gap, stationarity, residualWeight*(c.estimate.Feasibility-solveRounding))
}

// ending is what the path knows of when to attempt a finish.
type ending struct {
	// guessesBounds says that most arcs are linear, and that no spanning tree can mend a wrong guess of their bounds.
	guessesBounds bool
	// decidedGap is the relative gap below which any arc that is undecided is too cheap to matter, or zero if that is of no concern.
	decidedGap float64
	fall       float64 // the part of mu that the last step left
	wasLeft    bool    // at this very point
}

// mayBeLeft reports whether an attempt to finish is due. Losses compound to reduced costs of every size, and
// the gap then falls slowly, since at each gap some arcs are undecided. An attempt before decidedGap would fail.
func (c *path) mayBeLeft(goal float64) bool {
	if c.decidedGap == 0 {
		return c.error() <= goal
	}
	decided := c.error() <= goals[0] && c.estimate.Complementarity <= min(goal, c.decidedGap)
	return !c.wasLeft && (decided || c.error() <= goal && c.fall <= quickFall)
}

// solveAccuracy is the relative imbalance that an iterative solve may leave: about the relative gap.
// Any more and the gap closes on the wrong bounds.
func (c *path) solveAccuracy() float64 {
	return vec.Min(vec.Max(c.estimate.Complementarity, c.error()*c.error()), loosestStep)
}

// hasDiverged reports flows so large that the supplies are rounding beside them, and any point would pass.
func (c *path) hasDiverged(at *point) bool { return at.scale.flow > diverged*c.start.flow }

// pathProgress counts the iterations since the error, the gap or an imbalance that outweighs the gap last halved.
// It follows them all, because the relative gap can stand still while the costs fall or rise by orders of magnitude.
type pathProgress struct {
	leastError, leastMu, leastImbalance float64
	idle                                int
	// blocked counts the iterations in which a long step has not reduced the imbalance from its last value.
	blocked   int
	imbalance float64
}

func newPathProgress() pathProgress {
	return pathProgress{leastError: math.Inf(1), leastMu: math.Inf(1), leastImbalance: math.Inf(1)}
}

func (g *pathProgress) observe(c *path, stepLength float64) {
	imbalance := c.estimate.Feasibility
	g.blocked++
	if stepLength < longStep || math.Abs(imbalance-g.imbalance) > (1-keptImbalance)*imbalance || !(c.estimate.Complementarity < infeasibleGap*imbalance) || c.error() < nearlySolved {
		g.blocked = 0
	}
	g.imbalance = imbalance
	gapMatters := c.estimate.Complementarity > c.error()/mostLag || c.decidedGap > 0 && c.error() <= goals[0]
	if c.error() < g.leastError/2 || c.mu < g.leastMu/2 && gapMatters {
		g.leastError, g.leastMu, g.idle = min(g.leastError, c.error()), min(g.leastMu, c.mu), 0
	} else {
		g.idle++
	}
	if imbalance < g.leastImbalance/2 && imbalance > max(c.estimate.Complementarity, nearlySolved) {
		g.leastImbalance, g.idle = imbalance, 0
	}
}

func (g *pathProgress) seemsInfeasible() bool { return g.blocked >= infeasibleStall }

func (g *pathProgress) hasStalled(c *path) bool {
	if c.error() < nearlySolved && g.idle > lateStall {
		return true
	}
	return g.idle > pathStall || g.idle > 0 && !(c.error() < diverged*g.leastError)
}
