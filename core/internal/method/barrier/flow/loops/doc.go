// Package loops holds the network barrier's arithmetic on a block of arcs.
//
// loops.go states each loop in plain Go, which is also its portable form. The generator translates that file to
// AVX2 and AVX-512, and says what it may hold. The forms give the same elements, but add up their sums in other orders.
// The slices of a call have one length.
//
// At a bound, sign is 1 for the lower and -1 for the upper, r is the room, z the multiplier and t the target of r z.
// A step dx of the arc gives
//
//	dr = sign dx
//	dz = (t - z dr)/r - z
package loops

//go:generate go run -C ../../../../linalg/kernel/generate . -out ../../../method/barrier/flow/loops/vector_amd64.s -stubs ../../../method/barrier/flow/loops/vector_amd64.go -pkg loops

// Each is the fastest form that the processor has.
var (
	// Linearise adds z/r to the curvatures, takes sign z from the dual residuals, and returns the sum of r z.
	Linearise = linearise
	// Weigh inverts the curvatures, which are at least least prices for each flow, and multiplies the offsets by the result.
	// It returns the sum of |residual x|, and the largest residual beside its gradient or the price. Fixed arcs count as zero.
	Weigh = weigh
	// AddProduct sets sum = offset + weight change.
	AddProduct = addProduct
	// Energy returns the sum of flow^2 / weight, where that is not zero.
	Energy = energy
	// Predict takes the step that aims at t = 0. It returns the sums of z dr, r dz and dr dz, and the largest -dr/r and -dz/z.
	Predict = predict
	// Aim sets t to the centre plus that step's -dr dz, up to most times r z. Where z is zero, so is t.
	Aim = aim
	// AddQuotient adds sign t/r to the gradient.
	AddQuotient = addQuotient
	// Ratios returns the largest -dr/r, -dr/((1 - kept) r + flow), -dz/z and -dz/((1 - kept) z + price).
	Ratios = ratios
	// Restrain cuts each move that would leave less than the share kept of its room.
	Restrain = restrain
	// Advance adds sign move to r, and length dz to z as far as that leaves the share kept.
	Advance = advance
	// AddWithin sets sum = x + move, held within the bounds.
	AddWithin = addWithin
	// SumCosts returns the sums of the values, of |x| up to huge, of that times the size of the slope, and of the
	// slopes' rise along the step beyond their rounding; and the most negative curvature.
	SumCosts = sumCosts
	// SumQuadratics is SumCosts for convex quadratics at an x that has just moved. It sets their slopes.
	SumQuadratics = sumQuadratics
	// ScaleTo sets scaled = factor x.
	ScaleTo = scaleTo
	// LargestShare returns the largest ratio of a value to its size, or to the unit if that is more.
	LargestShare = largestShare
)

// zeroIf is the only branch that a loop may have.
func zeroIf(condition bool, otherwise float64) float64 {
	if condition {
		return 0
	}
	return otherwise
}
