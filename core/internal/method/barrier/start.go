package barrier

import (
	"errors"
	"math"
	"slices"

	"nlpnet/core/internal/linalg/ldl"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	// usualPush is how far the start is kept from a bound, relative to its size and to the room.
	usualPush = 1e-2
	// startTrials bounds the search for a start at which the functions are defined.
	startTrials = 12
	// mostFirstMultiplier discards a least-squares estimate that dependent rows have blown up.
	mostFirstMultiplier = 1e3
)

// inside moves a value away from its bounds.
func inside(value, lower, upper, push float64) float64 {
	margin := func(limit float64) float64 { return min(push*max(1, math.Abs(limit)), min(push, 0.5)*(upper-lower)) }
	if vec.IsFinite(lower) {
		value = max(value, lower+margin(lower))
	}
	if vec.IsFinite(upper) {
		value = min(value, upper-margin(upper))
	}
	return value
}

// prepare reduces the problem, and returns it with a start at which it has been differentiated.
func prepare(task *method.Task, guess []float64, push float64) (*program, *start, error) {
	constants := floats(len(task.Problem.RowLower))
	build := func() (*program, *start, error) {
		r := reduce(task, constants)
		if err := task.Monitor.Poll(); err != nil {
			return nil, nil, err
		}
		p := newProgram(task, r)
		x, err := p.definedStart(guess, push)
		return p, x, err
	}
	p, x, err := build()
	if err != nil || task.Problem.Rows == nil || len(p.reduction.rows) == len(constants) {
		return p, x, err
	}
	// A linear row may have a constant term in the callback. The bounds that rows imply may be
	// what makes the callback defined, so the first reduction had to guess that there is none.
	if err := task.Problem.Rows(x.x, constants); err != nil {
		return nil, nil, err
	}
	for i, linear := range task.Functions.LinearRows() {
		if linear && constants[i] != 0 {
			return build()
		}
	}
	return p, x, err
}

// start is a point inside the bounds, with the caller's functions there.
type start struct {
	x, rows         []float64
	objective, push float64
}

// definedStart pushes the guess inside the bounds and differentiates there. Where the
// functions or their derivatives are undefined it tries points ever farther away.
func (p *program) definedStart(guess []float64, push float64) (*start, error) {
	at := &start{x: slices.Clone(p.reduction.lower), rows: floats(len(p.task.Problem.RowLower)), push: push}
	var first, err error
	for trial := range startTrials {
		if err := p.task.Monitor.Poll(); err != nil {
			return nil, err
		}
		p.nearby(at.x, guess, trial, push)
		if at.objective, err = p.task.Functions.Objective(at.x); err == nil {
			err = p.task.Functions.Rows(at.x, at.rows)
		}
		if err == nil {
			err = p.differentiate(at.x)
		}
		if !errors.Is(err, model.ErrUndefined) {
			return at, err
		}
		if trial == 0 {
			first = err
		}
	}
	return nil, first
}

func (p *program) nearby(x, guess []float64, trial int, push float64) {
	for k, j := range p.reduction.variables {
		length := p.scale.variables[k]
		v := guess[j] / length
		x[j] = length * inside(v+nudge(trial, int(j))*max(1, math.Abs(v)), p.reduction.lower[j]/length, p.reduction.upper[j]/length, push)
	}
}

// nudge is zero in trial 0, and then an uneven move that grows tenfold every three trials:
// upwards, downwards, and both ways.
func nudge(trial, j int) float64 {
	if trial == 0 {
		return 0
	}
	u, size := uneven(j+trial), math.Pow10((trial-1)/3-2)
	return size * [...]float64{1 + u, -1 - u, 4*u - 2}[(trial-1)%3]
}

// uneven spreads the integers over [0, 1) with no pattern that a model is likely to share.
func uneven(k int) float64 {
	_, fraction := math.Modf(float64(k) * math.Phi)
	return fraction
}

// startAt sets a primal point from the start that the program last differentiated.
func (f *form) startAt(at *point, from *start) {
	p := f.program
	copy(at.x, from.x)
	copy(at.rawRows, from.rows)
	at.rawObjective = from.objective
	for k, j := range p.reduction.variables {
		at.v[k] = at.x[j] / p.scale.variables[k]
	}
	for k, slack := range f.slacks {
		row := f.extras[k].row
		at.v[f.n+k] = inside(p.scale.rows[row]*at.rawRows[p.reduction.rows[row]], slack.lower, slack.upper, from.push)
	}
	for k, b := range f.bounds {
		at.gap[k] = max(b.sign*(at.v[b.variable]-b.limit), epsilon*math.Abs(b.limit), 1e-100)
	}
	f.combine(at)
}

// scaledMultipliers sets y from the caller's multipliers.
func (p *program) scaledMultipliers(multipliers, y []float64) {
	for i, row := range p.reduction.rows {
		y[i] = -multipliers[row] * p.scale.objective / p.scale.rows[i]
	}
}

// estimateMultipliers sets y to the least-squares solution of the dual equations.
func (nt *newton) estimateMultipliers(it *iterate) error {
	f := it.form
	clear(it.at.y)
	it.setGradients(it.at)
	if f.program.linearRows || vec.Largest(it.gradient) == 0 {
		return nil
	}
	vec.Fill(nt.diagonal, 1)
	if _, err := nt.system.factor(f, nil, nt.diagonal, rowShiftSize); errors.Is(err, ldl.ErrNotFinite) {
		return nil
	} else if err != nil {
		return err
	}
	d := nt.step
	for j, slope := range it.gradient {
		d.v[j] = -slope
	}
	for k, b := range f.bounds {
		d.v[b.variable] += b.sign * it.at.z[k]
	}
	clear(d.y)
	if residual := nt.system.solve(f, nt.diagonal, d.v, d.y, true); residual <= usableResidual && vec.Largest(d.y) <= mostFirstMultiplier {
		copy(it.at.y, d.y)
	}
	return nil
}
