// Package squares solves least-squares problems by the Levenberg-Marquardt method in a trust region. Bounds are
// kept by every step, and constraints are met by the method of multipliers.
// It takes one evaluation for each trial step, and one Jacobian for each that it accepts. docs/least-squares.md describes it.
package squares

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/method"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	// rounding is the relative error of a computed sum: 32 rounding units.
	rounding = 32 * 0x1p-53
	// A run may take baseIterations trial steps, and iterationsPerVariable more for each of its first denseVariables.
	baseIterations, iterationsPerVariable = 1000, 100
	// inside is the relative move off a bound at which the functions have no value.
	inside = 1e-10
)

type solver struct {
	task             *method.Task
	functions        *Functions
	model            *localModel
	at, trial, spare *point
	limit            int // of the iterations
	region           region
	progress         progress
	outcome          *run.Outcome
}

// Solve returns a checked outcome of the task whose functions these are.
func (f *Functions) Solve(task *method.Task) (*run.Outcome, error) {
	s := &solver{task: task, functions: f, outcome: task.NewOutcome(), progress: newProgress(task)}
	if err := s.start(); err != nil {
		return s.unmeasured(err)
	}
	reason, err := s.iterate()
	s.outcome.Reason = reason
	if _, err := s.outcome.End(err); err != nil {
		return nil, err
	}
	f.last = s.at
	return s.outcome, s.judge()
}

func (s *solver) iterate() (run.Reason, error) {
	s.limit = s.task.Budget.Allowance(baseIterations + iterationsPerVariable*min(len(s.at.x), denseVariables))
	for {
		if reason, err := s.verdict(); reason != run.Running || err != nil {
			return reason, err
		}
		if s.outcome.Iterations >= s.limit {
			return run.IterationLimit, nil
		}
		s.outcome.Iterations++
		if err := s.tryStep(); err != nil {
			return run.Running, err
		}
	}
}

// start evaluates the first point, just inside its bounds if it has no value on them.
func (s *solver) start() (err error) {
	f, p := s.functions, s.task.Problem
	if err := f.planJacobian(s.outcome.X); err != nil {
		return err
	}
	s.at, s.trial, s.spare = f.newPoint(), f.newPoint(), f.newPoint()
	copy(s.at.x, s.outcome.X)
	if err = f.complete(s.at); errors.Is(err, model.ErrUndefined) {
		for j, x := range s.at.x {
			margin := inside * min(max(1, math.Abs(x)), p.Upper[j]-p.Lower[j])
			s.at.x[j] = vec.Clamp(x, p.Lower[j]+margin, p.Upper[j]-margin)
		}
		err = f.complete(s.at)
	}
	if err != nil {
		return err
	}
	if s.model, err = newLocalModel(s.task, f.layout, s.at.x); err != nil {
		return err
	}
	err = s.model.build(s.at, s.functions.penalty)
	s.region.reset(s.model, s.at.x)
	return err
}

// complete finds a point's values and its Jacobian.
func (f *Functions) complete(at *point) error {
	if err := f.evaluate(at); err != nil {
		return err
	}
	return f.differentiate(at)
}

// tryStep evaluates the model's step, moves there if the cost falls, and resizes the region.
func (s *solver) tryStep() error {
	m := s.model
	if err := m.findStep(s.region.radius); err != nil {
		return err
	}
	m.take(s.at.x, s.trial.x)
	t := trial{foretold: m.gain(m.step), length: floats.Norm(m.step, 2), slope: floats.Dot(m.gradient, m.step), noise: s.noise(), isDamped: m.damping > 0}
	err := s.functions.evaluate(s.trial)
	t.gain = s.at.cost - s.trial.cost
	if err == nil {
		err = s.bendWhilePoor(&t)
	}
	if err == nil && t.isAccepted() {
		s.refineIfNear(t)
		err = s.functions.differentiate(s.trial)
	}
	if errors.Is(err, model.ErrUndefined) {
		t.gain = math.Inf(-1)
	} else if err != nil {
		return err
	}
	s.region.resize(t)
	s.progress.observe(t, s.at, s.trial)
	if !t.isAccepted() {
		return s.task.Monitor.Poll()
	}
	m.learn(t)
	m.learnCurvature(s.at, s.trial, t, s.functions.leastMove())
	return s.moveToTrial()
}

func (s *solver) moveToTrial() error {
	s.at, s.trial = s.trial, s.at
	if err := s.model.build(s.at, s.functions.penalty); err != nil {
		return err
	}
	stationarity := s.stationarity()
	s.progress.stall.Observe(stationarity)
	gap, _ := s.functions.penalty.gap(s.at, s.model)
	return s.task.Monitor.Report(model.Iterate{
		Iteration: s.outcome.Iterations, X: s.at.x, Objective: s.at.objective, Residuals: model.Residuals{Feasibility: gap, Stationarity: stationarity}, Step: 1,
	})
}

// noise is the change of the cost that the rounding of the residuals explains.
func (s *solver) noise() float64 {
	return rounding * (math.Abs(s.at.cost) + s.model.misfit*s.model.terms)
}
