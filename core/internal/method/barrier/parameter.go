package barrier

import (
	"math"

	"nlpnet/core/internal/vec"
)

const (
	firstMu = 0.1
	// A barrier problem is solved when its error is below this many times mu.
	solvedFactor = 10
	// The monotone rule takes mu to min(muDecay mu, mu^muPower).
	muDecay, muPower = 0.2, 1.5
	// leastFraction is the least part of the way to a bound that a full step covers.
	leastFraction = 0.99
	// restartShare of the mean gap*z is mu when the monotone rule takes over.
	restartShare = 0.8
	// progressMargin is the gain in objective or violation that keeps mu free, per unit of error.
	progressMargin = 1e-5
	// A quadratic program keeps mu free through mostNonmonotone steps without such gain, if they are longer than tinyStep.
	mostNonmonotone, tinyStep = 10, 1e-3
	// leastCentring is the least ratio of a free mu to the mean gap*z. After a shift it is
	// shiftedCentring, until mu has come down to shiftedMuShare of the errors.
	leastCentring, shiftedCentring, shiftedMuShare = 1e-6, 0.7, 1e-2
	// mu is not lowered after a step below shortStep that leaves the rows far from met.
	shortStep = 0.3
	// Once short steps have outnumbered long ones by mostShortSteps, mu rises to raisedShare of the errors.
	mostShortSteps, raisedShare = 5, 1e-2
	// With many bounds, mu is blockedCentring times the mean gap*z from blockedSteps blocked iterations on. Where shifts, all below faintShift, have shown
	// negative curvature that the barrier can hide, mu is at least cautiousCentring of that mean, to the power of the iterations since the last shift.
	blockedCentring, blockedSteps, cautiousCentring, faintShift = 2, 4, 0.3, 1
	// muRange, times the first mu or 1, is the most that a free mu may reach.
	muRange = 1e3
)

// parameter is the barrier parameter. While it is free, Mehrotra's predictor chooses it afresh in
// each iteration. When that stops making progress the monotone rule fixes it until the barrier
// problem is solved (Nocedal, Wächter and Waltz, 2009).
//
// A line search's filter holds for one mu only, so each method that may change mu takes the filter to empty.
type parameter struct {
	mu, least, most float64
	adaptive, free  bool
	// nonmonotone counts the free steps without progress, and shortSteps the short ones under a tiny mu.
	nonmonotone, shortSteps int
	blocked                 int    // the latest iterations in which bounds have cut short both the last step and the predictor
	history                 filter // the objectives and violations of the free iterates
}

func newParameter(mu, least float64, adaptive bool) parameter {
	return parameter{mu: mu, least: min(mu, least), most: muRange * max(mu, 1), adaptive: adaptive, free: adaptive, history: newFilter()}
}

// fractionToBoundary is the part of the way to a bound that a step may cover.
func fractionToBoundary(mu float64) float64 { return vec.Clamp(1-mu, leastFraction, 1-1e-12) }

func (p *parameter) set(mu float64, stale *filter) {
	if mu != p.mu {
		p.mu = mu
		stale.reset()
	}
}

// fix hands over to the monotone rule.
func (p *parameter) fix(errors *kktErrors, stale *filter) {
	p.free = false
	p.set(vec.Clamp(restartShare*errors.meanProduct, p.least, p.most), stale)
}

// update chooses between the free and the monotone rule, and applies the latter.
func (p *parameter) update(it *iterate, stale *filter) {
	if len(it.form.bounds) == 0 && it.form.proximalWeights == nil {
		return
	}
	if raised := p.raise(it, stale); raised {
		return
	}
	// A short step has left the point off centre, and less mu would only shorten the next.
	offCentre := it.last.length > 0 && it.last.length < shortStep && it.at.violation > it.smallViolation
	solved := func() bool { return !offCentre && it.errors.isSolved(p.mu) }
	centred := it.last.negligible || (it.last.centred && !offCentre && it.errors.primal <= max(solvedFactor*p.mu, it.form.program.innerTol()))
	if p.adaptive {
		p.chooseRule(it, solved() || centred, stale)
		if p.free {
			return
		}
	}
	for force := centred; (force || solved()) && p.mu > p.least; force = false {
		p.set(max(p.least, min(muDecay*p.mu, math.Pow(p.mu, muPower))), stale)
	}
}

// chooseRule keeps mu free while the iterates make progress, and frees it once a barrier problem is solved.
func (p *parameter) chooseRule(it *iterate, solved bool, stale *filter) {
	progress := p.history.accepts(it.at.violation, it.at.objective)
	p.nonmonotone++
	if progress {
		p.nonmonotone = 0
	}
	progress = progress || (p.free && it.last.quadratic && it.last.length > tinyStep && p.nonmonotone <= mostNonmonotone)
	if p.free && (!progress || it.last.negligible) {
		p.fix(&it.errors, stale)
	} else if !p.free && progress && solved {
		p.free = true
	}
	if p.free {
		margin := progressMargin * min(1, it.errors.worst(0))
		p.history.add(it.at.violation-margin, it.at.objective-margin)
	}
}

// raise lifts a mu that has fallen far below the errors and keeps the steps short, and reports whether it did.
// In an augmented Lagrangian the errors jump at each new subproblem, so there they are no guide.
func (p *parameter) raise(it *iterate, stale *filter) bool {
	wanted := min(firstMu, raisedShare*it.errors.worst(0))
	switch {
	case p.mu >= raisedShare*wanted || len(it.form.bounds) == 0 || it.form.soft != nil:
		p.shortSteps = 0
	case it.last.length >= shortStep:
		p.shortSteps = max(0, p.shortSteps-1)
	default:
		p.shortSteps++
	}
	if p.shortSteps < mostShortSteps {
		return false
	}
	p.free, p.shortSteps = false, 0
	p.set(wanted, stale)
	return true
}

// leastShare returns the least ratio of a free mu to the mean gap*z.
//
// Where the rows leave little interior, a step can remove only as much of their residuals as the gaps leave room for,
// so mu must rise. And a predictor that succeeds beside a saddle says nothing of the bounds that lie below it.
func (p *parameter) leastShare(sh *shifts) float64 {
	switch {
	case p.blocked >= blockedSteps:
		return blockedCentring
	case sh.largestPrimal > 0 && sh.largestPrimal < faintShift:
		return math.Pow(cautiousCentring, float64(max(1, sh.convexRun)))
	}
	return 0
}

// followPredictor sets mu to the mean gap*z times the cube of the share of it that the predictor leaves (Mehrotra).
func (p *parameter) followPredictor(it *iterate, predictor *step, sh *shifts, stale *filter) {
	at, errors := it.at, &it.errors
	primal, dual := predictor.lengths(1)
	sum := 0.0
	for k, gap := range at.gap {
		sum += (gap + primal*predictor.gap[k]) * (at.z[k] + dual*predictor.z[k])
	}
	ratio := sum / float64(len(at.gap)) / errors.meanProduct
	if !vec.IsFinite(ratio) {
		ratio = 1
	}
	mu := vec.Clamp(ratio*ratio*ratio, leastCentring, 1) * errors.meanProduct
	p.blocked++
	if sh.primal > 0 || it.last.length == 0 || max(it.last.length, primal) >= shortStep || errors.primal <= it.form.program.innerTol() {
		p.blocked = 0
	}
	if len(at.gap) >= manyBounds {
		mu = max(mu, p.leastShare(sh)*errors.meanProduct)
	}
	if sh.primal > 0 {
		// A shifted predictor barely moves x, so its success says little of how near the solution is.
		mu = max(mu, min(shiftedCentring*errors.meanProduct, shiftedMuShare*max(errors.primal, errors.dual/errors.unit)))
	}
	p.set(vec.Clamp(mu, p.least, p.most), stale)
}
