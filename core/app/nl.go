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
		return generalReport(result, namesUpTo(len(result.X), m.VariableName), namesUpTo(len(result.Multipliers), m.RowName)), nil
	}}, nil
}

// generalReport is the report of a problem without a network, under the names of its variables and constraints.
func generalReport(result *model.Result, variables, constraints []string) *Report {
	var values []Value
	if found := result.Infeasibility; found != nil {
		rows := pick(constraints, found.Rows)
		values = []Value{{"infeasibility", []Value{{"rows", rows}, {"shortfall", found.Shortfall}, {"multipliers", found.Multipliers}}}}
	}
	return &Report{Result: result, Values: values, Tables: []*Table{
		{Name: "variables", Columns: []Column{
			{Name: "variable", Labels: variables},
			{Name: "value", Key: "x", Numbers: result.X},
			{Name: "reduced_cost", Key: "reduced_costs", Numbers: result.ReducedCosts},
		}},
		{Name: "constraints", Columns: []Column{
			{Name: "constraint", Labels: constraints},
			{Name: "multiplier", Key: "multipliers", Numbers: result.Multipliers},
		}},
	}}
}

func namesUpTo(count int, name func(int) string) []string {
	names := make([]string, count)
	for k := range names {
		names[k] = name(k)
	}
	return names
}
