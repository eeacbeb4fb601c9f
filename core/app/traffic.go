package app

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"nlpnet/core/app/traffic"
	"nlpnet/core/model"
)

var (
	trafficOptions = []string{"trips", "nodes", "toll_weight", "distance_weight", "assignment", "decimal", "trips_sheet"}
	linksOptions   = slices.Concat(trafficOptions, []string{"length_unit", "speed_unit", "use", "period", "centroids", "sheet", "nodes_sheet"})
)

// choice reports whether an option, which is the first of two words by default, is the second.
func (o readerOptions) choice(name, usual, other string) (bool, error) {
	given, ok := o[name]
	if ok && !strings.EqualFold(given, usual) && !strings.EqualFold(given, other) {
		return false, fmt.Errorf("option %s is %q, but must be %s or %s", name, given, usual, other)
	}
	return strings.EqualFold(given, other), nil
}

func (o readerOptions) roadSources(path string) traffic.Sources {
	return traffic.Sources{
		Network: path, Trips: o["trips"], Nodes: o["nodes"], LengthUnit: o["length_unit"], SpeedUnit: o["speed_unit"], Use: o["use"],
		Decimal: o["decimal"], NetworkSheet: o["sheet"], TripsSheet: o["trips_sheet"], NodesSheet: o["nodes_sheet"],
	}
}

func openTNTP(path string, options readerOptions) (*File, error) {
	file, err := options.roadSources(path).ReadTNTP()
	if err != nil {
		return nil, err
	}
	return newRoadFile(file, options)
}

func openLinks(path string, options readerOptions) (_ *File, err error) {
	sources := options.roadSources(path)
	if sources.ZonesAreCentroids, err = options.choice("centroids", "marked", "zones"); err != nil {
		return nil, err
	}
	if sources.Hours, err = options.number("period", 1); err != nil || sources.Hours <= 0 {
		return nil, fmt.Errorf("option period is %q, but must be a number of hours above 0", options["period"])
	}
	file, err := sources.ReadTables()
	if err != nil {
		return nil, err
	}
	return newRoadFile(file, options)
}

// openTrips reads trips that have no network, and so only its data.
func openTrips(path string, options readerOptions) (*File, error) {
	zones, lines, demands, err := traffic.Sources{Trips: path, Decimal: options["decimal"], TripsSheet: options["sheet"]}.ReadTrips()
	if err != nil {
		return nil, err
	}
	trips := tripsTable(len(demands), func(k int) traffic.Demand { return demands[k] })
	return &File{
		Data:  []*Table{{Name: "zones", Columns: []Column{{Name: "zone", Labels: zones}, {Name: "line", Numbers: asNumbers(lines)}}}},
		Trips: func() *Table { return trips },
		solve: func(*model.Options) (*Report, error) {
			return nil, errors.New("trips alone cannot be solved; read a road network, and name them with the option trips")
		},
	}, nil
}

func asNumbers(integers []int) []float64 {
	numbers := make([]float64, len(integers))
	for k, integer := range integers {
		numbers[k] = float64(integer)
	}
	return numbers
}

// tripsTable asks for each demand in turn.
func tripsTable(count int, demand func(k int) traffic.Demand) *Table {
	origins, destinations, trips := make([]float64, count), make([]float64, count), make([]float64, count)
	for k := range count {
		d := demand(k)
		origins[k], destinations[k], trips[k] = float64(d.Origin), float64(d.Destination), d.Trips
	}
	return &Table{Name: "trips", Columns: []Column{{Name: "origin", Numbers: origins}, {Name: "destination", Numbers: destinations}, {Name: "trips", Numbers: trips}}}
}
