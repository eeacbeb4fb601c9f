package tntp

import (
	"reflect"
	"strings"
	"testing"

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
	want := &Network{Zones: 2, FirstThrough: 3, TollWeight: 0.5, Links: []Link{{0, 1, 3, 100, 2, 3, 0.15, 4, 7}, {0, 3, 2, 200, 5, 6, 1, 2, 0}}}
	for name, file := range map[string]*text.File{
		"as published":        edited(network),
		"in lower case":       edited(strings.ToLower(network)),
		"under a title":       edited("Roads of 2020\n\n" + network),
		"with spaces only":    edited(network, "\t", " ", ";", ""),
		"with a bare heading": edited(network, "~", ""),
		"with no heading":     edited(network, "init_node", ""),
		"with comments":       edited(network, "1\t;\n", "1; ~ a <bridge>\n\n~ 9 9 9\n"),
		"with 1.0 for a node": edited(network, "\t1\t3\t", "\t1.0\t3.0\t"),
		"with moved columns": edited(network, "capacity\tlength", "Length (km)\tCapacity (veh/h)",
			"100\t2", "2\t100", "200\t5", "5\t200"),
	} {
		got, err := ParseNetwork(file)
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
		if got, err := ParseTrips(file, 2); err != nil || !reflect.DeepEqual(got, []Trip{{1, 2, 10.5}, {2, 1, 20}}) {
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
		"line 4: <NUMBER OF LINKS> is 3, but the file has 2":      edited(network, "LINKS> 2", "LINKS> 3"),
		"line 2: <NUMBER OF NODES> is 3, but the links join 4":    edited(network, "\t3\t2\t", "\t33\t2\t"),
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
		"line 1: <NUMBER OF ZONES> is 5, but the network has 2":      edited(trips, "ZONES> 2", "ZONES> 5"),
		"line 5: there is no zone 3":                                 edited(trips, "2 : 10.5", "3 : 10.5"),
		"line 5: origin 1 lists destination 2 twice":                 edited(trips, "1 : 0.0", "2 : 0.0"),
		"line 6: origin 1 already began on line 4":                   edited(trips, "Origin 2", "Origin 1"),
		"line 7: the flow from 2 to 1 is -20":                        edited(trips, "20", "-20"),
		"line 5: expected a line such as":                            edited(trips, "Origin 1", ""),
		"has no trips":                                               edited(""),
	} {
		_, err := ParseTrips(file, 2)
		check(err, want)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(network)
	f.Add(trips)
	f.Fuzz(func(t *testing.T, content string) {
		file := &text.File{Name: "f", Text: content}
		if parsed, err := ParseNetwork(file); err == nil {
			for _, link := range parsed.Links {
				if link.Tail < 0 || link.Head < 0 || link.Time-link.Time != 0 {
					t.Fatalf("accepted %+v", link)
				}
			}
		}
		if entries, err := ParseTrips(file, Unstated); err == nil {
			for _, trip := range entries {
				if trip.Origin < 0 || trip.Destination < 0 || !(trip.Flow > 0) {
					t.Fatalf("accepted %+v", trip)
				}
			}
		}
	})
}
