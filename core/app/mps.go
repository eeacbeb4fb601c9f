package app

import (
	"fmt"
	"slices"

	"nlpnet/core"
	"nlpnet/core/app/ampl"
	"nlpnet/core/cost"
	"nlpnet/core/internal/format/mps"
	"nlpnet/core/internal/format/text"
	"nlpnet/core/internal/kkt"
	"nlpnet/core/model"
)

func openMPS(path string, options readerOptions) (*File, error) {
	integers, given := options["integers"]
	if given && integers != "refuse" && integers != "relax" {
		return nil, fmt.Errorf("option integers is %q, but must be refuse or relax", integers)
	}
	m, err := mps.Read(path)
	if err != nil {
		return nil, err
	}
	if len(m.Discrete) > 0 && integers != "relax" {
		return nil, fmt.Errorf("%s: only continuous programs are solved, and this has the integer or semi-continuous %s; set the option integers to relax to solve its relaxation",
			path, text.List("variable", m.Discrete))
	}
	sense := ampl.Sense{Maximise: m.Maximise, Constant: m.Constant}
	if m.Maximise {
		sense.Constant = -m.Constant
		for _, values := range [...][]float64{m.Cost, m.Quadratic.Values} {
			for k, value := range values {
				values[k] = 0 - value
			}
		}
	}
	problem := &model.Problem{
		Lower: m.Lower, Upper: m.Upper, RowLower: m.RowLower, RowUpper: m.RowUpper,
		Linear: &m.Linear, Terms: []model.Term{cost.Linear(m.Cost)}, Quadratic: &m.Quadratic,
	}
	return &File{solve: func(options *model.Options) (*Report, error) {
		result, err := core.Solve(problem, sense.Minimising(*options))
		if err != nil {
			return nil, err
		}
		if found := result.Infeasibility; found != nil && len(found.Rows) > 0 {
			result.Message = fmt.Sprintf("%s cannot be met: the shortfall is %.6g", text.List("constraint", pick(m.Rows, found.Rows)), found.Shortfall) + kkt.Caveat(result)
		}
		return generalReport(sense.Restore(result), slices.Clone(m.Variables), slices.Clone(m.Rows)), nil
	}}, nil
}
