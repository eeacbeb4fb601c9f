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
	// Steps grow beyond longestStep by up to mostLonger levels. Only a function that stays within flatChange
	// times its noise is followed for more than safeLonger, since its domain may end within a length.
	safeLonger, mostLonger, flatChange = 2, 8, 1e4
	// Two estimates agree if they are within agreement times the error of the first.
	agreement = 3
)

// extrapolate finds every entry, and its error, by extrapolateGroup.
func (a *matrix) extrapolate(x []float64) error {
	if err := a.mapping.moveTo(x); err != nil {
		return err
	}
	for _, group := range a.plan.groups {
		if err := a.extrapolateGroup(group); err != nil {
			return err
		}
	}
	return nil
}

// extrapolateGroup differences with ever shorter steps until noise takes over, removes the leading error by
// Richardson's rule, and keeps for each entry the estimate that agrees best with the one before it. Where noise is
// what limits that, it goes on with ever longer steps. So it needs no knowledge of the function's scale, and it measures its own error.
func (a *matrix) extrapolateGroup(group []int32) error {
	if err := a.mapping.measureNoise(a.entries); err != nil {
		return err
	}
	if a.sequences == nil {
		a.sequences = make([]sequence, len(a.values))
	}
	for _, j := range group {
		for _, e := range a.plan.wanted[j] {
			a.sequences[e.place], a.errors[e.place] = newSequence(), math.Inf(1)
		}
	}
	step, sampled, done := longestStep, false, false
	for level := 0; level < mostLevels && !done; level, step = level+1, step/stepRatio {
		if err := a.stencil.sampleTwice(a.mapping, group, step); err == nil {
			sampled, done = true, a.addShorter(group, level, step < centralStep)
		} else if !isUndefined(err) || (level == mostLevels-1 && !sampled) {
			return err
		}
	}
	step, done = longestStep*stepRatio, !a.turnRound(group)
	for level := 1; level <= mostLonger && !done; level, step = level+1, step*stepRatio {
		if err := a.stencil.sampleTwice(a.mapping, group, step); isUndefined(err) {
			break
		} else if err != nil {
			return err
		}
		done = a.addLonger(group, level)
	}
	return nil
}

// sequence is the state of one entry's extrapolation.
type sequence struct {
	// The slope at the last step, and what was extrapolated from that and the one before.
	slope, extrapolated float64
	// The same at the longest step, which is longest, and whether the error at the best step is mostly noise.
	firstSlope, firstExtrapolated, longest float64
	noiseBound, done                       bool
	flat                                   bool // no step, however long, changed the function
}

func newSequence() sequence {
	return sequence{slope: math.NaN(), extrapolated: math.NaN(), firstSlope: math.NaN(), firstExtrapolated: math.NaN()}
}

// add takes the slope at a step that is the last one over ratio. It returns an estimate, and how far that is from the one before.
func (r *sequence) add(slope, ratio float64) (estimate, gap float64) {
	extrapolated := slope + (slope-r.slope)/(ratio*ratio-1)
	// Two slopes that agree need no third: the longer step has the less noise.
	estimate, gap = r.slope, math.Abs(slope-r.slope)
	if ratio < 1 {
		estimate = slope
	}
	if closer := math.Abs(extrapolated - r.extrapolated); closer < gap {
		estimate, gap = extrapolated, closer
	}
	r.slope, r.extrapolated = slope, extrapolated
	return estimate, gap
}

// slopeNoise is the error that noise makes in the last slope of an entry.
func (a *matrix) slopeNoise(i, j int32) float64 {
	if a.stencil.nearStep[j] == 0 {
		return 0
	}
	return a.mapping.uncertainty(i, a.stencil.near[i]) / math.Abs(a.stencil.nearStep[j])
}

// addShorter takes in the latest samples of a group, and reports whether all its sequences are done.
// Until the steps are short, a growing error may be an oscillation that they are just starting to resolve.
func (a *matrix) addShorter(group []int32, level int, short bool) bool {
	s, done := &a.stencil, true
	for _, j := range group {
		for _, e := range a.plan.wanted[j] {
			r, value, least := &a.sequences[e.place], &a.values[e.place], &a.errors[e.place]
			if r.done {
				continue
			}
			slope, noise := s.slope(e.row, j), a.slopeNoise(e.row, j)
			estimate, gap := r.add(slope, stepRatio)
			switch level {
			case 0:
				r.firstSlope, r.longest = slope, math.Abs(s.nearStep[j])
			case 1:
				r.firstExtrapolated = r.extrapolated
			}
			if math.IsNaN(gap) {
				*value = slope
			} else if gap+noise < *least {
				*value, *least = estimate, gap+noise
			}
			// A slope near zero is judged beside the secant.
			scale := max(math.Abs(*value), math.Abs(s.secant(e.row, j)))
			r.done = *least <= stepRatio*noise || *least <= negligibleError*scale || (short && *least <= smallError*scale && gap > *least)
			r.noiseBound = level <= 2 && *least > stepRatio*stepRatio*negligibleError*scale
			done = done && r.done
		}
	}
	return done
}

// turnRound sets the sequences that longer steps may improve back to their longest, and reports whether there are any.
func (a *matrix) turnRound(group []int32) (some bool) {
	for _, j := range group {
		for _, e := range a.plan.wanted[j] {
			r := &a.sequences[e.place]
			r.slope, r.extrapolated, r.done = r.firstSlope, r.firstExtrapolated, !r.noiseBound
			some = some || !r.done
		}
	}
	return some
}

// addLonger takes in the latest samples of a group, and reports whether all its sequences are done.
func (a *matrix) addLonger(group []int32, level int) bool {
	s, done := &a.stencil, true
	for _, j := range group {
		for _, e := range a.plan.wanted[j] {
			r, value, least := &a.sequences[e.place], &a.values[e.place], &a.errors[e.place]
			step := math.Abs(s.nearStep[j])
			if r.done || !(step > 2*r.longest) { // the bounds leave no room
				r.done = true
				continue
			}
			estimate, gap := r.add(s.slope(e.row, j), r.longest/step)
			likely := gap + stepRatio*a.slopeNoise(e.row, j)/2
			better := likely < *least && math.Abs(estimate-*value) <= agreement**least
			if better {
				*value, *least = estimate, likely
			}
			flat := math.Abs(s.near[e.row])+math.Abs(s.far[e.row]) <= flatChange*a.mapping.uncertainty(e.row, 0)
			r.flat = *value == 0 && s.near[e.row] == 0 && s.far[e.row] == 0
			r.longest, r.done = step, !flat && (!better || level >= safeLonger)
			done = done && r.done
		}
	}
	return done
}
