// Package kernel holds the vector loops that the solvers spend their time in.
package kernel

import "math"

// Pow sets dst[i] = x[i]^p[i], for x[i] >= 0. dst may be x.
func Pow(dst, x, p []float64) {
	for i := range dst {
		dst[i] = math.Pow(x[i], p[i])
	}
}

// Log sets dst[i] to the natural logarithm of x[i]. dst may be x.
func Log(dst, x []float64) {
	for i := range dst {
		dst[i] = math.Log(x[i])
	}
}

// Exp sets dst[i] = e^x[i]. dst may be x.
func Exp(dst, x []float64) {
	for i := range dst {
		dst[i] = math.Exp(x[i])
	}
}
