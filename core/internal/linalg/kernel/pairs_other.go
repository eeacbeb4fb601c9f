//go:build !amd64 || purego

package kernel

// Only amd64 has this kernel, so it is never called.
var pairsVector func(a *float64, lda int, l *float64, ldl, rows, cols int, w, factors *float64, pending int, threshold, least float64) (taken, negative, paired int)
