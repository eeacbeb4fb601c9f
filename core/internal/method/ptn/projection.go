package ptn

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/laplacian"
	"nlpnet/core/internal/method"
)

// projection finds the feasible flow y nearest to a target t in the metric D:
//
//	minimise ½ (y - t)' D (y - t)  subject to  A y = supply,  lower <= y <= upper.
//
// For potentials π the best y is clip(t + D⁻¹A'π), so it is enough to find the π that
// balances every node. That is a concave, piecewise quadratic problem whose Hessian is the
// Laplacian of the unclipped arcs. Each sweep is a Newton step on it with a near-exact search:
// it may take any number of arcs on and off their bounds, and evaluates nothing.
type projection struct {
	*network
	laplacian *laplacian.Solver
	limits    linalg.Limits

	// The caller sets these. The sweeps add to target as they add to the potentials, so
	// that their rounding perturbs the costs and not the balances.
	target, compliance []float64 // compliance is D⁻¹
	low, high          []float64

	weight, tension, shift []float64
	kinks                  []int32
	// sweeps counts those of the last solve, and steps the linear solver's in all.
	sweeps, steps int
}

// cacheKey names the analysed Laplacian in Task.Cache.
const cacheKey = "ptn laplacian "

func newProjection(n *network, task *method.Task) (*projection, error) {
	form := task.Options.LinearSolver
	solver, cached := task.Cache[cacheKey+form].(*laplacian.Solver)
	if !cached {
		var err error
		if solver, err = laplacian.NewForm(len(n.supply), n.tail, n.head, laplacian.FormNamed(form), task.Limits); err != nil {
			return nil, err
		}
		task.Cache[cacheKey+form] = solver
	}
	solver.SetLimits(task.Limits)
	arcs := len(n.tail)
	return &projection{
		network: n, laplacian: solver, limits: task.Limits,
		target: make([]float64, arcs), compliance: make([]float64, arcs), weight: make([]float64, arcs),
		tension: make([]float64, arcs), shift: make([]float64, len(n.supply)), kinks: make([]int32, 0, arcs),
	}, nil
}

// mostSweeps bounds a projection. Far fewer are usual; more mean that D is too small for
// the sweeps to see far, or that no flow is feasible.
const mostSweeps = 100

// solve writes a feasible y, adds to the potentials, and reports whether it succeeded. It stops
// once the error of y is the part accuracy of its distance from x, both in the metric D.
func (p *projection) solve(y, potentials, x []float64, accuracy float64) (bool, error) {
	worst, smooth := p.respond(y), false
	for p.sweeps = 1; p.sweeps <= mostSweeps; p.sweeps++ {
		before := worst
		moved, err := p.sweep(potentials, smooth)
		if err != nil {
			return false, err
		}
		worst, smooth = p.respond(y), len(p.kinks) == 0
		if math.IsNaN(worst-worst) || math.IsNaN(floats.Sum(y)) {
			break
		}
		stuck := worst > 0.99*before && worst < 100*p.rounding()
		if worst <= p.rounding() || (stuck && smooth) {
			p.finish(y, x, accuracy)
			return true, nil
		}
		if smooth || worst < 0.1*before {
			if p.finish(y, x, accuracy) {
				return true, nil
			}
			p.respond(y)
		}
		if !moved {
			break
		}
	}
	return false, nil
}

// respond clips the targets into y, and returns the largest shortage that they leave.
func (p *projection) respond(y []float64) float64 {
	for j, target := range p.target {
		y[j] = clip(target, p.low[j], p.high[j])
	}
	return p.tally(y)
}

// finish sends what is left of the shortages along a basis of the most compliant arcs with
// room. It reports whether that balanced y, at a duality gap that accuracy allows.
func (p *projection) finish(y, x []float64, accuracy float64) bool {
	p.settle(y, p.low, p.high, p.compliance)
	if !p.balance(y, p.low, p.high) {
		return false
	}
	gap, distance := 0.0, 0.0
	for _, node := range p.basis.Order {
		j := p.basis.Arc[node]
		gap += (y[j] - p.target[j]) * (y[j] - p.target[j]) / p.compliance[j]
	}
	for j, flow := range y {
		distance += (flow - x[j]) * (flow - x[j]) / p.compliance[j]
	}
	return gap <= accuracy*accuracy*distance
}

// leak scales the weight that a clipped arc keeps in the Newton system.
const leak = 0.5

// sweep takes one Newton step on the potentials from the shortages of the last tally.
// A clipped arc keeps a weight that fades with the shortages and with its distance from the
// bound, so that nodes behind such arcs move about far enough to open one.
func (p *projection) sweep(potentials []float64, smooth bool) (moved bool, err error) {
	p.kinks = p.kinks[:0]
	typical := floats.Norm(p.shortage, 2) / math.Sqrt(float64(len(p.shortage)))
	if !(typical > 0) {
		return false, nil
	}
	reach := max(leak*typical, 100*p.rounding()) // or rounding alone would drive those nodes far away
	for j, target := range p.target {
		p.weight[j] = p.compliance[j]
		if p.low[j] == p.high[j] {
			p.weight[j] = 0
		} else if beyond := math.Abs(target - clip(target, p.low[j], p.high[j])); beyond > 0 {
			p.weight[j] *= reach / (reach + beyond)
		}
	}
	tolerance := 0.01 // while arcs are changing state, a rough step does as well
	if smooth {
		tolerance *= tolerance
	}
	copy(p.shift, p.shortage)
	if err := p.laplacian.Factor(p.weight, nil); err != nil {
		return false, err
	}
	if err := p.invert(p.shift, tolerance); err != nil {
		return false, err
	}
	noise := 0.0
	for j := range p.tension {
		p.tension[j] = p.shift[p.tail[j]] - p.shift[p.head[j]]
		noise += math.Abs(p.tension[j])
	}
	length := p.ascend(floats.Dot(p.shift, p.shortage), 2*epsilon*p.busiest*noise)
	if !(length > 0) {
		return false, nil
	}
	floats.AddScaled(potentials, length, p.shift)
	for j, tension := range p.tension {
		p.target[j] += length * p.compliance[j] * tension
	}
	return true, p.limits.Interrupted()
}

// invert applies the inverse of the factored Laplacian in place. A stalled solve still gives a direction.
func (p *projection) invert(b []float64, tolerance float64) error {
	steps, err := p.laplacian.Solve(b, b, tolerance)
	if p.steps += max(steps, 1); errors.Is(err, laplacian.ErrStalled) {
		return nil
	}
	return err
}

// ascend returns a step along tension at which the dual's slope, at first rise, is near zero.
// The slope is piecewise linear and falls; only the arcs in kinks bend it.
func (p *projection) ascend(rise, noise float64) float64 {
	const (
		flat    = 0.1 // of the first slope
		longest = 1e3 // a slope that lasts beyond this is left to the next sweep
	)
	if !(rise > 0) || math.IsInf(rise, 1) {
		return 0
	}
	var near, far, nearSlope, farSlope, straight float64
	for nearSlope, far = rise, 1; ; near, nearSlope, far = far, farSlope, 4*far {
		straight = p.findKinks(far)
		farSlope = rise - far*straight - p.kinked(far)
		if math.Abs(farSlope) <= flat*rise || (farSlope > 0 && (far > longest || farSlope < noise)) {
			return far
		}
		if !(farSlope > 0) {
			break
		}
	}
	for round := range 60 { // false position, with bisection against a stuck end
		length := near + (far-near)*nearSlope/(nearSlope-farSlope)
		if round%2 == 1 {
			length = math.Sqrt(length * far)
		}
		slope := rise - length*straight - p.kinked(length)
		switch {
		case math.Abs(slope) <= flat*flat*rise:
			return length
		case slope > 0:
			near, nearSlope = length, slope
		default:
			far, farSlope = length, slope
		}
	}
	return near
}

// findKinks lists the arcs that meet or leave a bound within a step, and returns the
// curvature of those that stay between their bounds.
func (p *projection) findKinks(length float64) (straight float64) {
	p.kinks = p.kinks[:0]
	for j, from := range p.target {
		rate, low, high := p.compliance[j]*p.tension[j], p.low[j], p.high[j]
		switch to := from + length*rate; {
		case from >= low && from <= high && to >= low && to <= high:
			straight += rate * p.tension[j]
		case (from <= low && to <= low) || (from >= high && to >= high) || low == high:
		default:
			p.kinks = append(p.kinks, int32(j))
		}
	}
	return straight
}

// kinked returns how much of the dual's slope the arcs in kinks take away over a step.
func (p *projection) kinked(length float64) (loss float64) {
	for _, j := range p.kinks {
		from, low, high := p.target[j], p.low[j], p.high[j]
		loss += p.tension[j] * (clip(from+length*p.compliance[j]*p.tension[j], low, high) - clip(from, low, high))
	}
	return loss
}
