package ptn

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/model"
)

// search is the workspace of the line search from x towards a feasible target.
type search struct {
	target, direction, trial, gradient []float64
	saved                              []float64 // by node
	// undefined is the error that cut the last search short, if one did.
	undefined error
	// still says that the last target was x itself.
	still bool
}

func newSearch(arcs int) search {
	return search{
		target: make([]float64, arcs), direction: make([]float64, arcs),
		trial: make([]float64, arcs), gradient: make([]float64, arcs),
	}
}

func (l *search) potentials(s *Solver) []float64 {
	if l.saved == nil {
		l.saved = make([]float64, len(s.potentials))
	}
	return l.saved
}

const (
	// decrease and flattening are γ and β of the Wolfe conditions, the paper's GA1 and GA2.
	decrease, flattening = 1e-4, 0.9
	// valueNoise is the relative change of the objective below which only slopes can be trusted.
	valueNoise = 1e-11
	// farthestStep bounds extrapolation, which magnifies the rounding in a direction.
	farthestStep = 256
	mostTrials   = 40
)

// sample is the objective along the line.
type sample struct{ length, value, slope float64 }

// lineSearch moves x to an acceptable point (the paper's definition 2.1), and sets step.
// A step of zero means that there is none.
func (s *Solver) lineSearch() error {
	l := &s.search
	floats.SubTo(l.direction, l.target, s.x)
	s.step = 0
	origin := sample{0, s.value, s.slopeAlong(s.gradient)}
	if l.still = largest(l.direction) == 0; l.still {
		return nil
	}
	l.undefined = nil
	noise, slopeNoise := s.noiseAlong()
	near, far, longest := origin, sample{length: math.Inf(1)}, math.NaN()
	length := 1.0
	for trial := 0; trial < mostTrials && origin.slope <= slopeNoise; trial++ {
		at, err := s.try(length)
		if err != nil {
			return err
		}
		fell := at.value <= origin.value+min(decrease*length*origin.slope, -noise)
		// Where rounding hides the fall, the slopes say the same of a quadratic (Hager and Zhang 2005).
		fell = fell || (at.value <= origin.value+noise && at.slope <= -(1-2*decrease)*origin.slope+slopeNoise)
		if !fell || at.value > near.value+noise {
			if far = at; near.length > 0 {
				break
			}
			length = interpolate(near, far, noise)
			continue
		}
		if at.slope >= flattening*origin.slope-slopeNoise || length < 1 {
			if length >= 1 || at.slope >= flattening*origin.slope-slopeNoise || far.length < 2*length || l.undefined != nil {
				s.accept(at)
				return nil
			}
			near, length = at, math.Sqrt(length*far.length)
			continue
		}
		if math.IsNaN(longest) {
			longest = min(longestStep(s.x, l.direction, s.model.low, s.model.high), farthestStep)
		}
		if longest < 1.5*length {
			s.accept(at)
			return nil
		}
		near, length = at, min(4*length, longest)
	}
	if near.length == 0 {
		_, err := s.objective.Evaluate(s.x, s.gradient) // the objective's other methods refer to the last point
		return err
	}
	at, err := s.try(near.length)
	if err == nil && !math.IsInf(at.value, 1) {
		s.accept(at)
	}
	return err
}

// slopeAlong returns g'p by way of the reduced costs, which spares it the cancelling of A p = 0.
func (s *Solver) slopeAlong(gradient []float64) (slope float64) {
	for j, move := range s.search.direction {
		slope += move * (gradient[j] - (s.potentials[s.tail[j]] - s.potentials[s.head[j]]))
	}
	return slope
}

// noiseAlong estimates the rounding in the objective, and in its slope along the direction.
func (s *Solver) noiseAlong() (value, slope float64) {
	value = math.Abs(s.value)
	for j, move := range s.search.direction {
		value += math.Abs(s.gradient[j] * s.x[j])
		slope += math.Abs(move * s.gradient[j])
	}
	return valueNoise * value, 16 * epsilon * slope
}

// try evaluates one step. The value is infinite where the objective is undefined.
func (s *Solver) try(length float64) (sample, error) {
	l := &s.search
	if length == 1 {
		copy(l.trial, l.target)
	} else if advance(l.trial, s.x, length, l.direction, s.model.low, s.model.high); length > 1 {
		s.tidy(l.trial)
	}
	value, err := s.objective.Evaluate(l.trial, l.gradient)
	if errors.Is(err, model.ErrUndefined) {
		l.undefined = err
		return sample{length, math.Inf(1), math.Inf(1)}, s.monitor.Poll()
	} else if err != nil {
		return sample{}, err
	}
	return sample{length, value, s.slopeAlong(l.gradient)}, s.monitor.Poll()
}

func (s *Solver) accept(at sample) {
	l := &s.search
	if s.bfgs != nil {
		floats.SubTo(l.direction, l.trial, s.x)
		floats.SubTo(l.target, l.gradient, s.gradient)
		s.bfgs.learn(l.direction, l.target, s.model.curvature, s.penalty.curvature(l.direction))
	}
	copy(s.x, l.trial)
	s.gradient, l.gradient = l.gradient, s.gradient
	s.value, s.step, s.model.current = at.value, at.length, false
}

// interpolate returns the minimiser of the cubic through two samples, kept well between them.
func interpolate(near, far sample, noise float64) float64 {
	width := far.length - near.length
	part := near.slope / (near.slope - far.slope)
	if math.Abs(far.value-near.value) > noise {
		mean := near.slope + far.slope - 3*(far.value-near.value)/width
		root := math.Sqrt(mean*mean - near.slope*far.slope)
		part = 1 - (far.slope+root-mean)/(far.slope-near.slope+2*root)
	}
	if math.IsNaN(part) {
		part = 0.5
	}
	return near.length + width*clip(part, 0.05, 0.7)
}
