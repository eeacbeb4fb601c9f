package tntp

import (
	"slices"
	"strings"
	"unicode"

	"nlpnet/core/internal/format/text"
)

// Link is one row of a network file, with its nodes' numbers as written.
type Link struct {
	Line, Tail, Head                       int
	Capacity, Length, Time, B, Power, Toll float64
}

// Network is a network file.
type Network struct {
	// Zones and FirstThrough may be Unstated.
	Zones, FirstThrough int
	// TollWeight and DistanceWeight are <TOLL FACTOR> and <DISTANCE FACTOR>, or zero.
	TollWeight, DistanceWeight float64
	Links                      []Link
}

// The columns, in their standard order.
const (
	tail = iota
	head
	capacity
	length
	time
	factor
	power
	speed
	toll
	columns
)

// headings holds the name of each column in messages, and then how files spell it.
var headings = [columns][]string{
	tail:     {"the init node", "initnode", "init", "tail", "tailnode", "from", "fromnode"},
	head:     {"the term node", "termnode", "term", "head", "headnode", "to", "tonode"},
	capacity: {"the capacity", "capacity"},
	length:   {"the length", "length", "distance"},
	time:     {"the free-flow time", "freeflowtime", "fftt", "fft", "ftime"},
	factor:   {"B", "b", "alpha"},
	power:    {"the power", "power", "beta"},
	speed:    {"the speed", "speed", "speedlimit"},
	toll:     {"the toll", "toll"},
}

// layout gives the field of each column, or -1.
type layout [columns]int

var standardLayout = layout{tail, head, capacity, length, time, factor, power, speed, toll}

// ParseNetwork reads a network file.
func ParseNetwork(file *text.File) (*Network, error) {
	s, network := newScanner(file), &Network{}
	places, width, headed := standardLayout, 0, false
	for s.next() {
		if width == 0 && !headed {
			if _, isTrips := cutOrigin(s.data); isTrips {
				s.fail(s.line, "this is a trips file; give the network file, whose name usually ends in _net.tntp")
			}
			places, headed = readHeading(s.data)
			if headed {
				continue
			}
			places, _ = readHeading(s.comment)
		}
		fields := s.fields()
		if width == 0 {
			width = len(fields)
		}
		if len(fields) != width {
			s.fail(s.line, "this link has %d fields, but the first has %d", len(fields), width)
		}
		network.Links = append(network.Links, s.link(fields, &places))
	}
	network.Zones, network.FirstThrough = s.count("NUMBER OF ZONES"), s.count("FIRST THRU NODE")
	network.TollWeight, network.DistanceWeight = s.amount("TOLL FACTOR"), s.amount("DISTANCE FACTOR")
	s.checkCounts(network)
	return network, s.err
}

// fields splits a row, which may end with a semicolon.
func (s *scanner) fields() []string {
	row, after, _ := strings.Cut(s.data, ";")
	if strings.Trim(after, "; \t") != "" {
		s.fail(s.line, "text follows the semicolon; write one link on each line, with tabs or spaces between its fields")
	}
	return strings.Fields(row)
}

// isLinkRow tells a link from a title.
func isLinkRow(line string) bool {
	fields := strings.Fields(line)
	return len(fields) > power && !slices.ContainsFunc(fields[:power], func(field string) bool {
		return !strings.ContainsAny(field, "0123456789")
	})
}

// readHeading finds the columns by name, ignoring case, spaces and units in brackets.
// Unless it finds all that the cost needs, it returns the standard layout.
func readHeading(line string) (places layout, found bool) {
	for _, names := range [][]string{strings.Split(strings.TrimSpace(line), "\t"), strings.Fields(line)} {
		names = slices.DeleteFunc(names, func(name string) bool { return strings.TrimSpace(name) == "" })
		for k, name := range names {
			name, _, _ = strings.Cut(strings.ToLower(name), "(")
			names[k] = strings.Join(strings.FieldsFunc(name, func(r rune) bool { return !unicode.IsLetter(r) }), "")
		}
		for column, spellings := range headings {
			places[column] = slices.IndexFunc(names, func(name string) bool { return slices.Contains(spellings[1:], name) })
		}
		if min(places[tail], places[head], places[capacity], places[time], places[factor], places[power]) >= 0 {
			return places, true
		}
	}
	return standardLayout, false
}

func (s *scanner) link(fields []string, places *layout) Link {
	field := func(column int) string {
		if at := places[column]; at >= 0 && at < len(fields) {
			return fields[at]
		}
		if column != length && column != toll {
			s.fail(s.line, "%s is missing: a link has its init node, term node, capacity, length, free-flow time, B and power",
				headings[column][0])
		}
		return "0"
	}
	node := func(column int) int { return s.whole(s.line, headings[column][0], field(column)) }
	value := func(column int) float64 { return s.number(s.line, headings[column][0], field(column)) }
	return Link{s.line, node(tail), node(head), value(capacity), value(length), value(time), value(factor), value(power), value(toll)}
}

// checkCounts catches a file that was cut short, or a mistyped node.
func (s *scanner) checkCounts(network *Network) {
	const links, nodes = "NUMBER OF LINKS", "NUMBER OF NODES"
	if stated := s.count(links); stated != Unstated && stated != len(network.Links) {
		s.fail(s.tags[links].line, "<%s> is %d, but the file has %d", links, stated, len(network.Links))
	} else if stated == Unstated && len(network.Links) == 0 {
		s.fail(0, "the file has no links")
	}
	if stated, used := s.count(nodes), len(network.Nodes()); stated != Unstated && used > stated {
		s.fail(s.tags[nodes].line, "<%s> is %d, but the links join %d", nodes, stated, used)
	}
}

// Nodes returns the numbers of the nodes that have links, in increasing order.
func (n *Network) Nodes() []int {
	numbers := make([]int, 0, 2*len(n.Links))
	for _, link := range n.Links {
		numbers = append(numbers, link.Tail, link.Head)
	}
	slices.Sort(numbers)
	return slices.Compact(numbers)
}
