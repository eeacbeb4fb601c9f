package barrier

import (
	"errors"
	"math"
	"slices"

	"nlpnet/core/internal/linalg/ldl"
	"nlpnet/core/internal/method"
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
	margin := func(limit float64) float64 { return push * min(max(1, math.Abs(limit)), upper-lower) }
	if finite(lower) {
		value = max(value, lower+margin(lower))
	}
	if finite(upper) {
		value = min(value, upper-margin(upper))
	}
	return value
}

// prepare reduces the problem, and returns it with a start at which it has been differentiated.
func prepare(task *method.Task, guess []float64, push float64) (*program, []float64, error) {
	constants := floats(len(task.Problem.RowLower))
	p := newProgram(task, reduce(task, constants))
	x, err := p.definedStart(guess, push)
	if err != nil || task.Problem.Rows == nil || len(p.rows) == len(constants) {
		return p, x, err
	}
	// A linear row may have a constant term in the callback. The bounds that rows imply may be
	// what makes the callback defined, so the first reduction had to guess that there is none.
	if err := task.Problem.Rows(x, constants); err != nil {
		return nil, nil, err
	}
	for i, linear := range task.Functions.LinearRows() {
		if linear && constants[i] != 0 {
			p = newProgram(task, reduce(task, constants))
			x, err = p.definedStart(guess, push)
			break
		}
	}
	return p, x, err
}

// definedStart pushes the guess inside the bounds. Where the functions or their derivatives
// are undefined it tries points ever farther away.
func (p *program) definedStart(guess []float64, push float64) ([]float64, error) {
	x, rows := slices.Clone(p.lower), floats(len(p.task.Problem.RowLower))
	var first error
	for trial := range startTrials {
		for _, j := range p.variables {
			x[j] = inside(guess[j]+nudge(trial, int(j))*max(1, math.Abs(guess[j])), p.lower[j], p.upper[j], push)
		}
		_, err := p.task.Functions.Objective(x)
		if err == nil {
			err = p.task.Functions.Rows(x, rows)
		}
		if err == nil {
			err = p.differentiate(x)
		}
		if !errors.Is(err, model.ErrUndefined) {
			return x, err
		}
		if trial == 0 {
			first = err
		}
	}
	return nil, first
}

// nudge is zero in trial 0, and then an uneven move that grows tenfold every three trials:
// upwards, downwards, and both ways.
func nudge(trial, j int) float64 {
	if trial == 0 {
		return 0
	}
	_, uneven := math.Modf(float64(j+trial) * math.Phi)
	size := math.Pow10((trial-1)/3 - 2)
	return size * [...]float64{1 + uneven, -1 - uneven, 4*uneven - 2}[(trial-1)%3]
}

// startAt sets the primal iterate from x, at which the program has been differentiated.
func (s *solver) startAt(x []float64, push float64) error {
	at := s.at
	for k, j := range s.variables {
		at.v[k] = x[j]
	}
	fill(at.gap, 1)
	if err := s.evaluate(at); err != nil {
		return err
	}
	for k, e := range s.extras {
		at.v[s.n+k] = s.rowScale[e.row] * at.rawRows[s.rows[e.row]]
	}
	s.eachInterval(func(variable int32, lower, upper float64) {
		if int(variable) >= s.n {
			at.v[variable] = inside(at.v[variable], lower, upper, push)
		}
	})
	s.findGaps()
	return s.differentiate(at.x)
}

// eachInterval visits every variable that has a bound.
func (f *form) eachInterval(visit func(variable int32, lower, upper float64)) {
	lower := math.Inf(-1)
	for k, b := range f.bounds {
		switch {
		case b.sign < 0:
			visit(b.variable, lower, b.limit)
			lower = math.Inf(-1)
		case k+1 < len(f.bounds) && f.bounds[k+1].variable == b.variable:
			lower = b.limit
		default:
			visit(b.variable, b.limit, math.Inf(1))
		}
	}
}

func (s *solver) findGaps() {
	for k, b := range s.bounds {
		s.at.gap[k] = max(b.sign*(s.at.v[b.variable]-b.limit), epsilon*math.Abs(b.limit), 1e-100)
	}
	s.combine(s.at)
}

// takeMultipliers sets y from the caller's multipliers.
func (s *solver) takeMultipliers(multipliers []float64) {
	for i, row := range s.rows {
		s.at.y[i] = -multipliers[row] * s.objectiveScale / s.rowScale[i]
	}
}

// estimateMultipliers sets y to the least-squares solution of the dual equations.
func (s *solver) estimateMultipliers() error {
	clear(s.at.y)
	s.gradients(s.at, s.gradient, s.lagrangian)
	if s.linearRows || largest(s.gradient) == 0 {
		return nil
	}
	fill(s.diagonal, 1)
	if _, err := s.system.factor(s.form, nil, s.diagonal, rowShiftSize); errors.Is(err, ldl.ErrNotFinite) {
		return nil
	} else if err != nil {
		return err
	}
	d := s.step
	for j, slope := range s.gradient {
		d.v[j] = -slope
	}
	for k, b := range s.bounds {
		d.v[b.variable] += b.sign * s.at.z[k]
	}
	clear(d.y)
	if s.system.solve(s.form, s.diagonal, d.v, d.y, true) <= usableResidual && largest(d.y) <= mostFirstMultiplier {
		copy(s.at.y, d.y)
	}
	return nil
}
