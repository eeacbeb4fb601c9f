package kkt

import (
	"math"
	"slices"

	"nlpnet/core/internal/deriv/noise"
	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/vec"
)

const (
	// unitRounding is the least relative noise of any value, and singleRounding that of one in single precision.
	unitRounding, singleRounding = 0x1p-54, 0x1p-25
	// Noise below the share smooth of a function's change over a length is the rounding of double precision.
	smooth = 1e-12
	// Over screenStep of each variable, double precision follows a slope to within screenShare. Single precision stands still, or jumps.
	screenStep, screenShare = 1e-9, 0.5
	// Up to one smooth row in chanceRows seems rough, because the terms of its sampled change happen to cancel.
	chanceRows = 500
	// differenceLoss is the factor from the relative noise of values to that of slopes that are differenced from them.
	differenceLoss = 100
	// mostStep bounds the relative step of differenced curvatures.
	mostStep = 1e-2
)

// noiseGauge measures the noise of the callbacks along a line, and tells the methods of it through Functions.Noise.
type noiseGauge struct {
	sampler   *sampler
	direction []float64
	// share is the objective's noise as a part of its terms, or zero if that is the rounding of double precision.
	share          float64
	startObjective float64
}

func newNoiseGauge(s *sampler) *noiseGauge {
	return &noiseGauge{sampler: s, direction: make([]float64, len(s.moved))}
}

func (g *noiseGauge) isNoisy() bool { return g.sampler.counted.Noise.Step > 0 }

// objectiveSize is the larger of the objective's sizes here and at the start.
func (g *noiseGauge) objectiveSize(p *Point) float64 {
	return max(math.Abs(p.Objective), math.Abs(g.startObjective), g.sampler.scale.objective)
}

// screen takes one tiny step from the sampler's last point, and measures the noise there unless the values follow it smoothly.
func (g *noiseGauge) screen() error {
	s := g.sampler
	p := Point{X: slices.Clone(s.moved), Gradient: s.gradient, Rows: make([]float64, len(s.rows))}
	here, beside := make([]float64, 1+len(s.rows)), make([]float64, 1+len(s.rows))
	g.aim(p.X)
	for j, move := range g.direction { // near zero, single precision follows a step that is a part of the length
		g.direction[j] = math.Copysign(min(math.Abs(move), math.Abs(p.X[j]*scatter(j))), move)
	}
	if err := g.values(p.X, 0, here); err != nil {
		return eval.IgnoreUndefined(err)
	}
	p.Objective, g.startObjective = here[0], here[0]
	copy(p.Rows, here[1:])
	if err := g.values(p.X, screenStep, beside); err != nil {
		return eval.IgnoreUndefined(err)
	}
	var predicted, terms float64
	for j, slope := range p.Gradient {
		term := slope * (s.moved[j] - p.X[j])
		predicted, terms = predicted+term, terms+math.Abs(term)
	}
	rough := math.Abs(beside[0]-here[0]-predicted) > screenShare*math.Abs(predicted)+screenStep*terms+rounding*math.Abs(here[0])
	roughRows := 0
	for i, change := range s.rowChange {
		// A row's slope along this line is not known, only that it is between its change and farStep of that, more or less.
		moved, most := math.Abs(beside[1+i]-here[1+i]), screenStep*change/(farStep*farStep)
		visible := screenStep*farStep*change > rounding*math.Abs(here[1+i])
		if s.problem.Rows != nil && visible && (moved == 0 || moved > most) {
			roughRows++
		}
	}
	rough = rough || roughRows > len(s.rowChange)/chanceRows
	if !rough && !s.counted.Approximate {
		return nil
	}
	_, err := g.measureValues(&p, rough)
	return err
}

// follow brings the objective's noise up to an iterate.
func (g *noiseGauge) follow(p *Point) {
	if g.share > 0 {
		g.sampler.counted.Noise.Objective = deviations * g.share * g.terms(p)
	}
}

// terms is the size of the objective, and of what the rounding of x can do to it.
func (g *noiseGauge) terms(p *Point) float64 {
	size := math.Abs(p.Objective)
	for j, slope := range p.Gradient {
		size += math.Abs(slope * p.X[j])
	}
	return size
}

// measureValues returns the noise of the objective, and then of each row. rough says that the screen has shown some.
func (g *noiseGauge) measureValues(p *Point, rough bool) ([]noise.Estimate, error) {
	s := g.sampler
	g.aim(p.X)
	mayVary := func(k int) bool {
		if k == 0 {
			return vec.Largest(s.startSlope) > 0
		}
		return s.rowChange[k-1] > 0
	}
	found, err := noise.Measure(func(position float64, out []float64) error { return g.values(p.X, position, out) }, 1+len(p.Rows), mayVary)
	if err != nil {
		return nil, err
	}
	change := found[0].Slope
	for j, slope := range p.Gradient {
		change += max(math.Abs(slope), s.slopeChange[j]) * s.scale.length(j, p.X[j])
	}
	// relativeNoise is zero for the rounding of double precision. To differences even that is noise, beside a large constant.
	relativeNoise := func(level, terms, change float64) float64 {
		switch {
		case level <= rounding*terms && !s.counted.Approximate:
			return 0
		case rough && terms > 0:
			change = min(change, terms) // near a pole, or near zero, the change over a length says little
		}
		if level <= smooth*change {
			return 0
		}
		return level / change
	}
	terms := g.terms(p)
	relative := relativeNoise(found[0].Level, terms, change)
	if found[0].Level > 0 && terms > 0 && (relative > 0 || g.share > 0) {
		g.share = found[0].Level / terms
	}
	for i, row := range found[1:] {
		relative = max(relative, relativeNoise(row.Level, math.Abs(p.Rows[i]), max(row.Slope, s.rowChange[i])))
	}
	if s.counted.Approximate {
		relative *= differenceLoss
	}
	s.counted.SetNoiseStep(max(s.counted.Noise.Step, min(math.Sqrt(relative), mostStep)))
	g.follow(p)
	return found, nil
}

// measureSlopes returns the noise of each entry of the Lagrangian's gradient.
func (g *noiseGauge) measureSlopes(p *Point) ([]noise.Estimate, error) {
	s := g.sampler
	g.aim(p.X)
	line := func(position float64, out []float64) error {
		g.move(p.X, position)
		err := s.evaluateGradient()
		copy(out, s.gradient)
		if err != nil || s.problem.Rows == nil {
			return err
		}
		err = s.functions.JacobianTransposeProduct(s.moved, p.Multipliers, s.force)
		for j, force := range s.force {
			out[j] -= force
		}
		return err
	}
	return noise.Measure(line, len(p.X), func(j int) bool { return s.slopeChange[j] > 0 })
}

// aim chooses a line from x that stays inside the bounds.
func (g *noiseGauge) aim(x []float64) {
	p := g.sampler.problem
	for j, value := range x {
		move := scatter(j) * min(g.sampler.scale.length(j, value), p.Upper[j]-p.Lower[j])
		if end := value + noise.Reach*move; end <= p.Lower[j] || end >= p.Upper[j] {
			move = -move
		}
		g.direction[j] = move
	}
}

// move puts the sampler on the line.
func (g *noiseGauge) move(x []float64, position float64) {
	s := g.sampler
	for j, value := range x {
		s.moved[j] = vec.Clamp(value+position*g.direction[j], s.problem.Lower[j], s.problem.Upper[j])
	}
}

// values writes the objective and then the rows, at a position on the line.
func (g *noiseGauge) values(x []float64, position float64, out []float64) (err error) {
	s := g.sampler
	g.move(x, position)
	before := s.functions.Evaluations
	out[0], err = s.functions.Objective(s.moved)
	s.counted.Evaluations += s.functions.Evaluations - before
	if err != nil {
		return err
	}
	return s.functions.Rows(s.moved, out[1:])
}
