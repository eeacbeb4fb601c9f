package kkt

import (
	"math"

	"nlpnet/core/model"
)

// Allowances sets the imbalance that the check forgives at each node of a network with flows x, given each
// node's throughput: the sum of the magnitudes of its supply and its flows.
func Allowances(allowed, throughput, supply, lower, upper, x []float64, tol float64) {
	s := &scale{problem: &model.Problem{Network: &model.Network{Supply: supply}, Lower: lower, Upper: upper}}
	s.stated = s.typicalFlow()
	s.setFloor(x)
	for i, through := range throughput {
		allowed[i] = rounding*through + tol*s.nodeSize(supply[i], through)
	}
}

// Typical returns a magnitude of some values that no number of huge ones can raise, or 0 if all are zero.
func Typical(values []float64) float64 {
	var histogram sizes
	for _, value := range values {
		histogram.add(math.Abs(value))
	}
	return histogram.typical(0)
}
