package flow

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/model"
)

const (
	// nearlySolved is the error below which a round that gains nothing may be at the limit of rounding.
	nearlySolved = 1e-5
	// staleShare is the part of the free arcs whose weights may have changed since a factor that is used again.
	staleShare = 0.01
	// rowAccuracy is the part of the tolerance to which side rows are met, since no tree balances them.
	rowAccuracy = 1e-3
	// newtonPatience is how many rounds may pass before the error has halved.
	newtonPatience = 6
	// newtonAccuracy, times the square of the error, bounds the imbalance that an iterative solve leaves.
	newtonAccuracy = 1e-3
)

// settle is Newton's method on the potentials, without a barrier. An arc that a step carries
// to a bound is held exactly there until its reduced cost changes sign.
func (s *solver) settle() error {
	s.prepareLists()
	tol := s.task.Options.Tol
	best, waited, reused := math.Inf(1), 0, false
	for round := 0; ; round++ {
		estimate := s.weigh()
		if round > 0 {
			if err := s.report(estimate); err != nil {
				return err
			}
		}
		worst := estimate.Max()
		if waited++; s.totalError < best/2 {
			best, waited = s.totalError, 0
		}
		solved := worst <= tol && (s.side == nil || s.unrest <= rowAccuracy*tol)
		if solved || waited > 0 && s.excused <= nearlySolved {
			if done, err := s.conclude(estimate); done || err != nil {
				return err
			}
		}
		if waited > newtonPatience {
			return errNoProgress
		}
		if s.freeArcs < s.arcs && s.unrest > strandedShare {
			s.reconnect()
		}
		reused, worst = !reused && s.recallWeights(), min(worst, 1)
		if err := s.newtonStep(reused, max(newtonAccuracy*worst*worst, 0.01*tol)); err != nil {
			return err
		}
	}
}

// weigh lists the free arcs, and sets their weights and pushes.
func (s *solver) weigh() model.Residuals {
	s.unrest = s.feasibility()
	t := s.sweep((*solver).weighFree)
	s.freeArcs, s.totalError = int(t.sum[0]), t.sum[1]+floats.Norm(s.imbalance[:s.nodes], 1)/s.length
	s.excused = max(s.unrest, t.most[1])
	return model.Residuals{Feasibility: s.unrest, Stationarity: t.most[0]}
}

// recallWeights goes back to the weights of the last factor, if they are as good. That is
// so for the last step of a run, and for the first after its supplies have changed.
func (s *solver) recallWeights() bool {
	if !s.remembered || s.side != nil {
		return false
	}
	t := s.sweep((*solver).compareWeights)
	if differing := t.sum[0]; differing > staleShare*float64(s.freeArcs) || t.most[0] > s.task.Options.Tol*s.price {
		return false
	}
	s.sweep((*solver).restoreWeights)
	return true
}

func (s *solver) newtonStep(reuse bool, accuracy float64) error {
	if err := s.begin(reuse, nil); err != nil {
		return err
	}
	s.sweep((*solver).spreadPushes)
	s.remembered = true
	if err := s.solveChange(accuracy); err != nil {
		return err
	}
	energy := s.sweep((*solver).directFree).sum[0]
	s.primalStep, s.dualStep = 1, 1
	if s.side != nil || s.cost.HasCallbacks() || 2*s.freeArcs > s.arcs {
		return s.advance((*solver).placeAll, s.supply, energy)
	}
	return s.advance((*solver).placeFew, s.imbalance, energy)
}

// conclude balances the nodes to rounding, and reports whether the point is then a solution.
// Our own estimate is the stricter one on a plain network, and saves a pass of the check.
func (s *solver) conclude(estimate model.Residuals) (done bool, err error) {
	// One node takes the rounding errors of all the others.
	tol, balanced := s.task.Options.Tol, rounding*math.Sqrt(float64(s.arcs+s.nodes))
	if estimate.Feasibility > balanced {
		s.balanceOnTree()
		if err := s.evaluate(); err != nil {
			return false, err
		}
		estimate = s.weigh()
	}
	if s.side == nil && estimate.Stationarity <= tol && estimate.Feasibility <= min(balanced, tol) {
		return true, nil
	}
	if err := s.task.Monitor.Poll(); err != nil {
		return false, err
	}
	s.store()
	_, residuals, err := s.task.Checker.Check(s.result.X, s.result.Potentials, s.result.Multipliers, tol)
	return residuals.Max() <= tol, err
}
