package loops

import (
	"math"

	"nlpnet/core/internal/vec"
)

func linearise(sign float64, room, multiplier, curvature, residual []float64) (gap float64) {
	for j := range room {
		z := multiplier[j]
		curvature[j] += z / room[j]
		residual[j] -= sign * z
		gap += z * room[j]
	}
	return gap
}

func weigh(least, flow, price float64, weight, offset, curvature, residual, gradient, x, lower, upper []float64) (residualGap, stationarity float64) {
	for j := range weight {
		w := zeroIf(lower[j] == upper[j], flow/vec.Max(least*price, curvature[j]*flow))
		size := zeroIf(lower[j] == upper[j], math.Abs(residual[j]))
		weight[j] = w
		offset[j] = zeroIf(lower[j] == upper[j], w*offset[j])
		residualGap += size * math.Abs(x[j])
		stationarity = vec.Max(stationarity, size/vec.Max(price, math.Abs(gradient[j])))
	}
	return residualGap, stationarity
}

func addProduct(sum, offset, weight, change []float64) {
	for j := range sum {
		sum[j] = offset[j] + weight[j]*change[j]
	}
}

func energy(flow, weight []float64) (total float64) {
	for j := range flow {
		total += zeroIf(weight[j] == 0, flow[j]*flow[j]/weight[j])
	}
	return total
}

func predict(sign float64, step, room, multiplier []float64) (byPrimal, byDual, byBoth, primalRatio, dualRatio float64) {
	for j := range step {
		dr := sign * step[j]
		growth := dr / room[j]
		dz := -multiplier[j] * (1 + growth)
		byPrimal += dr * multiplier[j]
		byDual += room[j] * dz
		byBoth += dr * dz
		primalRatio = vec.Max(primalRatio, -growth)
		dualRatio = vec.Max(dualRatio, 1+growth)
	}
	return byPrimal, byDual, byBoth, primalRatio, dualRatio
}

func aim(sign, centre, most float64, target, predicted, room, multiplier []float64) {
	for j := range target {
		z := multiplier[j]
		dr := sign * predicted[j]
		target[j] = zeroIf(z == 0, centre+vec.Min(dr*z*(1+dr/room[j]), most*z*room[j]))
	}
}

func addQuotient(sign float64, gradient, target, room []float64) {
	for j := range gradient {
		gradient[j] += sign * target[j] / room[j]
	}
}

func ratios(sign, kept, flow, price float64, step, room, multiplier, target []float64) (primal, pastPrimal, dual, pastDual float64) {
	for j := range step {
		z := multiplier[j]
		dr := sign * step[j]
		dz := (target[j]-z*dr)/room[j] - z
		primal = vec.Max(primal, -dr/room[j])
		pastPrimal = vec.Max(pastPrimal, -dr/((1-kept)*room[j]+flow))
		dual = vec.Max(dual, -dz/z)
		pastDual = vec.Max(pastDual, -dz/((1-kept)*z+price))
	}
	return primal, pastPrimal, dual, pastDual
}

func restrain(sign, kept float64, move, room []float64) {
	for j := range move {
		move[j] = sign * vec.Max(sign*move[j], (kept-1)*room[j])
	}
}

func advance(sign, length, kept float64, move, step, room, multiplier, target []float64) {
	for j := range move {
		z := multiplier[j]
		dz := (target[j]-z*sign*step[j])/room[j] - z
		multiplier[j] = vec.Max(z+length*dz, kept*z)
		room[j] += sign * move[j]
	}
}

func addWithin(sum, x, move, lower, upper []float64) {
	for j := range sum {
		sum[j] = vec.Min(vec.Max(x[j]+move[j], lower[j]), upper[j])
	}
}

func sumCosts(huge, rounding float64, x, value, slope, curvature, before, step []float64) (objective, flow, spending, rise, concavity float64) {
	for j := range x {
		size := vec.Min(math.Abs(x[j]), huge)
		steepness := math.Abs(slope[j])
		objective += value[j]
		flow += size
		spending += steepness*size + vec.Min(math.Abs(curvature[j])*size*size, math.Abs(value[j]))
		rise += (slope[j]-before[j])*step[j] - rounding*steepness*math.Abs(step[j])
		concavity = vec.Max(concavity, -curvature[j])
	}
	return objective, flow, spending, rise, concavity
}

func sumQuadratics(huge float64, slope, x, linear, curvature, move, step []float64) (objective, flow, spending, rise float64) {
	for j := range x {
		bend := curvature[j] * x[j]
		value := (linear[j] + 0.5*bend) * x[j]
		size := vec.Min(math.Abs(x[j]), huge)
		slope[j] = linear[j] + bend
		objective += value
		flow += size
		spending += math.Abs(slope[j])*size + vec.Min(curvature[j]*size*size, math.Abs(value))
		rise += curvature[j] * move[j] * step[j]
	}
	return objective, flow, spending, rise
}

func scaleTo(factor float64, scaled, x []float64) {
	for j := range x {
		scaled[j] = factor * x[j]
	}
}

func largestShare(unit float64, values, sizes []float64) (share float64) {
	for j := range values {
		share = vec.Max(share, math.Abs(values[j])/vec.Max(unit, math.Abs(sizes[j])))
	}
	return share
}
