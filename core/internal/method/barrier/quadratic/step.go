package quadratic

import (
	"math"

	"nlpnet/core/internal/vec"
)

const (
	// Each of at most mostCorrectors centrality correctors aims at steps that are longer by stretch, and is kept if it gains correctorGain of that.
	mostCorrectors, stretch, correctorGain = 3, 0.2, 0.1
	// One corrector is worth its solve for every solvesPerCorrector that a factorisation costs, and one more after a step under poorStep.
	solvesPerCorrector, poorStep = 10, 0.4
	// After a predictor shorter than shortStep, its second-order term is damped in proportion.
	shortStep = 0.1
	// No corrector is tried once both steps are longer than longStep.
	longStep = 0.8
	// A corrector moves each gap*z into this range about its target.
	leastProduct, mostProduct = 0.1, 10.0
	// A step covers between leastFraction and mostFraction of the way to the boundary, and more as the predictor does better.
	leastFraction, mostFraction = 0.99, 0.9999
	// With curvature, lengths that differ add to the dual residual. Once both are above equalFrom, that costs more than the longer gains.
	equalFrom = 0.85
	// A step may leave solveShare of the residuals that it should remove, or solveFloor of their size.
	solveShare, solveFloor = 0.1, 1e-14
	// Pivoting begins once a step leaves mostExcess times that.
	mostExcess = 10
)

// findStep sets the search direction, and returns the lengths to take along it.
func (s *solver) findStep() (lengths, error) {
	// The shifts follow the sizes of x and y, or they would cap how fast either can grow.
	s.system.unit = max(s.residuals.primalSize, s.primalUnit) / max(s.residuals.dualSize, s.dualUnit)
	for {
		s.system.setWeights(s.form, s.at)
		if err := s.system.factorise(s.form); err != nil {
			return lengths{}, err
		}
		centring := s.predict()
		excess := s.solveFor(s.step, s.targets, true)
		if excess <= mostExcess || s.system.pivoted {
			s.correct(centring * s.residuals.mu)
			step := s.at.room(s.step).upTo(vec.Clamp(1-centring, leastFraction, mostFraction))
			if shorter := min(step.primal, step.dual); shorter >= equalFrom && !s.form.isLinear() {
				step = lengths{shorter, shorter}
			}
			return step, nil
		}
		s.system.startPivoting()
	}
}

// predict takes Mehrotra's predictor, sets the targets of his corrector, and returns the share of mu that they aim at.
func (s *solver) predict() (centring float64) {
	clear(s.targets)
	if len(s.targets) == 0 {
		return 0
	}
	d, mu := s.step, s.residuals.mu
	s.solveFor(d, s.targets, false)
	step := s.at.room(d).upTo(1)
	ratio := min(1, s.at.meanProductAfter(d, step)/mu)
	centring = ratio * ratio * ratio
	share := 1.0
	if reach := min(step.primal, step.dual); reach < shortStep {
		share = reach / shortStep
	}
	for k := range s.targets {
		s.targets[k] = centring*mu - share*d.gap[k]*d.z[k]
	}
	return centring
}

// correct applies Gondzio's multiple centrality correctors (1996) about a target product.
func (s *solver) correct(target float64) {
	at, step := s.at, s.at.room(s.step).upTo(1)
	worth := int(s.system.factored.factor.SolvesPerFactor() / solvesPerCorrector)
	if min(step.primal, step.dual) < poorStep {
		worth++
	}
	for range min(mostCorrectors, worth) {
		if min(step.primal, step.dual) >= longStep {
			return
		}
		aim, d := lengths{step.primal + stretch, step.dual + stretch}.upTo(1), s.step
		for k, gap := range at.gap {
			product := (gap + aim.primal*d.gap[k]) * (at.z[k] + aim.dual*d.z[k])
			s.spareTargets[k] = s.targets[k] + vec.Max(vec.Clamp(product, leastProduct*target, mostProduct*target)-product, -mostProduct*target)
		}
		excess := s.solveFor(s.spare, s.spareTargets, true)
		gained := s.at.room(s.spare).upTo(1)
		if gained.primal+gained.dual < step.primal+step.dual+correctorGain*stretch || excess > mostExcess {
			return
		}
		s.step, s.spare, s.targets, s.spareTargets, step = s.spare, s.step, s.spareTargets, s.targets, gained
	}
}

// solveFor sets d to the Newton step that removes the residuals and takes each gap*z to its target.
// With refined set, it returns the step's error over what is allowed.
func (s *solver) solveFor(d *point, targets []float64, refined bool) (excess float64) {
	f, at, r := s.form, s.at, s.residuals
	for j, reduced := range r.reduced {
		d.v[j] = -reduced
	}
	count := len(f.variables)
	signs, inverseGaps, z, bounds := f.signs[:count], s.system.inverseGaps[:count], at.z[:count], r.bounds[:count]
	for k, j := range f.variables {
		d.v[j] += signs[k] * (targets[k] - z[k]*bounds[k]) * inverseGaps[k]
	}
	s.system.solve(f, d, r.rows)
	if refined {
		// An error is also harmless while it is small beside the duality gap that remains.
		left := solveShare * r.mu / (s.primalUnit * s.dualUnit)
		allowed := func(residual, unit, size float64) float64 {
			return max(solveShare*residual, left*unit, solveFloor*size, math.SmallestNonzeroFloat64)
		}
		excess = s.system.refine(f, allowed(r.dualError, s.dualUnit, r.dualSize), allowed(r.primalError, s.primalUnit, r.primalSize))
	}
	s.system.unpack(f, d)
	gapSteps, zSteps := d.gap[:count], d.z[:count]
	for k, j := range f.variables {
		gapStep := signs[k]*d.v[j] + bounds[k]
		gapSteps[k], zSteps[k] = gapStep, (targets[k]-z[k]*gapStep)*inverseGaps[k]-z[k]
	}
	return excess
}
