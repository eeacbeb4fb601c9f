package kkt

import "math"

const (
	// groupGap is the number of empty octaves that separates one group of sizes from the next.
	groupGap = 8
	// typicalShare of the lowest group lies at or below its typical size.
	typicalShare = 0.25
)

// sizes counts magnitudes by their binary exponent, to find a size that no huge number can raise.
type sizes struct {
	count [1 << 11]int32
	// The octaves in use lie from first up to end.
	first, end int
}

func octave(magnitude float64) int { return int(math.Float64bits(magnitude) >> 52) }

func (s *sizes) reset() {
	clear(s.count[min(s.first, s.end):s.end])
	s.first, s.end = len(s.count), 0
}

// add counts a magnitude, unless it is zero or not finite.
func (s *sizes) add(magnitude float64) {
	if magnitude > 0 && magnitude <= math.MaxFloat64 {
		k := octave(magnitude)
		s.count[k]++
		s.first, s.end = min(s.first, k), max(s.end, k+1)
	}
}

// typical returns the lower quartile of the lowest group of sizes, to within a factor of two, or 0 if there are none.
// Penalties and unlimited supplies form groups of their own, however many they are. Sizes under negligible are left out.
func (s *sizes) typical(negligible float64) float64 {
	first := max(s.first, octave(negligible), 1)
	last := 0
	for k := first; k < s.end && (last == 0 || k-last <= groupGap); k++ {
		if s.count[k] > 0 {
			last = k
		}
	}
	return s.quantile(typicalShare, first, last+1)
}

// median returns the median of all the sizes, to within a factor of two.
func (s *sizes) median() float64 { return s.quantile(0.5, s.first, s.end) }

func (s *sizes) quantile(share float64, first, end int) float64 {
	total, below := 0, 0
	for k := first; k < end; k++ {
		total += int(s.count[k])
	}
	for k := first; k < end; k++ {
		below += int(s.count[k])
		if float64(below) >= share*float64(total) {
			return math.Float64frombits(uint64(k) << 52)
		}
	}
	return 0
}
