package traffic

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"nlpnet/core/internal/format/text"
	"nlpnet/core/internal/format/tntp"
	"nlpnet/core/model"
)

// File is a TNTP network with its trips.
type File struct {
	// A link's charge is TollWeight times its toll plus DistanceWeight times its length.
	// They start as the file's <TOLL FACTOR> and <DISTANCE FACTOR>, or zero.
	TollWeight, DistanceWeight float64
	SystemOptimum              bool
	// Numbers gives the file's number of each node of the problem.
	Numbers []int

	path    string
	network *tntp.Network
	demands []Demand
}

// Read reads a network file and a trips file. If trips is empty, it is looked for beside
// the network: Town_trips.tntp for Town_net.tntp.
func Read(network, trips string) (*File, error) {
	content, err := text.Read(network)
	if err != nil {
		return nil, err
	}
	parsed, err := tntp.ParseNetwork(content)
	if err != nil {
		return nil, err
	}
	if trips == "" {
		if trips, err = findTrips(network); err != nil {
			return nil, err
		}
	}
	if content, err = text.Read(trips); err != nil {
		return nil, err
	}
	entries, err := tntp.ParseTrips(content, parsed.Zones)
	if err != nil {
		return nil, err
	}
	return newFile(network, parsed, entries), nil
}

// findTrips replaces the last "net" in the file's name, or else adds "_trips", in any case.
func findTrips(network string) (string, error) {
	folder, name := filepath.Split(network)
	extension := filepath.Ext(name)
	stem := strings.TrimSuffix(name, extension)
	wanted := []string{stem + "_trips" + extension}
	for at := len(stem) - len("net"); at >= 0; at-- {
		if strings.EqualFold(stem[at:at+len("net")], "net") {
			wanted = slices.Insert(wanted, 0, stem[:at]+"trips"+stem[at+len("net"):]+extension)
			break
		}
	}
	entries, _ := os.ReadDir(filepath.Clean(folder)) // a folder that cannot be listed may still be read
	for _, name := range wanted {
		if _, err := os.Stat(folder + name); err == nil {
			return folder + name, nil
		}
		for _, entry := range entries {
			if strings.EqualFold(entry.Name(), name) {
				return folder + entry.Name(), nil
			}
		}
	}
	return "", fmt.Errorf("%s has no trips file beside it: expected %s, or name one with the option trips", network, wanted[0])
}

func newFile(path string, network *tntp.Network, trips []tntp.Trip) *File {
	f := &File{TollWeight: network.TollWeight, DistanceWeight: network.DistanceWeight, path: path, network: network}
	// A zone with no link is still a node, whose trips are then unreachable.
	linked := network.Nodes()
	f.Numbers = slices.Clone(linked)
	for _, trip := range trips {
		for _, zone := range [...]int{trip.Origin, trip.Destination} {
			if _, found := slices.BinarySearch(linked, zone); !found {
				f.Numbers = append(f.Numbers, zone)
			}
		}
	}
	slices.Sort(f.Numbers)
	f.Numbers = slices.Compact(f.Numbers)
	f.demands = make([]Demand, len(trips))
	for k, trip := range trips {
		f.demands[k] = Demand{f.node(trip.Origin), f.node(trip.Destination), trip.Flow}
	}
	return f
}

// node returns the first node whose number is at least the given one.
func (f *File) node(number int) int {
	node, _ := slices.BinarySearch(f.Numbers, number)
	return node
}

// Problem returns the problem under the present weights, with its links in the file's order.
func (f *File) Problem() (*Problem, error) { return f.problem(slices.Clone(f.demands)) }

func (f *File) problem(demands []Demand) (*Problem, error) {
	p := &Problem{
		Nodes: len(f.Numbers), FirstThrough: f.node(f.network.FirstThrough), SystemOptimum: f.SystemOptimum,
		Links: make([]Link, len(f.network.Links)), Demands: demands,
	}
	for k, row := range f.network.Links {
		p.Links[k] = Link{
			Tail: f.node(row.Tail), Head: f.node(row.Head), Time: row.Time, Alpha: row.B, Capacity: row.Capacity,
			Beta: row.Power, Charge: f.TollWeight*row.Toll + f.DistanceWeight*row.Length,
		}
		if err := p.Links[k].validate(); err != nil {
			return nil, fmt.Errorf("%s, line %d: %w", f.path, row.Line, err)
		}
	}
	return p, nil
}

// Solve solves the file's problem. The result's message calls nodes by the file's numbers.
func (f *File) Solve(options *model.Options) (*Result, error) {
	p, err := f.problem(f.demands)
	if err != nil {
		return nil, err
	}
	return p.solve(options, func(node int) int { return f.Numbers[node] })
}
