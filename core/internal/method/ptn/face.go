package ptn

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// face is the set of free arcs, and the preconditioner of the reduced Newton system Z'HZ p = -Z'g
// on it. Its vectors have one entry for each arc, so Z is never formed.
type face struct {
	problem *problem
	basis   basis
	system  *system // nil in the paper's form

	invMetric []float64 // D⁻¹ on the free arcs, and zero on the rest
	box       box       // the model's, closed on the arcs that are not free
	cycles    cycleSums // the diagonal of Z'DZ, for the paper's form

	// The multipliers of the last preconditioning, by node and by row, and the sum of the first since resetPotentials.
	shift, rowShift, potentials []float64
}

func newFace(p *problem, b basis, linear *system) *face {
	return &face{problem: p, basis: b, system: linear}
}

// open finds the free arcs, which are those inside their bounds and those marked in also,
// and a maximal basis: a forest of free arcs that spans all they connect. It prefers arcs of low
// curvature, which keeps Z'HZ near its diagonal.
func (f *face) open(x []float64, m *quadratic, also []bool) error {
	if f.invMetric == nil { // separable convex costs seldom need a face
		arcs, nodes := len(x), f.problem.equations
		f.invMetric, f.box = make([]float64, arcs), box{make([]float64, arcs), make([]float64, arcs)}
		f.shift, f.potentials, f.rowShift = make([]float64, nodes), make([]float64, nodes), make([]float64, len(f.problem.penalty.Rho))
	}
	low, high := m.box.low, m.box.high
	for j, flow := range x {
		f.invMetric[j], f.box.low[j], f.box.high[j] = 0, flow, flow
		if (flow > low[j] && flow < high[j]) || (j < len(also) && also[j]) {
			f.invMetric[j], f.box.low[j], f.box.high[j] = 1/m.hessian.metric[j], low[j], high[j]
		}
	}
	return f.basis.grow(f.invMetric)
}

func (f *face) isFree(j int) bool { return f.invMetric[j] > 0 }

// hasEligibleArc reports whether the reduced cost of an arc outside the face favours leaving its bound.
func (f *face) hasEligibleArc(x []float64, m *quadratic) bool {
	for j, reduced := range m.reduced {
		if !f.isFree(j) && m.box.isEligible(j, x[j], reduced) && f.basis.closesCycle(j) {
			return true
		}
	}
	return false
}

// factor readies the preconditioner of an open face, with or without the active rows' penalties.
func (f *face) factor(x []float64, m *quadratic, penalised bool) error {
	if f.system == nil {
		return f.sumCycles(x, m, penalised)
	}
	for i := range f.system.rowDiagonal {
		f.system.rowDiagonal[i] = math.Inf(1)
		if penalised && f.problem.penalty.Active(i) {
			f.system.rowDiagonal[i] = f.system.invRho(i)
		}
	}
	return f.system.factor(f.invMetric)
}

// cycleSums is a diagonal, and its sums around the cycles that the variables make with the basis.
type cycleSums struct{ diagonal, sum []float64 }

// sumCycles finds the diagonal of Z'DZ for each variable that may move.
func (f *face) sumCycles(x []float64, m *quadratic, penalised bool) error {
	c := &f.cycles
	if c.sum == nil {
		c.diagonal, c.sum = make([]float64, len(x)), make([]float64, len(x))
	}
	copy(c.diagonal, m.hessian.metric)
	if penalised {
		f.problem.penalty.addDiagonal(c.diagonal)
	}
	return f.basis.sumCycles(c.diagonal, func(j int) bool { return f.isFree(j) || m.box.isEligible(j, x[j], m.reduced[j]) }, c.sum)
}

func (f *face) resetPotentials() { clear(f.potentials) }

// precondition sets z to Z M⁻¹ Z' r, where M is Z'(D + J'ρJ)Z, by the Laplacian, or else its diagonal.
// It takes from r the tension of the multipliers that it finds, which leaves Z'r as it was
// and keeps r small (Gould, Hribar and Nocedal 2001), and adds them to the face's potentials.
func (f *face) precondition(r, z []float64) error {
	if f.system == nil {
		f.divideByCycles(r, z)
	} else if err := f.solveLaplacian(r, z); err != nil {
		return err
	}
	floats.Add(f.potentials, f.shift)
	f.basis.circulate(z)
	return nil
}

func (f *face) divideByCycles(r, z []float64) {
	f.basis.price(r, f.shift)
	f.basis.reduce(r, f.shift, r)
	for j, inverse := range f.invMetric {
		z[j] = 0
		if inverse > 0 {
			z[j] = r[j] / f.cycles.sum[j]
		}
	}
}

func (f *face) solveLaplacian(r, z []float64) error {
	const tolerance = 1e-6 // the basis takes up the rest
	rows := f.problem.penalty
	floats.MulTo(z, f.invMetric, r)
	f.basis.divergence(z, f.shift)
	for i, scale := range f.system.rowScale {
		f.rowShift[i] = scale * rows.Dot(i, z)
	}
	if err := f.system.solve(f.shift, f.rowShift, tolerance); err != nil {
		return err
	}
	f.basis.reduce(r, f.shift, r)
	copy(z, r)
	for i, scale := range f.system.rowScale {
		rows.AddRow(i, -scale*f.rowShift[i], z)
	}
	floats.Mul(z, f.invMetric)
	return nil
}

// stationarity returns the largest reduced cost of a free arc, relative to its slope or a typical one.
func (f *face) stationarity(reduced, gradient []float64, typicalSlope float64) (worst float64) {
	for j, inverse := range f.invMetric {
		if inverse > 0 {
			worst = max(worst, math.Abs(reduced[j])/max(typicalSlope, math.Abs(gradient[j])))
		}
	}
	return worst
}
