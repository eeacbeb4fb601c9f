package balance

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// sweepMethod names the sweeps in a result.
const sweepMethod = "ras"

const (
	// mostSweeps is about what one solve by Newton's method costs, in sweeps.
	mostSweeps = 1000
	// window is how many sweeps the rate of convergence is taken over.
	window = 15
	// tightening is how much further the sweeps go when they have met their goal but the check fails.
	tightening = 1e-2
	// leastError is the relative error of a total that rounding alone leaves.
	leastError = 1e-14
	// roughError is near enough to the answer to see which bounds bind.
	roughError = 3e-3
)

// pace judges from the rate of convergence whether the sweeps will beat Newton's method.
type pace struct {
	sweeps, leastSweeps int
	least, earlier      float64
}

// newPace waits longer where each total has many cells, since a sweep is then cheap beside a Newton step.
func newPace(cells, totals int) pace {
	return pace{leastSweeps: max(2*window, min(cells/max(totals, 1), mostSweeps/5)), least: math.Inf(1), earlier: math.Inf(1)}
}

// observe takes one sweep's error, and reports whether the goal is out of reach.
func (p *pace) observe(worst, goal float64) bool {
	p.sweeps, p.least = p.sweeps+1, vec.Min(p.least, worst)
	if p.sweeps%window != 0 {
		return false
	}
	needed := window * math.Log(goal/p.least) / math.Log(p.least/p.earlier)
	p.earlier = p.least
	return p.sweeps >= p.leastSweeps && !(needed >= 0 && float64(p.sweeps)+needed < mostSweeps)
}

// scale sweeps, with the totals shifted, for as long as that promises to beat Newton's method.
// It lists the cells whose bounds bind as it finds them. If only the shifted totals can be met, it meets those.
func (r *solver) scale(shifts []float64, onlyShifted bool) (reason run.Reason, err error) {
	var potentials []float64
	for plain := true; ; {
		if err := r.restart(plain, potentials); err != nil {
			return run.Stalled, err
		}
		floats.Add(r.system.targets, shifts)
		reason, err = r.refine(onlyShifted)
		_, isWhole := r.system.plain.(*whole)
		switch {
		case err != nil:
			return reason, err
		case r.system.plain != nil && r.isOutOfRange(reason), isWhole && reason == run.Stalled:
			plain, potentials = false, nil
		case r.reading.clamped && reason == run.Converged:
			potentials = r.system.potentials
		default:
			return reason, nil
		}
	}
}

// isOutOfRange reports whether a factor of the plain cells has overflowed, or has underflowed short of the totals.
// A listed cell needs no factors.
func (r *solver) isOutOfRange(reason run.Reason) bool {
	for total, potential := range r.system.potentials {
		if reason == run.Stalled && r.system.targets[total] > 0 && potential < -widestExponent/2 {
			return true
		}
	}
	return !vec.IsFinite(r.reading.residuals.Max())
}

// restart replaces the system with one at these potentials, or at the prior if they are nil or not finite.
func (r *solver) restart(plain bool, potentials []float64) (err error) {
	r.system, err = r.form.state(plain)
	if err == nil && potentials != nil && vec.FirstNonFinite(potentials) < 0 {
		copy(r.system.potentials, potentials)
		r.system.reset()
	}
	return err
}

// refine sweeps to ever finer goals until the check passes, or a plain cell passes a bound. It leaves the cells written.
func (r *solver) refine(onlyShifted bool) (run.Reason, error) {
	s, tol := r.system, r.job.Options.Tol
	accelerator, pace := newAnderson(len(r.cells), len(s.targets)), newPace(len(r.cells), len(s.targets))
	goal, gaps := max(r.form.margin()*tol, leastError), s.trailingGaps()
	isRough := s.plain != nil && r.form.isBounded() && goal < roughError
	for {
		aim := goal
		if isRough {
			aim = roughError
		}
		reason, err := r.converge(aim, gaps, accelerator, &pace)
		// Least squares cannot drift from its potentials, and would lose the digits that cancel a large prior.
		if !s.leastSquares || reason != run.Converged {
			s.reset()
		}
		r.write()
		switch {
		case err != nil || reason != run.Converged || r.reading.clamped:
			return reason, err
		case isRough:
			isRough = false
		case r.isMet() || onlyShifted && len(gaps) == len(s.gaps):
			return run.Converged, nil
		case onlyShifted:
			gaps = s.gaps
		case goal == leastError && len(gaps) == len(s.gaps):
			return kkt.Termination(r.reading.residuals, tol), nil
		default:
			goal, gaps = max(tightening*goal, leastError), s.gaps
		}
	}
}

// converge sweeps until some of the gaps are within a goal.
func (r *solver) converge(goal float64, gaps []float64, accelerator *anderson, pace *pace) (reason run.Reason, err error) {
	s := r.system
	r.method = sweepMethod
	if r.job.Budget.IsExhausted() {
		return run.IterationLimit, nil
	}
	for {
		s.sweep()
		err = r.countSweep()
		worst := vec.NormInf(gaps)
		isSlow := pace.observe(worst, goal)
		switch {
		case err == nil && worst <= goal:
			return run.Converged, nil
		case r.job.Budget.IsExhausted():
			reason = run.IterationLimit
		case err != nil || isSlow || !vec.IsFinite(worst) && !accelerator.extrapolated:
			reason = run.Stalled
		default:
			if accelerator.improve(s.potentials, s.trailingGaps()) {
				s.reset()
			}
			continue
		}
		accelerator.safeguard(s.potentials, s.trailingGaps())
		return reason, err
	}
}

// countSweep spends an iteration and shows it.
func (r *solver) countSweep() error {
	r.job.Budget.Spend(1, 0)
	r.evaluations++
	if r.job.Monitor.Watched() {
		r.write()
	}
	return r.job.Monitor.Report(model.Iterate{X: r.cells, Objective: r.reading.objective, Residuals: r.reading.residuals, Step: 1})
}
