package ngtn

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/vec"
)

const (
	// Iterates have diverged at these multiples of the data's size. Within linear rows the driver needs only a direction,
	// but along curved ones there is no ray, and the far point is the only evidence.
	linearDivergence, curvedDivergence = 1e8, 1e20
	// An objective below minus hugeObjective is about to overflow.
	hugeObjective = 1e290
	// The direction of a ray is taken over the last growth of x by at least this factor.
	rayGrowth = 100
)

// divergence notices iterates that run off to infinity while the objective falls.
type divergence struct {
	limit          float64 // on the size of a variable
	startObjective float64
	// older and newer are earlier iterates, each rayGrowth times as large as the one before.
	older, newer []float64
}

func newDivergence(g *program, start *point) divergence {
	p := g.task.Problem
	size := max(1, vec.Largest(start.X), vec.LargestFinite(p.RowLower), vec.LargestFinite(p.RowUpper))
	limit := curvedDivergence * size
	if p.Rows == nil {
		limit = linearDivergence * size
	}
	return divergence{limit: limit, startObjective: start.Objective, older: slices.Clone(start.X), newer: slices.Clone(start.X)}
}

func (d *divergence) observe(p *point) {
	if vec.Largest(p.X) > rayGrowth*max(1, vec.Largest(d.newer)) {
		d.older, d.newer = d.newer, d.older
		copy(d.newer, p.X)
	}
}

func (d *divergence) hasDiverged(g *program, p *point) bool {
	for j, x := range p.X {
		if x > d.limit && math.IsInf(g.upper[j], 1) || x < -d.limit && math.IsInf(g.lower[j], -1) {
			return p.Objective < d.startObjective
		}
	}
	return p.Objective < -hugeObjective
}

func (d *divergence) direction(p *point) []float64 {
	return floats.SubTo(make([]float64, len(p.X)), p.X, d.older)
}
