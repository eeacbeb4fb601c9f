package flow

import (
	"math"

	"nlpnet/core/model"
)

const (
	// trustRadius, in typical flows, bounds the push on a straight arc, as in Levenberg's method.
	trustRadius = 100
	// releaseShare is the part of the tolerance by which a held arc's reduced cost may have the wrong sign.
	releaseShare = 0.1
	// nearlySolved is the error below which a round that gains nothing may be at the limit of rounding.
	nearlySolved = 1e-5
	// newtonPatience is how many rounds may pass before the error has halved.
	newtonPatience = 6
	// newtonAccuracy, times the square of the error, bounds the imbalance that an iterative solve leaves.
	newtonAccuracy = 1e-3
)

// settle is Newton's method on the potentials, without a barrier. An arc that a step carries
// to a bound is held exactly there until its reduced cost changes sign.
func (s *solver) settle() error {
	tol := s.task.Options.Tol
	best, waited := math.Inf(1), 0
	for round := 0; ; round++ {
		estimate, held := s.weigh()
		if round > 0 {
			if err := s.report(estimate); err != nil {
				return err
			}
		}
		worst := estimate.Max()
		if waited++; worst < best/2 {
			best, waited = worst, 0
		}
		if worst <= tol || waited > 0 && worst <= nearlySolved {
			if done, err := s.conclude(estimate); done || err != nil {
				return err
			}
		}
		if waited > newtonPatience {
			return errNoProgress
		}
		if held {
			s.reconnect()
		}
		worst = min(worst, 1)
		if err := s.newtonStep(max(newtonAccuracy*worst*worst, 0.01*tol)); err != nil {
			return err
		}
	}
}

// weigh sets the weights and pushes, and reports whether any arc is held.
func (s *solver) weigh() (estimate model.Residuals, held bool) {
	t := s.sweep((*solver).weighFree)
	return model.Residuals{Feasibility: s.feasibility(), Stationarity: t.most[0]}, t.sum[0] > 0
}

func (s *solver) newtonStep(accuracy float64) error {
	if err := s.factor(); err != nil {
		return err
	}
	s.sweep((*solver).spreadPushes)
	if err := s.solveChange(1, accuracy); err != nil {
		return err
	}
	energy := s.sweep((*solver).directFree).sum[0]
	s.primalStep, s.dualStep = 1, 1
	return s.advance((*solver).placeFree, energy)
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
		estimate, _ = s.weigh()
	}
	if s.side == nil && estimate.Stationarity <= tol && estimate.Feasibility <= min(balanced, tol) {
		return true, nil
	}
	s.store()
	_, residuals, err := s.task.Checker.Check(s.result.X, s.result.Potentials, s.result.Multipliers, tol)
	return residuals.Max() <= tol, err
}

// free gives an arc its weight and push.
func (s *solver) free(j int, curvature, reduced, length, price float64) {
	least := (leastCurvature*price + math.Abs(reduced)/trustRadius) / greater(length, math.Abs(s.x[j]))
	s.weight[j] = 1 / greater(curvature, least)
	s.push[j] = -s.weight[j] * reduced
}

// weighFree gives a weight to each arc that is not held at a bound. It tallies the arcs
// held that are not fixed, and the largest relative reduced cost of the others.
func (s *solver) weighFree(from, to int, l *lane) {
	x := s.x[from:to]
	gradient, curvature, lower, upper := s.gradient[from:to], s.curvature[from:to], s.lower[from:to], s.upper[from:to]
	weight, push, response := s.weight[from:to], s.push[from:to], s.step[from:to]
	s.drops(push, s.potential, from)
	responsive := s.responsive != nil
	if responsive {
		s.cost.RespondRange(from, to, s.push, s.step, &l.scratch)
	}
	var held, worst float64
	slack := releaseShare * s.task.Options.Tol
	for j, slope := range gradient {
		length, price := s.units(from + j)
		reduced, size := slope-push[j], greater(price, math.Abs(slope))
		atLower, atUpper := x[j] == lower[j], x[j] == upper[j]
		if atLower && (atUpper || reduced > -slack*size) || atUpper && reduced < slack*size {
			if weight[j], push[j] = 0, 0; lower[j] < upper[j] {
				held++
			}
			continue
		}
		if math.Abs(reduced) > worst*size {
			worst = math.Abs(reduced) / size
		}
		bend := curvature[j]
		if responsive && s.responsive[from+j] {
			bend = secant(bend, x[j], response[j], reduced)
		}
		s.free(from+j, bend, reduced, length, price)
	}
	l.tally.add(held)
	l.tally.raise(worst)
}

func (s *solver) spreadPushes(from, to int, l *lane) { s.spread(s.push, from, to, l) }

// directFree finds the steps, and tallies their energy.
func (s *solver) directFree(from, to int, l *lane) { l.tally.add(s.findSteps(from, to)) }

// placeFree takes the step. An arc that would pass a bound stops on it, unless its response
// to the new potentials lies inside, as that of entropy always does.
func (s *solver) placeFree(from, to int, l *lane) {
	trial, step, lower, upper := s.trial[from:to], s.step[from:to], s.lower[from:to], s.upper[from:to]
	stopped := false
	for j, x := range s.x[from:to] {
		moved := x + s.primalStep*step[j]
		trial[j] = clip(moved, lower[j], upper[j])
		stopped = stopped || trial[j] != moved
	}
	if stopped && s.responsive != nil {
		tail, head, response := s.tail[from:to], s.head[from:to], s.push[from:to]
		for j := range response {
			response[j] = s.potential[tail[j]] - s.potential[head[j]] + s.dualStep*(s.change[tail[j]]-s.change[head[j]])
		}
		s.cost.RespondRange(from, to, s.push, s.push, &l.scratch)
		for j, x := range s.x[from:to] {
			if flow := response[j]; trial[j] != x+s.primalStep*step[j] && s.responsive[from+j] && (flow-x)*(trial[j]-flow) > 0 {
				trial[j] = flow
			}
		}
	}
	s.evaluateArcs(from, to, l)
}
