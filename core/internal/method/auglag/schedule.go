package auglag

import (
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/method"
	"nlpnet/core/model"
)

// The sources of the reduced Hessian in a superlinear update: the last letter of its name.
const (
	exact, byDifferences, quasiNewton = 'h', 'd', 'q'
)

// policy is one value of the option multiplier_update.
type policy struct {
	superlinear bool
	// twoStep is US2 (section 2.4): Newton's step from the first-order estimate, without the penalty's curvature.
	twoStep bool
	hessian byte
	// eager tries the superlinear update from the first iteration, without the activation rule.
	// Its penalty starts large, so it is raised only while the multipliers are far from settled.
	eager bool
	// The first penalty, in units of a typical slope over a typical flow, and its growth ξ.
	penalty, growth float64
}

func policyNamed(name string) policy {
	if name == "auto" {
		return policy{superlinear: true, twoStep: true, hessian: exact, eager: true, penalty: 300, growth: 4}
	}
	p := policy{penalty: 0.1, growth: 2}
	if name != "uo" {
		p.superlinear, p.twoStep, p.hessian = true, strings.HasPrefix(name, "us2"), name[len(name)-1]
	}
	return p
}

// schedule is the state of Algorithm 2: the penalty, the rows' scales and the subproblems' tolerance.
type schedule struct {
	penalty, growth float64
	length, price   float64
	sparing         bool
	previous        []float64 // by row: the last scaled violation

	// tolerance is τ = min(ε, γ |V|), which goes to zero with ε and γ.
	tolerance, epsilon, gamma, tol float64

	// change is the relative change of μ in the last update.
	change float64
	// worst is the largest scaled violation, and stuck counts the iterations in which it has hardly fallen.
	worst float64
	stuck int
	// idle counts the iterations since the residual last fell by a tenth.
	idle     int
	residual float64
}

// mostPenalty keeps the subproblems' gradients above the rounding of ρ φ.
const mostPenalty = 1e9

// At largePenalty the rows are far stiffer than the arcs.
const largePenalty = 1e3

// surge is the growth of a penalty that is plainly too small.
const surge = 10

func newSchedule(p policy, task *method.Task, length, price float64, rows int) schedule {
	const firstEpsilon, firstGamma, warmPenalty = 0.01, 0.25, 1e4
	never := math.Inf(1)
	s := schedule{
		penalty: p.penalty, growth: p.growth, length: length, price: price, sparing: p.eager,
		previous:  slices.Repeat([]float64{never}, rows),
		tolerance: max(firstEpsilon, task.Options.Tol), epsilon: firstEpsilon, gamma: firstGamma, tol: task.Options.Tol,
		change: never, worst: never, residual: never,
	}
	if warm := task.Warm; warm != nil && warm.Penalty > 0 {
		s.penalty = min(warm.Penalty, warmPenalty)
	}
	return s
}

// scaleRows gives each row the penalty that it would have with a gradient of norm one. A norm
// is kept until it is ten times off, and falls slowly, since a gradient may vanish at a point.
func (s *schedule) scaleRows(l *augmented) {
	const drift = 10
	for i, known := range l.norms {
		_, entries := l.rows.Row(i)
		norm := floats.Norm(entries, 2)
		if known == 0 && norm == 0 {
			if norm = l.distance(i) / s.length; norm == 0 {
				norm = 1
			}
		}
		if known == 0 || norm > drift*known || (norm > 0 && norm < known/drift) {
			l.norms[i] = max(norm, known/drift)
		}
		l.rows.Rho[i] = s.penalty * s.price / s.length / (l.norms[i] * l.norms[i])
	}
}

// advance is steps 2 and 4: it tightens the tolerance, and raises the penalty if some active
// row's violation has not fallen by 0.9 ξ. The paper's code stops that once the multipliers have
// nearly settled. Our subproblems hardly feel a large penalty, so only a sparing schedule does.
func (s *schedule) advance(l *augmented, residuals model.Residuals) {
	const settled, hardly, slowly = 0.01, 0.95, 0.7
	lagging, worst, least := false, 0.0, s.tol
	for i, violation := range l.violation {
		worst = max(worst, math.Abs(violation)/(l.norms[i]*s.length))
	}
	if s.sparing {
		least = 0.1 * worst
	}
	for i, violation := range l.violation {
		scaled := math.Abs(violation) / (l.norms[i] * s.length)
		lagging = lagging || (scaled > s.previous[i]/(0.9*s.growth) && scaled > least)
		s.previous[i] = scaled
	}
	unmet := max(residuals.Feasibility, residuals.Complementarity)
	if s.stuck++; worst < hardly*s.worst || unmet <= s.tol {
		s.stuck = 0
	}
	switch {
	case unmet <= s.tol && residuals.Stationarity > max(s.tolerance, s.tol): // the rounding of ρ φ is in the way
		s.penalty = min(s.penalty, max(s.penalty/surge, largePenalty))
	case unmet <= s.tol:
	case s.stuck > 1:
		s.raise(surge)
	case lagging && (!s.sparing || s.change > settled || worst > slowly*s.worst):
		s.raise(s.growth)
	}
	s.worst, s.epsilon, s.gamma = worst, s.epsilon/2, s.gamma/4
	s.tolerance = max(min(s.epsilon, s.gamma*worst), 0.1*s.tol)
	if s.idle++; residuals.Max() < 0.9*s.residual {
		s.idle, s.residual = 0, residuals.Max()
	}
}

func (s *schedule) raise(factor float64) { s.penalty = min(factor*s.penalty, mostPenalty) }

// restart forgets the multipliers, and the progress made with them.
func (s *schedule) restart(l *augmented) {
	clear(l.mu)
	clear(l.rows.Estimate)
	s.stuck, s.idle, s.change, s.worst, s.residual = 0, 0, math.Inf(1), math.Inf(1), math.Inf(1)
}

// looksInfeasible reports whether a large penalty has stopped reducing the violation.
func (s *schedule) looksInfeasible() bool {
	return (s.stuck >= 3 && s.penalty >= largePenalty) || s.penalty == mostPenalty
}

// setMultipliers takes the next μ, and notes its change in the scaled rows' units.
func (s *schedule) setMultipliers(l *augmented, next []float64) {
	change, size := 0.0, s.price
	for i, mu := range next {
		change += math.Abs(mu-l.mu[i]) * l.norms[i]
		size += math.Abs(mu) * l.norms[i]
	}
	s.change = change / size
	copy(l.mu, next)
	copy(l.rows.Estimate, next)
}
