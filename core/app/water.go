package app

import (
	"nlpnet/core/app/water"
	"nlpnet/core/model"
)

func openWater(path string, _ readerOptions) (*File, error) {
	network, err := water.Read(path)
	if err != nil {
		return nil, err
	}
	return &File{solve: func(options *model.Options) (*Report, error) {
		result, err := network.Solve(options)
		if err != nil {
			return nil, err
		}
		return waterReport(network, result), nil
	}}, nil
}

func waterReport(network *water.Network, result *water.Result) *Report {
	losses := make([]float64, len(network.Links))
	for k := range losses {
		losses[k] = result.Potentials[network.Tail[k]] - result.Potentials[network.Head[k]]
	}
	report := &Report{
		Result: &result.Result,
		Values: []Value{
			{"units", []Value{{"flow", network.FlowUnit}, {"head", network.HeadUnit}, {"pressure", network.PressureUnit}}},
			{"cut_off", pick(network.Nodes, result.CutOff)},
		},
		Tables: []*Table{
			{Name: "links", Keyed: true, Columns: []Column{
				{Name: "link", Labels: network.Links},
				{Name: "tail", Labels: pick(network.Nodes, network.Tail)},
				{Name: "head", Labels: pick(network.Nodes, network.Head)},
				{Name: "flow", Key: "flows", Numbers: result.X},
				{Name: "head_loss", Numbers: losses},
				{Name: "state", Key: "states", Labels: result.States},
			}},
			{Name: "nodes", Keyed: true, Columns: []Column{
				{Name: "node", Labels: network.Nodes},
				{Name: "head", Key: "heads", Numbers: result.Potentials},
				{Name: "pressure", Key: "pressures", Numbers: result.Pressures},
				{Name: "demand", Key: "demands", Numbers: result.Demands},
			}},
		},
	}
	if result.Seepage > 0 {
		report.Values = append(report.Values, Value{"seepage", result.Seepage})
	}
	report.Tables[1].place(network.X, network.Y)
	if found := result.Infeasibility; found != nil {
		report.Values = append(report.Values, shortage(pick(network.Nodes, found.Nodes), pick(network.Links, found.Arcs), found.Shortfall))
	}
	return report
}
