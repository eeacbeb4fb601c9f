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

// NormInf returns the largest magnitude, or NaN if any entry is NaN. The bits of magnitudes
// order as the numbers do, and their maximum needs no branch.
func NormInf(values []float64) float64 {
	var largest uint64
	for _, value := range values {
		largest = max(largest, math.Float64bits(value)&^(1<<63))
	}
	return math.Float64frombits(largest)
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
func Gather[T any, Index int | int32](values []T, indices []Index) []T {
	picked := make([]T, len(indices))
	for k, index := range indices {
		picked[k] = values[index]
	}
	return picked
}

// Entry reads a column that has one entry for each place, or one for them all, or is absent.
func Entry(column []float64, k int, absent float64) float64 {
	if len(column) == 0 {
		return absent
	}
	return column[min(k, len(column)-1)]
}

// Accumulate replaces counts with their running totals.
func Accumulate(counts []int32) {
	var total int32
	for i, count := range counts {
		total += count
		counts[i] = total
	}
}

// GroupBy sorts the indices of keys under count by key. Those with key v are sorted[first[v]:first[v+1]].
func GroupBy(keys []int32, count int) (first, sorted []int32) {
	first, sorted = make([]int32, count+2), make([]int32, len(keys))
	for _, key := range keys {
		first[key+2]++
	}
	Accumulate(first)
	for k, key := range keys {
		sorted[first[key+1]] = int32(k)
		first[key+1]++
	}
	return first[:count+1], sorted
}

// LogRatio is log(a / b) for any positive a and b. Their quotient may be out of range, and math.Log is wrong for
// a subnormal number on some processors.
func LogRatio(a, b float64) float64 {
	fractionA, exponentA := math.Frexp(a)
	fractionB, exponentB := math.Frexp(b)
	return math.Log(fractionA/fractionB) + math.Ln2*float64(exponentA-exponentB)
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

// Bit is 1 if a condition holds. It lets a list be built without a branch, which may be mispredicted half the time.
func Bit(condition bool) int {
	if condition {
		return 1
	}
	return 0
}
