package squares

import (
	"math"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

const (
	// Where the residuals can vanish, a step of StepTol still removes most of the cost. So the last step is finalStep of that.
	finalStep = 1e-4
	// The slopes are judged against the terms of the residuals, but against no more than termsReach times the
	// residuals plus the share finalStep of those terms. So a huge constant in a model excuses little.
	termsReach = 1e4
	// A step that leaves over slowFall of the cost shows the linear convergence of a singular Jacobian.
	slowFall = 1e-3
	// A run is stuck once idleSteps slight steps have not halved the slopes, or idleRoundings if the last was within rounding.
	idleSteps, idleRoundings = 30, 4
	// forwardError is the relative error of a forward difference, and nearGain the relative gain from which it may matter.
	forwardError, nearGain = 1e-7, 1e-6
	// mostEscapes bounds the fresh starts from below a point that was no minimum.
	mostEscapes = 10
)

// progress is what the steps so far say of the end of the run.
type progress struct {
	fit *model.Fit
	// isSlight says that the last step neither gained nor promised GainTol, though the region did not hold it back.
	// isSlow says that the last accepted one left much of the cost, and isStuck that no step can be judged.
	isSlight, isSlow, isStuck bool
	stall                     run.StallDetector
	escapes                   int
}

func newProgress(task *method.Task) progress {
	return progress{fit: task.Problem.Fit, stall: run.NewStallDetector(0.5)}
}

func (p *progress) observe(t trial, from, to *point) {
	isHeldBack := t.isDamped && t.gain > goodRatio*t.foretold
	p.isSlight = max(t.foretold, math.Abs(t.gain)) <= p.fit.GainTol*from.cost && !isHeldBack
	if t.isAccepted() {
		p.isSlow = to.cost > slowFall*from.cost
	}
	if t.isAccepted() && !t.isRounding() && !p.isSlight {
		p.stall.Reset()
	}
	p.isStuck = !(t.foretold > t.noise) && (!t.isAccepted() || p.stall.Idle() >= idleRoundings) || p.stall.Idle() >= idleSteps
}

// verdict returns the reason to end the run here, if there is one. On the way it may refine the
// derivatives, or move to a lower point that the model cannot see.
func (s *solver) verdict() (run.Reason, error) {
	tol := s.task.Options.Tol
	isSolved := s.progress.isStuck || s.isSettled() && s.stationarity() <= tol
	if renewed, err := s.renewMultipliers(isSolved); renewed || !isSolved {
		return run.Running, err
	}
	if (s.needsCentral() || s.stationarity() > tol) && s.functions.refine() {
		return s.restart(s.at)
	}
	if complete, err := s.functions.isComplete(s.at); !complete || err != nil {
		return run.Stalled, err
	}
	if err := s.judge(); err != nil {
		return run.Running, err
	}
	reason := kkt.Termination(s.outcome.Residuals, tol)
	if reason != run.Converged && !s.progress.isStuck {
		return run.Running, nil
	}
	if reason == run.Stalled || s.model.misfit <= tol*s.size() {
		return reason, nil
	}
	found, err := s.findLowerPoint()
	switch {
	case !found || err != nil:
		return reason, err
	case s.progress.escapes == mostEscapes:
		return run.Stalled, nil
	}
	s.task.Monitor.Note("that point is no minimum; going on from a lower one")
	s.progress.escapes++
	s.functions.refine()
	return s.restart(s.trial)
}

// restart goes on from an evaluated point, with a new Jacobian and a new region.
func (s *solver) restart(from *point) (run.Reason, error) {
	if err := s.functions.differentiate(from); err != nil {
		return run.Running, err
	}
	if from == s.trial {
		s.at, s.trial = s.trial, s.at
	}
	if err := s.resume(); err != nil {
		return run.Running, err
	}
	return s.verdict()
}

// resume starts afresh at the current point, whose cost or derivatives have changed.
func (s *solver) resume() error {
	s.progress.isSlight, s.progress.isStuck = false, false
	s.progress.stall.Reset()
	err := s.model.build(s.at, s.functions.penalty)
	s.region.reset(s.model, s.at.x)
	return err
}

// isSettled reports whether the caller would not want another step. Small slopes do not show that where the Jacobian is ill-conditioned.
func (s *solver) isSettled() bool {
	m, fit := s.model, s.task.Problem.Fit
	if s.progress.isSlight || m.newtonGain <= max(fit.GainTol*s.at.cost, s.noise()) || s.isNearZero() {
		return true
	}
	for j, step := range m.newton {
		move := math.Abs(step) / m.scale[j]
		if move > finalStep*fit.StepTol*max(math.Abs(s.at.x[j]), fit.StepTol*m.sizes[j]) && move*m.norms[j] > rounding*m.terms {
			return false
		}
	}
	return true
}

// weakestEffect is the least change of the residuals that moving one variable by its size would make.
func (s *solver) weakestEffect() float64 {
	least := math.Inf(1)
	for j, norm := range s.model.norms {
		if norm > 0 {
			least = min(least, norm*s.model.sizes[j])
		}
	}
	return least
}

// isNearZero reports residuals that are negligible beside the effect of every variable. While they fall fast that takes
// far more, since a variable may be on its way to a size that is tiny beside its start.
func (s *solver) isNearZero() bool {
	least, share := s.weakestEffect(), max(s.task.Problem.Fit.StepTol, rounding)
	if !s.progress.isSlow {
		share *= finalStep * share
	}
	return least < math.Inf(1) && s.model.misfit <= share*least
}

// size is the length, in the units of the residuals, that the slopes are judged against.
func (s *solver) size() float64 {
	m := s.model
	size := max(m.misfit, min(m.terms, termsReach*m.misfit+finalStep*m.terms))
	if s.isNearZero() {
		size = max(size, s.weakestEffect())
	}
	if size == 0 {
		return 1
	}
	return size
}

// stiffness is the square root of the cost's curvature in variable j. A column may vanish at a minimum, and the secant estimate then has it.
func (s *solver) stiffness(j int) float64 {
	m := s.model
	stiffness := m.norms[j]
	if curvature := m.secant.curvature(j); curvature > 0 {
		stiffness = max(stiffness, min(math.Sqrt(curvature), m.misfit/m.sizes[j]))
	}
	if stiffness == 0 {
		return m.effect(j)
	}
	return stiffness
}

// stationarity is the method's own estimate of what the check will find.
func (s *solver) stationarity() (worst float64) {
	m := s.model
	for j, slope := range m.slopes {
		if !m.isHeld(j, 0, slope) {
			worst = max(worst, math.Abs(slope)/s.stiffness(j))
		}
	}
	return worst / s.size()
}

// needsCentral reports residuals so large that the error of forward differences would show in the slopes.
func (s *solver) needsCentral() bool {
	return forwardError*s.model.misfit > s.task.Options.Tol*s.size()
}

// refineIfNear turns to central differences ahead of the last steps, if the check will need them.
func (s *solver) refineIfNear(t trial) {
	if t.foretold <= nearGain*s.at.cost && s.needsCentral() {
		s.functions.refine()
	}
}
