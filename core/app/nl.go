package app

import (
	"nlpnet/core/app/ampl"
	"nlpnet/core/model"
)

func openNL(path string, _ readerOptions) (*File, error) {
	m, err := ampl.Load(path)
	if err != nil {
		return nil, err
	}
	return &File{solve: func(options *model.Options) (*Report, error) {
		result, err := m.Solve(options)
		if err != nil {
			return nil, err
		}
		var values []Value
		if found := result.Infeasibility; found != nil {
			rows := pick(namesUpTo(len(result.Multipliers), m.RowName), found.Rows)
			values = []Value{{"infeasibility", []Value{{"rows", rows}, {"shortfall", found.Shortfall}, {"multipliers", found.Multipliers}}}}
		}
		return &Report{Result: result, Values: values, Tables: []*Table{
			{Name: "variables", Columns: []Column{
				{Name: "variable", Labels: namesUpTo(len(result.X), m.VariableName)},
				{Name: "value", Key: "x", Numbers: result.X},
				{Name: "reduced_cost", Key: "reduced_costs", Numbers: result.ReducedCosts},
			}},
			{Name: "constraints", Columns: []Column{
				{Name: "constraint", Labels: namesUpTo(len(result.Multipliers), m.RowName)},
				{Name: "multiplier", Key: "multipliers", Numbers: result.Multipliers},
			}},
		}}, nil
	}}, nil
}

func namesUpTo(count int, name func(int) string) []string {
	names := make([]string, count)
	for k := range names {
		names[k] = name(k)
	}
	return names
}
