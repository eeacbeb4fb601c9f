package barrier

import (
	"errors"
	"math"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
)

// The constants of Gajulapalli and Lasdon (2001), section 1.
const (
	penaltyPush, penaltyMu, penaltyBoundMultiplier = 0.1, 1, 10
	penaltyFraction, penaltyArmijo                 = 0.995, 1e-6
	// A barrier problem is left when its error is below penaltySolved*mu, or after innerSteps.
	penaltySolved, innerSteps = 1000, 5
	// An uphill direction multiplies the diagonal correction, at most mostUphill times.
	uphillGrowth, mostUphill = 256, 5
	// The run stops after flatSteps feasible steps that leave the objective alone, or
	// idleSteps that leave the incumbent alone.
	flatSteps, idleSteps = 5, 35
)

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

// penaltyMethod is Gajulapalli and Lasdon's algorithm, whose line search is on the L1 penalty.
type penaltyMethod struct {
	attempt     *attempt
	weights     l1Penalty
	inner, flat int
	objective   float64 // of the last iterate
}

func (r *multistart) solveWithPenalty() (run.Reason, error) {
	a, err := r.newAttempt(newForm(r.program), r.guess, penaltyPush)
	if err != nil {
		return run.Running, err
	}
	vec.Fill(a.solver.iterate.at.y, 1)
	vec.Fill(a.solver.iterate.at.z, penaltyBoundMultiplier)
	a.solver.begin(penaltyMu, false)
	a.lastIteration = math.MaxInt32
	p := &penaltyMethod{attempt: a, weights: floats(r.program.m), objective: math.Inf(1)}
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
		slope, err := p.findDescent(s.iterate, s.newton, s.parameter.mu)
		if err == nil {
			err = p.backtrack(s.iterate, s.newton.step, s.parameter.mu, slope)
		}
		if err != nil {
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
	if errors.worst(par.mu) < penaltySolved*par.mu || p.inner > innerSteps {
		wanted := 0.01 * math.Pow(0.95, float64(iteration)) * errors.worst(0)
		par.mu, p.inner = max(par.least, min(0.95*par.mu, wanted)), 1
	}
}

// findDescent is steps 5 to 8. It returns the slope of P along the direction.
func (p *penaltyMethod) findDescent(it *iterate, nt *newton, mu float64) (slope float64, err error) {
	sh := &nt.shifts
	sh.primal, sh.rows = 0, 0
	for uphill := 0; ; uphill++ {
		inertia, err := nt.factorShifted(it, mu)
		if err == nil && inertia.Zero > 0 && sh.rows == 0 && it.form.m > 0 {
			sh.rows = rowShift(mu)
			inertia, err = nt.factorShifted(it, mu)
		}
		if err != nil {
			return 0, err
		}
		if residual := nt.solve(nt.step, it, mu, target{mu: mu, c: it.at.c}); residual > solvedResidual && nt.system.canPivotMoreStrictly() {
			nt.system.pivotMoreStrictly()
			continue
		}
		slope = it.slope(nt.step, mu)
		for i, c := range it.at.c {
			slope -= p.weights.nextWeight(i, it.at, nt.step) * math.Abs(c)
		}
		if (inertia.Zero == 0 && slope <= roundingSlack*math.Abs(it.at.objective)) || uphill >= mostUphill {
			break
		}
		sh.primal = max(firstShift, uphillGrowth*sh.primal)
	}
	for i := range p.weights {
		p.weights[i] = p.weights.nextWeight(i, it.at, nt.step)
	}
	return slope, nil
}

// backtrack is steps 9 and 10, by safeguarded quadratic interpolation.
// A direction that is still uphill is taken as far as the functions are defined.
func (p *penaltyMethod) backtrack(it *iterate, d *step, mu, slope float64) error {
	before := p.weights.value(it.at, mu)
	length, dual := d.lengths(penaltyFraction)
	for shortest := length * epsilon; length > shortest; {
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
			return err
		}
		if ok {
			it.trial.moveDual(it.at, d, 1, dual, mu)
			it.moveToTrial(length)
			return nil
		}
		if fitted := -slope * length * length / (2 * (rise - slope*length)); fitted >= 0 && fitted < length {
			length = max(0.1*length, fitted)
		} else {
			length /= 2
		}
	}
	return errNoStep
}
