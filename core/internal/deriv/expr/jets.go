package expr

import (
	"math"

	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/vec"
)

// jets are functions of one variable each, with their first two derivatives, at a point.
type jets struct{ value, slope, curvature []float64 }

// jetsIn returns the k-th set of width jets in some storage.
func jetsIn(storage []float64, k, width int) jets {
	own := storage[3*k*width:]
	return jets{own[:width], own[width:][:width], own[2*width:][:width]}
}

func (j jets) setConstants(values []float64) {
	copy(j.value, values)
	clear(j.slope)
	clear(j.curvature)
}

func (j jets) setVariables(x []float64, places []int32) {
	for k, place := range places {
		j.value[k] = x[place]
	}
	vec.Fill(j.slope, 1)
	clear(j.curvature)
}

func (j jets) add(weights []float64, a jets) {
	n := len(weights)
	value, slope, curvature := j.value[:n], j.slope[:n], j.curvature[:n]
	aValue, aSlope, aCurvature := a.value[:n], a.slope[:n], a.curvature[:n]
	for k, weight := range weights {
		value[k] += weight * aValue[k]
		slope[k] += weight * aSlope[k]
		curvature[k] += weight * aCurvature[k]
	}
}

// setUnary applies a function of one operand, with the chain rule. c holds the exponents of a power.
func (j jets) setUnary(op Op, a jets, c []float64) {
	j.setDerivatives(op, a.value, c)
	if op.sloped() == 0 {
		return
	}
	n := len(j.value)
	slope, curvature, aCurvature := j.slope[:n], j.curvature[:n], a.curvature[:n]
	for k, inner := range a.slope[:n] {
		slope[k], curvature[k] = slope[k]*inner, slope[k]*aCurvature[k]+curvature[k]*inner*inner
	}
}

// Beyond these sizes of a, neither e^a - 1 nor log(1 + a) loses more than two bits to cancellation.
const smallExponent, smallIncrement = 0.25, 0.5

// setDerivatives is unary over arrays. The costly functions of common laws use the vector kernels.
func (j jets) setDerivatives(op Op, a, c []float64) {
	value, slope, curvature := j.value[:len(a)], j.slope[:len(a)], j.curvature[:len(a)]
	switch op {
	case square:
		for k, x := range a {
			value[k], slope[k], curvature[k] = x*x, 2*x, 2
		}
	case Exp, expm1:
		kernel.Exp(value, a)
		copy(slope, value)
		copy(curvature, value)
		for k := 0; op == expm1 && k < len(a); k++ {
			value[k]--
			if math.Abs(a[k]) < smallExponent {
				value[k] = math.Expm1(a[k])
			}
		}
	case Log:
		j.setLogarithms(a)
	case log1p:
		for k, x := range a {
			curvature[k] = 1 + x
		}
		j.setLogarithms(curvature)
		for k, x := range a {
			if math.Abs(x) < smallIncrement {
				value[k] += (x - ((1 + x) - 1)) * slope[k] // what rounding took from 1 + x
			}
		}
	case power:
		j.setPowers(a, c)
	default:
		for k, x := range a {
			value[k], slope[k], curvature[k] = unary(op, x, 0)
		}
	}
}

// setLogarithms may be given its own curvatures as a.
func (j jets) setLogarithms(a []float64) {
	kernel.Log(j.value, a)
	for k, x := range a {
		r := 1 / x
		j.slope[k], j.curvature[k] = r, -r*r
	}
}

func (j jets) setPowers(a, p []float64) {
	for k, x := range a {
		j.value[k] = math.Abs(x)
	}
	kernel.Pow(j.value, j.value, p)
	for k, x := range a {
		if x > 0 && j.value[k] > 0 {
			r := 1 / x
			j.slope[k] = p[k] * j.value[k] * r
			j.curvature[k] = (p[k] - 1) * j.slope[k] * r
		} else {
			j.value[k], j.slope[k], j.curvature[k] = constantPower(x, p[k])
		}
	}
}

// setBinary applies a function of two operands, with the chain rule.
func (j jets) setBinary(op Op, a, b jets) {
	if op == Mul {
		for k, x := range a.value {
			y := b.value[k]
			j.value[k], j.slope[k] = x*y, y*a.slope[k]+x*b.slope[k]
			j.curvature[k] = y*a.curvature[k] + x*b.curvature[k] + 2*a.slope[k]*b.slope[k]
		}
		return
	}
	for k := range j.value {
		value, byA, byB, second := binary(op, a.value[k], b.value[k])
		aSlope, aCurvature, bSlope, bCurvature := a.slope[k], a.curvature[k], b.slope[k], b.curvature[k]
		// A branch that is not taken may be undefined.
		if op >= Min && byA == 0 {
			aSlope, aCurvature = 0, 0
		}
		if op >= Min && byB == 0 {
			bSlope, bCurvature = 0, 0
		}
		j.value[k], j.slope[k] = value, byA*aSlope+byB*bSlope
		j.curvature[k] = byA*aCurvature + byB*bCurvature + second[byAA]*aSlope*aSlope + 2*second[byAB]*aSlope*bSlope + second[byBB]*bSlope*bSlope
	}
}
