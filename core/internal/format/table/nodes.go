package table

import (
	"math"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"nlpnet/core/internal/format/text"
	"nlpnet/core/model"
)

var nodeColumns = [][]string{{"node", "node_id", "id", "name", "label"}, {"supply", "net_supply"}, {"demand"}, {"x"}, {"y"}}

// nodeSet numbers the nodes by their labels.
type nodeSet struct {
	table        *Records // nil without a node table
	labels       []string
	supply, x, y []float64
	ignored      []string
	// listed has the labels of the node table, and used those of the arcs.
	listed, used map[string]int
	// alike finds a node by the loose form of its label; -1 stands for several listed nodes.
	alike map[string]int
	// spelling is how the arcs write each node.
	spelling []string
}

// parseNodes passes over a last row of totals.
func parseNodes(sheet *Sheet, arcs *Records, named Named) (*nodeSet, error) {
	expected := len(arcs.rows) / 2
	set := &nodeSet{listed: map[string]int{}, used: make(map[string]int, expected), alike: make(map[string]int, expected)}
	if sheet == nil {
		return set, nil
	}
	nodes, err := named.findHeader(sheet, nodeOptions, nodeColumns, "node")
	if err != nil {
		return nil, err
	}
	supply, err := nodes.numbers("supply", 0, 0)
	if err != nil {
		return nil, err
	}
	demand, err := nodes.numbers("demand", 0, 0)
	if err != nil {
		return nil, err
	}
	set.table, set.ignored = nodes, nodes.ignored
	set.readPlaces(nodes)
	for i, row := range nodes.rows {
		label := row.Cell(nodes.Column("node"))
		if label == "" {
			return nil, nodes.Errorf(row.Line, "node is empty")
		}
		if i > 0 && i == len(nodes.rows)-1 && IsTotalName(label) && !arcs.mention(label) {
			if set.x != nil {
				set.x, set.y = set.x[:i], set.y[:i]
			}
			break
		}
		if first, twice := set.listed[label]; twice {
			return nil, nodes.Errorf(row.Line, "node %s is already on line %d", text.Quote(label), nodes.rows[first].Line)
		}
		if _, several := set.alike[Loose(label)]; several {
			set.alike[Loose(label)] = -1
		} else {
			set.alike[Loose(label)] = i
		}
		set.listed[label] = set.add(label, supply[i]-demand[i])
	}
	return set, nil
}

// mention reports whether a label is an end of some arc.
func (r *Records) mention(label string) bool {
	tail, head := r.Column("tail"), r.Column("head")
	return slices.ContainsFunc(r.rows, func(row Row) bool {
		return strings.EqualFold(row.Cell(tail), label) || strings.EqualFold(row.Cell(head), label)
	})
}

// readPlaces ignores coordinates that are not numbers, as they have no bearing on the answer.
func (s *nodeSet) readPlaces(nodes *Records) {
	x, badX := nodes.numbers("x", math.NaN(), 0)
	y, badY := nodes.numbers("y", math.NaN(), 0)
	if badX == nil && badY == nil && nodes.Column("x") >= 0 && nodes.Column("y") >= 0 {
		s.x, s.y = x, y
		return
	}
	for _, name := range [...]string{"x", "y"} {
		if nodes.Column(name) >= 0 {
			s.ignored = append(s.ignored, name)
		}
	}
}

// extend gives no coordinate to the nodes that only the arcs name.
func (s *nodeSet) extend(coordinates []float64) []float64 {
	if coordinates == nil {
		return nil
	}
	return append(coordinates, slices.Repeat([]float64{math.NaN()}, len(s.labels)-len(coordinates))...)
}

func (s *nodeSet) add(label string, supply float64) (node int) {
	s.labels, s.supply, s.spelling = append(s.labels, label), append(s.supply, supply), append(s.spelling, "")
	return len(s.labels) - 1
}

// Loose removes what a typist or a spreadsheet changes in a label: its case, the encoding of
// its accents and blanks, and the zeros of 007 and 7.0.
func Loose(label string) string {
	label = norm.NFKC.String(label)
	if whole := strings.TrimSuffix(label, ".0"); strings.Trim(whole, "0123456789") == "" {
		return strings.TrimLeft(whole, "0")
	}
	return strings.ToLower(label)
}

// connect numbers the ends of the arcs.
func (s *nodeSet) connect(arcs *Records) (network *model.Network, err error) {
	network = &model.Network{Tail: make([]int, len(arcs.rows)), Head: make([]int, len(arcs.rows))}
	tail, head := arcs.Column("tail"), arcs.Column("head")
	for j, row := range arcs.rows {
		if network.Tail[j], err = s.find(arcs, row, tail, "tail"); err != nil {
			return nil, err
		}
		if network.Head[j], err = s.find(arcs, row, head, "head"); err != nil {
			return nil, err
		}
	}
	network.Supply = s.supply
	return network, nil
}

// find takes a loose match for a listed node only while the arcs spell that node in one way.
func (s *nodeSet) find(arcs *Records, row Row, column int, end string) (int, error) {
	label := row.Cell(column)
	if node, known := s.used[label]; known {
		return node, nil
	}
	node, listed := s.listed[label]
	switch {
	case label == "":
		return 0, arcs.Errorf(row.Line, "%s is empty", end)
	case !listed && column == 0 && label[0] == '#' && len(s.listed) > 0:
		return 0, arcs.Errorf(row.Line, "%s may be a comment or a node; delete the row, or list the node in the node table", text.Quote(label))
	case !listed:
		var similar bool
		key := Loose(label)
		node, similar = s.alike[key]
		if !similar {
			node = s.add(label, 0)
			s.alike[key] = node
		}
	}
	if node < 0 {
		return 0, arcs.Errorf(row.Line, "%s %s is not in the node table, which has several labels like it", end, text.Quote(label))
	}
	if other := s.spelling[node]; other != "" && norm.NFC.String(other) != norm.NFC.String(label) {
		return 0, arcs.Errorf(row.Line, "%s and %s may be one node or two; spell them alike, or list both in the node table",
			text.Quote(label), text.Quote(other))
	}
	s.used[label], s.spelling[node] = node, label
	return node, nil
}
