package kkt

import (
	"math"
	"slices"
	"testing"
)

func TestTheTypicalSizeIsTheLowerQuartileOfTheLowestGroup(t *testing.T) {
	var s sizes
	for name, c := range map[string]struct {
		values           []float64
		negligible, want float64
	}{
		"none":                       {[]float64{0, math.Inf(1), math.NaN()}, 0, 0},
		"one group":                  {[]float64{1, 2, 4, 8, 16, 32, 64, 128}, 0, 2},
		"outnumbered by penalties":   {append(slices.Repeat([]float64{1e6}, 100), 3, 5), 0, 2},
		"a gap too small to split":   {append(slices.Repeat([]float64{256}, 100), 1), 0, 256},
		"a gap that just splits":     {append(slices.Repeat([]float64{512}, 100), 1), 0, 1},
		"rounding is left out":       {[]float64{1e-17, 1e-17, 4}, 1e-15, 4},
		"a subnormal has no octave":  {[]float64{1e-320, 4}, 0, 4},
		"the largest number is kept": {[]float64{math.MaxFloat64}, 0, 0x1p1023},
	} {
		s.reset()
		for _, value := range c.values {
			s.add(value)
		}
		if got := s.typical(c.negligible); got != c.want {
			t.Errorf("%s: %v, want %v", name, got, c.want)
		}
	}
}
