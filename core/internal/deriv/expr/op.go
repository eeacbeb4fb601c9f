package expr

import "math"

// Op is an operation on one or two operands.
type Op uint8

// The operations. A condition has the value 1 or 0.
const (
	variable Op = iota
	sum         // c + a weighted sum of other nodes

	// Smooth functions of one operand.
	square
	reciprocal
	power // a^c
	Sqrt
	Exp
	Log
	Log10
	Sin
	Cos
	Tan
	Asin
	Acos
	Atan
	Sinh
	Cosh
	Tanh
	Asinh
	Acosh
	Atanh
	cbrt
	expm1
	log1p
	Logistic
	erf
	erfc
	erfinv
	ndtri
	logNdtr
	gamma
	logGamma
	digamma
	besselJ0
	besselJ1

	// Piecewise linear or constant functions of one operand.
	Abs
	Floor
	Ceil
	trunc
	rint
	sign
	Not

	// Smooth functions of two operands.
	Mul
	Div
	Pow
	logAddExp
	xLogY
	SignPow // sign(a) |a|^b
	Atan2

	// Piecewise linear functions of two operands.
	Min
	Max
	Rem
	gate // a where b holds, else 0 even if a is undefined

	// Piecewise constant functions of two operands.
	Quotient
	Less
	LessEqual
	Equal
	NotEqual
	GreaterEqual
	Greater
	And
	Or
)

// Operands returns how many operands the operation takes.
func (op Op) Operands() int {
	switch {
	case op <= sum:
		return 0
	case op < Mul:
		return 1
	}
	return 2
}

// sloped returns how many of the operands, from the first, have a derivative that can be nonzero.
func (op Op) sloped() int {
	switch {
	case op >= Quotient, op >= Floor && op <= Not:
		return 0
	case op == gate:
		return 1
	}
	return op.Operands()
}

// The places of the second partial derivatives.
const (
	byAA = iota
	byAB
	byBB
	secondPartials
)

// curved reports which second partial derivatives can be nonzero.
func (op Op) curved() [secondPartials]bool {
	switch {
	case op >= square && op < Abs:
		return [...]bool{true, false, false}
	case op >= Mul && op <= Atan2:
		return [...]bool{op >= Pow, true, op != Mul}
	}
	return [secondPartials]bool{}
}

// unary returns the value and the first two derivatives of a function of one operand.
func unary(op Op, a, c float64) (value, slope, curvature float64) {
	switch op {
	case square:
		return a * a, 2 * a, 2
	case reciprocal:
		r := 1 / a
		return r, -r * r, 2 * r * r * r
	case power:
		return constantPower(a, c)
	case Sqrt:
		root := math.Sqrt(a)
		return root, 0.5 / root, -0.25 / (root * a)
	case Exp:
		e := math.Exp(a)
		return e, e, e
	case Log:
		r := 1 / a
		return math.Log(a), r, -r * r
	case Log10:
		r := 1 / a
		return math.Log10(a), r / math.Ln10, -r * r / math.Ln10
	case Sin:
		sin, cos := math.Sincos(a)
		return sin, cos, -sin
	case Cos:
		sin, cos := math.Sincos(a)
		return cos, -sin, -cos
	case Tan:
		tan := math.Tan(a)
		return tan, 1 + tan*tan, 2 * tan * (1 + tan*tan)
	case Asin:
		r := 1 / math.Sqrt((1-a)*(1+a))
		return math.Asin(a), r, a * r * r * r
	case Acos:
		r := 1 / math.Sqrt((1-a)*(1+a))
		return math.Acos(a), -r, -a * r * r * r
	case Atan:
		r := 1 / (1 + a*a)
		return math.Atan(a), r, -2 * a * r * r
	case Sinh:
		sinh := math.Sinh(a)
		return sinh, math.Cosh(a), sinh
	case Cosh:
		cosh := math.Cosh(a)
		return cosh, math.Sinh(a), cosh
	case Tanh:
		tanh, sech := math.Tanh(a), 1/math.Cosh(a)
		return tanh, sech * sech, -2 * tanh * sech * sech
	case Asinh:
		r := 1 / math.Hypot(1, a)
		return math.Asinh(a), r, -a * r * r * r
	case Acosh:
		r := 1 / math.Sqrt((a-1)*(a+1))
		return math.Acosh(a), r, -a * r * r * r
	case Atanh:
		r := 1 / ((1 - a) * (1 + a))
		return math.Atanh(a), r, 2 * a * r * r
	case Abs:
		if a < 0 {
			return -a, -1, 0
		}
		return a, 1, 0
	case Floor:
		return math.Floor(a), 0, 0
	case Ceil:
		return math.Ceil(a), 0, 0
	case trunc:
		return math.Trunc(a), 0, 0
	case rint:
		return math.RoundToEven(a), 0, 0
	case sign:
		return condition(a > 0, a, 0) - condition(a < 0, a, 0), 0, 0
	case Not:
		return condition(a == 0, a, 0), 0, 0
	}
	return special(op, a)
}

// mostMultiplied is the largest whole exponent for which multiplying beats math.Pow.
const mostMultiplied = 16

func constantPower(a, p float64) (value, slope, curvature float64) {
	if whole := int(p); p >= 2 && p <= mostMultiplied && float64(whole) == p {
		lowered := 1.0
		for range whole - 2 {
			lowered *= a
		}
		return lowered * a * a, p * lowered * a, p * (p - 1) * lowered
	}
	value = math.Pow(a, p)
	if a == 0 {
		// For 1 < p < 2 the curvature is infinite here, but the point is a fair one to stop at.
		return value, p * math.Pow(a, p-1), 0
	}
	slope = p * value / a
	return value, slope, (p - 1) * slope / a
}

// binary returns the value and the partial derivatives of a function of two operands.
func binary(op Op, a, b float64) (value, byA, byB float64, second [secondPartials]float64) {
	switch op {
	case Mul:
		return a * b, b, a, [...]float64{0, 1, 0}
	case Div:
		r, q := 1/b, a/b
		return q, r, -q * r, [...]float64{0, -r * r, 2 * q * r * r}
	case Pow:
		value, byA, second[byAA] = constantPower(a, b)
		if a == 0 && b > 0 {
			return value, byA, 0, second
		}
		log := math.Log(a)
		second[byAB], second[byBB] = value/a*(1+b*log), value*log*log
		return value, byA, value * log, second
	case logAddExp:
		return logOfSum(a, b)
	case xLogY:
		log, r := math.Log(b), 1/b
		if a == 0 && b == 0 {
			return 0, log, 0, [...]float64{0, r, 0}
		}
		return a * log, log, a * r, [...]float64{0, r, -a * r * r}
	case SignPow:
		value, byA, byB, second = binary(Pow, math.Abs(a), b)
		if a < 0 {
			return -value, byA, -byB, [...]float64{-second[byAA], second[byAB], -second[byBB]}
		}
		return value, byA, byB, second
	case Atan2:
		r := 1 / (a*a + b*b)
		return math.Atan2(a, b), b * r, -a * r, [...]float64{-2 * a * b * r * r, (a*a - b*b) * r * r, 2 * a * b * r * r}
	case Min:
		first := condition(a <= b, a, b)
		return min(a, b), first, 1 - first, second
	case Max:
		first := condition(a >= b, a, b)
		return max(a, b), first, 1 - first, second
	case Rem:
		return math.Mod(a, b), 1, -math.Trunc(a / b), second
	case gate:
		if b == 0 || math.IsNaN(b) {
			return b, 0, 0, second
		}
		return a, 1, 0, second
	}
	return step(op, a, b), 0, 0, second
}

func step(op Op, a, b float64) float64 {
	switch op {
	case Quotient:
		return math.Trunc(a / b)
	case Less:
		return condition(a < b, a, b)
	case LessEqual:
		return condition(a <= b, a, b)
	case Equal:
		return condition(a == b, a, b)
	case NotEqual:
		return condition(a != b, a, b)
	case GreaterEqual:
		return condition(a >= b, a, b)
	case Greater:
		return condition(a > b, a, b)
	case And: // the first operand may guard the second, as in x > 0 and log(x) < 1
		if a == 0 {
			return 0
		}
	case Or:
		if a != 0 {
			return condition(true, a, 0)
		}
	}
	return condition(b != 0, a, b)
}

// condition is undefined where either of its operands is.
func condition(holds bool, a, b float64) float64 {
	switch {
	case math.IsNaN(a) || math.IsNaN(b):
		return math.NaN()
	case holds:
		return 1
	}
	return 0
}
