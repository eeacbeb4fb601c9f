package driver

import (
	"errors"
	"fmt"
	"slices"

	"nlpnet/core/internal/deriv/expr"
	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/law"
	"nlpnet/core/internal/reform"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// EvaluateTerms is core.EvaluateTerms.
func EvaluateTerms(terms []model.Term, x []float64) (float64, error) {
	if j := vec.FirstNonFinite(x); j >= 0 {
		return 0, fmt.Errorf("x[%d] is %v, but must be finite", j, x[j])
	}
	p := &model.Problem{Lower: x, Upper: x, Terms: slices.Clone(terms)}
	for k, term := range terms {
		if term.Law != "constant" && slices.ContainsFunc(terms, func(other model.Term) bool { return other.Law != "constant" && other.OnNodes != term.OnNodes }) {
			return 0, fmt.Errorf("cost.%s: terms on nodes and terms on arcs have no one x; evaluate them apart", term.Law)
		}
		p.Terms[k].OnNodes = false
	}
	step, err := reform.NewPlain(p)
	if err != nil {
		return 0, err
	}
	plain := step.Problem()
	sum, err := law.Compile(plain.Terms, plain.Lower, plain.Upper)
	if err != nil {
		return 0, err
	}
	value, err := eval.New(plain, sum).Objective(step.Extend(x))
	return value + step.Constant, err
}

// Evaluate is core.Evaluate.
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
