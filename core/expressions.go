package core

import (
	"errors"
	"fmt"

	"nlpnet/core/internal/deriv/expr"
	"nlpnet/core/model"
)

// Evaluate writes the values at x of some nodes of a record. Unless they are nil, bounds receives a bound on
// the rounding error of each, and gradient that of their sum.
func Evaluate(expressions *model.Expressions, x []float64, nodes []int, values, bounds, gradient []float64) error {
	switch {
	case expressions == nil:
		return errors.New("expressions is nil")
	case len(x) != expressions.Variables() || gradient != nil && len(gradient) != len(x):
		return fmt.Errorf("x and gradient have %d and %d entries, but there are %d variables", len(x), len(gradient), expressions.Variables())
	case len(values) != len(nodes) || bounds != nil && len(bounds) != len(nodes):
		return fmt.Errorf("values and bounds have %d and %d entries, but nodes has %d", len(values), len(bounds), len(nodes))
	}
	for k, node := range nodes {
		if node < 0 || node >= expressions.Nodes() {
			return fmt.Errorf("nodes[%d] is %d, but there are %d nodes, counted from 0", k, node, expressions.Nodes())
		}
	}
	replay, err := expr.NewReplay(expressions, x)
	if err != nil {
		return err
	}
	pick := func(out, all []float64) {
		for k, node := range nodes {
			out[k] = all[node]
		}
	}
	pick(values, replay.Values)
	if bounds != nil {
		pick(bounds, replay.Errors())
	}
	if gradient != nil {
		copy(gradient, replay.Gradient(nodes))
	}
	return nil
}
