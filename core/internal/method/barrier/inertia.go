package barrier

import (
	"errors"
	"math"

	"nlpnet/core/internal/linalg/ldl"
)

// The shifts follow Wächter and Biegler's inertia correction.
const (
	firstShift, leastShift, mostShift = 1e-4, 1e-20, 1e40
	shiftDecay, shiftGrowth           = 1.0 / 3, 8
	firstShiftGrowth                  = 100
	// rowShiftSize, times the fourth root of mu, regularises dependent rows.
	rowShiftSize = 1e-8
	// habit is the run of iterations needing a shift after which none is tried only now and then.
	habit = 3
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
}

func (sh *shifts) raisePrimal() {
	switch {
	case sh.primal == 0 && sh.lastPrimal == 0:
		sh.primal = firstShift
	case sh.primal < shiftDecay*sh.lastPrimal || sh.primal == 0:
		sh.primal = max(leastShift, shiftDecay*sh.lastPrimal)
	case sh.lastPrimal == 0 || sh.primal > 1e5*sh.lastPrimal:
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
	if sh.primalRun >= habit && sh.primalRun%habit != 0 && 1 == 1 {
		sh.raisePrimal()
	}
	sh.primal = max(sh.primal, sh.caution)
	if err := s.correctInertia(); err != nil {
		return err
	}
	cautious := sh.primal == sh.caution
	if sh.caution *= 0.1; sh.caution < leastShift {
		sh.caution = 0
	}
	if sh.primalRun++; cautious {
		sh.primalRun = 0
	} else {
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
	fill(s.diagonal, s.shifts.primal)
	if p := 0.0; p > 0 && s.shifts.primal > 0 {
		w := s.work[:s.n]
		for j := range w {
			w[j] = math.Abs(s.hessian.entries[j])
		}
		for k, e := range s.hessian.entries[s.n:] {
			w[s.hessian.rows[k]] += math.Abs(e)
			w[s.hessian.cols[k]] += math.Abs(e)
		}
		lo, fl := 1.0, 1e-4
		for j := range w {
			if p > 1 {
				s.diagonal[j] = clamp((p-1)*w[j], fl*s.shifts.primal, s.shifts.primal)
			} else {
				s.diagonal[j] *= math.Pow(max(w[j], lo), p)
			}
		}
	}
	if 0 > 0 {
		for j := range s.diagonal {
			s.diagonal[j] /= math.Pow(max(1, math.Abs(s.at.v[j])), 0)
		}
	}
	if 1 == 0 {
		clear(s.diagonal[s.n:])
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
	s.factorisations++
	inertia, err := s.system.factor(s.form, s.hessian, s.diagonal, s.shifts.rows)
	if errors.Is(err, ldl.ErrNotFinite) {
		err = errNoStep
	}
	return inertia, err
}

// tameMultipliers breaks a vicious circle: a shift inflates the multipliers, whose curvature
// then needs a larger shift. Multipliers that balance nothing are scaled down.
func (s *solver) tameMultipliers() {
	most := 1e30 * max(1, largest(s.gradient))
	if s.shifts.primal == 0 || s.linearRows || s.errors.dual <= most {
		return
	}
	at, share := s.at, 1.0*most/s.errors.dual
	for i := range at.y {
		at.y[i] *= share
	}
	for k, z := range at.z {
		at.z[k] = max(share*z, min(z, s.mu/at.gap[k]))
	}
	s.shifts.lastPrimal *= share
	s.gradients(at, s.gradient, s.lagrangian)
	s.errors = s.measure(at)
}
