package ptn

import "gonum.org/v1/gonum/floats"

// conjugateGradients is the truncated solve of Dembo and Steihaug, for Z'HZ p = -Z'r on a face.
type conjugateGradients struct {
	step, residual, preconditioned []float64
	// conjugate is the search direction, and image its product with H.
	conjugate, image []float64
}

// newtonSystem says what to solve, and how far.
type newtonSystem struct {
	multiply func(v, out []float64) error
	accuracy float64
	steps    int
	// from, if set, stops the solve soon after from + p leaves the bounds, since the face is then about to change.
	from []float64
}

// mostCGSteps allows for rounding, which keeps conjugate gradients from ending in as many steps as unknowns.
func mostCGSteps(arcs int) int { return 20 + min(2*arcs, 5000) }

// begin takes a right-hand side r, and preconditions it.
func (c *conjugateGradients) begin(f *face, r []float64) error {
	if c.step == nil {
		for _, vector := range [...]*[]float64{&c.step, &c.residual, &c.preconditioned, &c.conjugate, &c.image} {
			*vector = make([]float64, len(r))
		}
	}
	copy(c.residual, r)
	clear(c.step)
	f.resetPotentials()
	return f.precondition(c.residual, c.preconditioned)
}

// solve leaves p in step, after begin. If it meets curvature that is not positive, it says so
// and leaves that direction, pointing downhill, in conjugate.
func (c *conjugateGradients) solve(f *face, system newtonSystem) (steps int, negative bool, err error) {
	const flat = 1e-12 // of what the preconditioner expects: such curvature is rounding, and makes the residual grow
	floats.ScaleTo(c.conjugate, -1, c.preconditioned)
	energy := floats.Dot(c.residual, c.preconditioned)
	first, enough, gain := energy, system.accuracy*system.accuracy*energy, 0.0
	for steps < system.steps && energy > enough && energy > 0 {
		steps++
		if err := system.multiply(c.conjugate, c.image); err != nil {
			return steps, false, err
		}
		curvature := floats.Dot(c.conjugate, c.image)
		if !(curvature > flat*energy) || flat*energy > first {
			return steps, true, nil
		}
		length := energy / curvature
		floats.AddScaled(c.step, length, c.conjugate)
		floats.AddScaled(c.residual, length, c.image)
		if err := f.precondition(c.residual, c.preconditioned); err != nil {
			return steps, false, err
		}
		gain += length * energy
		if system.from != nil && float64(steps)*length*energy < 0.5*gain && longestStep(system.from, c.step, f.box.low, f.box.high) < 1 {
			break
		}
		next := floats.Dot(c.residual, c.preconditioned)
		for j, entry := range c.preconditioned {
			c.conjugate[j] = next/energy*c.conjugate[j] - entry
		}
		energy = next
		if err := f.problem.monitor.Poll(); err != nil {
			return steps, false, err
		}
	}
	return steps, false, nil
}
