package table

import (
	"math"

	"nlpnet/core/model"
)

var arcColumns = [][]string{
	{"tail", "from", "from_node", "source", "origin"},
	{"head", "to", "to_node", "target", "destination"},
	{"arc", "id", "name"},
	{"lower", "lower_bound", "lb", "min", "minimum"},
	{"upper", "upper_bound", "ub", "capacity", "cap", "max", "maximum"},
	{"linear", "cost", "unit_cost"},
	{"law"}, {"a"}, {"b"}, {"c"}, {"d"},
}

// Network is a flow problem with its labels.
type Network struct {
	// Problem has the linear costs of all the arcs as its first term.
	Problem *model.Problem
	// Nodes labels the nodes, and Arcs the arcs if the table names them.
	Nodes, Arcs []string
	// X and Y place the nodes on a map. They are nil without coordinates, and NaN for a node that has none.
	X, Y []float64
	// Laws names each arc's law, and Parameters holds the columns a to d. All are nil without a column law.
	Laws       []string
	Parameters [4][]float64
	// Breaks and Slopes are the columns of a piecewise cost, and NodeCosts the price of each node's supply. Each may be nil.
	Breaks, Slopes [][]float64
	NodeCosts      []float64
	// Ignored lists the columns that were not read, and Hints says how to have some of them read.
	Ignored, Hints []string
	// Unlisted holds the nodes that a node table leaves out, any of which may be a slip in the arcs.
	Unlisted []string
}

// ParseNetwork reads a table of arcs and a table of nodes, which may be nil.
// Nodes are numbered as the node table lists them, and then as the arcs first name them.
func ParseNetwork(arcSheet, nodeSheet *Sheet, named Named) (*Network, error) {
	arcs, err := named.findHeader(arcSheet, arcOptions, arcColumns, "tail", "head")
	if err != nil {
		return nil, err
	}
	if len(arcs.rows) == 0 && nodeSheet == nil {
		return nil, arcs.Errorf(0, "there are no arcs under the header")
	}
	nodes, err := parseNodes(nodeSheet, arcs, named)
	if err != nil {
		return nil, err
	}
	p := &model.Problem{}
	network := &Network{Problem: p, Ignored: append(arcs.ignored, nodes.ignored...)}
	if p.Network, err = nodes.connect(arcs); err != nil {
		return nil, err
	}
	network.Nodes, network.X, network.Y = nodes.labels, nodes.extend(nodes.x), nodes.extend(nodes.y)
	if nodeSheet != nil {
		network.Unlisted = nodes.labels[len(nodes.listed):]
	}
	if column := arcs.Column("arc"); column >= 0 {
		for _, row := range arcs.rows {
			network.Arcs = append(network.Arcs, row.Cell(column))
		}
	}
	if p.Lower, p.Upper, err = parseBounds(arcs); err != nil {
		return nil, err
	}
	if err := network.parseCosts(arcs); err != nil {
		return nil, err
	}
	return network, network.parseNamed(named, arcs, nodes)
}

func parseBounds(arcs *Records) (lower, upper []float64, err error) {
	if lower, err = arcs.numbers("lower", 0, math.Inf(-1)); err != nil {
		return nil, nil, err
	}
	if upper, err = arcs.numbers("upper", math.Inf(1), math.Inf(1)); err != nil {
		return nil, nil, err
	}
	for j, row := range arcs.rows {
		if lower[j] > upper[j] {
			return nil, nil, arcs.Errorf(row.Line, "lower is %v, above upper, which is %v", lower[j], upper[j])
		}
	}
	return lower, upper, nil
}
