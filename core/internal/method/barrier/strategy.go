package barrier

import (
	"math"
	"slices"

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

// startDepths, times the first violation, are the gaps of the starts that lie deep inside the bounds.
var startDepths = [...]float64{1, 1e5, 1e10}

// strategy is one way to go about a problem.
type strategy struct {
	name string
	try  func() (run.Reason, error)
	// warm is set for a warm start, whose failure says little about the problem. near is set where
	// the attempt may miss a feasible point for being too far from it.
	warm, near bool
}

// strategies lists the attempts to make, the fastest first. Where one fails on a nonconvex
// problem, another that takes a different path often does not.
func (r *multistart) strategies() []strategy {
	if r.task.Options.LineSearch == "penalty" {
		return []strategy{{try: r.solveWithPenalty}}
	}
	var all []strategy
	p := r.program
	add := func(name string, near bool, try func() (run.Reason, error)) {
		all = append(all, strategy{name: name, try: try, near: near})
	}
	if r.task.Warm != nil {
		all = append(all, strategy{try: r.solveWarm, warm: true, near: true})
	}
	deepens := p.linearRows && p.m > 0
	add("without the warm start", deepens, func() (run.Reason, error) { return r.solveCold(true) })
	if deepens {
		add("from the least violation", true, r.solveFromLeastViolation)
	}
	for k := 0; deepens && k < len(startDepths); k++ {
		add("from deep inside the bounds", k+1 < len(startDepths), func() (run.Reason, error) { return r.solveDeep(startDepths[k]) })
	}
	if p.m > 0 {
		add("with an augmented Lagrangian", false, func() (run.Reason, error) { return r.solveAugmented(r.guess) })
	}
	if p.m > 0 || p.hasBounds() {
		add("with a monotone barrier parameter", false, func() (run.Reason, error) { return r.solveCold(false) })
	}
	if !p.linearRows {
		for k := range min(mostRestarts, restartWork/(r.attemptIterations()*max(1, len(r.system.values)))) {
			add("from a moved start", false, func() (run.Reason, error) {
				return r.solveAugmented(r.moved(r.guess, restartReach[k%len(restartReach)], k))
			})
		}
	}
	add("from the best point", false, r.resume)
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
	moved, p := slices.Clone(point), r.program
	for k, j := range p.reduction.variables {
		moved[j] += reach * (2*uneven(int(j+1)*(way+2)) - 1) * max(p.scale.variables[k], math.Abs(point[j]))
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
	a.mayCrawl = !adaptive || !r.program.linearRows
	return r.converge(s, a)
}

// solveFromLeastViolation minimises the violation of linear rows that an attempt has crawled towards, and goes on from
// there if they can be met. A least violation that proves nothing is forgotten, since a feasible point may lie far away.
func (r *multistart) solveFromLeastViolation() (run.Reason, error) {
	if r.best().Residuals.Feasibility <= kkt.AcceptableFactor*r.task.Options.Tol || r.progress.leastViolation.x != nil {
		return run.Stalled, nil
	}
	a, err := r.newAttempt(newForm(r.program), r.guess, usualPush)
	if err != nil {
		return run.Running, err
	}
	s := a.solver
	vec.Fill(s.iterate.at.z, 1)
	s.begin(firstMu, true)
	if err := s.linearise(); err != nil {
		return run.Running, err
	}
	reason, err := a.restore(0)
	switch {
	case err == nil && reason == run.Running:
		a.mayCrawl, a.mayRestore = false, false
		return r.converge(s, a)
	case err != nil || reason != run.LeastViolation:
		return reason, err
	}
	if proven, err := r.seekFarkasVector(); proven || err != nil {
		return reason, err
	}
	r.progress.leastViolation = leastViolation{}
	return run.Stalled, nil
}

// solveDeep starts far from every bound. Where the rows are linear, steps stay long only if the first gaps and
// multipliers are about as large as the solution's (Wright, Primal-Dual Interior-Point Methods, chapter 6). Once a feasible
// point is known, depth is not what is lacking.
func (r *multistart) solveDeep(factor float64) (run.Reason, error) {
	if r.best().Residuals.Feasibility <= r.task.Options.Tol {
		return run.Stalled, nil
	}
	depth := factor * r.origin.violation
	a, err := r.newAttempt(newForm(r.program), r.guess, depth)
	if ok, err := defined(err); !ok {
		return run.Stalled, err
	}
	it := a.solver.iterate
	it.setGradients(it.at)
	mu := factor * depth * max(1, vec.Largest(it.gradient))
	for k, gap := range it.at.gap {
		it.at.z[k] = mu / max(gap, depth)
	}
	a.solver.begin(mu, true)
	a.mayCrawl, a.mayRestore, a.lastIteration = false, false, r.progress.iterations+attemptSteps
	return r.converge(a.solver, a)
}

// resume gives a feasible incumbent all the iterations that are left, since it may only have been slow.
func (r *multistart) resume() (run.Reason, error) {
	if r.best().Residuals.Feasibility > math.Sqrt(kkt.AcceptableFactor*r.task.Options.Tol) && r.progress.leastViolation.x != nil {
		return run.Stalled, nil
	}
	r.start = nil
	return r.solveNear(r.best().X, r.best().Multipliers, pushFor(r.best().Residuals), math.MaxInt32)
}
