package barrier

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
)

// The constants of Gajulapalli and Lasdon (2001), section 1.
const (
	penaltyPush, penaltyMu, penaltyBoundMultiplier = 0.1, 1, 10
	penaltyFraction, penaltyArmijo                 = 0.995, 1e-6
	// A barrier problem is left when its error is below penaltySolved*mu, or after nsub steps, by default innerSteps.
	penaltySolved, innerSteps = 1000, 5
	// An uphill direction multiplies the diagonal correction, at most mostUphill times.
	uphillGrowth, mostUphill = 256, 5
	// A line search fails once it has cut the step to shortestStep of its length.
	shortestStep = 1e-6
	// The run stops after flatSteps feasible steps that leave the objective alone, or
	// idleSteps that leave the incumbent alone.
	flatSteps, idleSteps = 5, 35
	// penaltyIterations is their limit on a run. An attempt here gets one more for each variable.
	penaltyIterations = 300
)

// penaltyRestarts bounds the attempts from moved starts. nearMu, times the first mu, is too weak to draw a start to the centre.
const penaltyRestarts, nearMu = 6, 1e-4

// l1Penalty holds the weights of the exact penalty function
//
//	P(x) = the barrier objective + sum weights[i] |c[i]|.
type l1Penalty []float64

func (weights l1Penalty) value(at *point, mu float64) float64 {
	total := at.merit(mu)
	for i, c := range at.c {
		total += weights[i] * math.Abs(c)
	}
	return total
}

// nextWeight is Powell's update, equation 13.
func (weights l1Penalty) nextWeight(i int, at *point, d *step) float64 {
	y := math.Abs(at.y[i] + d.y[i])
	return max(1.5*y, (weights[i]+y)/2)
}

// slope returns the derivative of P along d, under the next weights.
func (weights l1Penalty) slope(it *iterate, d *step, mu float64) float64 {
	slope := it.slope(d, mu)
	for i, c := range it.at.c {
		slope -= weights.nextWeight(i, it.at, d) * math.Abs(c)
	}
	return slope
}

// penaltyCounts are the columns of the paper's Table 3.
type penaltyCounts struct{ outer, inner, newton, uphill, failures, corrections int }

// penaltyMethod is Gajulapalli and Lasdon's algorithm, whose line search is on the L1 penalty.
type penaltyMethod struct {
	attempt *attempt
	weights l1Penalty
	counts  *penaltyCounts
	// nsub is the most iterations for one mu, and eta the fraction to the boundary.
	nsub        int
	eta         float64
	inner, flat int
	objective   float64 // of the last iterate
}

// penaltyAttempt has how far a start is pushed inside the bounds, the first mu, and the most iterations for one mu and in all.
type penaltyAttempt struct {
	push, mu    float64
	nsub, steps int
}

// solveWithPenalty follows the paper's advice on a run that fails: go on from there with mu reset and nsub = 1.
// Its push and its first mu can undo a good start, so the next attempts keep nearer to that, and then move it as the default
// form does. The last gives the best point all the iterations that are left.
func (r *multistart) solveWithPenalty() (run.Reason, error) {
	var counts penaltyCounts
	given := r.task.Options.Parameters
	how := penaltyAttempt{penaltyPush, cmp.Or(given.Mu0, penaltyMu), cmp.Or(given.Nsub, innerSteps), penaltyIterations + r.program.n}
	reason, err := r.attemptWithPenalty(r.guess, how, &counts)
	again := func(name string, from func() []float64, next penaltyAttempt) {
		if reason == run.Stalled && err == nil && !r.hasSucceeded() {
			r.task.Monitor.Note("starting again from %s, with mu = %g and nsub = %d", name, next.mu, next.nsub)
			reason, err = r.attemptWithPenalty(from(), next, &counts)
		}
	}
	best := func() []float64 { return slices.Clone(r.best().X) }
	again("the best point", best, penaltyAttempt{how.push, how.mu, 1, how.steps})
	how.push = usualPush
	near := penaltyAttempt{how.push, nearMu * how.mu, how.nsub, how.steps}
	again("the first start", func() []float64 { return r.guess }, near)
	for k := range min(penaltyRestarts, restartWork/(how.steps*max(1, len(r.system.values)))) {
		again("a moved start", func() []float64 { return r.moved(r.guess, restartReach[k%len(restartReach)], k) }, how)
	}
	near.steps = math.MaxInt32 - r.progress.iterations
	again("the best point", best, near)
	r.task.Monitor.Note("outer iterations %d, inner iterations %d, Newton steps %d, uphill directions %d, line search failures %d, diagonal corrections %d",
		counts.outer, counts.inner, counts.newton, counts.uphill, counts.failures, counts.corrections)
	return reason, err
}

func (r *multistart) attemptWithPenalty(guess []float64, how penaltyAttempt, counts *penaltyCounts) (run.Reason, error) {
	a, err := r.newAttempt(newForm(r.program), guess, how.push)
	if err != nil {
		return run.Running, err
	}
	given := r.task.Options.Parameters
	vec.Fill(a.solver.iterate.at.y, 1)
	vec.Fill(a.solver.iterate.at.z, penaltyBoundMultiplier)
	a.solver.begin(how.mu, false)
	a.lastIteration, r.progress.best.changedAt = r.progress.iterations+how.steps, r.progress.iterations
	p := &penaltyMethod{attempt: a, weights: floats(r.program.m), counts: counts, nsub: how.nsub, eta: cmp.Or(given.Eta, penaltyFraction), objective: math.Inf(1)}
	reason, err := p.solve()
	if errors.Is(err, errNoStep) {
		return run.Stalled, nil
	}
	return reason, err
}

func (p *penaltyMethod) solve() (run.Reason, error) {
	for s := p.attempt.solver; ; s.progress.iterations++ {
		if err := s.linearise(); err != nil {
			return run.Running, err
		}
		if reason, err := p.visit(); reason != run.Running || err != nil {
			return reason, err
		}
		p.reduceMu(&s.parameter, &s.iterate.errors, s.progress.iterations)
		if err := p.takeStep(s.iterate, s.newton, s.parameter.mu); err != nil {
			return run.Running, err
		}
	}
}

// visit adds the paper's two tests for lack of progress. They prove nothing, so they stall.
func (p *penaltyMethod) visit() (run.Reason, error) {
	a := p.attempt
	reason, err := a.visit()
	progress, objective := a.solver.progress, a.solver.iterate.at.rawObjective
	flat := a.residuals.Feasibility <= kkt.AcceptableFactor*a.tol && math.Abs(objective-p.objective) <= a.tol*math.Abs(objective)
	p.flat, p.objective = p.flat+1, objective
	if !flat || a.stall.errors.Idle() == 0 {
		p.flat = 0
	}
	if reason == run.Running && (p.flat >= flatSteps || min(a.stall.recordless, progress.iterations-progress.best.changedAt) > idleSteps) {
		return run.Stalled, err
	}
	return reason, err
}

// reduceMu is step 3.
func (p *penaltyMethod) reduceMu(par *parameter, errors *kktErrors, iteration int) {
	p.inner++
	if errors.worst(par.mu) < penaltySolved*par.mu || p.inner > p.nsub {
		wanted := 0.01 * math.Pow(0.95, float64(iteration)) * errors.worst(0)
		par.mu, p.inner = max(par.least, min(0.95*par.mu, wanted)), 1
		p.counts.outer++
	}
}

// takeStep is steps 5 to 10. The diagonal correction also starts from the least that gives the inertia of a minimum,
// which is the paper's condition (b) for descent. A direction that the last correction leaves uphill is forced.
func (p *penaltyMethod) takeStep(it *iterate, nt *newton, mu float64) error {
	if err := nt.factor(it, mu); err != nil {
		return err
	}
	p.counts.inner++
	for corrections := 0; ; corrections++ {
		if nt.shifts.primal > 0 {
			p.counts.corrections++
		}
		if err := nt.solveAccurately(it, mu, target{mu: mu, c: it.at.c}); err != nil {
			return err
		}
		slope := p.weights.slope(it, nt.step, mu)
		if slope > it.form.program.noiseIn(it.at.objective) && corrections < mostUphill {
			p.counts.uphill++
		} else if moved, err := p.search(it, nt, mu, slope); moved || err != nil {
			return err
		}
		if corrections == mostUphill {
			return errNoStep
		}
		nt.shifts.primal = max(firstShift, uphillGrowth*nt.shifts.primal)
		if err := nt.correctInertia(it, mu); err != nil {
			return err
		}
	}
}

// search updates the weights, backtracks, and counts how that went.
func (p *penaltyMethod) search(it *iterate, nt *newton, mu, slope float64) (bool, error) {
	for i := range p.weights {
		p.weights[i] = p.weights.nextWeight(i, it.at, nt.step)
	}
	longest, _ := nt.step.lengths(p.eta)
	moved, err := p.backtrack(it, nt.step, mu, slope)
	switch {
	case !moved:
		p.counts.failures++
	case it.last.length == longest && nt.shifts.primal == 0:
		p.counts.newton++
	}
	return moved, err
}

// backtrack is steps 9 and 10, by safeguarded quadratic interpolation.
// A direction that is still uphill is taken as far as the functions are defined.
func (p *penaltyMethod) backtrack(it *iterate, d *step, mu, slope float64) (bool, error) {
	before := p.weights.value(it.at, mu)
	length, dual := d.lengths(p.eta)
	for shortest := length * shortestStep; length > shortest; {
		ok, err := it.place(d, length, mu)
		rise := math.Inf(1)
		if ok {
			rise = p.weights.value(it.trial, mu) - before
			ok = slope >= 0 || rise <= penaltyArmijo*length*slope+it.form.program.noiseIn(before)
		}
		if ok {
			ok, err = it.differentiateTrial()
		}
		if err != nil {
			return false, err
		}
		if ok {
			it.trial.moveDual(it.at, d, 1, dual, mu)
			it.moveToTrial(length)
			return true, nil
		}
		if fitted := -slope * length * length / (2 * (rise - slope*length)); fitted >= 0 && fitted < length {
			length = max(0.1*length, fitted)
		} else {
			length /= 2
		}
	}
	return false, nil
}
