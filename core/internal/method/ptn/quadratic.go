package ptn

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// quadratic is the model of the objective at x, and the box in which it is trusted.
type quadratic struct {
	problem *problem
	basis   basis
	system  *system // nil in the paper's form
	current bool    // the rest describes the present x

	// reduced has the reduced costs, and predicted the same with the rows' predicted multipliers.
	reduced, predicted []float64
	hessian            hessian
	box                box // the bounds, drawn in near poles
	poles              poles
	typical            scales
	proximal           proximal
	inverse            lawInverse
	secants            secants
}

// box is a pair of bounds on the flows.
type box struct{ low, high []float64 }

// isEligible reports whether a reduced cost favours a move for which an arc has room.
func (b *box) isEligible(j int, flow, reduced float64) bool {
	return (reduced < 0 && flow < b.high[j]) || (reduced > 0 && flow > b.low[j])
}

func newQuadratic(p *problem, b basis, linear *system) *quadratic {
	arcs := len(p.bounds.low)
	return &quadratic{
		problem: p, basis: b, system: linear, reduced: make([]float64, arcs), hessian: newHessian(arcs),
		box: p.bounds, proximal: proximal{weight: firstWeight, inflation: 1},
	}
}

// start finds what holds at every point, given the stated size of a flow.
func (m *quadratic) start(x []float64, stated float64) (err error) {
	m.typical = scales{flow: stated, stated: stated}
	m.inverse = newLawInverse(m.problem.task.Functions.Cost)
	m.poles, err = findPoles(m.problem, m.problem.structural(x), stated)
	if m.poles.exist() {
		m.box = box{slices.Clone(m.box.low), slices.Clone(m.box.high)}
	}
	return err
}

// invalidate has the next update build the model anew.
func (m *quadratic) invalidate() { m.current = false }

// scaleProximal multiplies the proximal weight.
func (m *quadratic) scaleProximal(factor float64) {
	m.proximal.scale(factor)
	m.invalidate()
}

// dearest, times the typical price of the optimality check, caps the mean slope. A paid penalty or an almost
// full queue would otherwise raise the proximal term until the cheap arcs could not move.
const dearest = 1e8

// update finds the reduced costs at a point, and the rest of the model unless it is current.
func (m *quadratic) update(at *point) error {
	p, h := m.problem, &m.hessian
	m.updateReducedCosts(at)
	if m.current {
		return nil
	}
	if err := p.objective.Diagonal(at.x, h.curvature); err != nil {
		return err
	}
	m.typical.update(at, h, p.penalty)
	if _, price := p.task.Checker.TypicalSizes(); price > 0 && p.task.Problem.Network != nil {
		m.typical.slope, m.typical.price = min(m.typical.slope, dearest*price), min(m.typical.slope, price)
	}
	if m.system != nil {
		m.system.scaleRows()
		m.proximal.weight = max(m.proximal.weight, m.system.leastProximalWeight(m.typical))
	}
	m.proximal.floor = m.proximal.weight * m.typical.slope / m.typical.flow
	if err := m.buildMetric(at.x); err != nil {
		return err
	}
	h.chooseDiagonal(m.proximal.floor, m.typical)
	m.current = true
	return p.monitor.Poll()
}

func (m *quadratic) updateReducedCosts(at *point) {
	rows := m.problem.penalty
	at.reducedCosts(m.basis, m.reduced)
	if len(rows.Rho) == 0 {
		m.predicted = m.reduced
		return
	}
	m.predicted = append(m.predicted[:0], m.reduced...)
	for i, multiplier := range rows.Multiplier {
		rows.AddRow(i, rows.Predicted[i]-multiplier, m.predicted)
	}
}

// buildMetric makes D from the tangents, then the secants, and then the floor.
func (m *quadratic) buildMetric(x []float64) error {
	h, shape := &m.hessian, m.problem.objective.Shape()
	h.resetMetric(m.problem.bounds, shape, m.proximal.floor)
	if shape != Separable && shape != Entries {
		if err := h.estimateRest(m.problem, x); err != nil {
			return err
		}
		if err := h.estimateRestNearPoles(m.problem, m.problem.structural(x), &m.poles, m.typical.flow); err != nil {
			return err
		}
		floats.Add(h.metric, h.rest)
	}
	if err := m.usePowerSecants(m.problem.structural(x)); err != nil {
		return err
	}
	m.avoidPoles(x)
	if err := m.capCurvature(x); err != nil {
		return err
	}
	h.applyFloor(x, m.proximal.floor, m.typical.flow)
	return nil
}

// scales are the sizes against which flows and slopes count as large or small.
type scales struct {
	// flow and slope are means. price is the least slope against which the optimality check judges a reduced cost.
	flow, slope, price float64
	// stated is the flow to use while there is none.
	stated float64
}

// update sets flow and slope. The curvature and the rows' multipliers stand in where the slopes vanish.
func (s *scales) update(at *point, h *hessian, rows *Penalty) {
	const (
		mostSecondOrder = 1e3    // near a pole the curvature says nothing of the other arcs
		negligible      = 1e-100 // keeps the squares of flows and slopes in range
		fastestFall     = 1e-3   // flows that happen to pass near zero set no scale
	)
	x, gradient := at.x, at.gradient
	var flow, firstOrder, secondOrder, slopes float64
	for j, value := range x {
		flow += math.Abs(value)
		firstOrder += math.Abs(value * gradient[j])
		secondOrder += math.Abs(value * h.tangent(j) * value)
		slopes += math.Abs(gradient[j])
	}
	if firstOrder > 0 && s.slope > 0 {
		secondOrder = min(secondOrder, mostSecondOrder*max(firstOrder, s.slope*flow))
	}
	for i, multiplier := range rows.Multiplier {
		arcs, entries := rows.Row(i)
		for k, j := range arcs {
			secondOrder += math.Abs(multiplier * entries[k] * x[j])
		}
	}
	arcs := float64(len(x))
	s.flow = max(flow/arcs, fastestFall*s.flow)
	if !(flow/arcs > negligible) {
		s.flow, firstOrder, secondOrder = s.stated, 0, 0
	}
	for _, slope := range [...]float64{(firstOrder + 0.01*secondOrder) / flow, slopes / arcs, 1} {
		if slope > negligible && slope < math.Inf(1) {
			s.slope, s.price = slope, slope
			break
		}
	}
}
