package table

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"nlpnet/core/cost"
	"nlpnet/core/internal/format/text"
)

// Named maps a reader's options to the columns that they name. Such a column is read only on request,
// since a table that was solved before may hold one that means something else.
type Named map[string]string

// The options that name columns of the arc table, and of the node table.
var (
	arcOptions  = []string{"gain", "breaks", "slopes"}
	nodeOptions = []string{"least_supply", "most_supply", "throughput", "node_cost"}
)

// Options lists what a Named may hold. The last names nodes, and not columns.
var Options = slices.Concat(arcOptions, nodeOptions, []string{"reference"})

// suggested has the option that an unread column of some name was probably meant for.
var suggested = map[string]string{
	"gain": "gain", "efficiency": "gain", "yield": "gain", "throughput": "throughput", "node_cost": "node_cost",
	"least_supply": "least_supply", "min_supply": "least_supply", "supply_min": "least_supply",
	"most_supply": "most_supply", "max_supply": "most_supply", "supply_max": "most_supply",
	"break": "breaks", "slope": "slopes",
}

// columns returns the plain names that an option lists, with commas between.
func (n Named) columns(option string) (names []string) {
	if listed, given := n[option]; given {
		for name := range strings.SplitSeq(listed, ",") {
			names = append(names, PlainName(name))
		}
	}
	return names
}

// findHeader finds a header that has the columns which some options name, beside the known ones.
func (n Named) findHeader(sheet *Sheet, options []string, known [][]string, required ...string) (*Records, error) {
	known = slices.Clip(known)
	for _, option := range options {
		names := n.columns(option)
		if len(names) > 1 && option != "breaks" && option != "slopes" {
			return nil, fmt.Errorf("%s is %s, but must name one column", option, text.Quote(n[option]))
		}
		for _, name := range names {
			known, required = append(known, []string{name}), append(required, name)
		}
	}
	return FindHeader(sheet, known, required...)
}

// hints says which option would read each ignored column that seems meant for one.
func hints(ignored, options []string) (found []string) {
	for _, column := range ignored {
		if option := suggested[strings.TrimRight(PlainName(column), "0123456789_")]; slices.Contains(options, option) {
			found = append(found, fmt.Sprintf("column %s is read only if --%s names it", text.Quote(column), strings.ReplaceAll(option, "_", "-")))
		}
	}
	return found
}

// parseNamed reads the columns that the options name. nodes has no table if there is none.
func (n *Network) parseNamed(named Named, arcs *Records, nodes *nodeSet) error {
	n.Hints = slices.Concat(hints(arcs.ignored, arcOptions), hints(nodes.ignored, nodeOptions))
	for _, option := range nodeOptions {
		if _, given := named[option]; given && nodes.table == nil {
			return fmt.Errorf("%s names a column of the node table, but nodes gives none", option)
		}
	}
	return cmp.Or(n.parseGains(named, arcs), n.parseTariffs(named, arcs), n.parseNodeLimits(named, nodes), n.parseReference(named))
}

func (n *Network) parseGains(named Named, arcs *Records) (err error) {
	for _, column := range named.columns("gain") {
		if n.Problem.Network.Gain, err = arcs.numbers(column, 1, 0); err != nil {
			return err
		}
	}
	for j, gain := range n.Problem.Network.Gain {
		if gain <= 0 {
			return arcs.Errorf(arcs.rows[j].Line, "the gain is %v, but must be positive", gain)
		}
	}
	return nil
}

// parseTariffs reads a piecewise cost. A blank break ends an arc's pieces, and a blank first slope is zero.
func (n *Network) parseTariffs(named Named, arcs *Records) error {
	breaks, slopes := named.columns("breaks"), named.columns("slopes")
	if breaks == nil && slopes == nil {
		return nil
	}
	if len(slopes) != len(breaks)+1 {
		return fmt.Errorf("slopes names %d columns, but needs one more than the %d of breaks", len(slopes), len(breaks))
	}
	first, err := arcs.numbers(slopes[0], 0, 0)
	n.Slopes = [][]float64{first}
	for k, name := range breaks {
		from, badBreak := arcs.numbers(name, math.Inf(1), math.Inf(1))
		slope, badSlope := arcs.numbers(slopes[k+1], math.NaN(), 0)
		if err := cmp.Or(err, badBreak, badSlope); err != nil {
			return err
		}
		for j, row := range arcs.rows {
			switch last := n.Slopes[k][j]; {
			case math.IsInf(from[j], 1) && math.IsNaN(slope[j]):
				slope[j] = last
			case math.IsInf(from[j], 1) || math.IsNaN(slope[j]):
				return arcs.Errorf(row.Line, "%s and %s must be given together, or both be blank", name, slopes[k+1])
			case k > 0 && from[j] < n.Breaks[k-1][j]:
				return arcs.Errorf(row.Line, "%s is %v, below %s, but the breaks must not fall", name, from[j], breaks[k-1])
			case slope[j] < last:
				return arcs.Errorf(row.Line, "the slope falls from %v to %v, but the cost must be convex", last, slope[j])
			}
		}
		n.Breaks, n.Slopes = append(n.Breaks, from), append(n.Slopes, slope)
	}
	n.Problem.Terms = append(n.Problem.Terms, cost.Piecewise(n.Breaks, n.Slopes))
	return err
}

// parseNodeLimits takes a blank end of a range to be the node's supply less its demand.
func (n *Network) parseNodeLimits(named Named, nodes *nodeSet) error {
	network := n.Problem.Network
	var err error
	read := func(option string, blank []float64, infinity float64) []float64 {
		if _, given := named[option]; !given || err != nil {
			return nil
		}
		var cells []float64
		cells, err = nodes.table.numbers(named.columns(option)[0], math.NaN(), infinity)
		values := slices.Clone(blank)
		for i, cell := range cells[:min(len(cells), len(nodes.listed))] {
			if !math.IsNaN(cell) {
				values[i] = cell
			}
		}
		return values
	}
	fixed, infinity := network.Supply, math.Inf(1)
	least, most := read("least_supply", fixed, -infinity), read("most_supply", fixed, infinity)
	network.Throughput = read("throughput", slices.Repeat([]float64{infinity}, len(fixed)), infinity)
	n.NodeCosts = read("node_cost", make([]float64, len(fixed)), 0)
	if least != nil {
		network.Supply, network.MostSupply = least, fixed
	}
	if most != nil {
		network.MostSupply = most
	}
	for i := 0; i < len(nodes.listed) && err == nil; i++ {
		switch line := nodes.table.rows[i].Line; {
		case network.MostSupply != nil && network.Supply[i] > network.MostSupply[i]:
			err = nodes.table.Errorf(line, "the least supply is %v, above the most, which is %v", network.Supply[i], network.MostSupply[i])
		case network.Throughput != nil && network.Throughput[i] < 0:
			err = nodes.table.Errorf(line, "the throughput is %v, but must be at least 0", network.Throughput[i])
		}
	}
	if err != nil || n.NodeCosts == nil {
		return err
	}
	if network.MostSupply == nil {
		return errors.New("node_cost needs a supply range; name least_supply or most_supply too")
	}
	term := cost.Linear(nil)
	term.OnNodes, term.Arcs = true, []int{}
	for i, price := range n.NodeCosts {
		if price != 0 {
			term.Arcs, term.Parameters[0] = append(term.Arcs, i), append(term.Parameters[0], price)
		}
	}
	n.Problem.Terms = append(n.Problem.Terms, term)
	return nil
}

func (n *Network) parseReference(named Named) error {
	listed, given := named["reference"]
	if !given {
		return nil
	}
	labels := []string{listed}
	if !slices.Contains(n.Nodes, listed) {
		labels = strings.Split(listed, ",")
	}
	for _, label := range labels {
		node := slices.Index(n.Nodes, strings.TrimSpace(label))
		if node < 0 {
			return fmt.Errorf("reference names the node %s, which the network does not have", text.Quote(label))
		}
		n.Problem.Network.Reference = append(n.Problem.Network.Reference, node)
	}
	return nil
}
