package traffic

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"nlpnet/core/internal/format/gmns"
	"nlpnet/core/internal/format/road"
	"nlpnet/core/internal/format/table"
	"nlpnet/core/internal/format/text"
	"nlpnet/core/internal/format/tntp"
)

// Sources names the files of a problem, and says how to read them. All but Network may be empty.
type Sources struct {
	// Trips and Nodes are looked for beside Network if they are empty.
	Network, Trips, Nodes string
	// Decimal is "point" or "comma", for tables. The sheets are those of workbooks; one whose file is not named is in Network.
	Decimal, NetworkSheet, TripsSheet, NodesSheet string

	// The rest are for ReadTables, and are the options length_unit, speed_unit, use, period and centroids of docs/traffic.md.
	LengthUnit, SpeedUnit, Use string
	Hours                      float64
	ZonesAreCentroids          bool
}

// Read reads a TNTP network file and a trips file. If trips is empty, it is looked for beside
// the network: Town_trips.tntp for Town_net.tntp.
func Read(network, trips string) (*File, error) {
	return Sources{Network: network, Trips: trips}.ReadTNTP()
}

// ReadTNTP reads a TNTP network, its trips, and any node file.
func (s Sources) ReadTNTP() (*File, error) {
	content, err := text.Read(s.Network)
	if err != nil {
		return nil, err
	}
	parsed, err := tntp.ParseNetwork(content)
	if err != nil {
		return nil, err
	}
	folder, tripsNames := filepath.Dir(s.Network), siblings(s.Network, "trips")
	s.Trips = cmp.Or(s.Trips, find(folder, tripsNames...))
	if s.Trips == "" {
		return nil, fmt.Errorf("%s has no trips file beside it: expected %s, or name one with the option trips", s.Network, tripsNames[0])
	}
	trips, err := s.readTrips(!isTable(s.Trips))
	if err != nil {
		return nil, err
	}
	network, numbers, err := parsed.Join(trips)
	if err != nil {
		return nil, err
	}
	if nodes := cmp.Or(s.Nodes, find(folder, append(siblings(s.Network, "node"), siblings(s.Network, "nodes")...)...)); nodes != "" {
		if content, err = text.Read(nodes); err == nil {
			network.X, network.Y, err = tntp.ParseNodes(content, numbers)
		}
		if err != nil && s.Nodes != "" {
			return nil, err
		} else if err != nil {
			network.Warnings.Add("positions", fmt.Errorf("%w; the nodes are left without positions", err))
		}
	}
	f := newFile(network, trips)
	f.TollWeight, f.DistanceWeight, f.Numbers = parsed.TollWeight, parsed.DistanceWeight, numbers
	return f, nil
}

// ReadTables reads a table of links, or a GMNS folder. A file called link.csv stands for its folder.
func (s Sources) ReadTables() (*File, error) {
	links, folder := s.Network, ""
	if info, err := os.Stat(s.Network); err == nil && info.IsDir() {
		links, folder = find(s.Network, "link.csv"), s.Network
	} else if strings.EqualFold(filepath.Base(s.Network), "link.csv") {
		folder = filepath.Dir(s.Network)
	}
	if links == "" {
		return nil, fmt.Errorf("%s: this is a folder, and has no link.csv as a GMNS network would", s.Network)
	}
	s.Trips, s.Nodes = cmp.Or(s.Trips, holder(links, s.TripsSheet), find(folder, "demand.csv")), cmp.Or(s.Nodes, holder(links, s.NodesSheet), find(folder, "node.csv"))
	if s.Trips == "" {
		return nil, fmt.Errorf("%s has no trips: name their file with the option trips, or put a demand.csv beside a link.csv", s.Network)
	}
	var tables gmns.Tables
	for _, part := range []struct {
		into        **table.Sheet
		path, sheet string
	}{
		{&tables.Links, links, s.NetworkSheet}, {&tables.Nodes, s.Nodes, s.NodesSheet}, {&tables.Movements, find(folder, "movement.csv"), ""},
		{&tables.Config, find(folder, "config.csv"), ""}, {&tables.UseGroups, find(folder, "use_group.csv"), ""},
	} {
		if part.path == "" {
			continue
		}
		sheet, err := table.Open(part.path, table.Source{Decimal: s.Decimal, Sheet: part.sheet})
		if err != nil {
			return nil, err
		}
		*part.into = sheet
	}
	trips, err := s.readTrips(isTNTP(s.Trips))
	if err != nil {
		return nil, err
	}
	network, err := gmns.Parse(tables, trips, gmns.Options{
		LengthUnit: s.LengthUnit, SpeedUnit: s.SpeedUnit, Use: s.Use, Hours: cmp.Or(s.Hours, 1), ZonesAreCentroids: s.ZonesAreCentroids,
	})
	if err != nil {
		return nil, err
	}
	return newFile(network, trips), nil
}

// ReadTrips reads the trips alone. The ends of each demand are places among the zones' IDs.
func (s Sources) ReadTrips() (zones []string, lines []int, demands []Demand, err error) {
	trips, err := s.readTrips(isTNTP(s.Trips))
	if err != nil {
		return nil, nil, nil, err
	}
	demands = make([]Demand, len(trips.Pairs))
	for k, pair := range trips.Pairs {
		demands[k] = Demand{int(pair.Origin), int(pair.Destination), pair.Trips}
	}
	return trips.Zones, trips.Lines, demands, nil
}

func (s Sources) readTrips(asTNTP bool) (*road.Trips, error) {
	if asTNTP {
		content, err := text.Read(s.Trips)
		if err != nil {
			return nil, err
		}
		return tntp.ParseTrips(content)
	}
	sheet, err := table.Open(s.Trips, table.Source{Decimal: s.Decimal, Sheet: s.TripsSheet})
	if err != nil {
		return nil, err
	}
	return gmns.ParseTrips(sheet)
}

func isTNTP(path string) bool { return strings.EqualFold(filepath.Ext(path), ".tntp") }

func isTable(path string) bool {
	return slices.Contains([]string{".csv", ".tsv", ".xlsx"}, strings.ToLower(filepath.Ext(path)))
}

// holder returns a workbook if a sheet of it is named.
func holder(workbook, sheet string) string {
	if sheet == "" {
		return ""
	}
	return workbook
}

var lastNet = regexp.MustCompile(`(?i)^(.*)net(?:work)?(.*)$`)

// siblings returns the names that another part of a TNTP problem may have: the network's, with
// the part in place of its last "net" or "network", or else at its end.
func siblings(network, part string) (names []string) {
	extension := filepath.Ext(network)
	stem := strings.TrimSuffix(filepath.Base(network), extension)
	if around := lastNet.FindStringSubmatch(stem); around != nil {
		names = append(names, around[1]+part+around[2]+extension)
	}
	return append(names, stem+"_"+part+extension)
}

// find returns the path of the first of some names that a folder has, in any letter case, or nothing.
func find(folder string, names ...string) string {
	if folder == "" {
		return ""
	}
	entries, _ := os.ReadDir(folder) // a folder that cannot be listed may still be read
	for _, name := range names {
		if _, err := os.Stat(filepath.Join(folder, name)); err == nil {
			return filepath.Join(folder, name)
		}
		for _, entry := range entries {
			if strings.EqualFold(entry.Name(), name) {
				return filepath.Join(folder, entry.Name())
			}
		}
	}
	return ""
}
