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
	network, err := table.ParseNetwork(arcs, nodes)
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
	return &File{Data: []*Table{arcs, f.nodeTable(Column{Name: "supply", Numbers: p.Network.Supply})}, solve: f.solve}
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
	if len(f.Ignored) > 0 {
		report.Values = append(report.Values, Value{"ignored_columns", f.Ignored})
	}
	if len(f.Unlisted) > 0 {
		report.Values = append(report.Values, Value{"unlisted_nodes", f.Unlisted})
	}
	if found := result.Infeasibility; found != nil && len(found.Nodes) > 0 {
		nodes, arcs := pick(f.Nodes, found.Nodes), f.arcLabels(found.Arcs)
		result.Message = fmt.Sprintf("the supplies of the component with %s do not sum to zero: the imbalance is %.6g",
			text.List("node", nodes), found.Shortfall)
		if len(arcs) > 0 {
			result.Message = fmt.Sprintf("the supply at %s cannot be met: the bounds of %s fall short by %.6g",
				text.List("node", nodes), text.List("arc", arcs), found.Shortfall)
		}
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
