package ptn

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// lineSearch looks for an acceptable point (the paper's definition 2.1) on the way from x to a feasible target.
type lineSearch struct {
	problem *problem
	basis   basis

	target, direction []float64
	trial             point
	// undefined is the error that cut the last search short, if one did.
	undefined error
	// isNull says that the last target was x itself.
	isNull bool
}

const (
	// farthestStep bounds extrapolation, which magnifies the rounding in a direction.
	farthestStep = 256
	mostTrials   = 40
	// slopeTrials is how long slopes alone may overrule the model. Off a pole they are steep at any length.
	slopeTrials = 4
)

func newLineSearch(p *problem, b basis) *lineSearch {
	arcs := len(p.bounds.low)
	return &lineSearch{
		problem: p, basis: b, target: make([]float64, arcs), direction: make([]float64, arcs),
		trial: point{x: make([]float64, arcs), gradient: make([]float64, arcs)},
	}
}

// fellShort reports whether a step of this length did not reach the last target.
func (l *lineSearch) fellShort(step float64) bool { return step < 1 && !l.isNull }

// run returns the sample of an acceptable point, which it leaves in trial. A length of zero means that there is none.
func (l *lineSearch) run(from *point, m *quadratic) (sample, error) {
	floats.SubTo(l.direction, l.target, from.x)
	l.isNull = vec.Largest(l.direction) == 0
	if l.isNull {
		return sample{}, nil
	}
	l.undefined = nil
	w := newWolfe(l.problem, l.basis, from, l.direction)
	first, near, far, length := w.origin, w.origin, sample{length: math.Inf(1)}, 1.0
	for trial := 0; trial < mostTrials && w.origin.slope <= w.slopeNoise; trial++ {
		at, err := l.try(from, m, length)
		if err != nil {
			return sample{}, err
		}
		if trial == 0 {
			first = at
		}
		switch {
		case trial >= slopeTrials && near.length == 0 && !w.fell(at) && w.invisible(first):
			return l.returnTo(from, m, first)
		case !w.fell(at) || at.value > near.value+w.valueNoise || (trial == 0 && w.overshot(at)):
			if near.length > 0 {
				return l.returnTo(from, m, near)
			}
			far, length = at, interpolate(near, at, w.valueNoise)
			continue
		case w.flattened(at):
		case length < 1 && far.length >= 2*length && l.undefined == nil:
			near, length = at, math.Sqrt(length*far.length)
			continue
		case length >= 1:
			if longest := min(longestStep(from.x, l.direction, m.box.low, m.box.high), farthestStep); longest >= 1.5*length {
				near, length = at, min(4*length, longest)
				continue
			}
		}
		return at, nil
	}
	return l.returnTo(from, m, near)
}

// returnTo ends a search at an earlier sample, which may be its origin.
func (l *lineSearch) returnTo(from *point, m *quadratic, earlier sample) (sample, error) {
	if earlier.length == 0 {
		return sample{}, from.reevaluate(l.problem.objective, nil)
	}
	at, err := l.try(from, m, earlier.length)
	if err != nil || math.IsInf(at.value, 1) {
		return sample{}, from.reevaluate(l.problem.objective, err)
	}
	return at, nil
}

// try evaluates one step. The value is infinite where the objective is undefined.
func (l *lineSearch) try(from *point, m *quadratic, length float64) (sample, error) {
	p, trial := l.problem, &l.trial
	if length == 1 {
		copy(trial.x, l.target)
	} else {
		advance(trial.x, from.x, length, l.direction, m.box.low, m.box.high)
	}
	if length > 1 {
		l.basis.rebalance(trial.x, m.box, m.hessian.metric)
	}
	if err := trial.evaluate(p.objective); errors.Is(err, model.ErrUndefined) {
		l.undefined = err
		return sample{length, math.Inf(1), math.Inf(1)}, p.monitor.Poll()
	} else if err != nil {
		return sample{}, err
	}
	slope := 0.0 // g'p by way of the reduced costs, which spares it the cancelling of A p = 0
	for j, move := range l.direction {
		slope += move * (trial.gradient[j] - l.basis.tension(j, from.potentials))
	}
	return sample{length, trial.value, slope}, p.monitor.Poll()
}
