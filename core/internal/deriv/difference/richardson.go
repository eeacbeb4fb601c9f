package difference

import "math"

const (
	// The steps of an extrapolation fall from longestStep by stepRatio, to about 1e-11 at the least.
	longestStep = 1.0 / 64
	// The ratio is not a power of two, under which rounded differences often agree exactly.
	stepRatio  = 3.7
	mostLevels = 17
	// negligibleError is a relative error well below any useful tolerance.
	negligibleError = 1e-10
	// smallError is a relative error from which a later, larger one means rounding.
	smallError = 1e-5
	// evaluationNoise is the relative error assumed in a function's value.
	evaluationNoise = 0x1p-52
)

// extrapolate differences with ever shorter steps, removes the leading error by Richardson's
// rule, and keeps for each entry the estimate that agrees best with the one before it. So it
// needs no knowledge of the function's scale, and it measures its own error.
func (a *matrix) extrapolate(x []float64) error {
	if err := a.mapping.moveTo(x); err != nil {
		return err
	}
	if a.sequences == nil {
		a.sequences = make([]sequence, len(a.values))
	}
	for k := range a.sequences {
		a.sequences[k], a.errors[k] = sequence{slope: math.NaN(), extrapolated: math.NaN()}, math.Inf(1)
	}
	for _, group := range a.plan.groups {
		step, sampled, done := longestStep, false, false
		for level := 0; level < mostLevels && !done; level, step = level+1, step/stepRatio {
			if err := a.stencil.sampleTwice(a.mapping, group, step); err == nil {
				sampled, done = true, a.extend(group, step < centralStep)
			} else if !isUndefined(err) || (level == mostLevels-1 && !sampled) {
				return err
			}
		}
	}
	return nil
}

// sequence is the state of one entry's extrapolation.
type sequence struct {
	slope, extrapolated float64
	quantum             float64 // the least change seen, once the function has changed on both sides
	done                bool
}

// observeChanges ends the sequence if the function has gone flat between changes on both sides. Its values
// are rounded, and shorter steps would agree on a slope of zero.
func (r *sequence) observeChanges(near, far float64) {
	for _, change := range [...]float64{math.Abs(near), math.Abs(far)} {
		if change > 0 && (change < r.quantum || (r.quantum == 0 && near != 0 && far != 0)) {
			r.quantum = change
		}
	}
	r.done = near == 0 && far == 0 && r.quantum > 0
}

// add takes the slope at the next step. It returns an estimate, and how far that is from the one before.
func (r *sequence) add(slope float64) (estimate, gap float64) {
	extrapolated := slope + (slope-r.slope)/(stepRatio*stepRatio-1)
	// Two slopes that agree need no third: the longer step has the less rounding.
	estimate, gap = r.slope, math.Abs(slope-r.slope)
	if closer := math.Abs(extrapolated - r.extrapolated); closer < gap {
		estimate, gap = extrapolated, closer
	}
	r.slope, r.extrapolated = slope, extrapolated
	return estimate, gap
}

// extend takes in the latest samples of a group, and reports whether all its sequences are done.
// Until the steps are short, a growing error may be an oscillation that they are just starting to resolve.
func (a *matrix) extend(group []int32, short bool) bool {
	m, s, done := a.mapping, &a.stencil, true
	for _, j := range group {
		for _, e := range a.plan.wanted[j] {
			r, value, least := &a.sequences[e.place], &a.values[e.place], &a.errors[e.place]
			if r.done {
				continue
			}
			r.observeChanges(s.near[e.row], s.far[e.row])
			if r.done {
				*least = max(*least, r.quantum/(longestStep*m.space.length(m.x, j)))
				continue
			}
			slope, noise := s.slope(e.row, j), 0.0
			if s.nearStep[j] != 0 {
				noise = evaluationNoise * (math.Abs(m.base[e.row]) + math.Abs(s.near[e.row])) / math.Abs(s.nearStep[j])
			}
			estimate, gap := r.add(slope)
			if math.IsNaN(gap) {
				*value = slope
			} else if gap+noise < *least {
				*value, *least = estimate, gap+noise
			}
			// A slope near zero is judged beside the secant.
			scale := max(math.Abs(*value), math.Abs(s.secant(e.row, j)))
			r.done = *least <= stepRatio*noise || *least <= negligibleError*scale || (short && *least <= smallError*scale && gap > *least)
			done = done && r.done
		}
	}
	return done
}
