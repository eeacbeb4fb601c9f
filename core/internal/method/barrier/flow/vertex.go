package flow

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/method/simplex"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
)

const (
	// potentialBits is the precision to which the potentials are cut before they are taken from
	// the costs. Their differences are then exact, so the cycles keep their costs.
	potentialBits = 40
	// Potentials of more than widePotential typical costs, as a penalty leaves, would round those costs away. They are not used.
	widePotential = 1 << 24
	// iterativeCrossover is the error from which pivots are cheaper than steps by conjugate gradients, which lengthen
	// as the gap closes. A graph with no sparse factor has shallow trees, too.
	iterativeCrossover = 1e-4
)

// earlyCrossoverGoal is the error at which the path is left before its usual goal, or else zero.
func (s *solver) earlyCrossoverGoal() float64 {
	if nodes, isLaplacian := s.system.(nodeSystem); isLaplacian && !nodes.laplacian.Direct() && s.problem.isLinear() {
		return iterativeCrossover
	}
	return 0
}

// crossOver takes linear costs from the end of the path to an optimal tree basis. The simplex
// method is given the reduced costs, which spares it the degenerate pivots that find the potentials.
func (s *solver) crossOver() error {
	p, at, net := s.problem, s.point, s.problem.net
	s.path.roundToBounds(p, at)
	largest := vec.NormInf(at.potential)
	if largest > widePotential*kkt.Typical(p.cost.Linear) {
		clear(at.potential)
	}
	_, exponent := math.Frexp(largest)
	grain := math.Ldexp(1, max(exponent-potentialBits, -1000))
	for i, potential := range at.potential {
		at.potential[i] = grain * math.Round(potential/grain)
	}
	reduced := s.path.saved.x // the path has ended, so its arrays are spare
	for j := range reduced {
		reduced[j] = at.reducedCost(net, int32(j))
	}
	output, err := simplex.Flow(&simplex.Input{
		Tail: net.tail, Head: net.head, Supply: p.supply[:net.nodes], Lower: p.lower, Upper: p.upper,
		Cost: reduced, Start: at.x, Tol: s.task.Options.Tol,
	}, s.task.Limits)
	copy(at.x, output.X)
	floats.Add(at.potential[:net.nodes], output.Potentials)
	at.store(p.net, &s.outcome.Point)
	s.outcome.MinorIterations += output.Pivots
	s.outcome.Reason = run.Stalled
	if output.Reason == run.Converged {
		s.outcome.Reason = run.Converged
	}
	return err
}

// seekCut has the simplex method decide whether a run that ended out of balance had any flow to find.
func (s *solver) seekCut() error {
	if s.problem.net.gain != nil || s.point.feasibility(s.problem) <= s.task.Options.Tol {
		return nil
	}
	output, err := simplex.PhaseOne(s.task, s.outcome.X)
	if err == nil && output.Reason == run.LeastViolation {
		s.outcome.Reason, s.outcome.X, s.outcome.Infeasibility = run.LeastViolation, output.X, output.Infeasibility
		clear(s.outcome.Potentials)
		clear(s.outcome.Multipliers)
	}
	return err
}
