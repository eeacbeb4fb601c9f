package flow

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/method/simplex"
	"nlpnet/core/internal/run"
)

// potentialBits is the precision to which the potentials are cut before they are taken from
// the costs. Their differences are then exact, so the cycles keep their costs.
const potentialBits = 40

func (s *solver) isLinear() bool { return s.side == nil && s.cost.IsLinear() }

// crossOver takes linear costs from the end of the path to an optimal tree basis. The simplex
// method is given the reduced costs, which spares it the degenerate pivots that find the potentials.
func (s *solver) crossOver() error {
	s.sweep((*solver).snap)
	_, exponent := math.Frexp(floats.Norm(s.potential, math.Inf(1)))
	grain := math.Ldexp(1, max(exponent-potentialBits, -1000))
	for i, potential := range s.potential {
		s.potential[i] = grain * math.Round(potential/grain)
	}
	for j := range s.push {
		s.push[j] = s.reduced(j)
	}
	output, err := simplex.Flow(&simplex.Input{
		Tail: s.tail, Head: s.head, Supply: s.supply[:s.nodes], Lower: s.lower, Upper: s.upper,
		Cost: s.push, Start: s.x, Tol: s.task.Options.Tol,
	}, s.task.Limits)
	copy(s.x, output.X)
	floats.Add(s.potential[:s.nodes], output.Potentials)
	s.store()
	s.result.MinorIterations += output.Pivots
	if s.result.Reason = run.Stalled; output.Reason == run.Converged {
		s.result.Reason = run.Converged
	}
	return err
}

// seekCut asks the simplex method whether a run that ended out of balance had any flow to find.
func (s *solver) seekCut() error {
	if s.feasibility() <= s.task.Options.Tol {
		return nil
	}
	output, err := simplex.PhaseOne(s.task, s.result.X)
	if err == nil && output.Reason == run.LeastViolation {
		s.result.Reason, s.result.X, s.result.Infeasibility = run.LeastViolation, output.X, output.Infeasibility
		clear(s.result.Potentials)
		clear(s.result.Multipliers)
	}
	return err
}
