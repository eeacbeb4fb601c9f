package core_test

import (
	"fmt"
	"math"

	"nlpnet/core"
	"nlpnet/core/cost"
	"nlpnet/core/model"
)

// Three amperes flow through resistors of 1 and 2 ohms in parallel. The currents minimise
// half the heat, and the potentials are the voltages.
func ExampleSolve() {
	free := math.Inf(1)
	result, err := core.Solve(&model.Problem{
		Network: &model.Network{Tail: []int{0, 0}, Head: []int{1, 1}, Supply: []float64{3, -3}},
		Lower:   []float64{-free, -free},
		Upper:   []float64{free, free},
		Terms:   []model.Term{cost.Quadratic([]float64{1.0 / 2, 2.0 / 2})},
	}, nil)
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Printf("%s: currents %.3f, voltages %.3f\n", result.Status, result.X, result.Potentials)
	// Output: optimal: currents [2.000 1.000], voltages [0.000 -2.000]
}
