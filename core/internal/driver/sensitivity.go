package driver

import (
	"errors"
	"fmt"
	"math"

	"nlpnet/core/internal/deriv/difference"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/reform"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/sensitivity"
	"nlpnet/core/model"
)

// withSensitivity gives a solution its derivatives, if they were asked for.
func withSensitivity(task *method.Task, result *model.Result) (*model.Result, error) {
	point := &run.Point{X: result.X, Potentials: result.Potentials, Multipliers: result.Multipliers, ReducedCosts: result.ReducedCosts}
	return withSensitivityAt(task, point, result, func(own model.Sensitivity) model.Sensitivity { return own })
}

// withSensitivityAt differentiates a point of the task's problem, and restates that for the result, which may be of another.
// A limit that stops this work costs the caller the derivatives alone.
func withSensitivityAt(task *method.Task, point *run.Point, result *model.Result, restate func(model.Sensitivity) model.Sensitivity) (*model.Result, error) {
	if !task.Options.Sensitivity || !result.Status.Success() {
		return result, nil
	}
	own, err := differentiate(task, point)
	if err == nil {
		result.Sensitivity = restate(own)
	}
	for _, cause := range []error{model.ErrStop, model.ErrUndefined, model.ErrMemory, run.ErrTimeLimit} {
		if errors.Is(err, cause) {
			result.Sensitivity, err = unavailable{fmt.Errorf("the answer's derivatives could not be prepared: %w", err)}, nil
		}
	}
	if err != nil {
		return nil, err
	}
	result.Seconds = task.Monitor.Seconds()
	return result, nil
}

// differentiate first completes the problem's derivatives at the solution, as entries.
func differentiate(task *method.Task, point *run.Point) (_ model.Sensitivity, err error) {
	at := *task
	at.Warm = point
	task = &at
	if p := task.Problem; p.Objective != nil && p.Gradient == nil || !task.Functions.HasJacobian() {
		first, err := difference.NewFirst(p, point.X, difference.Entries, task.Limits)
		if err != nil {
			return nil, err
		}
		first.StayAccurate()
		task.Approximate = first.Approximate()
		task, err = task.Restate(reform.FirstDerivatives(first).Problem())
		if err != nil {
			return nil, err
		}
	}
	if !task.Functions.HasHessian() {
		source := sourceOf(task)
		source.WithFixed = true // a change may move them
		second, err := difference.NewSecond(source, task.Problem.HessianProduct != nil, math.MaxInt)
		if err != nil {
			return nil, err
		}
		if second == nil {
			return nil, fmt.Errorf("%w for the entries of the Hessian", model.ErrMemory)
		}
		task, err = task.Restate(reform.SecondDerivatives(task.Problem, second).Problem())
		if err != nil {
			return nil, err
		}
	}
	return sensitivity.New(task.Problem, task.Functions, point, task.Approximate, task.Limits)
}

// unavailable answers every question with one error.
type unavailable struct{ err error }

func (u unavailable) JVP(*model.DataChange) (*model.AnswerChange, error) { return nil, u.err }
func (u unavailable) VJP(*model.AnswerChange) (*model.DataChange, error) { return nil, u.err }
func (u unavailable) Caveat() string                                     { return u.err.Error() }
