package ptn

import (
	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/vec"
)

func (s *Solver) accuracy() float64 { return s.problem.forcing.accuracy(s.termination.residual) }

// relax takes a relaxing step: the scaled gradient, projected onto the feasible flows. It reports
// whether that was a whole Newton step, which leaves nothing for restricted steps to do.
// If optional is set, the paper's form takes none that would free no arc.
func (s *Solver) relax(optional bool) (newton bool, err error) {
	s.resumeProjecting()
	found, slow := false, s.termination.slow.Idle()%3 == 2 // flows lost in rounding do not steer a projection, but do price a basis
	if (s.linear.wanted || s.linear.leading) && !slow {
		if moved, err := s.relaxByLinearProgram(); moved || err != nil {
			return false, err
		}
	}
	if slow || s.point.hasDriftedPotentials() {
		clear(s.point.potentials)
	}
	if !slow && s.projection != nil {
		if found, err = s.projectGradient(); err != nil {
			return false, err
		}
	}
	if found {
		s.projection.predictMultipliers(s.problem.penalty)
	} else {
		s.dropPredictedMultipliers()
		if found, err := s.relaxAlongBasis(optional && !slow && s.projection == nil); !found || err != nil {
			return false, err
		}
	}
	newton = found && s.model.hessian.isMetric
	if err := s.takeStep(); err != nil {
		return false, err
	}
	if newton {
		s.model.scaleProximal(proximalFactor(s.search.fellShort(s.point.step), s.projection.sweeps))
	}
	return newton, s.finishIteration()
}

func (s *Solver) relaxByLinearProgram() (moved bool, err error) {
	s.linear.wanted = false
	if found, err := s.linear.find(s.basis, s.model, s.point, s.search.target); !found {
		return false, err
	}
	if err := s.takeStep(); err != nil {
		return false, err
	}
	s.linear.resize(s.point.step)
	if s.point.step == 0 {
		return false, nil
	}
	return true, s.finishIteration()
}

// projectGradient sets the search's target. Where D is not the Hessian, it is inflated
// until it shows at least half of the curvature along the step.
func (s *Solver) projectGradient() (bool, error) {
	const attempts = 4
	m, y := s.model, s.search.target
	for attempt := 1; ; attempt++ {
		if err := m.update(s.point); err != nil {
			return false, err
		}
		if m.hessian.isMetric {
			m.proximal.inflation = 1
		}
		used := m.proximal.inflation
		s.projection.aimAtMinimum(m, used)
		found, err := s.projection.solveOrKeep(y, s.point.potentials, s.accuracy())
		if err != nil || !found {
			m.scaleProximal(100)
			if s.tree != nil {
				s.tree.adoptBalances(s.point.x)
			} else {
				attempt = attempts
				s.noteFailedProjection()
			}
			if err != nil || attempt >= 2 {
				return false, err
			}
			continue
		}
		if m.hessian.isMetric || s.bfgs != nil || attempt >= attempts {
			return true, nil
		}
		step := floats.SubTo(s.search.direction, y, s.point.x)
		curvature, err := s.curvatureAlong(step, s.multiplyUnpenalised)
		if err != nil {
			return false, err
		}
		if assumed := m.hessian.squaredNorm(step); assumed > 0 {
			m.proximal.inflation = max(curvature/assumed, min(1, used))
		}
		if m.proximal.inflation < 1.5*used {
			return true, nil
		}
	}
}

// noteFailedProjection turns to the paper's form when projections onto general rows keep failing. They do
// where most variables are linear and the vertices degenerate, which is where the simplex method does well.
func (s *Solver) noteFailedProjection() {
	const mostFailures = 2
	s.projection.failures++
	if s.projection.failures >= mostFailures {
		s.Outcome.MinorIterations += s.projection.system.takeSteps()
		s.setAside, s.projection, s.model.system, s.face.system = s.projection, nil, nil, nil
		s.linear.leading = true
	}
}

// resumeProjecting turns back once the paper's form has stopped gaining. The face is then nearly known, which suits a projection.
func (s *Solver) resumeProjecting() {
	const idleSteps = 3
	if p := s.setAside; p != nil && s.termination.slow.Idle() >= idleSteps {
		s.setAside, s.projection, s.model.system, s.face.system = nil, p, p.system, p.system
		p.failures, s.linear.wanted, s.linear.leading = 0, false, false
		s.model.invalidate()
	}
}

// relaxAlongBasis is the paper's relaxing step (17), which needs no Laplacian. With a maximal
// basis, an arc whose ends are in one tree of free arcs is never blocked: its cycle is free.
func (s *Solver) relaxAlongBasis(optional bool) (found bool, err error) {
	m, x := s.model, s.point.x
	p, err := s.priceMaximalBasis()
	if err != nil || (optional && vec.Largest(p) == 0 && !s.face.hasEligibleArc(x, m)) {
		return false, err
	}
	if err := s.face.sumCycles(x, m, true); err != nil {
		return false, err
	}
	for j, reduced := range m.reduced {
		if m.box.isEligible(j, x[j], reduced) && !s.basis.isBasic(j) && s.basis.closesCycle(j) {
			p[j] -= reduced / s.face.cycles.sum[j]
		}
	}
	s.basis.circulate(p)
	s.point.reducedCosts(s.basis, m.reduced)
	curvature, err := s.curvatureAlong(p, s.multiply)
	if err != nil {
		return false, err
	}
	if curvature > 0 {
		floats.Scale(max(0, -floats.Dot(p, m.reduced))/curvature, p)
	}
	_, err = s.projectStep(p, m.box)
	return true, err
}

// priceMaximalBasis sets the potentials to the paper's estimate (28) on a maximal basis, and
// returns the part of a relaxing direction that opens arcs between its trees.
func (s *Solver) priceMaximalBasis() ([]float64, error) {
	m, at := s.model, s.point
	if err := m.update(at); err != nil {
		return nil, err
	}
	if err := s.face.open(at.x, m, nil); err != nil {
		return nil, err
	}
	s.basis.price(m.reduced, s.face.shift)
	floats.Add(at.potentials, s.face.shift)
	at.reducedCosts(s.basis, m.reduced)
	return s.blocked.resolve(s.basis, m, at)
}

// multiply sets out to the model's Hessian, with the active rows' penalties, times v.
func (s *Solver) multiply(v, out []float64) error {
	err := s.multiplyUnpenalised(v, out)
	s.problem.penalty.addProduct(v, out)
	return err
}

func (s *Solver) multiplyUnpenalised(v, out []float64) error {
	return s.model.hessian.multiply(s.problem.objective, s.point.x, v, out)
}

// curvatureAlong returns v'Hv, between line searches: the product goes in the trial point's gradient.
func (s *Solver) curvatureAlong(v []float64, multiply func(v, out []float64) error) (float64, error) {
	image := s.search.trial.gradient
	err := multiply(v, image)
	return floats.Dot(v, image), err
}
