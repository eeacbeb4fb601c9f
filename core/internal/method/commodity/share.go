package commodity

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/vec"
)

const (
	// shareTol is the relative accuracy of the largest share of the trips that fits.
	shareTol = 1e-6
	// mostSharePasses bounds the search for it.
	mostSharePasses = 500
)

// findLargestShare minimises the squared excess over the upper bounds, with no other cost. At any flows the excesses
// are lengths, under which no more than the share upper'lengths / cheapest(lengths) of the trips can fit. It goes on
// with that share of them, which is Newton's method on the least violation, until the flows fit.
//
// It returns the lengths of the least share, or nil if all the trips fit. The flows are then as they were.
func (s *solver) findLargestShare() (lengths []float64, err error) {
	s.job.Monitor.Note("looking for the largest share of the trips that fits")
	f, original := s.flows, s.prices
	s.prices, s.router.fixedShare = newPrices(nil, original.upper), 0
	before := f.clone()
	defer func() {
		s.prices, s.router.fixedShare = original, 1
		if lengths == nil {
			*f = *before
		}
	}()
	for a, upper := range original.upper {
		if upper > 0 && vec.IsFinite(upper) {
			s.prices.penalty[a] = 1 / upper
		}
	}
	for pass := 0; pass < mostSharePasses; pass++ {
		if err := s.reprice(f.Total, 1); err != nil {
			return lengths, err
		}
		sums, err := s.router.pass(f, nil)
		if err != nil {
			return lengths, err
		}
		violation := s.prices.violation(f.Total)
		if violation <= s.job.Options.Tol || lengths != nil && violation <= shareTol {
			break
		}
		var spent, available float64
		for a, toll := range s.toll {
			if toll > 0 {
				spent, available = spent+toll*f.Total[a], available+toll*original.upper[a]
			}
		}
		excess := spent - sums.cheapest
		// A share is worth taking once the lengths are accurate beside what it would change.
		if short := sums.cheapest - available; short > math.Max(excess, s.job.Options.Tol*available) {
			f.scale(available / sums.cheapest)
			lengths = slices.Clone(s.toll)
		}
		for range mostRounds {
			within, err := s.step.take(s.router, f, s.prices, forcing*excess)
			if err != nil {
				return lengths, err
			}
			if within <= forcing*excess {
				break
			}
		}
	}
	clear(s.toll)
	return lengths, nil
}

// scale multiplies the share of the trips, and every flow.
func (f *Flows) scale(factor float64) {
	f.Share *= factor
	for a := range f.Total {
		f.Total[a] *= factor
	}
	for k := range f.bushes {
		floats.Scale(factor, f.bushes[k].flows)
	}
}
