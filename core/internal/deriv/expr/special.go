package expr

import (
	"math"

	"nlpnet/core/internal/vec"

	"gonum.org/v1/gonum/mathext"
)

const rootTwoPi = math.Sqrt2 * math.SqrtPi

// special is unary for the rarer functions.
func special(op Op, a float64) (value, slope, curvature float64) {
	switch op {
	case cbrt:
		root := math.Cbrt(a)
		slope = 1 / (3 * root * root)
		return root, slope, -2 * slope / (3 * a)
	case expm1:
		e := math.Exp(a)
		return math.Expm1(a), e, e
	case log1p:
		r := 1 / (1 + a)
		return math.Log1p(a), r, -r * r
	case Logistic:
		p, q := logistic(a)
		return p, p * q, p * q * (q - p)
	case erf:
		slope = 2 / math.SqrtPi * math.Exp(-a*a)
		return math.Erf(a), slope, -2 * a * slope
	case erfc:
		slope = -2 / math.SqrtPi * math.Exp(-a*a)
		return math.Erfc(a), slope, -2 * a * slope
	case erfinv:
		value = math.Erfinv(a)
		slope = math.SqrtPi / 2 * math.Exp(value*value)
		return value, slope, 2 * value * slope * slope
	case ndtri:
		if !(a >= 0 && a <= 1) {
			return undefined()
		}
		value = mathext.NormalQuantile(a)
		slope = rootTwoPi * math.Exp(value*value/2)
		return value, slope, value * slope * slope
	case logNdtr:
		return logNormal(a)
	case gamma:
		psi, psi1, _ := polygamma(a)
		value = math.Gamma(a)
		return value, value * psi, value * (psi*psi + psi1)
	case logGamma:
		value, _ = math.Lgamma(a)
		slope, curvature, _ = polygamma(a)
		return value, slope, curvature
	case digamma:
		return polygamma(a)
	case besselJ0:
		j0 := math.J0(a)
		return j0, -math.J1(a), (math.Jn(2, a) - j0) / 2
	default: // besselJ1
		j1 := math.J1(a)
		return j1, (math.J0(a) - math.Jn(2, a)) / 2, (math.Jn(3, a) - 3*j1) / 4
	}
}

func undefined() (value, slope, curvature float64) { return math.NaN(), math.NaN(), math.NaN() }

// logistic returns p = 1 / (1 + e^-a) and 1 - p, each without cancellation.
func logistic(a float64) (p, q float64) {
	e := math.Exp(-math.Abs(a))
	if a < 0 {
		return e / (1 + e), 1 / (1 + e)
	}
	return 1 / (1 + e), e / (1 + e)
}

// logOfSum is binary for log(e^a + e^b).
func logOfSum(a, b float64) (value, byA, byB float64, second [secondPartials]float64) {
	gap := a - b
	if a == b { // they may be infinite
		gap = 0
	}
	p, q := logistic(gap)
	return max(a, b) + math.Log1p(math.Exp(-math.Abs(gap))), p, q, [...]float64{p * q, -p * q, p * q}
}

// Below farTail, tailTerms of the normal distribution's asymptotic series reach the rounding unit.
const farTail, tailTerms = -20, 12

// logNormal is the logarithm of the standard normal distribution function.
func logNormal(a float64) (value, slope, curvature float64) {
	if a < farTail {
		// The distribution is the density times (1 + rest) / -a, with rest = -1/a^2 + 3/a^4 - 15/a^6 ...
		rest, term := 0.0, 1.0
		for k := range tailTerms {
			term *= -float64(2*k+1) / (a * a)
			rest += term
		}
		slope = -a / (1 + rest)
		return -a*a/2 - math.Log(slope*rootTwoPi), slope, slope * slope * rest
	}
	below := math.Erfc(-a/math.Sqrt2) / 2
	value, slope = math.Log(below), math.Exp(-a*a/2)/(rootTwoPi*below)
	if a > 0 {
		value = math.Log1p(-math.Erfc(a/math.Sqrt2) / 2)
	}
	return value, slope, -slope * (a + slope)
}

// From digammaSeriesFrom on, gonum's series for the digamma function is good to the rounding unit.
const digammaSeriesFrom = 24

// polygamma returns the first three derivatives of the logarithm of the gamma function.
func polygamma(a float64) (psi, psi1, psi2 float64) {
	switch {
	case !vec.IsFinite(a) || a <= 0 && a == math.Floor(a):
		return undefined()
	case a < 0: // psi(a) = psi(1 - a) - pi cot(pi a)
		psi, psi1, psi2 = polygamma(1 - a)
		cot := math.Pi / math.Tan(math.Pi*(a-math.Round(a)))
		cosecant2 := math.Pi*math.Pi + cot*cot
		return psi - cot, cosecant2 - psi1, psi2 - 2*cot*cosecant2
	}
	shifted := a
	for ; shifted < digammaSeriesFrom; shifted++ {
		psi -= 1 / shifted
	}
	return psi + mathext.Digamma(shifted), mathext.Zeta(2, a), -2 * mathext.Zeta(3, a)
}
