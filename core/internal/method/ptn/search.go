package ptn

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/vec"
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

// fellShort reports whether a step of this length did not reach the last target.
func (l *search) fellShort(step float64) bool { return step < 1 && !l.still }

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
	// blindTrials is how long slopes alone may overrule the model. Off a pole they are steep at any length.
	blindTrials = 4
)

// sample is the objective along the line.
type sample struct{ length, value, slope float64 }

// lineSearch moves x to an acceptable point (the paper's definition 2.1), and sets step.
// A step of zero means that there is none.
func (s *Solver) lineSearch() error {
	l := &s.search
	floats.SubTo(l.direction, l.target, s.x)
	s.step = 0
	if l.still = vec.Largest(l.direction) == 0; l.still {
		return nil
	}
	l.undefined = nil
	w := s.conditions()
	first, near, far, length := w.origin, w.origin, sample{length: math.Inf(1)}, 1.0
	for trial := 0; trial < mostTrials && w.origin.slope <= w.slopeNoise; trial++ {
		at, err := s.try(length)
		if err != nil {
			return err
		}
		if trial == 0 {
			first = at
		}
		switch {
		case trial >= blindTrials && near.length == 0 && !w.fell(at) && w.invisible(first):
			return s.settleFor(first)
		case !w.fell(at) || at.value > near.value+w.valueNoise || (trial == 0 && w.overshot(at)):
			if far = at; near.length > 0 {
				return s.settleFor(near)
			}
			length = interpolate(near, far, w.valueNoise)
			continue
		case w.flattened(at):
		case length < 1 && far.length >= 2*length && l.undefined == nil:
			near, length = at, math.Sqrt(length*far.length)
			continue
		case length >= 1:
			if longest := min(longestStep(s.x, l.direction, s.model.low, s.model.high), farthestStep); longest >= 1.5*length {
				near, length = at, min(4*length, longest)
				continue
			}
		}
		s.accept(at)
		return nil
	}
	return s.settleFor(near)
}

// settleFor ends a search at an earlier sample, which may be its origin.
func (s *Solver) settleFor(earlier sample) error {
	if earlier.length == 0 {
		return s.returnTo(nil)
	}
	at, err := s.try(earlier.length)
	if err != nil || math.IsInf(at.value, 1) {
		return s.returnTo(err)
	}
	s.accept(at)
	return nil
}

// wolfe judges samples against the line's origin, allowing for the rounding in values and slopes.
type wolfe struct {
	origin                 sample
	valueNoise, slopeNoise float64
}

func (s *Solver) conditions() wolfe {
	var spend, slope, steepness float64
	for j, move := range s.search.direction {
		g := s.gradient[j]
		spend += math.Abs(g * s.x[j])
		steepness += math.Abs(g * move)
		slope += move * (g - (s.potentials[s.tail[j]] - s.potentials[s.head[j]]))
	}
	return wolfe{sample{0, s.value, slope}, valueNoise * (math.Abs(s.value) + spend), 16 * epsilon * steepness}
}

// fell is GA1. Where rounding hides the fall, the slopes say the same of a quadratic (Hager and Zhang 2005).
func (w *wolfe) fell(at sample) bool {
	return at.value <= w.origin.value+min(decrease*at.length*w.origin.slope, -w.valueNoise) ||
		(at.value <= w.origin.value+w.valueNoise && at.slope <= -(1-2*decrease)*w.origin.slope+w.slopeNoise)
}

// invisible reports whether rounding hides all that a step could gain, and all that it did.
func (w *wolfe) invisible(at sample) bool {
	return -w.origin.slope <= w.valueNoise && at.value <= w.origin.value+w.valueNoise
}

// flattened is GA2.
func (w *wolfe) flattened(at sample) bool { return at.slope >= flattening*w.origin.slope-w.slopeNoise }

// overshot reports whether a step has gained little, and ends about as steeply uphill as it began
// downhill. Newton's method would swing like that for ever about the zero of a power below two.
func (w *wolfe) overshot(at sample) bool {
	return at.slope > -0.8*w.origin.slope+w.slopeNoise && at.value > w.origin.value+0.1*w.origin.slope
}

// slopeAlong returns g'p by way of the reduced costs, which spares it the cancelling of A p = 0.
func (s *Solver) slopeAlong(gradient []float64) (slope float64) {
	for j, move := range s.search.direction {
		slope += move * (gradient[j] - (s.potentials[s.tail[j]] - s.potentials[s.head[j]]))
	}
	return slope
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
		s.bfgs.learn(l.direction, l.target)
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
	return near.length + width*vec.Clamp(part, 0.05, 0.7)
}
