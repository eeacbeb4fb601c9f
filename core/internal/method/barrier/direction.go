package barrier

import "math"

const (
	// solvedResidual is the relative residual above which the factor is not trusted.
	solvedResidual = 1e-9
	// usableResidual still gives a direction worth a line search when nothing better exists.
	usableResidual = 1e-5
)

// aim says what a Newton step aims at.
type aim struct {
	// mu is the target of every gap*z.
	mu float64
	// predictor, if set, supplies Mehrotra's second-order term, which is weighted by share.
	predictor *step
	share     float64
	// c is the rows' residual to remove.
	c []float64
	// rough skips iterative refinement.
	rough bool
}

// direction solves the Newton equations with the present factor, and returns their residual.
func (s *solver) direction(d *step, to aim) float64 {
	at := s.at
	for j, slope := range s.lagrangian {
		d.v[j] = -slope
	}
	weight := math.Sqrt(s.mu)
	for j, pull := range s.pull {
		d.v[j] -= weight * pull * (at.v[j] - s.anchor[j])
	}
	for k, b := range s.bounds {
		target := to.mu
		if p := to.predictor; p != nil {
			target -= to.share * p.gap[k] * p.z[k]
		}
		d.z[k] = target
		d.v[b.variable] += b.sign * (target/at.gap[k] - float64(b.damping)*to.mu)
	}
	for i, c := range to.c {
		d.y[i] = -c
	}
	residual := s.system.solve(s.form, s.diagonal, d.v, d.y, !to.rough)
	primalRoom, dualRoom := math.MaxFloat64, math.MaxFloat64
	for k, b := range s.bounds {
		gap, z, gapStep := at.gap[k], at.z[k], b.sign*d.v[b.variable]
		zStep := (d.z[k]-z*gapStep)/gap - z
		d.gap[k], d.z[k] = gapStep, zStep
		if gap+primalRoom*gapStep < 0 {
			primalRoom = -gap / gapStep
		}
		if z+dualRoom*zStep < 0 {
			dualRoom = -z / zStep
		}
	}
	if model := s.hessian.secant; model != nil {
		primalRoom = min(primalRoom, model.trusted(at.v, d.v))
	}
	d.primalRoom, d.dualRoom = primalRoom, dualRoom
	return residual
}

// accurateDirection sets s.step. It factors again, more strictly or with larger shifts,
// for as long as refinement fails.
func (s *solver) accurateDirection(to aim) error {
	for {
		residual := s.direction(s.step, to)
		switch {
		case residual <= solvedResidual:
			return nil
		case s.system.pivotMoreStrictly():
		case residual <= usableResidual:
			return nil
		case s.shifts.rows == 0 && s.m > 0:
			s.shifts.rows = s.rowShift()
		default:
			s.shifts.raisePrimal()
		}
		if err := s.correctInertia(); err != nil {
			return err
		}
	}
}

// slope returns the derivative of the barrier objective along d.
func (s *solver) slope(d *step) float64 {
	var objective, proximity, barrier float64
	for j, gradient := range s.gradient {
		objective += gradient * d.v[j]
	}
	for j, pull := range s.pull {
		proximity += pull * (s.at.v[j] - s.anchor[j]) * d.v[j]
	}
	for k, b := range s.bounds {
		barrier += d.gap[k] * (float64(b.damping) - 1/s.at.gap[k])
	}
	return objective + math.Sqrt(s.mu)*proximity + s.mu*barrier
}
