package app

import (
	"fmt"
	"slices"
	"strconv"

	"nlpnet/core"
	"nlpnet/core/internal/format/dimacs"
	"nlpnet/core/internal/format/table"
	"nlpnet/core/internal/format/text"
	"nlpnet/core/internal/kkt"
	"nlpnet/core/model"
)

func openCSV(path string, options readerOptions) (*File, error) {
	arcs, err := options.openTable(path)
	if err != nil {
		return nil, err
	}
	nodes, err := options.openSecond("nodes", path)
	if err != nil {
		return nil, err
	}
	network, err := table.ParseNetwork(arcs, nodes, table.Named(options))
	if err != nil {
		return nil, err
	}
	return newNetworkFile(network), nil
}

func openDIMACS(path string, _ readerOptions) (*File, error) {
	file, err := text.Read(path)
	if err != nil {
		return nil, err
	}
	problem, err := dimacs.Parse(file)
	if err != nil {
		return nil, err
	}
	labels := make([]string, len(problem.Network.Supply))
	for i := range labels {
		labels[i] = strconv.Itoa(i + 1)
	}
	return newNetworkFile(&table.Network{Problem: problem, Nodes: labels}), nil
}

// networkFile solves a plain network and answers in its labels.
type networkFile struct {
	*table.Network
	tails, heads []string
	solver       core.Solver
}

func newNetworkFile(network *table.Network) *File {
	p := network.Problem
	f := &networkFile{Network: network, tails: pick(network.Nodes, p.Network.Tail), heads: pick(network.Nodes, p.Network.Head)}
	arcs := f.arcTable(
		Column{Name: "lower", Numbers: p.Lower},
		Column{Name: "upper", Numbers: p.Upper},
		Column{Name: "linear", Numbers: p.Terms[0].Parameters[0]},
	)
	if f.Laws != nil {
		arcs.Columns = append(arcs.Columns, Column{Name: "law", Labels: f.Laws})
		for k, values := range f.Parameters {
			arcs.Columns = append(arcs.Columns, Column{Name: string(rune('a' + k)), Numbers: values})
		}
	}
	addColumn(arcs, Column{Name: "gain", Numbers: p.Network.Gain})
	for k, values := range f.Breaks {
		addColumn(arcs, Column{Name: fmt.Sprint("break_", k+1), Numbers: values})
	}
	for k, values := range f.Slopes {
		addColumn(arcs, Column{Name: fmt.Sprint("slope_", k+1), Numbers: values})
	}
	nodes := f.nodeTable(Column{Name: "supply", Numbers: p.Network.Supply})
	addColumn(nodes, Column{Name: "most_supply", Numbers: p.Network.MostSupply})
	addColumn(nodes, Column{Name: "throughput", Numbers: p.Network.Throughput})
	addColumn(nodes, Column{Name: "node_cost", Numbers: f.NodeCosts})
	if p.Network.Reference != nil {
		marks := make([]float64, len(f.Nodes))
		for _, node := range p.Network.Reference {
			marks[node] = 1
		}
		addColumn(nodes, Column{Name: "reference", Numbers: marks})
	}
	return &File{Data: []*Table{arcs, nodes}, solve: f.solve}
}

// addColumn adds a column of numbers, unless there are none.
func addColumn(to *Table, column Column) {
	if column.Numbers != nil {
		to.Columns = append(to.Columns, column)
	}
}

func pick(labels []string, indices []int) []string {
	picked := make([]string, len(indices))
	for k, index := range indices {
		picked[k] = labels[index]
	}
	return picked
}

func (f *networkFile) arcTable(columns ...Column) *Table {
	names := []Column{{Name: "arc", Labels: f.Arcs}, {Name: "tail", Labels: f.tails}, {Name: "head", Labels: f.heads}}
	if f.Arcs == nil {
		names = names[1:]
	}
	return &Table{Name: "arcs", Columns: slices.Concat(names, columns)}
}

func (f *networkFile) nodeTable(column Column) *Table {
	nodes := &Table{Name: "nodes", Keyed: true, Columns: []Column{{Name: "node", Labels: f.Nodes}, column}}
	nodes.place(f.X, f.Y)
	return nodes
}

func (f *networkFile) solve(options *model.Options) (*Report, error) {
	result, err := f.solver.Solve(f.Problem, options)
	if err != nil {
		return nil, err
	}
	report := &Report{Result: result, Tables: []*Table{
		f.arcTable(Column{Name: "flow", Key: "flows", Numbers: result.X}, Column{Name: "reduced_cost", Numbers: result.ReducedCosts}),
		f.nodeTable(Column{Name: "potential", Key: "potentials", Numbers: result.Potentials}),
	}}
	addColumn(report.Tables[1], Column{Name: "supply", Key: "supply", Numbers: result.Supply})
	addColumn(report.Tables[1], Column{Name: "throughput_price", Key: "throughput_prices", Numbers: result.ThroughputPrices})
	if len(f.Hints) > 0 {
		report.Values = append(report.Values, Value{"hints", f.Hints})
	}
	if len(f.Ignored) > 0 {
		report.Values = append(report.Values, Value{"ignored_columns", f.Ignored})
	}
	if len(f.Unlisted) > 0 {
		report.Values = append(report.Values, Value{"unlisted_nodes", f.Unlisted})
	}
	if found := result.Infeasibility; found != nil && len(found.Nodes) > 0 {
		nodes, arcs := pick(f.Nodes, found.Nodes), f.arcLabels(found.Arcs)
		result.Message = kkt.DescribeShortage(found,
			func(nodes []int) string { return text.List("node", pick(f.Nodes, nodes)) },
			func(arcs []int) string { return text.List("arc", f.arcLabels(arcs)) })
		if len(f.Unlisted) > 0 {
			result.Message += "; the node table does not list " + text.List("node", f.Unlisted)
		}
		report.Values = append(report.Values, shortage(nodes, arcs, found.Shortfall))
	}
	if cycle := f.arcLabels(result.Cycle); len(cycle) > 0 {
		result.Message = "the cost falls without end around the cycle of " + text.List("arc", cycle) + kkt.Caveat(result)
		report.Values = append(report.Values, Value{"cycle", cycle})
	}
	return report, nil
}

// arcLabels calls an arc by its name, or else by its ends.
func (f *networkFile) arcLabels(arcs []int) []string {
	labels := make([]string, len(arcs))
	for k, arc := range arcs {
		labels[k] = f.tails[arc] + " -> " + f.heads[arc]
		if f.Arcs != nil && f.Arcs[arc] != "" {
			labels[k] = f.Arcs[arc]
		}
	}
	return labels
}

// shortage is a model.Infeasibility under the file's own labels.
func shortage(nodes, arcs []string, shortfall float64) Value {
	return Value{"infeasibility", []Value{{"nodes", nodes}, {"arcs", arcs}, {"shortfall", shortfall}}}
}
