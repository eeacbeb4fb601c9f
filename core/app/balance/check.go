package balance

import (
	"math"

	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// cancelling is the share of its terms that a total is measured against when they cancel, and the
// share of the least total that one of zero is.
const cancelling = 1e-4

// reading is what a check finds on the cells as the caller receives them.
type reading struct {
	objective float64
	residuals model.Residuals
	// clamped says that a plain cell had to be moved into its bounds, and so must be listed.
	clamped bool
}

// tally is the sum of each total's cells, and the sum of their magnitudes.
type tally struct{ sums, gross []float64 }

func newTally(totals int) tally { return tally{make([]float64, totals), make([]float64, totals)} }

// miss is the error of a sum relative to its own total. No other total bears on it, except that a
// total of zero has no size, and borrows a part of least.
func miss(sum, gross, total, least float64) float64 {
	gap := math.Abs(sum-total) - rounding*gross
	switch {
	case math.IsNaN(gap):
		return math.Inf(1)
	case gap <= 0:
		return 0
	case total == 0:
		return gap / (cancelling * max(gross, least))
	}
	return gap / max(math.Abs(total), cancelling*gross)
}

// leastMagnitude returns the smallest magnitude above zero in the first list that has one.
func leastMagnitude(lists ...[]float64) float64 {
	for _, values := range lists {
		least := math.Inf(1)
		for _, value := range values {
			if value != 0 {
				least = vec.Min(least, math.Abs(value))
			}
		}
		if vec.IsFinite(least) {
			return least
		}
	}
	return 0
}

// disagreement is two stages that each sum every cell, but to different grand totals.
type disagreement struct {
	stages [2]int
	sums   [2]float64
}

// reconcile finds shifts of the totals, in proportion to their sizes, that give every complete stage
// the same grand total. It also returns the pair that differs most, if that is by more than tol.
func reconcile(totals []float64, complete []stage, tol float64) (shifts []float64, found *disagreement) {
	shifts = make([]float64, len(totals))
	var sums, sizes []float64
	var numbers []int
	for k, stage := range complete {
		if part := totals[stage.from:stage.to]; vec.FirstNonFinite(part) < 0 {
			sums, sizes, numbers = append(sums, vec.Sum(part)), append(sizes, vec.Norm1(part)), append(numbers, k)
		}
	}
	// The grand total is the mean by weights 1 / size, so that totals of zero keep it at zero.
	var excess, weight, worst float64
	for k, sum := range sums {
		if sizes[k] > 0 {
			excess, weight = excess+(sum-sums[0])/sizes[k], weight+1/sizes[k]
		}
		for other := range k {
			if apart := math.Abs(sum-sums[other]) / (sizes[k] + sizes[other]); apart > max(tol, worst) {
				worst, found = apart, &disagreement{[2]int{numbers[other], numbers[k]}, [2]float64{sums[other], sum}}
			}
		}
	}
	for k, number := range numbers {
		share := (excess/weight - (sums[k] - sums[0])) / sizes[k]
		for g := complete[number].from; g < complete[number].to && vec.IsFinite(share); g++ {
			shifts[g] = share * math.Abs(totals[g])
		}
	}
	return shifts, found
}
