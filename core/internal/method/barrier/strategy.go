package barrier

import (
	"math"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
)

const (
	// An attempt on nonlinear rows that has not converged after attemptSteps, and one more for
	// each variable up to mostAttemptSteps, is unlikely to.
	attemptSteps, mostAttemptSteps = 400, 2500
	// mostRestarts bounds the attempts from moved starts, which together may handle about
	// restartWork entries of the Newton matrix: some seconds.
	mostRestarts, restartWork = 16, 2e7
)

// restartReach is how far the restarts move the guess, in turn.
var restartReach = [...]float64{0.2, 0.2, 2}

// strategy is one way to go about a problem.
type strategy struct {
	name string
	try  func() (run.Reason, error)
	// tentative is set if a failure says little about the problem.
	tentative bool
}

// strategies lists the attempts to make, the fastest first. Where one fails on a nonconvex
// problem, another that takes a different path often does not.
func (r *multistart) strategies() []strategy {
	if r.task.Options.LineSearch == "penalty" {
		return []strategy{{try: r.solveWithPenalty}}
	}
	var all []strategy
	add := func(name string, try func() (run.Reason, error)) { all = append(all, strategy{name: name, try: try}) }
	if r.task.Warm != nil {
		all = append(all, strategy{try: r.solveWarm, tentative: true})
	}
	add("without the warm start", func() (run.Reason, error) { return r.solveCold(true) })
	if r.program.m > 0 {
		add("with an augmented Lagrangian", func() (run.Reason, error) { return r.solveAugmented(r.guess) })
	}
	if r.program.m > 0 || r.program.hasBounds() {
		add("with a monotone barrier parameter", func() (run.Reason, error) { return r.solveCold(false) })
	}
	if !r.program.linearRows {
		for k := range min(mostRestarts, restartWork/(r.attemptIterations()*max(1, len(r.system.values)))) {
			add("from a moved start", func() (run.Reason, error) {
				return r.solveAugmented(r.moved(r.guess, restartReach[k%len(restartReach)], k))
			})
		}
	}
	add("from the best point", r.resume)
	return all
}

func (r *multistart) attemptIterations() int {
	if r.program.linearRows {
		return math.MaxInt32
	}
	return min(attemptSteps+r.program.n, mostAttemptSteps)
}

// moved returns a point with each variable moved by up to reach times its size, in one of many ways.
func (r *multistart) moved(point []float64, reach float64, way int) []float64 {
	moved := floats(len(point))
	for j, x := range point {
		moved[j] = x + reach*(2*uneven((j+1)*(way+2))-1)*max(r.program.scale.length, math.Abs(x))
	}
	return moved
}

// solveCold starts from the caller's guess.
func (r *multistart) solveCold(adaptive bool) (run.Reason, error) {
	a, err := r.newAttempt(newForm(r.program), r.guess, usualPush)
	if err != nil {
		return run.Running, err
	}
	s := a.solver
	vec.Fill(s.iterate.at.z, 1)
	if vec.Largest(r.guessedMultipliers) > 0 && adaptive {
		r.program.scaledMultipliers(r.guessedMultipliers, s.iterate.at.y)
	} else if err := s.newton.estimateMultipliers(s.iterate); err != nil {
		return run.Running, err
	}
	s.begin(firstMu, adaptive)
	return r.converge(s, a)
}

// resume gives a feasible incumbent all the iterations that are left, since it may only have been slow.
func (r *multistart) resume() (run.Reason, error) {
	if r.best().Residuals.Feasibility > math.Sqrt(kkt.AcceptableFactor*r.task.Options.Tol) && r.progress.leastViolation.x != nil {
		return run.Stalled, nil
	}
	r.start = nil
	return r.solveNear(r.best().X, r.best().Multipliers, pushFor(r.best().Residuals), math.MaxInt32)
}
