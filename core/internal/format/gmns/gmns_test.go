package gmns

import (
	"cmp"
	"fmt"
	"math"
	"strings"
	"testing"

	"nlpnet/core/internal/format/road"
	"nlpnet/core/internal/format/table"
	"nlpnet/core/internal/format/text"
)

// files holds link, node, movement, config, use_group and demand, any of which but the first and the last may be empty.
type files [6]string

var town = files{
	"link_id,from_node_id,to_node_id,directed,length,free_speed,lanes,capacity,allowed_uses\n" +
		"a,1,2,true,500,30,2,900,all\nb,3,2,FALSE,1000,60,1,800,\"bus, motor\"\nc,2,4,1,250,15,,700,\nd,2,5,,10,5,0,,walk\n",
	"node_id,x_coord,y_coord,node_type,zone_id\n1,0,0,centroid,10\n2,1,0,,10\n3,2,0,,NaN\n4,1,1,,20\n5,1,3,,\n",
	"mvmt_id,node_id,ib_link_id,ob_link_id,penalty,allowed_uses\n1,2,a,b,30,\n2,2,a,b,45,\n3,2,a,c,0,bus\n",
	"long_length,speed\nmeters,kph\n",
	"use_group,uses\nmotor,\"light, truck\"\nlight,\"sov, motor\"\n",
	"o_zone_id,d_zone_id,volume\n10,20,7\n20,99,0\n",
}

func (f files) edited(pairs ...string) files {
	for k := range f {
		f[k] = strings.NewReplacer(pairs...).Replace(f[k])
	}
	return f
}

func (f files) parse(options Options) (*road.Network, *road.Trips, error) {
	var sheets [len(f)]*table.Sheet
	for k, name := range [...]string{"link", "node", "movement", "config", "use_group", "demand"} {
		sheet, err := table.Parse(&text.File{Name: name, Text: f[k]}, "")
		if err != nil && (f[k] != "" || k == 0 || k == len(f)-1) {
			return nil, nil, err
		}
		sheets[k] = sheet
	}
	trips, err := ParseTrips(sheets[5])
	if err != nil {
		return nil, nil, err
	}
	options.Hours = cmp.Or(options.Hours, 1)
	network, err := Parse(Tables{sheets[0], sheets[1], sheets[2], sheets[3], sheets[4]}, trips, options)
	return network, trips, err
}

func describe(n *road.Network, _ *road.Trips, err error) string {
	if err != nil {
		return err.Error()
	}
	var out strings.Builder
	for _, link := range n.Links {
		fmt.Fprintf(&out, "%s>%s %.4g/%g, ", n.Nodes[link.Tail], n.Nodes[link.Head], link.Time, link.Capacity)
	}
	fmt.Fprint(&out, "zones ", n.Zones, " centroids ", n.Centroids, " turns ", n.Turns)
	for _, warning := range n.Warnings {
		fmt.Fprint(&out, " ", warning.Message)
	}
	return out.String()
}

func TestWhatTheTablesMean(t *testing.T) {
	plain := files{0: "From,To,Time,Capacity,Lanes\nA,B,3,100,2\nB,C,,100,2\n", 5: ",B\nA,4\n"}
	for _, c := range []struct {
		files   files
		options Options
		want    string
	}{
		{town, Options{}, "1>2 1/1800, 3>2 1/800, 2>3 1/800, 2>4 1/700, 2>5 +Inf/0, zones [0 3 -1] centroids [0] turns [{0 2 0.5} {0 3 +Inf}] link, line 5: "},
		{town, Options{Use: "Bus", Hours: 2}, "2>4 1/1400, 2>5 +Inf/0, zones [0 3 -1] centroids [0] turns [{0 2 0.5}]"},
		{town, Options{Use: "walk"}, `3>2 +Inf/0, 2>3 +Inf/0, 2>4 1/700, 2>5 +Inf/0`},
		{town, Options{ZonesAreCentroids: true}, "centroids [0 3]"},
		{town, Options{LengthUnit: "ft", SpeedUnit: "miles per hour"}, "1>2 0.1894/1800"},
		{town.edited("length,free", "length (km),free"), Options{}, "1>2 1000/1800"},
		{town.edited("meters,kph", "mi,m/s"), Options{}, "1>2 447/1800"},
		{town.edited("long_length", "name"), Options{}, "the median link takes 1e+03 minutes"},
		{town.edited("250,15", "250,0"), Options{}, `line 4: a link with no time, speed, capacity or lanes is closed: link "c"`},
		{town.edited(",700", ","), Options{}, `line 4: a link whose capacity is not given never congests`},
		{town.edited(",3,,\n", ",3,,20.0\n"), Options{}, "zone 20>4 0/+Inf, 4>zone 20 0/+Inf, zone 20>5 0/+Inf, 5>zone 20 0/+Inf, zones [0 5 -1] centroids [0 5]"},
		{town.edited("_zone_id", "_node_id", "10,20,7", "002,3,7"), Options{}, "zones [1 2 -1 -1]"},
		{town.edited("10,20,7", "1e+01,20,7"), Options{}, "zones [0 3 -1]"},
		{plain, Options{}, "A>B 3/100, B>C +Inf/0, zones [1 0] centroids [] turns []"},
		{plain, Options{}, "is not multiplied by its lanes"},

		{town.edited("c,2,4", "c,2,9"), Options{}, `link, line 4: to_node_id is "9", which is not in node`},
		{town.edited("c,2,4", "a,2,4"), Options{}, `link, line 4: link_id "a" is already on line 2`},
		{town.edited("c,2,4", "c,,4"), Options{}, "link, line 4: from_node_id is blank"},
		{town.edited("FALSE", "both"), Options{}, `link, line 3: directed is "both"`},
		{town.edited("500,30", "-500,30"), Options{}, "link, line 2: length is -500"},
		{town.edited("500,30", "500,fast"), Options{}, `link, line 2: free_speed is "fast"`},
		{town.edited("free_speed", "limit"), Options{}, "link, line 1: the links need a column free_flow_time"},
		{town.edited("5,1,3", "4,1,3"), Options{}, `node, line 6: node_id "4" is already on line 5`},
		{town.edited("2,1,0,,", "2,1,0,centroid,"), Options{}, `node, line 3: node "2" is a second centroid`},
		{town.edited("3,2,a,c", "3,2,c,a"), Options{}, `movement, line 4: ib_link_id is "c", which does not end at node "2"`},
		{town.edited("3,2,a,c", "3,2,a,z"), Options{}, `movement, line 4: ob_link_id is "z", which is not a link_id`},
		{town.edited("kph", "knots"), Options{}, `config, line 2: the unit "knots" is not known`},
		{town, Options{LengthUnit: "li"}, `option length_unit: the unit "li"`},
		{town.edited("99,0", "99,1"), Options{}, `demand, line 3: there are trips at "99", but no node of node has that zone_id`},
		{plain.edited("B,C,,", "b,C,1,"), Options{}, `link, line 3: "b" and "B" may be one node or two`},
		{plain.edited("B,3", "B,inf"), Options{}, "every link is closed"},
	} {
		if got := describe(c.files.parse(c.options)); !strings.Contains(got, c.want) {
			t.Errorf("got  %s\nwant %s", got, c.want)
		}
	}
}

func describeTrips(content string) string {
	sheet, err := table.Parse(&text.File{Name: "f", Text: content}, "")
	if err != nil {
		return err.Error()
	}
	trips, err := ParseTrips(sheet)
	if err != nil {
		return err.Error()
	}
	var pairs []string
	for _, pair := range trips.Pairs {
		pairs = append(pairs, fmt.Sprint(trips.Zones[pair.Origin], ">", trips.Zones[pair.Destination], " ", pair.Trips))
	}
	return strings.Join(pairs, ", ")
}

func TestSpellingsOfOneTripTable(t *testing.T) {
	for _, content := range []string{
		"origin,destination,trips\n1,d,2.5\nd,1,1200\n1,1,0\n",
		"Morning peak\n\nO;D;Cars\n1;d;2,5\nd;1;1.200\nTotal;;1.202,5\n",
		",o_zone_id,mode,d_zone_id,volume\n0,1,car,d,2.5\n1,d,car,1,1200\n",
		"origin,1,d\n1,,2.5\nd,1200,-\n",
		"Trips,2024\n,d,1,Total\n1,2.5,0,2.5\nd,0,1200,1200\nTotal,2.5,1200,1202.5\nSource: a survey\n",
	} {
		if got := describeTrips(content); got != "1>d 2.5, d>1 1200" {
			t.Errorf("%q: %s", content, got)
		}
	}
}

func TestFaultsOfTripsAreNamed(t *testing.T) {
	for content, want := range map[string]string{
		"from,to,trips\na,b,-1\n":       `line 2: the trips from "a" to "b" are -1`,
		"from,to,trips\na,b,1\na,c,\n":  `line 3: the trips from "a" to "c" are blank`,
		"from,to,trips\na,b,NaN\n":      `line 2: the number of trips is "NaN"`,
		"from,to,trips\n,b,1\n":         "line 2: from is blank",
		"from,to,cars,vans\na,b,1,2\n":  "line 1: a list needs a column named trips",
		"0,1,2\n1,0,2\n2,1,0\n":         "line 1: trips are a list with",
		"start,end,n\n1,2,3\n1,3,4\n":   `line 3: the matrix has a second row for zone "1"`,
		",a,b\na,0,1\nb,1,0,5\n":        "line 3: the row has 4 cells",
		",a,b\na,0,inf\nb,1,0\n":        `line 2: the trips from "a" to "b" are inf`,
		",a,b,c\na,0,1,2\nb,1,0,2\nc,1": "line 4: the file ends in the middle of a row",
	} {
		if got := describeTrips(content); !strings.Contains(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(town[0], town[1], town[2], town[3], town[4], town[5])
	f.Add(town[0], town.edited(",3,,\n", ",3,,20\n")[1], town[2], "", "", ",10,20\n10,0,1\n20,2,\n")
	f.Add("from,to,time\na,b,1\n", "", "", "", "", "o,d,n\na,b,1\n")
	f.Fuzz(func(t *testing.T, links, nodes, movements, config, groups, demand string) {
		n, trips, err := files{links, nodes, movements, config, groups, demand}.parse(Options{})
		if err != nil {
			return
		}
		for _, link := range n.Links {
			if min(link.Tail, link.Head) < 0 || max(link.Tail, link.Head) >= len(n.Nodes) || !(link.Time >= 0 && link.Capacity >= 0) {
				t.Fatalf("accepted %+v", link)
			}
		}
		for _, turn := range n.Turns {
			if n.Links[turn.From].Head != n.Links[turn.To].Tail || !(turn.Penalty > 0) {
				t.Fatalf("accepted %+v", turn)
			}
		}
		for _, pair := range trips.Pairs {
			if min(n.Zones[pair.Origin], n.Zones[pair.Destination]) < 0 || !(pair.Trips > 0 && pair.Trips < math.Inf(1)) {
				t.Fatalf("accepted %+v", pair)
			}
		}
		if n.IDs != nil && len(n.IDs) != len(n.Links) || n.X != nil && len(n.X) != len(n.Nodes) {
			t.Fatalf("%d IDs and %d places for %d links and %d nodes", len(n.IDs), len(n.X), len(n.Links), len(n.Nodes))
		}
	})
}

func FuzzParseTrips(f *testing.F) {
	f.Add("origin,destination,trips\n1,d,2.5\nTotal,,2.5\n")
	f.Add("Trips,2024\n,d,1,Total\n1,2.5,0,2.5\nd,-,1200,1200\n")
	f.Fuzz(func(t *testing.T, content string) {
		if got := describeTrips(content); !strings.HasPrefix(got, "f") && (strings.HasSuffix(got, " NaN") || strings.HasSuffix(got, "Inf")) {
			t.Fatalf("accepted %s", got)
		}
	})
}
