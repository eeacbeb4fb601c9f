package core

import (
	"fmt"
	"slices"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/law"
	"nlpnet/core/internal/reform"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// EvaluateTerms returns the sum of some terms at x. For terms on nodes, x has the nodes' supplies.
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
