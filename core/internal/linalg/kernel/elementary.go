package kernel

import "math"

// The vector forms are within 1 ulp for Log and Exp, and within 2 for Pow with |p| <= 64.
// An element's result does not depend on its place in the array.

// Pow sets dst[i] = x[i]^p[i], for x[i] >= 0. dst may be x.
func Pow(dst, x, p []float64) {
	if n := len(dst); vector && n > 0 {
		powVector(&dst[0], first(x, n), first(p, n), n)
		return
	}
	for i := range dst {
		dst[i] = math.Pow(x[i], p[i])
	}
}

// Log sets dst[i] to the natural logarithm of x[i]. dst may be x.
func Log(dst, x []float64) {
	if n := len(dst); vector && n > 0 {
		logVector(&dst[0], first(x, n), n)
		return
	}
	for i := range dst {
		dst[i] = math.Log(x[i])
	}
}

// Exp sets dst[i] = e^x[i]. dst may be x.
func Exp(dst, x []float64) {
	if n := len(dst); vector && n > 0 {
		expVector(&dst[0], first(x, n), n)
		return
	}
	for i := range dst {
		dst[i] = math.Exp(x[i])
	}
}
