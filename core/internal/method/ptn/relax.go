package ptn

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/method/simplex"
	"nlpnet/core/internal/vec"
)

// roughest is the largest relative error of a truncated solve.
const roughest = 0.1

// accuracy is the forcing term of the truncated solves. It falls with the residual, for a fast finish.
func (s *Solver) accuracy() float64 {
	return vec.Clamp(s.progress.residual, 1e-3, roughest)
}

// relax takes a relaxing step: the scaled gradient, projected onto the feasible flows. It reports
// whether that was a whole Newton step, which leaves nothing for restricted steps to do.
func (s *Solver) relax() (newton bool, err error) {
	found, stuck := false, s.progress.slow%3 == 2 // flows lost in rounding do not steer a projection, but do price a basis
	if stuck || s.hasAbsurdPotentials() {
		clear(s.potentials)
	}
	if !stuck && s.projection != nil {
		if found, err = s.projectGradient(); err != nil {
			return false, err
		}
	}
	if found {
		s.predictForces()
	} else {
		s.trustForces()
		if err := s.relaxAlongBasis(); err != nil {
			return false, err
		}
	}
	newton = found && s.model.exact
	if err := s.lineSearch(); err != nil {
		return false, err
	}
	if newton {
		s.model.adaptDamping(s.search.fellShort(s.step), s.projection.sweeps)
	}
	return newton, s.review()
}

// aim points the projection at the model's unconstrained minimum, x - D⁻¹(g - A'π), with D stretched.
func (s *Solver) aim(stretch float64) {
	m, p, rows := &s.model, s.projection, s.penalty
	for j, entry := range m.metric {
		p.arcs.compliance[j] = 1 / (stretch * entry)
		p.arcs.target[j] = s.x[j] - p.arcs.compliance[j]*m.asked[j]
	}
	p.arcs.low, p.arcs.high = m.low, m.high
	for i, unit := range p.unit {
		if s.aimSlide(i, 0); unit > 0 {
			p.pull[i], p.slides.target[i] = (rows.Force[i]-rows.Estimate[i])/unit, p.slides.compliance[i]*rows.Estimate[i]/unit
		}
	}
}

// aimSlide lets a row's z move within its bounds, as a linear arc would, with no pull yet.
func (s *Solver) aimSlide(i int, target float64) {
	p := s.projection
	p.pull[i], p.slides.target[i], p.slides.compliance[i], p.slides.low[i], p.slides.high[i] = 0, target, 1/s.model.floor, 0, 0
	if unit := p.unit[i]; unit > 0 {
		p.slides.low[i], p.slides.high[i] = unit*s.penalty.Below[i], unit*s.penalty.Above[i]
	}
}

// predictForces takes the rows' estimates from the projection. A row that slides freely has none.
func (s *Solver) predictForces() {
	p, rows := s.projection, s.penalty
	for i, unit := range p.unit {
		if rows.Estimate[i] = rows.Force[i] - unit*p.pull[i]; unit > 0 && p.slides.value(i) == p.slides.target[i] && rows.Below[i] < rows.Above[i] {
			rows.Estimate[i] = 0
		}
	}
}

// projectGradient sets the search's target. Where D is not the Hessian, it is stretched
// until it shows at least half of the curvature along the step.
func (s *Solver) projectGradient() (bool, error) {
	const attempts = 4
	m, y, saved := &s.model, s.search.target, s.search.potentials(s)
	for attempt := 1; ; attempt++ {
		if err := s.refresh(); err != nil {
			return false, err
		}
		if m.exact {
			m.stretch = 1
		}
		s.aim(m.stretch)
		copy(saved, s.potentials)
		found, err := s.projection.solve(y, s.potentials, s.accuracy())
		if err != nil || !found {
			copy(s.potentials, saved)
			m.damp(100)
			if err != nil || attempt >= 2 {
				return false, err
			}
			continue
		}
		if m.exact || s.bfgs != nil || attempt >= attempts {
			return true, nil
		}
		step, image := s.search.direction, s.search.gradient
		floats.SubTo(step, y, s.x)
		if err := s.multiplyBare(step, image); err != nil {
			return false, err
		}
		assumed, used := 0.0, m.stretch
		for j, move := range step {
			assumed += m.metric[j] * move * move
		}
		if assumed > 0 {
			m.stretch = max(floats.Dot(step, image)/assumed, min(1, used))
		}
		if m.stretch < 1.5*used {
			return true, nil
		}
	}
}

// relaxAlongBasis is the paper's relaxing step (17), which needs no Laplacian. With a maximal
// basis, an arc whose ends are in one tree of free arcs is never blocked: its cycle is free.
func (s *Solver) relaxAlongBasis() error {
	m, c := &s.model, &s.face
	p, err := s.priceAndUnblock()
	if err != nil {
		return err
	}
	if err := s.sumCycles(true); err != nil {
		return err
	}
	for j, reduced := range m.reduced {
		if s.isDrawn(j, reduced) && !s.basis.Holds(j) && s.basis.Tree(s.tail[j]) == s.basis.Tree(s.head[j]) {
			p[j] -= reduced / c.cycle[j]
		}
	}
	s.circulate(p)
	s.reduce(s.gradient, s.potentials, m.reduced)
	if err := s.multiply(p, c.image); err != nil {
		return err
	}
	if curvature := floats.Dot(p, c.image); curvature > 0 {
		floats.Scale(max(0, -floats.Dot(p, m.reduced))/curvature, p)
	}
	_, err = s.bend(p, m.low, m.high)
	return err
}

// priceAndUnblock sets the potentials to the paper's estimate (28) on a maximal basis, and
// returns the part of a relaxing direction that opens arcs between its trees.
func (s *Solver) priceAndUnblock() ([]float64, error) {
	if err := s.refresh(); err != nil {
		return nil, err
	}
	s.openFace(nil)
	s.price(s.model.reduced, s.face.shift)
	floats.Add(s.potentials, s.face.shift)
	s.reduce(s.gradient, s.potentials, s.model.reduced)
	clear(s.face.step)
	return s.face.step, s.unblock(s.face.step)
}

// isDrawn reports whether a reduced cost draws an arc where it has room to go.
func (s *Solver) isDrawn(j int, reduced float64) bool {
	return (reduced < 0 && s.x[j] < s.model.high[j]) || (reduced > 0 && s.x[j] > s.model.low[j])
}

// unblock deals with the arcs between trees, which are at bounds and may block one another.
// With each tree shrunk to a node, the simplex's degenerate pivots, which cannot cycle, either
// level the trees so that none is attractive or find cycles that can open. It adds those to p.
func (s *Solver) unblock(p []float64) error {
	m, in := &s.model, &s.face.contracted
	in.Tail, in.Head, in.Cost, in.Lower, in.Upper = in.Tail[:0], in.Head[:0], in.Cost[:0], in.Lower[:0], in.Upper[:0]
	between := func(j int) bool { return s.basis.Tree(s.tail[j]) != s.basis.Tree(s.head[j]) && m.low[j] < m.high[j] }
	pull := 0.0
	for j, reduced := range m.reduced {
		if !between(j) {
			continue
		}
		if s.isDrawn(j, reduced) {
			pull = max(pull, math.Abs(reduced))
		}
		lower, upper := 0.0, 1.0
		if s.x[j] == m.high[j] {
			lower, upper = -1, 0
		}
		in.Tail, in.Head = append(in.Tail, s.basis.Tree(s.tail[j])), append(in.Head, s.basis.Tree(s.head[j]))
		in.Cost, in.Lower, in.Upper = append(in.Cost, reduced), append(in.Lower, lower), append(in.Upper, upper)
	}
	if pull == 0 {
		return nil
	}
	clear(s.face.shift)
	in.Supply, in.Tol = s.face.shift, s.task.Options.Tol
	out, err := simplex.Flow(in, s.task.Limits)
	if err != nil {
		return err
	}
	for i := range s.potentials {
		s.potentials[i] += out.Potentials[s.basis.Tree(int32(i))]
	}
	gain, stiffness, k := -floats.Dot(in.Cost, out.X), 0.0, 0
	opening := s.face.image
	for j := range opening {
		if opening[j] = 0; between(j) {
			opening[j], k = out.X[k], k+1
		}
	}
	s.circulate(opening)
	for j, move := range opening {
		stiffness += m.metric[j] * move * move
	}
	if stiffness += s.penalty.curvature(opening); gain > 0 {
		floats.AddScaled(p, gain/stiffness, opening)
	}
	return nil
}
