package driver

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/kkt/linear"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/reform"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
)

// farAway is the size of x, relative to the start and the data, from which a failed run may have been following a ray.
const farAway = 1e3

// findRay returns evidence that the problem is unbounded, or infeasible if that shows on the way, or else nil.
// It tries the method's own ray, the recession problem, the way that the method went, and last its point alone.
func (s *certificateSearch) findRay(task *method.Task, failure *run.Outcome) (found *run.Outcome, err error) {
	try := func(ray []float64, cycle []int) (bool, error) {
		found, err = s.tryRay(task, failure, ray, cycle)
		return found != nil, err
	}
	if failure.Cycle != nil {
		if taken, err := try(nil, failure.Cycle); taken || err != nil {
			return found, err
		}
	}
	if s.recession == nil {
		if s.recession, err = solveRecession(task, failure.X); err != nil {
			return nil, err
		}
		if s.recession.Reason == run.Ray {
			if taken, err := try(s.recession.Ray, s.recession.Cycle); taken || err != nil {
				return found, err
			}
		}
	}
	start, constraints := task.NewOutcome().X, linear.Of(task.Problem)
	if failure.Reason != run.Ray && vec.Largest(failure.X) < farAway*max(vec.Largest(start), constraints.Length()) {
		return nil, nil
	}
	nonlinear, err := task.Functions.CallbackRows(start)
	if err != nil {
		return nil, ignoringUndefined(err)
	}
	for i, released := range nonlinear {
		if released {
			constraints.Release(i)
		}
	}
	for _, direction := range [...][]float64{failure.Ray, floats.SubTo(make([]float64, len(start)), failure.X, start)} {
		if direction == nil {
			continue
		}
		if err := constraints.PurifyRay(direction, task.Limits, func(ray []float64) (bool, error) { return try(ray, nil) }); found != nil || err != nil {
			return found, err
		}
	}
	return s.tryDivergence(task, failure)
}

// tryRay has a ray or a cycle judged from a feasible point.
func (s *certificateSearch) tryRay(task *method.Task, failure *run.Outcome, ray []float64, cycle []int) (*run.Outcome, error) {
	least, err := s.findLeastViolation(task, failure)
	if err != nil || least.Reason == run.LeastViolation {
		return least, err
	}
	// The objective may fall along the ray only where the method took the other variables.
	mixed := slices.Clone(failure.X)
	for j, move := range ray {
		if move != 0 {
			mixed[j] = least.X[j]
		}
	}
	for _, origin := range [...][]float64{least.X, mixed, failure.X} {
		claim := task.NewOutcome()
		clear(claim.Multipliers)
		clear(claim.Potentials)
		claim.Reason, claim.X, claim.Ray, claim.Cycle = run.Ray, slices.Clone(origin), ray, cycle
		if err := judge(task, claim); err != nil || !claim.IsHint() {
			return claim, interruption(claim, err)
		}
	}
	return nil, nil
}

// tryDivergence has a far point judged by itself. Only a nearer one can show that the problem is feasible.
func (s *certificateSearch) tryDivergence(task *method.Task, failure *run.Outcome) (*run.Outcome, error) {
	claim := *failure
	claim.Reason, claim.Evidence, claim.Ray, claim.Cycle = run.Ray, run.Divergence, nil, nil
	if err := judge(task, &claim); err != nil || claim.Evidence == run.NoEvidence {
		return nil, interruption(&claim, err)
	}
	least, err := s.findLeastViolation(task, failure)
	switch {
	case err != nil || least.Reason == run.LeastViolation:
		return least, err
	case least.Reason == run.Converged:
		return &claim, nil
	}
	return nil, nil
}

// solveRecession solves the recession problem, with the functions as they are at x. Its reason is Ray if it found one.
func solveRecession(task *method.Task, x []float64) (*run.Outcome, error) {
	cone, err := recessionCone(task, x)
	if cone == nil {
		return new(run.Outcome), ignoringUndefined(err)
	}
	task.Monitor.Note("looking for a ray")
	found, err := aside(task, cone, rayOfCone)
	return found, interruption(found, err)
}

func recessionCone(task *method.Task, x []float64) (*reform.RecessionCone, error) {
	slopes, curved, err := task.Functions.Slopes(x)
	if err != nil {
		return nil, err
	}
	tangent, err := task.Functions.RowTangent(x)
	if err != nil {
		return nil, err
	}
	return reform.NewRecessionCone(task.Problem, slopes, curved, tangent), nil
}

// rayOfCone finds a cycle by the simplex method, or else purifies the best direction in the box.
func rayOfCone(cone *method.Task) (*run.Outcome, error) {
	if reform.IsPureNetwork(cone.Problem) {
		return bySimplex.solve(cone)
	}
	best, err := solveAuxiliary(cone)
	if err != nil || best.Reason.IsExternal() {
		return best, err
	}
	open := linear.Of(cone.Problem)
	open.Lower, open.Upper = reform.WithoutBox(open.Lower), reform.WithoutBox(open.Upper)
	best.Reason = run.Stalled
	return best.End(open.PurifyRay(best.X, cone.Limits, func(ray []float64) (bool, error) {
		if linear.Descends(cone.Functions.Cost.Linear, ray) {
			best.Reason, best.Ray = run.Ray, ray
		}
		return best.Reason == run.Ray, nil
	}))
}
