package barrier

import (
	"errors"
	"math"

	"nlpnet/core/internal/linalg/ldl"
)

// The shifts follow Wächter and Biegler's inertia correction.
const (
	firstShift, leastShift, mostShift = 1e-4, 1e-20, 1e40
	shiftDecay, shiftGrowth           = 1.0 / 3, 4
	firstShiftGrowth                  = 100
	// farAbove the last shift, the next grows as fast as a first one.
	farAbove = 1e5
	// Each full step that a decayed shift allowed speeds the decay, up to mostEasy times.
	mostEasy = 4
	// cautionDecay is how fast a shift that the line search asked for fades.
	cautionDecay = 0.1
	// rowShiftSize, times the fourth root of mu, regularises dependent rows.
	rowShiftSize = 1e-8
	// After habit iterations that needed a shift, doing without is tried only once in
	// habitBreak, or when the shift has decayed habitEasy times running.
	habit, habitBreak, habitEasy = 3, 10, 2
)

// errNoStep means that no usable Newton direction exists at this point.
var errNoStep = errors.New("the Newton system cannot be solved")

// shifts regularise the Newton matrix: primal is added to H, and rows taken from the rows' diagonal.
type shifts struct {
	primal, rows float64
	lastPrimal   float64
	// caution is a least primal shift, set after a step that was far too long.
	caution float64
	// primalRun and rowRun count the latest iterations that needed each shift.
	primalRun, rowRun int
	// easyRun counts those in which a decayed shift sufficed.
	easyRun int
}

func (sh *shifts) raisePrimal() {
	decayed := max(leastShift, math.Pow(shiftDecay, float64(1+sh.easyRun))*sh.lastPrimal)
	switch {
	case sh.primal == 0 && sh.lastPrimal == 0:
		sh.primal = firstShift
	case sh.primal < decayed:
		sh.primal = decayed
	case sh.lastPrimal == 0 || sh.primal > farAbove*sh.lastPrimal:
		sh.primal *= firstShiftGrowth
	default:
		sh.primal *= shiftGrowth
	}
}

func (s *solver) rowShift() float64 { return rowShiftSize * math.Sqrt(math.Sqrt(min(s.mu, 1))) }

// factor shifts the Newton matrix until its inertia is that of a minimum.
func (s *solver) factor() error {
	sh := &s.shifts
	sh.primal, sh.rows = 0, 0
	if sh.rowRun >= habit {
		sh.rows = s.rowShift()
	}
	if sh.primalRun >= habit && sh.primalRun%habitBreak != 0 && sh.easyRun < habitEasy {
		sh.raisePrimal()
	}
	sh.primal = max(sh.primal, sh.caution)
	if err := s.correctInertia(); err != nil {
		return err
	}
	cautious := sh.primal == sh.caution
	if sh.caution *= cautionDecay; sh.caution < leastShift {
		sh.caution = 0
	}
	if sh.primalRun++; cautious {
		sh.primalRun = 0
	} else {
		if sh.easyRun = min(sh.easyRun+1, mostEasy); sh.primal > shiftDecay*sh.lastPrimal || s.stepLength < 1 {
			sh.easyRun = 0
		}
		sh.lastPrimal = sh.primal
	}
	if sh.rowRun++; sh.rows == 0 {
		sh.rowRun = 0
	}
	return nil
}

func (s *solver) correctInertia() error {
	for sh := &s.shifts; sh.primal <= mostShift; {
		inertia, err := s.factorShifted()
		switch {
		case err != nil:
			return err
		case inertia.Zero == 0 && inertia.Negative == s.m:
			return nil
		case inertia.Negative < s.m && sh.rows == 0:
			sh.rows = s.rowShift()
		case inertia.Negative < s.m && inertia.Zero == 0 && s.system.pivotMoreStrictly():
		case inertia.Negative < s.m && inertia.Positive >= s.n && sh.rows < 1:
			sh.rows *= firstShiftGrowth
		default:
			sh.raisePrimal()
		}
	}
	return errNoStep
}

func (s *solver) factorShifted() (ldl.Inertia, error) {
	if err := s.task.Monitor.Poll(); err != nil {
		return ldl.Inertia{}, err
	}
	clear(s.diagonal)
	if s.shifts.primal > 0 {
		for j := range s.n {
			s.diagonal[j] = s.shifts.primal * s.shiftWeight(j)
		}
	}
	for k, b := range s.bounds {
		s.diagonal[b.variable] += s.at.z[k] / s.at.gap[k]
	}
	for k, e := range s.extras {
		s.diagonal[s.n+k] += e.curvature
	}
	weight := math.Sqrt(s.mu)
	for j, pull := range s.pull {
		s.diagonal[j] += weight * pull
	}
	inertia, err := s.system.factor(s.form, s.hessian, s.diagonal, s.shifts.rows)
	if errors.Is(err, ldl.ErrNotFinite) {
		err = errNoStep
	}
	return inertia, err
}

// shiftWeight is variable j's share of the primal shift. Nonlinear rows tend to keep their
// shape over a like fraction of each variable, so there the shift restrains relative changes.
func (s *solver) shiftWeight(j int) float64 {
	if v := s.at.v[j]; !s.linearRows && v*v > 1 {
		return 1 / (v * v)
	}
	return 1
}

// shiftedSquare returns the curvature that a unit shift adds along d.
func (s *solver) shiftedSquare(d *step) float64 {
	sum := 0.0
	for j, change := range d.v[:s.n] {
		sum += s.shiftWeight(j) * change * change
	}
	return sum
}
