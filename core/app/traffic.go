package app

import (
	"fmt"
	"strconv"
	"strings"

	"nlpnet/core/app/traffic"
	"nlpnet/core/model"
)

func openTraffic(path string, options readerOptions) (*File, error) {
	file, err := traffic.Read(path, options["trips"])
	if err != nil {
		return nil, err
	}
	if file.TollWeight, err = options.number("toll_weight", file.TollWeight); err != nil {
		return nil, err
	}
	if file.DistanceWeight, err = options.number("distance_weight", file.DistanceWeight); err != nil {
		return nil, err
	}
	given, ok := options["assignment"]
	file.SystemOptimum = strings.EqualFold(given, "system")
	if ok && !file.SystemOptimum && !strings.EqualFold(given, "user") {
		return nil, fmt.Errorf("option assignment is %q, but must be user or system", given)
	}
	problem, err := file.Problem()
	if err != nil {
		return nil, err
	}
	problem.Demands = nil // the report needs only the links
	return &File{solve: func(options *model.Options) (*Report, error) {
		result, err := file.Solve(options)
		if err != nil {
			return nil, err
		}
		return trafficReport(problem, file.Numbers, result), nil
	}}, nil
}

func trafficReport(problem *traffic.Problem, numbers []int, result *traffic.Result) *Report {
	label := func(node int) string { return strconv.Itoa(numbers[node]) }
	count := len(problem.Links)
	tails, heads := make([]string, count), make([]string, count)
	for k, link := range problem.Links {
		tails[k], heads[k] = label(link.Tail), label(link.Head)
	}
	count = len(result.Unreachable)
	origins, destinations, trips := make([]string, count), make([]string, count), make([]float64, count)
	for k, d := range result.Unreachable {
		origins[k], destinations[k], trips[k] = label(d.Origin), label(d.Destination), d.Trips
	}
	return &Report{
		Result: &result.Result,
		Values: []Value{{"relative_gap", result.Residuals.Complementarity}, {"total_cost", result.TotalCost}},
		Tables: []*Table{
			{Name: "links", Columns: []Column{
				{Name: "tail", Key: "tails", Labels: tails}, {Name: "head", Key: "heads", Labels: heads},
				{Name: "flow", Key: "flows", Numbers: result.X},
				{Name: "time", Key: "times", Numbers: result.Times}, {Name: "cost", Key: "costs", Numbers: result.Costs},
			}},
			{Name: "unreachable", Columns: []Column{
				{Name: "origin", Key: "unreachable_origins", Labels: origins},
				{Name: "destination", Key: "unreachable_destinations", Labels: destinations},
				{Name: "trips", Key: "unreachable_trips", Numbers: trips},
			}},
		},
	}
}
