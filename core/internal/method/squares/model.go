package squares

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/method"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	// Up to denseVariables, a dense factor and a secant correction cost less than most functions do.
	denseVariables = 100
	// The ridges are shares of the diagonal of H. Each is about the square of the least singular value that its factor resolves.
	denseRidge, sparseRidge = 1e-22, 1e-18
	// A first step towards a bound goes approach of the way, since a model often loses a parameter on the bound itself.
	approach = 0.9
	// A variable's scale is the length of its column, or fading times its last scale if that is more.
	fading = 0.6
	// Times its variable's size, a scale is at least leastEffect of the residuals and of their terms.
	// Otherwise one step could throw a variable that has little effect to where it has none.
	leastEffect = 0.5
	// Gauss-Newton needs no correction while it removes fastGain of the cost at a step (Fletcher and Xu).
	fastGain = 0.2
)

// localModel is the quadratic model of the cost at a point, and the sizes that go with it.
type localModel struct {
	*subproblem
	problem    *model.Problem
	layout     layout
	first      int // the row of the first residual
	ridgeShare float64
	secant     *secant

	// scaled is the Jacobian with its rows weighted by the loss, and its columns divided by scale. norms are the
	// lengths of the residuals' part of those columns before that.
	scaled, scale, norms []float64
	// slopes is the gradient in the caller's units. sizes is each variable's size, or its size at the start if that is more.
	slopes, sizes, start []float64
	// terms is the most that one variable contributes to the residuals, and misfit is their own weighted length.
	terms, misfit float64

	// A robust loss has little or no curvature far from zero. Each residual gets at least the share caution of slope/r,
	// with all of which the model lies above the loss.
	caution float64
	// wantsSecant says that the correction would have foretold the last step better, and hasSecant that the model has it.
	wantsSecant, hasSecant bool
	// nearing marks the variables that the last step took towards a bound as far as it might.
	nearing []bool
}

func newLocalModel(task *method.Task, l layout, start []float64) (*localModel, error) {
	n := len(start)
	m := &localModel{problem: task.Problem, layout: l, first: l.height() - task.Problem.Fit.Residuals, scaled: make([]float64, len(l.cols)), caution: 1, nearing: make([]bool, n)}
	for _, v := range []*[]float64{&m.scale, &m.norms, &m.slopes, &m.sizes, &m.start} {
		*v = make([]float64, n)
	}
	for j, x := range start {
		m.start[j] = math.Abs(x)
		if x == 0 {
			m.start[j] = 1
		}
	}
	m.secant = newSecant(n, n <= denseVariables)
	if n <= denseVariables {
		m.subproblem, m.ridgeShare = newSubproblem(newDense(l, n, task.Limits), n), denseRidge
		return m, nil
	}
	s, err := newSparse(l, n, task.Limits)
	m.subproblem, m.ridgeShare = newSubproblem(s, n), sparseRidge
	return m, err
}

// measure weighs the Jacobian of a point, and finds the sizes there.
func (m *localModel) measure(at *point) {
	m.layout.scaleRows(at.jacobian, func(i int) float64 { return m.weight(at, i) }, m.scaled)
	m.layout.from(m.first).columnNorms(m.scaled, m.norms)
	m.terms, m.misfit = largestProduct(m.norms, at.x), math.Sqrt(math.Abs(floats.Dot(at.slope[m.first:], at.residuals)))
	for j, x := range at.x {
		m.sizes[j] = max(math.Abs(x), m.start[j])
	}
}

// build makes the model at a point that has its Jacobian. It may first change the point's penalty.
func (m *localModel) build(at *point, p *penalty) error {
	m.measure(at)
	if p.reweigh(at, m, false) {
		p.price(at)
		m.measure(at)
	}
	m.layout.transposeTimes(at.jacobian, at.slope, m.slopes)
	m.rescale()
	m.layout.divideColumns(m.scaled, m.scale)
	for j, x := range at.x {
		share := approach
		if m.nearing[j] {
			share = 1
		}
		m.lower[j], m.upper[j] = share*(m.problem.Lower[j]-x)*m.scale[j], share*(m.problem.Upper[j]-x)*m.scale[j]
		m.gradient[j], m.ridge[j] = m.slopes[j]/m.scale[j], m.ridgeShare*m.diagonal(j)
	}
	if err := m.system.set(m.scaled); err != nil {
		return err
	}
	m.hasSecant = m.wantsSecant && m.system.correct(m)
	return m.findNewton()
}

func (m *localModel) weight(at *point, i int) float64 {
	if r := at.rows[i]; r != 0 && i >= m.first {
		return max(at.curvature[i], m.caution*at.slope[i]/r, 0)
	}
	return max(at.curvature[i], 0)
}

// diagonal is that of the residuals' Gauss-Newton matrix, or 1 for a column of zeros.
func (m *localModel) diagonal(j int) float64 {
	const least = 1e-250 // a share of which is still a number
	if length := m.norms[j] / m.scale[j]; length*length > least {
		return length * length
	}
	return 1
}

// correction is an entry of the scaled secant estimate, among the variables that are not held.
func (m *localModel) correction(j, k int) float64 {
	if m.isHeld(j, 0, m.gradient[j]) || m.isHeld(k, 0, m.gradient[k]) {
		if j == k {
			return 1
		}
		return 0
	}
	if j == k {
		return m.secant.curvature(j) / (m.scale[j] * m.scale[j])
	}
	return m.secant.row(j)[k] / (m.scale[j] * m.scale[k])
}

// extent is the size of the residuals or of their terms.
func (m *localModel) extent() float64 {
	if extent := max(m.terms, m.misfit); extent > 0 {
		return extent
	}
	return 1
}

// effect is how far the residuals are taken to move with variable j.
func (m *localModel) effect(j int) float64 { return max(m.norms[j], leastEffect*m.extent()/m.sizes[j]) }

func (m *localModel) rescale() {
	for j, last := range m.scale {
		m.scale[j] = max(m.effect(j), fading*last)
		if given := m.problem.Fit.Sizes; given != nil {
			m.scale[j] = 1 / given[j]
		}
	}
}

// take writes x plus the step, with each variable that it takes to a bound exactly there.
func (m *localModel) take(x, to []float64) {
	for j, step := range m.step {
		to[j] = vec.Clamp(x[j]+step/m.scale[j], m.problem.Lower[j], m.problem.Upper[j])
		switch {
		case m.nearing[j] && step == m.lower[j]:
			to[j] = m.problem.Lower[j]
		case m.nearing[j] && step == m.upper[j]:
			to[j] = m.problem.Upper[j]
		}
	}
}

// learn takes in a step that was accepted.
func (m *localModel) learn(t trial) {
	const leastCaution, cautionFactor = 1e-4, 10
	for j, step := range m.step {
		m.nearing[j] = step == m.lower[j] || step == m.upper[j]
	}
	switch {
	case t.isRounding():
	case t.gain > goodRatio*t.foretold:
		m.caution = max(m.caution/cautionFactor, leastCaution)
	case t.gain < poorRatio*t.foretold:
		m.caution = min(m.caution*cautionFactor, 1)
	}
}

// learnCurvature updates the secant estimate, and decides whether the next model has it. A move of less than
// leastMove of every variable would show only the errors of the Jacobians.
func (m *localModel) learnCurvature(from, to *point, t trial, leastMove float64) {
	s, longest := m.secant, 0.0
	for j, x := range to.x {
		longest = max(longest, math.Abs(x-from.x[j])/max(math.Abs(x), nearZero*m.extent()/m.effect(j)))
	}
	if longest < leastMove {
		return
	}
	s.observe(m.layout, from, to)
	estimated, seen := floats.Dot(s.product, s.step), floats.Dot(s.seen, s.step)
	if !t.isRounding() { // the costs show the whole curvature, third derivatives included
		seen = 2 * (t.foretold - t.gain)
		if m.hasSecant {
			seen += estimated
		}
	}
	m.wantsSecant = t.gain < fastGain*from.cost && !t.isBent && math.Abs(seen-estimated) < math.Abs(seen)
	s.update(m.scale)
}
