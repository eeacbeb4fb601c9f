package ptn

import "gonum.org/v1/gonum/floats"

// blockedArcs are those that close no cycle with a maximal basis. They are at bounds, and may block one another.
// Degenerate simplex pivots either shift the potentials so that none is eligible, or find moves that several can make together.
type blockedArcs struct{ opening, direction []float64 }

// resolve shifts the point's potentials, and returns the model's least step along those moves.
func (b *blockedArcs) resolve(maximal basis, m *quadratic, at *point) ([]float64, error) {
	if b.direction == nil {
		b.opening, b.direction = make([]float64, len(at.x)), make([]float64, len(at.x))
	}
	clear(b.direction)
	clear(b.opening)
	gain, err := maximal.openBlocked(m, at, b.opening)
	if err == nil && gain > 0 {
		maximal.circulate(b.opening)
		curvature := m.hessian.squaredNorm(b.opening) + m.problem.penalty.curvature(b.opening)
		floats.AddScaled(b.direction, gain/curvature, b.opening)
	}
	return b.direction, err
}
