package reform

import (
	"slices"

	"nlpnet/core/internal/deriv/expr"
	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/recognise"
	"nlpnet/core/model"
)

// Expressions states a problem's expressions as linear rows, terms and functions with exact derivatives.
// Terms have no constant, so the new objective is less than the old by the one that is returned.
func Expressions(p *model.Problem, options *model.Options, limits linalg.Limits) (step Step, constant float64, err error) {
	program, rowConstants, err := expr.Compile(p.Expressions, len(p.RowLower), limits)
	if err != nil {
		return nil, 0, err
	}
	r := *p
	r.Expressions, r.RowLower, r.RowUpper = nil, slices.Clone(p.RowLower), slices.Clone(p.RowUpper)
	for i, c := range rowConstants {
		r.RowLower[i] -= c
		r.RowUpper[i] -= c
	}
	if a := &program.Linear; p.Linear != nil {
		r.Linear = &model.Matrix{Pattern: *joined(&p.Linear.Pattern, &a.Pattern), Values: slices.Concat(p.Linear.Values, a.Values)}
	} else if len(a.Values) > 0 {
		r.Linear = a
	}
	outline := r
	outline.JacobianPattern = joined(p.JacobianPattern, program.NonlinearRows())
	asTerms := p.Network != nil || len(p.Expressions.Objective) == 0 || recognise.For(&outline, options) != nil

	compiled := &model.Problem{Lower: r.Lower, Upper: r.Upper, RowLower: r.RowLower, RowUpper: r.RowUpper}
	constant, err = program.Complete(compiled, asTerms, options, limits)
	if err != nil {
		return nil, 0, err
	}
	if len(p.Expressions.Objective) > 0 {
		r.Terms = slices.Concat(p.Terms, compiled.Terms)
	}
	addFunctions(&r, compiled)
	return altered{equivalent{&r}}, constant, nil
}

// joined returns the positions of one pattern and then of another. Either may be nil.
func joined(a, b *model.Pattern) *model.Pattern {
	switch {
	case a == nil:
		return b
	case b == nil:
		return a
	}
	return &model.Pattern{Rows: slices.Concat(a.Rows, b.Rows), Cols: slices.Concat(a.Cols, b.Cols)}
}
