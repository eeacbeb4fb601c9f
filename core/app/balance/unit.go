package balance

import "math"

const (
	// mostUnits bounds the multiples, so that no more than two or three costs in general can pass for them.
	mostUnits = 1 << 30
	// unitError is the relative error of a cost over its unit, which a few operations have rounded.
	unitError = 0x1p-50
)

// commonUnit returns a number of which all the costs are whole multiples but for their rounding, or 0 if there is none.
// Such costs tie round many cycles, and the simplex method would break each tie by that rounding.
func commonUnit(costs []float64) float64 {
	first, largest, parts := 0.0, 0.0, 1.0
	for _, price := range costs {
		price = math.Abs(price)
		if first == 0 {
			first = price
			continue
		}
		parts, largest = parts*denominator(price/first*parts), max(largest, price)
		if !(parts*max(1, largest/first) <= mostUnits) {
			return 0
		}
	}
	return first / parts
}

// denominator returns the least whole number whose product with a ratio is whole, by continued fractions, or one above mostUnits.
func denominator(ratio float64) float64 {
	earlier, latest, rest := 0.0, 1.0, ratio
	for latest <= mostUnits && !(math.Abs(ratio*latest-math.Round(ratio*latest)) <= unitError*ratio*latest) {
		rest = 1 / (rest - math.Floor(rest))
		earlier, latest = latest, math.Floor(rest)*latest+earlier
	}
	return latest
}
