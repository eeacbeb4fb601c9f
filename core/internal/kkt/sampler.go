package kkt

import (
	"math"
	"slices"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	// A slope's variation is sampled at farStep of each variable's length, and its rounding at nearStep.
	farStep, nearStep = 1e-2, 1e-10
	// The first holds until some variable has moved by staleMove of its length, and the second by restingMove.
	// An iterate that moves less than that is resting.
	staleMove, restingMove = 0.1, 1e-5
	// Two samples are taken, since the terms of one may cancel by chance.
	samples = 2
	// mostSensitivity caps what the rounding of x excuses, as a part of the steepest slope near the start,
	// so that a run that drifts to infinity excuses nothing.
	mostSensitivity = 1e-8
)

// sampler learns what the callbacks do not say, from their values beside a point. It trusts no Hessian.
type sampler struct {
	problem *model.Problem
	// functions is an evaluator of its own, which disturbs no method's arrays. counted is the one whose count it adds to.
	functions, counted *eval.Functions
	scale              *scale

	// slopeChange and rowChange are how far each slope and each row move when every variable moves by its length.
	slopeChange, rowChange []float64
	// noise is how far each reduced cost moves when every variable moves by its rounding.
	noise []float64
	// startSlope and startLength are the sizes of each slope and each variable near the start.
	startSlope, startLength []float64

	// The points where the changes and the noise were found, and the last iterate. Each is nil at first.
	changesAt, noiseAt, last     []float64
	moved, gradient, rows, force []float64
}

func newSampler(p *model.Problem, f *eval.Functions, s *scale) *sampler {
	found := &sampler{problem: p, functions: f.Uncached(), counted: f, scale: s}
	carve(len(p.Lower), &found.slopeChange, &found.noise, &found.startSlope, &found.startLength, &found.moved, &found.gradient, &found.force)
	carve(len(p.RowLower), &found.rowChange, &found.rows)
	return found
}

// variation returns the size of the terms in slope j that its value does not show.
//
// It is at most 1, since a stiff term in a slope would hide the rest. A slope that fades as its variable grows, as in
// exp(-x), shows nothing nearby, and keeps a part of what it had at the start. That shrinks too fast to let -log(x) pass.
func (s *sampler) variation(j int, length float64) float64 {
	change := vec.Min(1, s.slopeChange[j])
	if 2*length < s.startLength[j] {
		return change
	}
	return vec.Max(change, cancelling*vec.Min(1, s.startSlope[j])*vec.Min(1, s.startLength[j]/length))
}

// sampleStart looks at the start and beside it. One point is not enough, as the start may be the solution.
func (s *sampler) sampleStart() error {
	p, n := s.problem, len(s.moved)
	start := Point{X: make([]float64, n), Gradient: make([]float64, n), Rows: make([]float64, len(s.rows))}
	copy(start.X, p.Start)
	for j, x := range start.X {
		s.moved[j] = vec.Clamp(x, p.Lower[j], p.Upper[j])
		start.X[j], s.startLength[j] = s.moved[j], s.scale.length(j, s.moved[j])
	}
	err := s.evaluate()
	if err == nil {
		copy(start.Gradient, s.gradient)
		copy(start.Rows, s.rows)
	} else if eval.IgnoreUndefined(err) != nil {
		return err
	}
	if err := s.sampleChanges(&start, 0); err != nil {
		return eval.IgnoreUndefined(err)
	}
	for j, slope := range start.Gradient {
		s.startSlope[j] = max(math.Abs(slope), math.Abs(s.gradient[j]))
	}
	return nil
}

// follow notes an iterate, and reports whether it is resting.
func (s *sampler) follow(x []float64) bool {
	resting := s.isNear(x, s.last, restingMove)
	s.last = append(s.last[:0], x...)
	return resting
}

func (s *sampler) isNear(x, other []float64, move float64) bool {
	for j, value := range other {
		if !(math.Abs(x[j]-value) <= move*s.scale.length(j, x[j])) {
			return false
		}
	}
	return other != nil
}

// renewSlopes samples the changes beside a point, unless the last samples still hold. It reports whether it did.
func (s *sampler) renewSlopes(p *Point) (bool, error) {
	if s.isNear(p.X, s.changesAt, staleMove) {
		return false, nil
	}
	s.changesAt = nil
	clear(s.slopeChange)
	clear(s.rowChange)
	for way := range samples {
		if err := s.sampleChanges(p, way); eval.IgnoreUndefined(err) != nil {
			return true, err
		}
	}
	s.changesAt = slices.Clone(p.X)
	return true, nil
}

// sampleChanges raises the changes by one sample, which is taken nearer if the functions are undefined so far away.
func (s *sampler) sampleChanges(p *Point, way int) error {
	step := farStep
	s.move(p.X, step, way)
	err := s.evaluate()
	if err != nil && eval.IgnoreUndefined(err) == nil {
		step *= farStep * farStep
		s.move(p.X, step, way)
		err = s.evaluate()
	}
	if err != nil {
		return err
	}
	for j, slope := range s.gradient {
		s.slopeChange[j] = max(s.slopeChange[j], math.Abs(slope-p.Gradient[j])/step)
	}
	for i, value := range s.rows {
		s.rowChange[i] = max(s.rowChange[i], math.Abs(value-p.Rows[i])/step)
	}
	return nil
}

// renewRounding samples the noise beside a point, where force is J'y, unless the last samples still hold. It reports whether it did.
func (s *sampler) renewRounding(p *Point, force []float64) (bool, error) {
	if s.isNear(p.X, s.noiseAt, restingMove) {
		return false, nil
	}
	s.noiseAt = nil
	clear(s.noise)
	curvedRows := s.problem.Rows != nil && len(s.rows) > 0
	most := mostSensitivity * vec.Largest(s.startSlope)
	for way := range samples {
		s.move(p.X, nearStep, way)
		err := s.evaluateGradient()
		if err == nil && curvedRows {
			err = s.functions.JacobianTransposeProduct(s.moved, p.Multipliers, s.force)
		}
		if eval.IgnoreUndefined(err) != nil {
			return true, err
		}
		for j := 0; err == nil && j < len(s.noise); j++ {
			change := s.gradient[j] - p.Gradient[j]
			if curvedRows {
				change -= s.force[j] - force[j]
			}
			s.noise[j] = max(s.noise[j], min(most, rounding/nearStep*math.Abs(change)))
		}
	}
	s.noiseAt = slices.Clone(p.X)
	return true, nil
}

// move sets moved beside x and inside the bounds, in one of many ways.
func (s *sampler) move(x []float64, step float64, way int) {
	for j, value := range x {
		lower, upper := s.problem.Lower[j], s.problem.Upper[j]
		move := step * scatter(samples*j+way) * min(s.scale.length(j, value), upper-lower)
		if !(lower < value+2*move && value+2*move < upper) {
			move = -move
		}
		s.moved[j] = vec.Clamp(value+move, lower, upper)
	}
}

func (s *sampler) evaluate() error {
	if err := s.evaluateGradient(); err != nil {
		return err
	}
	return s.functions.Rows(s.moved, s.rows)
}

func (s *sampler) evaluateGradient() error {
	s.functions.Evaluations = 0
	err := s.functions.Gradient(s.moved, s.gradient)
	s.counted.Absorb(s.functions)
	return err
}

// scatter is a fixed pseudo-random factor of magnitude between 1/2 and 1. A product with
// such a vector has the size of its terms, where a product with ones could cancel.
func scatter(index int) float64 {
	bits := uint64(index+1) * 0x9e3779b97f4a7c15
	bits = (bits ^ bits>>31) * 0xbf58476d1ce4e5b9
	magnitude := 0.5 + float64(bits>>40&0xfffff)/(1<<21)
	if bits>>63 == 1 {
		return -magnitude
	}
	return magnitude
}
