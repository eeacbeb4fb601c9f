package barrier

import (
	"math"
	"slices"
)

// The constants of Wächter and Biegler's filter line search (2006).
const (
	violationMargin, meritMargin = 1e-5, 1e-8
	armijo                       = 1e-8
	slopePower, violationPower   = 2.3, 1.1
	// violationRange, times the first violation, is the most allowed; below its inverse a
	// descent step must lower the merit.
	violationRange = 1e4
	// shortestShare is a safety factor on the shortest step that could pass.
	shortestShare = 0.05
	// roundingSlack is the relative rise of the merit that is put down to rounding.
	roundingSlack = 10 * epsilon
)

// filter lists pairs of violation and merit. A point must beat each pair in one of the two.
type filter struct{ pairs []pair }

type pair struct{ violation, merit float64 }

// newFilter has room for the pairs of all but the hardest searches.
func newFilter() filter { return filter{make([]pair, 0, 64)} }

func (f *filter) reset() { f.pairs = f.pairs[:0] }

func (f *filter) accepts(violation, merit float64) bool {
	for _, p := range f.pairs {
		if violation > p.violation && merit > p.merit {
			return false
		}
	}
	return true
}

func (f *filter) add(violation, merit float64) {
	f.pairs = slices.DeleteFunc(f.pairs, func(p pair) bool { return p.violation >= violation && p.merit >= merit })
	f.pairs = append(f.pairs, pair{violation, merit})
}

// reference is the point that trial points are compared with, and the slope of its merit.
type reference struct {
	pair
	slope float64
	noise float64 // a rise of the merit that means nothing
}

// exclude bars the filter to points no better than the reference.
func (f *filter) exclude(from reference) {
	f.add((1-violationMargin)*from.violation, from.merit-meritMargin*from.violation)
}

// seeksDescent is the switching condition: the step promises more in merit than it can in violation.
func (r reference) seeksDescent(length float64) bool {
	return r.slope < 0 && length*math.Pow(-r.slope, slopePower) > math.Pow(r.violation, violationPower)
}

func (r reference) descends(merit, length float64) bool {
	return merit-r.merit <= armijo*length*r.slope+r.noise
}

func (r reference) improves(violation, merit float64) bool {
	return violation < (1-violationMargin)*r.violation ||
		merit-r.merit <= -meritMargin*r.violation+r.noise
}

// shortest returns the step length below which linear models predict that no trial can pass.
func (r reference) shortest(smallViolation float64) float64 {
	length := violationMargin
	if r.slope < 0 {
		length = min(length, meritMargin*r.violation/-r.slope)
		if r.violation <= smallViolation {
			length = min(length, math.Pow(r.violation, violationPower)/math.Pow(-r.slope, slopePower))
		}
	}
	return shortestShare * length
}
