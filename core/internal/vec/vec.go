// Package vec has the small operations on vectors and their entries that gonum lacks, or does too slowly for a pass over every arc.
package vec

import "math"

// Largest returns the largest magnitude, passing over NaN.
func Largest(values []float64) float64 {
	size := 0.0
	for _, value := range values {
		size = Max(size, math.Abs(value))
	}
	return size
}

// LargestFinite returns the largest finite magnitude.
func LargestFinite(values []float64) float64 {
	size := 0.0
	for _, value := range values {
		if magnitude := math.Abs(value); magnitude > size && magnitude <= math.MaxFloat64 {
			size = magnitude
		}
	}
	return size
}

// NormInf returns the largest magnitude, or NaN if any entry is NaN.
func NormInf(values []float64) float64 {
	size := 0.0
	for _, value := range values {
		size = max(size, math.Abs(value))
	}
	return size
}

// Norm1 returns the sum of the magnitudes, added in order.
func Norm1(values []float64) float64 {
	sum := 0.0
	for _, value := range values {
		sum += math.Abs(value)
	}
	return sum
}

// Sum adds with Knuth's error-free transformation, so that a small change shows in a total of a million terms.
func Sum(values []float64) float64 {
	sum, lost := 0.0, 0.0
	for _, value := range values {
		next := sum + value
		part := next - sum
		lost += (sum - (next - part)) + (value - part)
		sum = next
	}
	return sum + lost
}

// Fill sets every entry to one value.
func Fill(values []float64, value float64) {
	for k := range values {
		values[k] = value
	}
}

// Gather returns the entries at some indices.
func Gather[T any](values []T, indices []int) []T {
	picked := make([]T, len(indices))
	for k, index := range indices {
		picked[k] = values[index]
	}
	return picked
}

// IsFinite reports whether a value is neither infinite nor NaN.
func IsFinite(value float64) bool { return value-value == 0 }

// FirstNonFinite returns the index of the first entry that is infinite or NaN, or -1.
func FirstNonFinite(values []float64) int {
	for k, value := range values {
		if !IsFinite(value) {
			return k
		}
	}
	return -1
}

// Min returns a unless b is less. The built-in min's care for NaN and signed zeros costs a third of a pass over the arcs.
func Min(a, b float64) float64 {
	if b < a {
		return b
	}
	return a
}

// Max returns a unless b is greater.
func Max(a, b float64) float64 {
	if b > a {
		return b
	}
	return a
}

// Clamp moves a value into an interval that is not empty. NaN stays NaN.
func Clamp(value, lower, upper float64) float64 {
	if value < lower {
		return lower
	}
	if value > upper {
		return upper
	}
	return value
}

// Raise lifts *most to value. A NaN sticks, so that it can never pass for a small error.
func Raise(most *float64, value float64) {
	if value > *most || math.IsNaN(value) {
		*most = value
	}
}
