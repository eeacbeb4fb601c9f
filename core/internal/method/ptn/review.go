package ptn

import (
	"math"

	"nlpnet/core/model"
)

// progress is what decides when a run ends.
type progress struct {
	tol   float64
	limit int

	residual                float64 // the largest at x
	bestResidual, bestValue float64
	idle                    int // steps since either improved
	extra                   int // steps taken after tol was met
	reviews                 int
	// The largest flow when the run last looked for an endless cycle, and for a zero optimum.
	grown, shrunk float64
}

func (p *progress) reset(s *Solver, tol float64, limit int) {
	size := largest(s.x)
	*p = progress{
		tol: tol, limit: limit, bestResidual: math.Inf(1), bestValue: math.Inf(1),
		grown: min(max(size, s.model.unit), 100*s.model.unit), shrunk: math.Inf(1),
	}
	s.Result.Status, s.model.current = "", false
}

// patience is the number of steps without progress that ends a run.
const patience = 12

// review measures and reports the point that a step has reached, and ends the run if it should.
func (s *Solver) review() error {
	p, result := &s.progress, s.Result
	for {
		if p.reviews++; p.reviews > 1 {
			result.Iterations++
		}
		if err := s.measure(); err != nil {
			return err
		}
		if err := s.watchSize(); err != nil {
			return err
		}
		if trace > 0 {
			sw := 0
			if s.projection != nil {
				sw = s.projection.sweeps
			}
			tracef("%3d f %.12e res %.1e step %.1e damp %.0e sweeps %d cg %d nfev %d stretch %.1e feas %.0e\n", result.Iterations, s.value, p.residual, s.step, s.model.damping, sw, result.MinorIterations, s.task.Functions.Evaluations, s.model.stretch, result.Residuals.Feasibility)
		}
		if s.projection != nil {
			result.MinorIterations, s.projection.steps = result.MinorIterations+s.projection.steps, 0
		}
		iterate := model.Iterate{Iteration: result.Iterations, X: s.x, Objective: s.value, Residuals: result.Residuals, Step: s.step}
		if err := s.monitor.Report(iterate); err != nil {
			return err
		}
		if p.residual > p.tol || (result.Iterations < p.limit && s.hasLooseArcs()) {
			return s.checkProgress()
		}
		escaped, err := s.escapeSaddle()
		switch {
		case err != nil:
			return err
		case !escaped:
			return s.end(model.Optimal)
		case result.Iterations >= p.limit:
			return s.end(model.IterationLimit)
		}
		p.bestResidual = math.Inf(1)
	}
}

func (s *Solver) measure() (err error) {
	s.Result.Residuals, err = s.objective.Residuals(s.x, s.gradient, s.potentials, s.value)
	s.progress.residual = s.Result.Residuals.Max()
	return err
}

func (s *Solver) checkProgress() error {
	p := &s.progress
	if p.idle++; p.residual < 0.9*p.bestResidual || s.value < p.bestValue-1e-13*math.Abs(s.value) {
		p.idle, p.bestResidual, p.bestValue = 0, min(p.residual, p.bestResidual), min(s.value, p.bestValue)
	}
	switch {
	case s.Result.Iterations >= p.limit:
		return s.end(model.IterationLimit)
	case p.idle < patience:
		return nil
	case s.search.undefined != nil && s.step == 0:
		return s.search.undefined
	}
	return s.giveUp()
}

// hasLooseArcs reports whether an arc that its reduced cost presses against a bound is not yet
// on it. The tolerance allows that, as in a barrier's answer, but a step or two makes it exact.
func (s *Solver) hasLooseArcs() bool {
	const mostExtra, pressed = 4, 100
	p, m := &s.progress, &s.model
	if p.extra >= mostExtra {
		return false
	}
	m.measure(s.x, s.gradient)
	for j, flow := range s.x {
		reduced, side, bound := s.gradient[j]-(s.potentials[s.tail[j]]-s.potentials[s.head[j]]), 0, s.lower[j]
		if reduced < 0 {
			side, bound = 1, s.upper[j]
		}
		if flow != bound && math.Abs(flow-bound) < m.length && !m.nearPole(j, side, bound) &&
			math.Abs(reduced) > pressed*p.tol*max(m.price, math.Abs(s.gradient[j])) {
			p.extra++
			return true
		}
	}
	return false
}
