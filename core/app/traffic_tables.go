package app

import (
	"math"
	"slices"
	"sync"

	"nlpnet/core/app/traffic"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// roadFile solves a road network and answers in its IDs.
type roadFile struct {
	*traffic.File
	roads *traffic.Problem
}

func newRoadFile(file *traffic.File, options readerOptions) (_ *File, err error) {
	if file.TollWeight, err = options.number("toll_weight", file.TollWeight); err != nil {
		return nil, err
	}
	if file.DistanceWeight, err = options.number("distance_weight", file.DistanceWeight); err != nil {
		return nil, err
	}
	if file.SystemOptimum, err = options.choice("assignment", "user", "system"); err != nil {
		return nil, err
	}
	f := &roadFile{File: file}
	if f.roads, err = file.Roads(); err != nil {
		return nil, err
	}
	return &File{Data: f.data(), Trips: sync.OnceValue(f.trips), solve: f.solve}, nil
}

// linkTable names the links, under a noun of which the table's name is the plural.
func (f *roadFile) linkTable(noun string, columns ...Column) *Table {
	tails, heads := make([]string, len(f.roads.Links)), make([]string, len(f.roads.Links))
	for k, link := range f.roads.Links {
		tails[k], heads[k] = f.Nodes[link.Tail], f.Nodes[link.Head]
	}
	names := []Column{{Name: noun, Key: "links", Labels: f.Links}, {Name: "tail", Key: "tails", Labels: tails}, {Name: "head", Key: "heads", Labels: heads}}
	if f.Links == nil {
		names = names[1:]
	}
	return &Table{Name: noun + "s", Columns: slices.Concat(names, columns)}
}

// data states the problem as core.Route takes it: a plain network, and the tables of its demand.
func (f *roadFile) data() []*Table {
	stated, demand, count := f.roads.Network(), f.Demand(), len(f.roads.Links)
	lengths, tolls := f.Lengths()
	laws, times, capacities := slices.Repeat([]string{"none"}, count), make([]float64, count), make([]float64, count)
	for k, link := range f.roads.Links {
		times[k], capacities[k] = link.Time, link.Capacity
	}
	arcs := f.linkTable("arc",
		Column{Name: "lower", Numbers: stated.Lower}, Column{Name: "upper", Numbers: stated.Upper}, Column{Name: "linear", Numbers: stated.Terms[0].Parameters[0]},
		Column{Name: "free_flow_time", Numbers: times}, Column{Name: "capacity", Numbers: capacities}, Column{Name: "length", Numbers: lengths},
		Column{Name: "toll", Numbers: tolls}, Column{Name: "law", Labels: laws})
	for _, term := range stated.Terms[1:] {
		for i, parameter := range term.Parameters {
			values := slices.Repeat([]float64{math.NaN()}, count)
			for k, arc := range term.Arcs {
				laws[arc], values[arc] = term.Law, parameter[k]
			}
			addColumn(arcs, Column{Name: string(rune('a' + i)), Numbers: values})
		}
	}
	marks := make([]float64, len(f.Nodes))
	for _, node := range demand.Centroids {
		marks[node] = 1
	}
	nodes := f.nodeTable(Column{Name: "supply", Numbers: stated.Network.Supply}, Column{Name: "centroid", Numbers: marks})
	zones := &Table{Name: "zones", Columns: []Column{{Name: "zone", Labels: append([]string{}, f.Zones...)}, {Name: "node", Labels: pick(f.Nodes, demand.Zones)}}}
	turns := &Table{Name: "turns", Columns: []Column{{Name: "arc"}, {Name: "next_arc"}, {Name: "penalty"}}}
	for _, turn := range demand.Turns {
		for k, value := range [...]float64{float64(turn.From), float64(turn.To), turn.Penalty} {
			turns.Columns[k].Numbers = append(turns.Columns[k].Numbers, value)
		}
	}
	messages := []string{}
	for _, warning := range f.Warnings {
		messages = append(messages, warning.Message)
	}
	return []*Table{arcs, nodes, zones, turns, {Name: warningsKey, Columns: []Column{{Name: "message", Labels: messages}}}}
}

func (f *roadFile) nodeTable(columns ...Column) *Table {
	nodes := &Table{Name: "nodes", Keyed: true, Columns: append([]Column{{Name: "node", Labels: f.Nodes}}, columns...), isBackground: true}
	nodes.place(f.X, f.Y)
	return nodes
}

func (f *roadFile) trips() *Table {
	trips, origin := &f.Demand().Classes[0], 0
	return tripsTable(len(trips.Values), func(k int) traffic.Demand {
		for trips.RowStart[origin+1] <= k {
			origin++
		}
		return traffic.Demand{Origin: origin, Destination: trips.Columns[k], Trips: trips.Values[k]}
	})
}

func (f *roadFile) solve(options *model.Options) (*Report, error) {
	result, err := f.Solve(options)
	if err != nil {
		return nil, err
	}
	loads := make([]float64, len(result.X))
	for k, link := range f.roads.Links {
		loads[k] = result.X[k] / link.Capacity
		if !vec.IsFinite(link.Time + link.Capacity + loads[k]) {
			loads[k] = math.NaN()
		}
	}
	warnings := make([][]Value, len(f.Warnings))
	for k, w := range f.Warnings {
		warnings[k] = warningValues(w.Kind, w.Message, w.IDs)
	}
	report := &Report{
		Result: &result.Result,
		Values: []Value{{"relative_gap", result.Residuals.Complementarity}, {"total_cost", result.TotalCost}, {warningsKey, warnings}},
		Tables: []*Table{f.linkTable("link",
			Column{Name: "flow", Key: "flows", Numbers: result.X}, Column{Name: "time", Key: "times", Numbers: result.Times},
			Column{Name: "cost", Key: "costs", Numbers: result.Costs}, Column{Name: "volume_over_capacity", Key: "volume_over_capacity", Numbers: loads},
		), f.unreachableTable(result.Unreachable)},
	}
	if f.X != nil {
		report.Tables = append(report.Tables, f.nodeTable())
	}
	return report, nil
}

func (f *roadFile) unreachableTable(demands []traffic.Demand) *Table {
	zoneAt, count := make([]string, len(f.Nodes)), len(demands)
	for zone, node := range f.Demand().Zones {
		zoneAt[node] = f.Zones[zone]
	}
	origins, destinations, trips := make([]string, count), make([]string, count), make([]float64, count)
	for k, d := range demands {
		origins[k], destinations[k], trips[k] = zoneAt[d.Origin], zoneAt[d.Destination], d.Trips
	}
	return &Table{Name: "unreachable", Columns: []Column{
		{Name: "origin", Key: "unreachable_origins", Labels: origins},
		{Name: "destination", Key: "unreachable_destinations", Labels: destinations},
		{Name: "trips", Key: "unreachable_trips", Numbers: trips},
	}}
}
