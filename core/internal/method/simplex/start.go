package simplex

import (
	"cmp"
	"math"

	"nlpnet/core/internal/kkt"
)

const (
	// mostFilled for each node bounds the pivots that are lost if every arc that was filled must be emptied again.
	mostFilled = 4
	// unlimitedFlow, in typical supplies or capacities, is a bound that stands for none. To fill it would round the other flows away.
	unlimitedFlow = 1 << 16
)

// fillNegativeArcs puts the arcs of negative cost on their upper bounds, where they are a minority that may lie on cycles.
// Most then stay there. From the lower bounds each would be reached by way of many negative cycles, in several times the pivots.
func fillNegativeArcs(in *Input, x []float64) {
	negative := 0
	for _, cost := range in.Cost {
		if cost < 0 {
			negative++
		}
	}
	if negative == 0 || negative > min(len(x)/2, mostFilled*len(in.Supply)) {
		return
	}
	entered, left := make([]bool, len(in.Supply)), make([]bool, len(in.Supply))
	for j, tail := range in.Tail {
		left[tail], entered[in.Head[j]] = true, true
	}
	most := unlimitedFlow * cmp.Or(kkt.Typical(in.Supply), kkt.Typical(in.Upper))
	for j, cost := range in.Cost {
		if cost < 0 && entered[in.Tail[j]] && left[in.Head[j]] && math.Abs(in.Upper[j]) < most {
			x[j] = in.Upper[j]
		}
	}
}
