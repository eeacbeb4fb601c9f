package law

import (
	"math"
	"slices"
)

// Poles returns, for each arc, the flows below and above at which a built-in law's slope
// becomes infinite. An arc without one has an infinite entry; a side without any is nil.
func (s *Sum) Poles() (below, above []float64) {
	for _, b := range s.blocks {
		if b.poleAtZero && below == nil {
			below = slices.Repeat([]float64{math.Inf(-1)}, len(s.Linear))
		}
		if b.poleAtCapacity && above == nil {
			above = slices.Repeat([]float64{math.Inf(1)}, len(s.Linear))
		}
		for k := 0; k < len(b.arcs) && b.poleAtZero; k++ {
			below[b.arcs[k]] = 0
		}
		for k := 0; k < len(b.arcs) && b.poleAtCapacity; k++ {
			above[b.arcs[k]] = min(above[b.arcs[k]], b.a[k])
		}
	}
	return below, above
}
