package ptn

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/graph"
	"nlpnet/core/internal/method/simplex"
)

// face is the workspace of the reduced Newton system Z'HZ p = -Z'g. Its vectors have one
// entry for each arc, so Z is never formed.
type face struct {
	compliance []float64 // D⁻¹ on the free arcs, and zero on the rest
	cycle      []float64 // the diagonal of Z'DZ, for the tree form
	low, high  []float64 // the model's box, closed on the arcs that are not free

	step, residual, scaled, conjugate, image []float64
	shift, multipliers                       []float64 // by node
	depth                                    []int32
	contracted                               simplex.Input
}

// openFace finds the free arcs, which are those inside their bounds and those marked in also,
// and a maximal basis: a forest of free arcs that spans all they connect. It prefers arcs of low
// curvature, which keeps Z'HZ near its diagonal.
func (s *Solver) openFace(also []bool) {
	c, m := &s.face, &s.model
	if c.step == nil {
		for _, vector := range [...]*[]float64{&c.compliance, &c.cycle, &c.low, &c.high, &c.step, &c.residual, &c.scaled, &c.conjugate, &c.image} {
			*vector = make([]float64, len(s.x))
		}
		c.shift, c.multipliers, c.depth = make([]float64, len(s.supply)), make([]float64, len(s.supply)), make([]int32, len(s.supply))
	}
	for j, flow := range s.x {
		c.compliance[j], c.low[j], c.high[j] = 0, flow, flow
		if (flow > m.low[j] && flow < m.high[j]) || (also != nil && also[j]) {
			c.compliance[j], c.low[j], c.high[j] = 1/m.metric[j], m.low[j], m.high[j]
		}
	}
	s.basis.Grow(c.compliance, s.hub)
}

// prepareFace opens the face and readies its preconditioner, with or without the active rows' penalties.
func (s *Solver) prepareFace(also []bool, penalised bool) error {
	if err := s.refresh(); err != nil {
		return err
	}
	s.openFace(also)
	p := s.projection
	if p == nil {
		return s.sumCycles(penalised)
	}
	for i := range p.ground {
		if p.ground[i] = math.Inf(1); penalised && s.penalty.Active(i) {
			p.ground[i] = p.give(i)
		}
	}
	return p.factor(s.face.compliance)
}

// depths returns each node's distance from its root in a forest.
func (c *face) depths(forest *graph.Forest) []int32 {
	clear(c.depth)
	for _, node := range slices.Backward(forest.Order) {
		c.depth[node] = c.depth[forest.Parent[node]] + 1
	}
	return c.depth
}

// sumCycles adds D around the cycle that each arc which may move makes with the basis.
func (s *Solver) sumCycles(penalised bool) error {
	const pollMask = 1<<10 - 1
	c, basis, metric := &s.face, s.basis, s.face.scaled
	if copy(metric, s.model.metric); penalised {
		s.penalty.addDiagonal(metric)
	}
	depth := c.depths(basis)
	for j, sum := range metric {
		if c.compliance[j] == 0 && !s.isDrawn(j, s.model.reduced[j]) {
			continue
		}
		for one, other := s.tail[j], s.head[j]; one != other; one = basis.Parent[one] {
			if depth[one] < depth[other] {
				one, other = other, one
			}
			if depth[one] == 0 {
				break
			}
			sum += metric[basis.Arc[one]]
		}
		if c.cycle[j] = sum; j&pollMask == pollMask && s.monitor.Poll() != nil {
			break
		}
	}
	return s.monitor.Poll()
}

// precondition sets z to Z M⁻¹ Z' r, where M is Z'(D + J'ρJ)Z, by the Laplacian, or else its diagonal.
// It takes from r the tension of the multipliers that it finds, which leaves Z'r as it was
// and keeps r small (Gould, Hribar and Nocedal 2001), and adds them to the face's.
func (s *Solver) precondition(r, z []float64) error {
	const tolerance = 1e-6 // the basis takes up the rest
	c, p := &s.face, s.projection
	if p == nil {
		s.price(r, c.shift)
		s.reduce(r, c.shift, r)
		for j, compliance := range c.compliance {
			if z[j] = 0; compliance > 0 {
				z[j] = r[j] / c.cycle[j]
			}
		}
	} else {
		floats.MulTo(z, c.compliance, r)
		s.divergence(z, c.shift)
		for i, unit := range p.unit {
			p.rowShift[i] = unit * s.penalty.Dot(i, z)
		}
		if err := p.system.solve(c.shift, p.rowShift, tolerance); err != nil {
			return err
		}
		s.reduce(r, c.shift, r)
		copy(z, r)
		for i, unit := range p.unit {
			s.penalty.AddRow(i, -unit*p.rowShift[i], z)
		}
		floats.Mul(z, c.compliance)
	}
	floats.Add(c.multipliers, c.shift)
	s.circulate(z)
	return nil
}

// newtonSystem says how far to solve Z'HZ p = -Z'r.
type newtonSystem struct {
	multiply func(v, out []float64) error
	accuracy float64
	steps    int
	// bounded stops the solve soon after p leaves the bounds, since the face is then about to change.
	bounded bool
}

// beginSolve takes the face's residual as the right-hand side.
func (s *Solver) beginSolve() error {
	clear(s.face.step)
	clear(s.face.multipliers)
	return s.precondition(s.face.residual, s.face.scaled)
}

// conjugateGradients is the truncated solve of Dembo and Steihaug, after beginSolve. It leaves p
// in the face's step. If it meets curvature that is not positive, it says so and leaves that
// direction, pointing downhill, in the face's conjugate.
func (s *Solver) conjugateGradients(system newtonSystem) (negative bool, err error) {
	const flat = 1e-12 // of what the preconditioner expects: such curvature is rounding, and makes the residual grow
	c := &s.face
	floats.ScaleTo(c.conjugate, -1, c.scaled)
	energy := floats.Dot(c.residual, c.scaled)
	first, enough, gain := energy, system.accuracy*system.accuracy*energy, 0.0
	for k := 1; k <= system.steps && energy > enough && energy > 0; k++ {
		s.Outcome.MinorIterations++
		if err := system.multiply(c.conjugate, c.image); err != nil {
			return false, err
		}
		curvature := floats.Dot(c.conjugate, c.image)
		if !(curvature > flat*energy) || flat*energy > first {
			return true, nil
		}
		length := energy / curvature
		floats.AddScaled(c.step, length, c.conjugate)
		floats.AddScaled(c.residual, length, c.image)
		if err := s.precondition(c.residual, c.scaled); err != nil {
			return false, err
		}
		gain += length * energy
		if system.bounded && float64(k)*length*energy < 0.5*gain && longestStep(s.x, c.step, c.low, c.high) < 1 {
			break
		}
		next := floats.Dot(c.residual, c.scaled)
		for j, scaled := range c.scaled {
			c.conjugate[j] = next/energy*c.conjugate[j] - scaled
		}
		energy = next
		if err := s.monitor.Poll(); err != nil {
			return false, err
		}
	}
	return false, nil
}

// mostCGSteps allows for rounding, which keeps conjugate gradients from ending in as many steps as unknowns.
func (s *Solver) mostCGSteps() int { return 20 + min(2*len(s.x), 5000) }

// faceResidual returns the largest reduced cost of a free arc, relative as in the optimality check.
func (s *Solver) faceResidual(reduced []float64) (worst float64) {
	for j, compliance := range s.face.compliance {
		if compliance > 0 {
			worst = max(worst, math.Abs(reduced[j])/max(s.model.price, math.Abs(s.gradient[j])))
		}
	}
	return worst
}
