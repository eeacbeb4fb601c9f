package ngtn

const (
	// mostForcing is the loosest relative tolerance of (2.6). Below it the tolerance is |q|,
	// which keeps the convergence quadratic.
	mostForcing = 0.1
	// leastForcing is about all that the recurrences of MINRES can deliver.
	leastForcing = 1e-10
	// A direction that fails at full length may have been truncated too soon, so the tolerance
	// is then multiplied by shortStepFactor, down to the factor leastShortStepFactor.
	shortStepFactor, leastShortStepFactor = 0.3, 1e-3
	// A full step that does what the linear model said, to within the share linearWithin of |q|, shows
	// that the truncation is all that holds it back. The tolerance is then multiplied by linearStepFactor.
	linearWithin, linearStepFactor = 0.1, 1e-2
	// Both diagonal blocks get a shift of shiftShare |q|, between these limits and less after good steps. It makes D
	// positive on active bounds, and the system solvable when rows are dependent.
	shiftShare, leastShift, mostShift = 1e-3, 1e-12, 1e-4
	// dampingFactor divides the shift after a good step, and multiplies it after a short one.
	dampingFactor = 10
)

// forcing chooses how inexact a Newton direction is: the tolerance (2.6), and the shift of the system.
type forcing struct {
	factor     float64 // on the tolerance
	sufficient float64 // a relative tolerance that would already end the run
	damping    float64 // on the shift
}

func newForcing() forcing { return forcing{factor: 1, damping: 1} }

// term returns the relative tolerance, given the largest entry of q.
func (f *forcing) term(size float64) float64 {
	return max(min(max(size, f.sufficient), mostForcing)*f.factor, leastForcing)
}

func (f *forcing) shift(size float64) float64 {
	return max(min(shiftShare*size, mostShift)*f.damping, leastShift)
}

func (f *forcing) afterShortStep() {
	f.factor, f.damping = max(f.factor*shortStepFactor, leastShortStepFactor), min(1, f.damping*dampingFactor)
}

// afterGoodStep follows a full step that has shortened q. linear says that it did so as predicted.
func (f *forcing) afterGoodStep(linear bool) {
	f.damping /= dampingFactor
	if linear {
		f.factor = max(f.factor*linearStepFactor, leastForcing)
	}
}
