package auglag

import (
	"math"
	"slices"

	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// schedule is the penalty ρ of Algorithm 2, with the record of the violations that decides when it grows.
type schedule struct {
	penalty, growth float64
	// freezes stops the growth once the multipliers hardly change, as in the paper's section 4.
	freezes bool

	previous []float64 // by row: the last scaled violation
	// change is the relative change of μ in the last update.
	change float64
	// worst is the largest scaled violation, and stalled counts the iterations in which it has hardly fallen.
	worst   float64
	stalled int
}

const (
	// mostPenalty keeps the subproblems' gradients above the rounding of ρ φ.
	mostPenalty = 1e9
	// At largePenalty the rows are far stiffer than the arcs.
	largePenalty = 1e3
	// fastGrowth is the growth of a penalty that is plainly too small.
	fastGrowth = 10
)

func newSchedule(p policy, warm *run.Point, rows int) schedule {
	const mostWarmPenalty = 1e4
	s := schedule{penalty: p.penalty, growth: p.growth, freezes: p.eager, previous: slices.Repeat([]float64{math.Inf(1)}, rows)}
	if warm != nil && warm.Penalty > 0 {
		s.penalty = min(warm.Penalty, mostWarmPenalty)
	}
	s.restart()
	return s
}

// advance is step 4: it raises the penalty if some active row's violation has not fallen by 0.9 ξ.
// The subproblem was solved to subproblemTol, and the whole problem is wanted to tol.
func (s *schedule) advance(rows *sideRows, typicalFlow float64, residuals model.Residuals, subproblemTol, tol float64) {
	const smallChange, hardly, slowly = 0.01, 0.95, 0.7
	lagging, worst, least := false, 0.0, tol
	for i, violation := range rows.violation {
		worst = max(worst, math.Abs(violation)/(rows.norms[i]*typicalFlow))
	}
	if s.freezes {
		least = 0.1 * worst
	}
	for i, violation := range rows.violation {
		scaled := math.Abs(violation) / (rows.norms[i] * typicalFlow)
		lagging = lagging || (scaled > s.previous[i]/(0.9*s.growth) && scaled > least)
		s.previous[i] = scaled
	}
	met := max(residuals.Feasibility, residuals.Complementarity) <= tol
	s.stalled++
	if worst < hardly*s.worst || met {
		s.stalled = 0
	}
	switch {
	case met && residuals.Stationarity > max(subproblemTol, tol): // the rounding of ρ φ is in the way
		s.penalty = min(s.penalty, max(s.penalty/fastGrowth, largePenalty))
	case met:
	case s.stalled > 1:
		s.raise(fastGrowth)
	case lagging && (!s.freezes || s.change > smallChange || worst > slowly*s.worst):
		s.raise(s.growth)
	}
	s.worst = worst
}

func (s *schedule) raise(factor float64) { s.penalty = min(factor*s.penalty, mostPenalty) }

// restart forgets the progress made with the multipliers.
func (s *schedule) restart() { s.stalled, s.change, s.worst = 0, math.Inf(1), math.Inf(1) }

// looksInfeasible reports whether a large penalty has stopped reducing the violation.
func (s *schedule) looksInfeasible() bool {
	return (s.stalled >= 3 && s.penalty >= largePenalty) || s.penalty == mostPenalty
}

// subproblemTolerance is τ = min(ε, γ |V|), which goes to zero with ε and γ.
type subproblemTolerance struct{ value, epsilon, gamma float64 }

func newSubproblemTolerance(tol float64) subproblemTolerance {
	const firstEpsilon, firstGamma = 0.01, 0.25
	return subproblemTolerance{value: max(firstEpsilon, tol), epsilon: firstEpsilon, gamma: firstGamma}
}

// tighten is step 2, given the largest scaled violation |V|.
func (t *subproblemTolerance) tighten(violation, tol float64) {
	t.epsilon, t.gamma = t.epsilon/2, t.gamma/4
	t.value = max(min(t.epsilon, t.gamma*violation), 0.1*tol)
}
