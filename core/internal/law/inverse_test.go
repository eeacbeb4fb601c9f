package law

import (
	"math"
	"slices"
	"testing"

	"nlpnet/core/model"
)

func TestTheInverseOfASlopeIsItsFlow(t *testing.T) {
	on := func(name string, arcs []int, values ...float64) model.Term {
		term := model.Term{Law: name, Arcs: arcs}
		for _, value := range values {
			term.Parameters = append(term.Parameters, []float64{value})
		}
		return term
	}
	x := []float64{-2.5, 0.3, 4, 1.5, 2, 1, 1, 1, 2.5, 3.5}
	n := len(x)
	sum, err := Compile([]model.Term{
		on("linear", nil, 0.7), on("power", []int{0, 5, 6}, 0.4, 2.852), on("entropy", []int{1, 6}, 3),
		on("bpr", []int{2}, 2, 3, 0.15, 4), on("delay", []int{3}, 2), on("pump", []int{4}, 9, 5), on("quadratic", []int{5}, 1),
		on("conical", []int{8}, 2, 3, 4), on("akcelik", []int{9}, 2, 3, 6, 0.1),
	}, slices.Repeat([]float64{-10}, n), slices.Repeat([]float64{10}, n))
	if err != nil {
		t.Fatal(err)
	}
	if got, want := sum.Invertible(), []bool{true, true, true, true, true, false, false, false, true, true}; !slices.Equal(got, want) {
		t.Fatalf("invertible arcs are %v, want %v", got, want)
	}
	slope, flow := make([]float64, n), make([]float64, n)
	if err := sum.Evaluate(x, make([]float64, n), slope, make([]float64, n)); err != nil {
		t.Fatal(err)
	}
	sum.InvertSlopes(0, n, slope, flow, new(Scratch))
	for j, want := range x {
		if sum.Invertible()[j] && !(math.Abs(flow[j]-want) <= 1e-13) {
			t.Errorf("arc %d has the inverse %v, want %v", j, flow[j], want)
		}
	}
}
