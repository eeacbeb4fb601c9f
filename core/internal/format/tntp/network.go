package tntp

import (
	"math"
	"slices"
	"strings"
	"unicode"

	"nlpnet/core/internal/format/road"
	"nlpnet/core/internal/format/text"
)

// Network is a network file.
type Network struct {
	// Zones and FirstThrough may be Unstated.
	Zones, FirstThrough int
	// TollWeight and DistanceWeight are <TOLL FACTOR> and <DISTANCE FACTOR>, or zero.
	TollWeight, DistanceWeight float64
	// Links have their nodes' numbers as written.
	Links []road.Link

	file      string
	zonesLine int
	warnings  road.Warnings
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
	s, network := newScanner(file), &Network{file: file.Name}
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
		if width == 0 {
			width = s.usualWidth(places[time])
		}
		fields := s.fields()
		if len(fields) == width-1 && hasBlankAt(s.data, places[time]) {
			fields = slices.Insert(fields, places[time], "")
		}
		if len(fields) != width {
			s.fail(s.line, "this link has %d fields, but the first has %d", len(fields), width)
		}
		network.Links = append(network.Links, s.link(fields, &places))
	}
	network.Zones, network.FirstThrough = s.count(zonesKey), s.count("FIRST THRU NODE")
	network.TollWeight, network.DistanceWeight = s.amount("TOLL FACTOR"), s.amount("DISTANCE FACTOR")
	s.checkLinks(network)
	network.zonesLine, network.warnings = s.tags[zonesKey].line, s.warnings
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

// hasBlankAt reports whether a row's cells between tabs are first blank at this place.
func hasBlankAt(row string, place int) bool {
	return slices.IndexFunc(strings.Split(row, "\t"), func(cell string) bool { return strings.TrimSpace(cell) == "" }) == place
}

// usualWidth counts the fields of the first row, from the present one on, that has no blank at a place.
// If all have one, it only lines the columns up.
func (s *scanner) usualWidth(place int) int {
	ahead := *s
	ahead.tags = map[string]tag{}
	for hasBlankAt(ahead.data, place) {
		if !ahead.next() {
			return len(s.fields())
		}
	}
	return len(ahead.fields())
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

func (s *scanner) link(fields []string, places *layout) road.Link {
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
	node := func(column int) int { return s.id(s.line, headings[column][0], field(column)) }
	value := func(column int) float64 { return s.number(s.line, headings[column][0], field(column)) }
	link := road.Link{Line: s.line, Tail: node(tail), Head: node(head), Capacity: value(capacity), Length: value(length), Time: math.Inf(1)}
	if given, isNumber := text.ParseNumber(field(time)); field(time) != "" && (!isNumber || given != link.Time) {
		link.Time = value(time)
	}
	link.B, link.Power, link.Toll = value(factor), value(power), value(toll)
	return link
}

// checkLinks warns of a file that may be cut short or have a mistyped node, and of links that are closed or free.
func (s *scanner) checkLinks(network *Network) {
	const links, nodes = "NUMBER OF LINKS", "NUMBER OF NODES"
	if len(network.Links) == 0 && s.count(links) != 0 {
		s.fail(0, "the file has no links")
	}
	s.checkCount(links, len(network.Links), "the file has")
	if used := len(network.Nodes()); used > s.count(nodes) {
		s.checkCount(nodes, used, "the links join")
	}
	var closed, free road.Group
	for _, link := range network.Links {
		if link.IsClosed() {
			closed.Add(link.Line, road.Ends(link.Tail, link.Head))
		} else if link.Capacity == 0 && link.Time == 0 {
			free.Add(link.Line, road.Ends(link.Tail, link.Head))
		}
	}
	s.warnings.AddGroup("closed", s.file.Name, closed, "a free-flow time that is inf or blank closes the link", "link")
	s.warnings.AddGroup("free", s.file.Name, free, "a link of no capacity and no time takes any flow, and needs a time of inf to be closed", "link")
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
