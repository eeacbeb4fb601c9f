package auglag

import (
	"math"
	"testing"

	"nlpnet/core/internal/method"
	"nlpnet/core/internal/testnet"
)

// afterOneSubproblem returns a solver that has minimised exactly, from the given multipliers.
func afterOneSubproblem(t *testing.T, n *testnet.Network, update string, multipliers ...float64) *solver {
	problem := n.Problem()
	problem.StartMultipliers = multipliers
	task, err := method.NewTask(problem, using(update))
	if err != nil {
		t.Fatal(err)
	}
	s := newSolver(task)
	if err := s.start(); err != nil {
		t.Fatal(err)
	}
	s.objective.rows.scale(s.schedule.penalty, s.objective.typical)
	if _, err := s.minimise(1e-12); err != nil {
		t.Fatal(err)
	}
	return s
}

func TestOneNewtonUpdateSolvesAQuadraticProgram(t *testing.T) {
	for _, update := range superlinear {
		s := afterOneSubproblem(t, resistors(row(0, 1, 0, 4, 4)), update)
		if found, err := s.newton.estimate(s.policy.twoStep, s.policy.hessian == byDifferences); !found || err != nil || math.Abs(s.newton.next[0]+6) > 1e-6 {
			t.Errorf("%s: %v, %v, with μ = %v", update, found, err, s.newton.next)
		}
		if s.passesActivation() || passesValidation(s.newton.next, s.objective.rows) {
			t.Errorf("%s passes a rule so far from the first-order estimate %v", update, s.objective.rows.penalty.Multiplier)
		}
	}
}

func TestANonbasicArcCompletesTheRankOnlyIfItIsNearlyFree(t *testing.T) {
	n := resistors(row(0, 1, 0, 1, 1))
	n.Arcs[0].Linear = 20 // it opens at a multiplier of 14
	for _, update := range superlinear {
		for multiplier, want := range map[float64]bool{12: true, 1: false} {
			s := afterOneSubproblem(t, n, update, multiplier)
			found, err := s.newton.estimate(s.policy.twoStep, s.policy.hessian == byDifferences)
			if err != nil || s.outcome.X[0] != 0 || found != want || (found && math.Abs(s.newton.next[0]+17) > 1e-6) {
				t.Errorf("%s from %v: %v, %v, with μ = %v", update, multiplier, found, err, s.newton.next)
			}
		}
	}
}
