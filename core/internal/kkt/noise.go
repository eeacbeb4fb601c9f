package kkt

import (
	"fmt"
	"math"
	"slices"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	// deviations of a measured noise are allowed for in an iterate. The last point may be judged by another
	// measure, which is often out by a factor of two, so it gets finalWeight times as many.
	deviations, finalWeight = 8, 3
	// A slope is worth no step if a whole length of it gains less than lengthGain deviations of the objective.
	// That is about what a difference over a fifth of the length can resolve.
	lengthGain = 100
	// Where a method can go no further on inexact derivatives, stalledShare of a harmless error is allowed for, whatever
	// its cause. Its gain is below the noise unless the condition number is above the inverse square of this.
	stalledShare = 1e-2
	// mostNoisy is the largest part of the objective's size, or of a row's change, that noise may account for.
	mostNoisy = 1e-3
	// The noise is measured once no variable moves by more than slowMove of its length, and holds within noiseReach.
	slowMove, noiseReach = 1e-3, 1e-2
	// Functions that seemed smooth at the start are measured only after idleSteps such steps that do not halve the residual,
	// and unless their derivatives are differenced, only where it is below hiddenNoise.
	idleSteps, hiddenNoise = 3, 1e-4
)

// noiseAllowance has the errors in the optimality conditions that the callbacks' noise explains, near one point.
// An error in a reduced cost is allowed for only if the slopes are that noisy, and also if removing
// it would gain less than the noise of the objective.
type noiseAllowance struct {
	gauge *noiseGauge // nil without callbacks
	noise pointNoise
	// isProgram says that the problem is a linear or quadratic program, which has no noise to look for.
	isProgram bool
	// slopes and rows are what is allowed for in the residuals being found. They are zero in between.
	slopes, rows []float64

	slopeErrors []float64       // of differenced derivatives, if they are known
	gross       model.Residuals // of the last point measured, with nothing allowed for

	last  []float64 // the last iterate
	stall run.StallDetector
}

// pointNoise is the noise near one point.
type pointNoise struct {
	at []float64 // nil until it has been measured
	// slopes and rows are standard deviations, and harmless is the largest error in each slope that is worth no step.
	slopes, rows, harmless []float64
}

// slope and row return what is allowed for now.
func (a *noiseAllowance) slope(j int) float64 {
	if a.slopes == nil {
		return 0
	}
	return a.slopes[j]
}

func (a *noiseAllowance) row(i int) float64 {
	if a.rows == nil {
		return 0
	}
	return a.rows[i]
}

// prepare looks for noise near the start.
func (a *noiseAllowance) prepare(s *sampler) error {
	a.gauge, a.stall = newNoiseGauge(s), run.NewStallDetector(0.5)
	p := s.problem
	a.isProgram = p.Rows == nil && (p.Objective == nil || p.ConstantHessian) && s.functions.Cost.IsQuadratic() && !s.counted.Approximate
	if a.isProgram {
		return nil
	}
	return a.gauge.screen()
}

// observe notes an iterate, and reports whether the run has slowed down as it would in noise.
func (a *noiseAllowance) observe(x []float64, residual float64) bool {
	slow := a.gauge.sampler.isNear(x, a.last, slowMove)
	a.last = append(a.last[:0], x...)
	if !slow {
		a.stall.Reset()
	}
	a.stall.Observe(residual)
	return slow && (a.gauge.isNoisy() || a.stall.Idle() >= idleSteps)
}

// allow sets the allowances to so many deviations. Those of the slopes are at least a share of what is harmless.
func (a *noiseAllowance) allow(deviations, share float64) {
	if a.slopes == nil {
		a.slopes, a.rows = make([]float64, len(a.noise.slopes)), make([]float64, len(a.noise.rows))
	}
	for j, harmless := range a.noise.harmless {
		a.slopes[j] = vec.Clamp(deviations*a.noise.slopes[j], share*harmless, harmless)
	}
	for i, level := range a.noise.rows {
		a.rows[i] = deviations * level
	}
}

// measurePoint finds the noise beside a point. The errors of differenced slopes, which may be nil, add their bias to it.
func (g *noiseGauge) measurePoint(p *Point, slopeErrors []float64) (found pointNoise, err error) {
	s, n := g.sampler, len(p.X)
	if _, err := s.renewSlopes(p); err != nil {
		return found, err
	}
	values, err := g.measureValues(p, false)
	if err != nil {
		return found, err
	}
	slopes, err := g.measureSlopes(p)
	if err != nil {
		return found, err
	}
	for j, slopeError := range slopeErrors {
		slopes[j].Level = max(slopes[j].Level, slopeError/deviations)
	}
	found = pointNoise{at: slices.Clone(p.X), slopes: make([]float64, n), rows: make([]float64, len(p.Rows)), harmless: make([]float64, n)}
	lagrangian := max(values[0].Level, unitRounding*math.Abs(p.Objective))
	for i, row := range values[1:] {
		lagrangian += math.Abs(p.Multipliers[i]) * max(row.Level, unitRounding*math.Abs(p.Rows[i]))
		if change := max(row.Slope, s.rowChange[i]); row.Level > smooth*change {
			found.rows[i] = min(row.Level, mostNoisy*change/deviations)
		}
	}
	lengths, steepest := make([]float64, n), 0.0
	for j, slope := range slopes {
		change, size := max(slope.Slope, s.slopeChange[j]), math.Abs(p.Gradient[j])
		lengths[j] = s.scale.length(j, p.X[j])
		steepest = max(steepest, max(change, size, s.startSlope[j])*lengths[j])
		// The gain from an error e is at most e length, and where the slope changes it is e^2 length / (2 change).
		found.harmless[j] = max(lengthGain*lagrangian, math.Sqrt(lagrangian)*math.Sqrt(change*lengths[j]))
		// A constant slope shows no noise, but it has been rounded like the values.
		if level := max(slope.Level, min(g.share, singleRounding)*size); level > smooth*max(change, size) || s.counted.Approximate {
			found.slopes[j] = level
		}
	}
	// Multipliers and steps carry the noise of one slope to the others, so each has at least the median.
	median, most := medianProduct(found.slopes, lengths), min(mostNoisy*g.objectiveSize(p), steepest)
	for j, length := range lengths {
		if length > 0 {
			found.slopes[j], found.harmless[j] = max(found.slopes[j], median/length), min(found.harmless[j], most)/length
		}
	}
	return found, nil
}

// medianProduct returns the lower median of the products that are positive, or zero.
func medianProduct(a, b []float64) float64 {
	var products []float64
	for k, value := range a {
		if value*b[k] > 0 {
			products = append(products, value*b[k])
		}
	}
	if products == nil {
		return 0
	}
	slices.Sort(products)
	return products[(len(products)-1)/2]
}

// SetSlopeErrors gives the likely error of each reduced cost at the next point judged, where the derivatives are differenced.
func (c *Checker) SetSlopeErrors(errors []float64) { c.noise.slopeErrors = errors }

// measureInNoise returns the residuals net of the callbacks' noise, so that a method stops where it can do no better.
func (c *Checker) measureInNoise(p *Point, last bool) (model.Residuals, error) {
	a := &c.noise
	found, err := c.measure(p, last)
	a.gross = found
	if err != nil || a.gauge == nil {
		return found, err
	}
	a.gauge.follow(p)
	vec.Raise(&a.gross.Stationarity, c.unresolved(p, nil))
	slowed, worst := a.observe(p.X, found.Max()), a.gross.Max()
	inexact := a.gauge.isNoisy() || c.functions.Approximate
	if worst <= c.tol || a.isProgram || !slowed && !last || worst > hiddenNoise && !inexact {
		return a.gross, nil
	}
	if !c.sampler.isNear(p.X, a.noise.at, noiseReach) {
		if a.noise, err = a.gauge.measurePoint(p, a.slopeErrors); err != nil {
			return a.gross, err
		}
	}
	var arcs *eval.ArcCosts
	if c.scale.byLaws {
		if arcs, err = c.functions.Arcs(p.X); err != nil {
			return a.gross, err
		}
	}
	allowed, share := float64(deviations), 0.0
	if last {
		allowed *= finalWeight
	}
	if inexact && (last || a.stall.Idle() >= idleSteps) {
		share = stalledShare
	}
	a.allow(allowed, share)
	found = c.residuals(p, arcs)
	a.allow(0, 0)
	vec.Raise(&found.Stationarity, c.unresolved(p, a.noise.harmless))
	return found, nil
}

// unresolved returns the stationarity that the errors of differences could hide at the point just measured.
// It leaves out the errors that are harmless, unless that is nil.
func (c *Checker) unresolved(p *Point, harmless []float64) (worst float64) {
	for j, slopeError := range c.noise.slopeErrors {
		x, lower, upper := p.X[j], c.problem.Lower[j], c.problem.Upper[j]
		length := c.scale.length(j, x)
		size, _ := c.scale.prices(j, length)
		if len(p.Rows) > 0 {
			size = c.rows.size[j]
		}
		room := upper - lower
		if reduced := c.ReducedCosts[j]; reduced > slopeError { // the sign is sure, so only the room to that bound counts
			room = x - lower
		} else if reduced < -slopeError {
			room = upper - x
		}
		if room > 0 && (harmless == nil || slopeError > harmless[j]) {
			vec.Raise(&worst, slopeError/size*min(1, room/length))
		}
	}
	return worst
}

// reportNoise shows a success that rests on the allowance for noise as no more than acceptable, with its gross residuals.
func reportNoise(result *model.Result, o *run.Outcome, tol float64) {
	if gross := o.Gross.Max(); result.Status.Success() && gross > max(tol, o.Residuals.Max()) {
		result.Status, result.Residuals = model.Acceptable, o.Gross
		result.Message = fmt.Sprintf("no gain above the noise of the functions is left; the optimality conditions hold to %.1e", gross)
	}
}

// ofRow returns the change of row i that noise explains, where that was last measured.
func (a *noiseAllowance) ofRow(i int) float64 {
	if a.noise.rows == nil {
		return 0
	}
	return deviations * a.noise.rows[i]
}
