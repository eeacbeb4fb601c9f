package balance

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	// A stage's table leaves out the pairs that are below exp(-firstDepth) of their lines' masses, which no total can feel.
	// If that proves too few it goes deeper, to where exp ends.
	firstDepth, mostDepth = 80, 640
	// firstSpread is the widest reduced cost over the first reg. Sweeps from no start are still quick there.
	firstSpread = 150
	// regStep is how far reg falls from one stage to the next.
	regStep = 5
	// smallReg, as a share of the widest reduced cost, leaves about as few pairs in use as the exact plan has.
	smallReg = 5e-5
	// stageTol is enough for a stage that only starts the next.
	stageTol = 1e-3
	// leastEvenShare of the whole is the least mass whose products with the others are well within firstDepth.
	leastEvenShare = 1e-9
	// mostRepeats bounds the last stage's solves, each from the potentials of the one before.
	mostRepeats = 5
)

// solveSmoothly has two starts, and tries the other if the likelier fails. Only the exact plan shows for
// certain whether the pairs that are allowed are enough, so it comes first if any is banned.
func (p *plan) solveSmoothly() (reason run.Reason, err error) {
	p.tighten(0)
	surveyor := p.newExponents(1, math.MaxFloat64)
	widest, _ := surveyor.survey()
	tight := slices.Clone(p.potentials)
	starts := []func() (run.Reason, error){func() (run.Reason, error) { return p.startWide(tight, widest) }, p.startExact}
	if p.reg < smallReg*widest || p.hasBans {
		slices.Reverse(starts)
	}
	for _, start := range starts {
		reason, err = start()
		if err != nil || reason != run.Stalled && reason != run.NearlyConverged {
			break
		}
	}
	return reason, err
}

// startWide lowers reg from a size at which sweeps need no start.
func (p *plan) startWide(tight []float64, widestReducedCost float64) (run.Reason, error) {
	copy(p.potentials, tight)
	reg := max(p.reg, widestReducedCost/firstSpread)
	p.changeReg(0, reg)
	return p.solveInStages(reg)
}

// changeReg carries the potentials from one reg to another. Their part that does not depend on reg is that of the
// plan over the product of its masses. If the masses are far apart that product is out of range, and the table must be consulted.
func (p *plan) changeReg(from, to float64) {
	whole := vec.Sum(p.masses[:p.costs.Rows])
	if from == to || leastMagnitude(p.masses) < leastEvenShare*whole {
		p.tighten(to)
		return
	}
	for line, mass := range p.masses {
		switch {
		case mass == 0:
		case line < p.costs.Rows:
			p.potentials[line] += (to - from) * logRatio(mass, 1)
		default:
			p.potentials[line] -= (to - from) * logRatio(mass, whole)
		}
	}
}

// startExact needs one stage. The exact plan's pairs can carry the masses, and unless it is
// degenerate its potentials are within a few reg of the answer's.
func (p *plan) startExact() (run.Reason, error) {
	clear(p.potentials)
	reason, err := p.solveExactly()
	if err != nil || reason != run.Converged {
		return reason, err
	}
	floats.AddConst(p.reg*logRatio(floats.Max(p.masses), 1), p.potentials[:p.costs.Rows])
	return p.solveInStages(p.reg)
}

// solveInStages begins at one reg. At each stage the plan is the table exp(-reduced cost / reg), balanced:
// by sweeps, which are Sinkhorn's method, and where those are slow by Newton's.
func (p *plan) solveInStages(reg float64) (run.Reason, error) {
	depth := float64(firstDepth)
	for repeats := 0; repeats < mostRepeats; {
		isLast := reg == p.reg
		result, isWhole, err := p.solveStage(reg, depth)
		if err != nil {
			return run.Stalled, err
		}
		stationarity := math.Inf(1)
		if isLast {
			stationarity, repeats = max(result.Residuals.Stationarity, result.Residuals.Complementarity), repeats+1
		}
		reason, err := p.count(result)
		if err == nil {
			err = p.show(stationarity)
		}
		isInfeasible := result.Status == model.Infeasible
		if isLast || err != nil || reason != run.Running || isInfeasible {
			p.check(stationarity)
		}
		switch {
		case err != nil || reason != run.Running:
			return reason, err
		case isInfeasible && (isWhole || depth == mostDepth):
			return run.Stalled, nil
		case isInfeasible:
			depth *= 2
		case isLast && (p.reading.residuals.Max() <= p.job.Options.Tol || isWhole && result.Status.Success()):
			return run.Converged, nil
		default:
			if isLast || !result.Status.Success() {
				depth = min(2*depth, mostDepth)
			}
			next := max(p.reg, reg/regStep)
			p.changeReg(reg, next)
			reg = next
		}
	}
	return run.NearlyConverged, nil
}
