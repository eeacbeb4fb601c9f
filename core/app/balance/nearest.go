package balance

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/vec"
)

const (
	// mostCycles bounds the sweeps towards totals that cannot be met.
	mostCycles = 400
	// The sweeps have settled into a cycle when the gaps change by this share of the largest.
	settled = 1e-4
	// negligible is the share of a drift that counts as none.
	negligible = 1e-6
)

// conflict is a set of totals that no cells within their bounds can meet.
type conflict struct {
	totals    []int
	shortfall float64
	// proof weights the totals into one that no cells within their bounds can reach.
	proof []float64
}

// comeNearest writes the cells for totals that may not be within reach. Sweeps then fall into a cycle,
// in which each stage undoes a part of the last, and the mean of that cycle shares the misses among the
// stages. The potentials drift without end, and if asked it looks in that drift for a proof.
func (r *solver) comeNearest(prove bool) (found *conflict, err error) {
	if r.system.plain != nil {
		if err := r.restart(false, nil); err != nil {
			return nil, err
		}
	}
	s, tol := r.system, r.job.Options.Tol
	clear(s.potentials)
	s.reset()
	r.method = sweepMethod
	if prove {
		found = s.findUnreachable(tol)
	}
	drift, gaps := make([]float64, len(s.targets)), make([]float64, len(s.targets))
	for sweeps := 1; err == nil && r.job.Budget.Allowance(mostCycles) > 1 && sweeps < mostCycles; sweeps++ {
		copy(drift, s.potentials)
		copy(gaps, s.gaps)
		s.sweep()
		err = r.countSweep()
		change := floats.Distance(gaps, s.gaps, math.Inf(1))
		isSettled := change <= settled*min(1, vec.NormInf(s.gaps))
		if prove && found == nil && isSettled {
			found = s.findConflict(floats.SubTo(drift, s.potentials, drift), tol)
		}
		if isSettled && (found != nil || !prove) || !(change > leastError) {
			break
		}
	}
	if err == nil && !r.job.Budget.IsExhausted() {
		s.averageSweep()
		err = r.countSweep()
	}
	r.write()
	if prove && found == nil {
		r.reading.residuals.Stationarity = math.Inf(1) // a mean of tables need not have the form of one
	}
	return found, err
}

// averageSweep sweeps once, and leaves the mean of the cells after each stage that has totals.
func (s *system) averageSweep() {
	sums, count := make([]float64, len(s.cells)), 0.0
	for _, stage := range s.stages {
		if slices.ContainsFunc(s.targets[stage.from:stage.to], vec.IsFinite) {
			s.fitAll(stage, nil)
			for place := range sums {
				sums[place] += s.cells[place].bounded()
			}
			count++
		}
	}
	for place := 0; count > 0 && place < len(sums); place++ {
		s.cells[place].value = sums[place] / count
	}
}

// findUnreachable returns the totals that their own cells cannot reach, whatever the others are.
func (s *system) findUnreachable(tol float64) (found *conflict) {
	for total, target := range s.targets {
		var least, most float64
		for _, m := range s.of(total) {
			c := &s.cells[m.place()]
			least, most = least+min(m.sign()*c.lower, m.sign()*c.upper), most+max(m.sign()*c.lower, m.sign()*c.upper)
		}
		if short := max(least-target, target-most); short > kkt.AcceptableFactor*tol*(math.Abs(target)+math.Abs(s.held[total])) {
			if found == nil {
				found = &conflict{proof: make([]float64, len(s.targets))}
			}
			found.totals = append(found.totals, total)
			if short > found.shortfall {
				clear(found.proof)
				found.shortfall, found.proof[total] = short, math.Copysign(1, target-most)
			}
		}
	}
	return found
}

// findConflict tests a direction y by Farkas's lemma: the totals A x = b cannot be met if y'b is
// above the most that y'A x can be within the bounds. It changes y.
func (s *system) findConflict(y []float64, tol float64) *conflict {
	largest, found := vec.NormInf(y), &conflict{}
	var excess, size float64
	for total, target := range s.targets {
		if !(math.Abs(y[total]) > negligible*largest) {
			y[total] = 0
			continue
		}
		excess, size = excess+y[total]*target, size+math.Abs(y[total])*(math.Abs(target)+math.Abs(s.held[total]))
		if math.Abs(y[total]) > math.Sqrt(negligible)*largest {
			found.totals = append(found.totals, total)
		}
	}
	for place, price := range s.spread(y) {
		c := &s.cells[place]
		bound := c.upper
		if price < 0 {
			bound = c.lower
		}
		switch {
		case vec.IsFinite(bound):
			excess -= price * bound
		case math.Abs(price) <= 10*negligible*largest:
			excess -= 2 * math.Abs(price*c.bounded())
		default:
			return nil
		}
	}
	if !(excess > kkt.AcceptableFactor*tol*size) {
		return nil
	}
	found.shortfall, found.proof = excess/largest, floats.ScaleTo(make([]float64, len(y)), 1/largest, y)
	return found
}
