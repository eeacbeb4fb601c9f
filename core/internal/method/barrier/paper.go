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
	paperPush, paperMu, paperBoundMultiplier = 0.1, 1, 10
	paperFraction, paperArmijo               = 0.995, 1e-6
	// A barrier problem is left when its error is below paperSolved*mu, or after innerSteps.
	paperSolved, innerSteps = 1000, 5
	// An uphill direction multiplies the diagonal correction, at most mostUphill times.
	uphillGrowth, mostUphill = 256, 5
	// The run stops after flatSteps feasible steps that leave the objective alone, or
	// idleSteps that leave the incumbent alone.
	flatSteps, idleSteps = 5, 35
)

// paper is the method as published, with its line search on the exact penalty function
//
//	P(x) = the barrier objective + sum weights[i] |c[i]|.
type paper struct {
	*attempt
	weights     []float64
	inner, flat int
	objective   float64 // of the last iterate
}

func (r *multistart) published() (run.Reason, error) {
	a, err := r.newAttempt(newForm(r.program), r.guess, paperPush)
	if err != nil {
		return running, err
	}
	vec.Fill(a.at.y, 1)
	vec.Fill(a.at.z, paperBoundMultiplier)
	a.begin(paperMu, false)
	p := &paper{attempt: a, weights: floats(a.m), objective: math.Inf(1)}
	a.review, a.lastIteration = p.stop, math.MaxInt32
	reason, err := p.iterate()
	if errors.Is(err, errNoStep) {
		return run.Stalled, nil
	}
	return reason, err
}

func (p *paper) iterate() (run.Reason, error) {
	for ; ; p.iterations++ {
		if reason, err := p.arrive(); reason != running || err != nil {
			return reason, err
		}
		p.reduceMu()
		slope, err := p.downhillDirection()
		if err == nil {
			err = p.penaltySearch(slope)
		}
		if err != nil {
			return running, err
		}
	}
}

// stop adds the paper's two tests for lack of progress. They prove nothing, so they stall.
func (p *paper) stop() (run.Reason, error) {
	reason, err := p.judge()
	tol, objective := p.task.Options.Tol, p.at.rawObjective
	flat := p.residuals.Feasibility <= kkt.AcceptableFactor*tol && math.Abs(objective-p.objective) <= tol*math.Abs(objective)
	if p.flat, p.objective = p.flat+1, objective; !flat || p.patience.sinceError == 0 {
		p.flat = 0
	}
	if reason == running && (p.flat >= flatSteps || min(p.patience.idle, p.iterations-p.improvedAt) > idleSteps) {
		return run.Stalled, err
	}
	return reason, err
}

// reduceMu is step 3.
func (p *paper) reduceMu() {
	if p.inner++; p.errors.worst(p.mu) < paperSolved*p.mu || p.inner > innerSteps {
		target := 0.01 * math.Pow(0.95, float64(p.iterations)) * p.errors.worst(0)
		p.mu, p.inner = max(p.leastMu, min(0.95*p.mu, target)), 1
	}
}

// downhillDirection is steps 5 to 8. It returns the slope of P along the direction.
func (p *paper) downhillDirection() (slope float64, err error) {
	sh := &p.shifts
	sh.primal, sh.rows = 0, 0
	for uphill := 0; ; uphill++ {
		inertia, err := p.factorShifted()
		if err == nil && inertia.Zero > 0 && sh.rows == 0 && p.m > 0 {
			sh.rows = p.rowShift()
			inertia, err = p.factorShifted()
		}
		if err != nil {
			return 0, err
		}
		if p.direction(p.step, aim{mu: p.mu, c: p.at.c}) > solvedResidual && p.system.pivotMoreStrictly() {
			continue
		}
		slope = p.slope(p.step)
		for i, c := range p.at.c {
			slope -= p.nextWeight(i) * math.Abs(c)
		}
		if (inertia.Zero == 0 && slope <= roundingSlack*math.Abs(p.at.objective)) || uphill >= mostUphill {
			break
		}
		sh.primal = max(firstShift, uphillGrowth*sh.primal)
	}
	for i := range p.weights {
		p.weights[i] = p.nextWeight(i)
	}
	return slope, nil
}

// nextWeight is Powell's update, equation 13.
func (p *paper) nextWeight(i int) float64 {
	y := math.Abs(p.at.y[i] + p.step.y[i])
	return max(1.5*y, (p.weights[i]+y)/2)
}

func (p *paper) penalty(at *point) float64 {
	total := at.merit(p.mu)
	for i, c := range at.c {
		total += p.weights[i] * math.Abs(c)
	}
	return total
}

// penaltySearch is steps 9 and 10: backtracking by safeguarded quadratic interpolation.
// A direction that is still uphill is taken as far as the functions are defined.
func (p *paper) penaltySearch(slope float64) error {
	before := p.penalty(p.at)
	length, dual := p.step.lengths(paperFraction)
	for shortest := length * epsilon; length > shortest; {
		ok, err := p.place(p.step, length)
		rise := math.Inf(1)
		if ok {
			rise = p.penalty(p.trial) - before
			if ok = slope >= 0 || rise <= paperArmijo*length*slope+roundingSlack*math.Abs(before); ok {
				ok, err = defined(p.differentiate(p.trial.x))
			}
		}
		if err != nil {
			return err
		}
		if ok {
			p.trial.moveDual(p.at, p.step, 1, dual, p.mu)
			p.moveToTrial(length)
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
