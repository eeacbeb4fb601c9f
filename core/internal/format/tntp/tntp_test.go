package tntp

import (
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"

	"nlpnet/core/internal/format/road"
	"nlpnet/core/internal/format/text"
)

const network = `<NUMBER OF ZONES> 2
<NUMBER OF NODES> 3
<FIRST THRU NODE> 3
<NUMBER OF LINKS> 2
<TOLL FACTOR> 0.5
<END OF METADATA>
~	init_node	term_node	capacity	length	free_flow_time	b	power	speed	toll	link_type	;
	1	3	100	2	3	0.15	4	50	7	1	;
	3	2	200	5	6	1	2	50	0	1	;
`

const trips = `<NUMBER OF ZONES> 2
<TOTAL OD FLOW> 30.5
<END OF METADATA>
Origin 1
  1 : 0.0;  2 : 10.5;
Origin 2
  1 : 20;
`

func edited(content string, pairs ...string) *text.File {
	return &text.File{Name: "f", Text: strings.NewReplacer(pairs...).Replace(content)}
}

func TestSpellingsOfOneNetwork(t *testing.T) {
	want := &Network{Zones: 2, FirstThrough: 3, TollWeight: 0.5, Links: []road.Link{
		{Tail: 1, Head: 3, Capacity: 100, Length: 2, Time: 3, B: 0.15, Power: 4, Toll: 7}, {Tail: 3, Head: 2, Capacity: 200, Length: 5, Time: 6, B: 1, Power: 2},
	}}
	for name, file := range map[string]*text.File{
		"as published":                   edited(network),
		"in lower case":                  edited(strings.ToLower(network)),
		"under a title":                  edited("Roads of 2020\n\n" + network),
		"with spaces only":               edited(network, "\t", " ", ";", ""),
		"with a bare heading":            edited(network, "~", ""),
		"with no heading":                edited(network, "init_node", ""),
		"with comments":                  edited(network, "1\t;\n", "1; ~ a <bridge>\n\n~ 9 9 9\n"),
		"with 1.0 for a node":            edited(network, "\t1\t3\t", "\t1.0\t3.0\t"),
		"with a tab to line up one row":  edited(network, "\t2\t3\t", "\t2\t\t3\t"),
		"with a tab to line up each row": edited(network, "\t2\t3\t", "\t2\t\t3\t", "\t5\t6\t", "\t5\t\t6\t"),
		"with moved columns": edited(network, "capacity\tlength", "Length (km)\tCapacity (veh/h)",
			"100\t2", "2\t100", "200\t5", "5\t200"),
	} {
		got, err := ParseNetwork(file)
		got.file, got.zonesLine = "", 0
		for k := range got.Links {
			got.Links[k].Line = 0
		}
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: %+v, error %v", name, got, err)
		}
	}
}

func TestSpellingsOfOneTripTable(t *testing.T) {
	for name, file := range map[string]*text.File{
		"as published":       edited(trips),
		"in upper case":      edited(strings.ToUpper(trips)),
		"with no spaces":     edited(trips, " : ", ":", ";  ", ";", "Origin ", "Origin"),
		"with no semicolons": edited(trips, ";", ""),
		"on the origin line": edited(trips, "\n  1", " 1"),
		"with no metadata":   edited(trips[strings.Index(trips, "Origin"):]),
	} {
		if got, err := ParseTrips(file); err != nil || fmt.Sprint(got.Zones, got.Pairs, got.Warnings) != "[1 2] [{0 1 10.5} {1 0 20}] []" {
			t.Errorf("%s: %v, error %v", name, got, err)
		}
	}
}

func TestFaultsAreNamed(t *testing.T) {
	check := func(err error, want string) {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	for want, file := range map[string]*text.File{
		`line 8: B is "0,15"; write numbers with a decimal point`: edited(network, "0.15", "0,15"),
		`line 8: the free-flow time is "-inf"`:                    edited(network, "\t2\t3\t", "\t2\t-inf\t"),
		"line 9: this link has 9 fields, but":                     edited(network, "\t200\t", "\t\t"),
		"line 9: this link has 9 fields, but the first has 10":    edited(network, "\t200", ""),
		"line 8: the power is missing":                            edited(network, "\t4\t50\t7\t1", ""),
		"line 8: text follows the semicolon":                      edited(network, "\t100\t", ";100;"),
		`line 9: the capacity is "NaN"`:                           edited(network, "200", "NaN"),
		"line 4: this is a trips file":                            edited(trips),
		"has no links":                                            edited(""),
	} {
		_, err := ParseNetwork(file)
		check(err, want)
	}
	for want, file := range map[string]*text.File{
		"line 2: <TOTAL OD FLOW> is 30.5, but the trips sum to 10.5": edited(trips, "  1 : 20;\n", ""),
		"line 5: origin 1 lists destination 2 twice":                 edited(trips, "1 : 0.0", "2 : 0.0"),
		"line 6: origin 1 already began on line 4":                   edited(trips, "Origin 2", "Origin 1"),
		"line 7: the flow from 2 to 1 is -20":                        edited(trips, "20", "-20"),
		"line 5: expected a line such as":                            edited(trips, "Origin 1", ""),
		"has no trips":                                               edited(""),
	} {
		_, err := ParseTrips(file)
		check(err, want)
	}
}

func join(roads, demand *text.File) (*road.Network, []int, error) {
	parsed, err := ParseNetwork(roads)
	if err != nil {
		return nil, nil, err
	}
	entries, err := ParseTrips(demand)
	if err != nil {
		return nil, nil, err
	}
	return parsed.Join(entries)
}

func TestWarnings(t *testing.T) {
	large := []string{"\t1\t3\t", "\t9007199254740993\t3\t", "Origin 1", "Origin 9007199254740993", "  1 :", "  9007199254740993 :"}
	for want, edits := range map[string][]string{
		"[]": large,
		`[{closed f, line 8: a free-flow time that is inf or blank closes the link: link "1 -> 3" [1 -> 3]}]`: {"\t2\t3\t", "\t2\t\t"},
		`line 9: a free-flow time that is inf or blank closes the link: link "3 -> 2"`:                        {"\t5\t6\t", "\t5\tinf\t"},
		"line 9: a link of no capacity and no time":                                                           {"200\t5\t6", "0\t5\t0"},
		"line 4: <NUMBER OF LINKS> is 3, but the file has 2":                                                  {"LINKS> 2", "LINKS> 3"},
		"line 2: <NUMBER OF NODES> is 3, but the links join 4":                                                {"\t3\t2\t", "\t33\t2\t"},
		"line 1: <NUMBER OF ZONES> is 3, but the trips name 2":                                                append(large, "ZONES> 2", "ZONES> 3"),
	} {
		got, _, err := join(edited(network, edits...), edited(trips, edits...))
		if err != nil || !strings.Contains(fmt.Sprint(got.Warnings), want) {
			t.Errorf("got %+v and %v, want %s", got, err, want)
		}
	}
}

func TestAZoneBeyondTheCountNeedsALink(t *testing.T) {
	if _, _, err := join(edited(network), edited(trips, "2 : 10.5", "20 : 10.5")); err == nil || !strings.Contains(err.Error(), "line 5: there is no zone 20") {
		t.Errorf("error %v", err)
	}
}

const nodes = "Node\tX\tY\t;\n1\t-96.7\t43.6\t;\n3\t5\t6\t;\n8\t0\t0\t;\n"

func TestNodes(t *testing.T) {
	for want, file := range map[string]*text.File{
		"[-96.7 NaN 5] [43.6 NaN 6] <nil>":    edited(nodes),
		"[43.6 NaN 6] [-96.7 NaN 5] <nil>":    edited("Our nodes\n"+nodes, "X\tY", "lat\tlon"),
		"line 4: node 3 is already on line 3": edited(nodes, "8", "3"),
		"line 3: a row has a node":            edited(nodes, "5\t", ""),
		`line 2: x is "-96,7"`:                edited(nodes, ".", ","),
		"places none":                         edited("7 0 0"),
	} {
		if got := fmt.Sprint(ParseNodes(file, []int{1, 2, 3})); !strings.Contains(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(network, trips, nodes)
	f.Add(edited(network, "\t2\t3\t", "\t2\t\t").Text, "Origin 4\n9:1", "1 0 0")
	f.Fuzz(func(t *testing.T, roads, demand, places string) {
		joined, numbers, err := join(edited(roads), edited(demand))
		if err != nil {
			return
		}
		for _, link := range joined.Links {
			if min(link.Tail, link.Head) < 0 || math.IsNaN(link.Time) {
				t.Fatalf("accepted %+v", link)
			}
		}
		entries, _ := ParseTrips(edited(demand))
		for _, pair := range entries.Pairs {
			if min(joined.Zones[pair.Origin], joined.Zones[pair.Destination]) < 0 || !(pair.Trips > 0) {
				t.Fatalf("accepted %+v", pair)
			}
		}
		if x, y, err := ParseNodes(edited(places), numbers); err == nil && (len(x) != len(numbers) || len(y) != len(x)) {
			t.Fatalf("placed %d of %d nodes", len(x), len(numbers))
		}
	})
}
