package traffic

import (
	"cmp"
	"slices"

	"nlpnet/core/internal/format/road"
	"nlpnet/core/internal/format/text"
	"nlpnet/core/model"
)

// File is a road network with its trips.
type File struct {
	// A link's charge is TollWeight times its toll plus DistanceWeight times its length.
	// They start as a TNTP file's <TOLL FACTOR> and <DISTANCE FACTOR>, or zero.
	TollWeight, DistanceWeight float64
	SystemOptimum              bool
	// Numbers gives a TNTP file's number of each node of the problem.
	Numbers []int

	// Nodes has the ID of each node, and X and Y its place, unless they are nil. Links is nil, or has the ID of each link.
	Nodes, Links []string
	X, Y         []float64
	// Zones has the ID of each zone of Demand.
	Zones    []string
	Warnings []Warning

	path   string
	links  []road.Link
	demand *model.Demand
}

// Warning is something in a file that was read in a way which its author may not have meant.
type Warning struct {
	Kind, Message string
	// IDs names the links or the zones that it is about.
	IDs []string
}

func newFile(network *road.Network, trips *road.Trips) *File {
	f := &File{Nodes: network.Nodes, Links: network.IDs, X: network.X, Y: network.Y, path: network.File, links: network.Links}
	for _, warning := range network.Warnings {
		f.Warnings = append(f.Warnings, Warning(warning))
	}
	f.demand = newDemand(len(f.Nodes), network.Zones, trips.Pairs)
	f.demand.Centroids, f.demand.Turns = network.Centroids, network.Turns
	idAt := make([]string, len(f.Nodes))
	for zone, node := range network.Zones {
		if node >= 0 {
			idAt[node] = cmp.Or(idAt[node], trips.Zones[zone])
		}
	}
	for _, node := range f.demand.Zones {
		f.Zones = append(f.Zones, idAt[node])
	}
	return f
}

// Demand returns the zones, centroids, turns and trips as core.Route takes them. They are the file's own, and must not be changed.
func (f *File) Demand() *model.Demand { return f.demand }

// Lengths returns the length and the toll of each link.
func (f *File) Lengths() (lengths, tolls []float64) {
	for _, link := range f.links {
		lengths, tolls = append(lengths, link.Length), append(tolls, link.Toll)
	}
	return lengths, tolls
}

// Roads returns the problem under the present weights, with its links in the file's order and no Demands.
func (f *File) Roads() (*Problem, error) {
	p := &Problem{Nodes: len(f.Nodes), SystemOptimum: f.SystemOptimum, Links: make([]Link, len(f.links)), Turns: slices.Clone(f.demand.Turns)}
	for _, node := range f.demand.Centroids {
		if node == p.FirstThrough {
			p.FirstThrough++
		} else {
			p.Centroids = append(p.Centroids, node)
		}
	}
	for k, row := range f.links {
		p.Links[k] = Link{
			Tail: row.Tail, Head: row.Head, Time: row.Time, Alpha: row.B, Capacity: row.Capacity,
			Beta: row.Power, Charge: f.TollWeight*row.Toll + f.DistanceWeight*row.Length,
		}
		if err := p.Links[k].validate(); err != nil {
			return nil, (&text.File{Name: f.path}).Errorf(row.Line, "%w", err)
		}
	}
	return p, nil
}

// Problem is Roads with the demands.
func (f *File) Problem() (*Problem, error) {
	p, err := f.Roads()
	if err != nil {
		return nil, err
	}
	zones, trips := f.demand.Zones, &f.demand.Classes[0]
	for i, origin := range zones {
		for k := trips.RowStart[i]; k < trips.RowStart[i+1]; k++ {
			p.Demands = append(p.Demands, Demand{origin, zones[trips.Columns[k]], trips.Values[k]})
		}
	}
	return p, nil
}

// Solve solves the file's problem. The result's message calls nodes by the file's IDs.
func (f *File) Solve(options *model.Options) (*Result, error) {
	p, err := f.Roads()
	if err != nil {
		return nil, err
	}
	return p.solve(f.demand, options, func(node int) string { return f.Nodes[node] })
}
