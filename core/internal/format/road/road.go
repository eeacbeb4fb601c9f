// Package road has what the readers of road networks and of trips return.
package road

import (
	"fmt"
	"math"
	"strings"

	"nlpnet/core/internal/format/text"
	"nlpnet/core/model"
)

// Link is a one-way road, which is closed if its Time is infinite.
type Link struct {
	Line, Tail, Head                       int
	Capacity, Length, Time, B, Power, Toll float64
}

// IsClosed reports whether no route may use the link.
func (l Link) IsClosed() bool { return math.IsInf(l.Time, 1) }

// Network is a road network, whose links and zones give their nodes by their places in Nodes.
type Network struct {
	// File is the one that holds the links.
	File  string
	Nodes []string
	// X and Y are nil without coordinates, and NaN for a node that has none.
	X, Y []float64
	// Centroids are the nodes that no route passes through.
	Centroids []int
	Links     []Link
	// IDs is nil, or names each link. The two directions of a road share one.
	IDs   []string
	Turns []model.Turn
	// Zones has the node of each zone of the trips. It is -1 for one that has neither a node nor any trips.
	Zones    []int
	Warnings Warnings
}

// Trips is a file of trips.
type Trips struct {
	File string
	// Zones lists the IDs as the file first gives them, and Lines where it does.
	Zones []string
	Lines []int
	// Pairs leaves out the entries of zero. Repeats add.
	Pairs []Pair
	// AtNodes says that the file calls its IDs those of nodes.
	AtNodes  bool
	Warnings Warnings
}

// Pair is some trips between two zones, by their places in Trips.Zones.
type Pair struct {
	Origin, Destination int32
	Trips               float64
}

// AddZone returns the place of a new zone.
func (t *Trips) AddZone(id string, line int) int32 {
	t.Zones, t.Lines = append(t.Zones, strings.Clone(id)), append(t.Lines, line)
	return int32(len(t.Zones) - 1)
}

// Used marks the zones that have trips.
func (t *Trips) Used() []bool {
	used := make([]bool, len(t.Zones))
	for _, pair := range t.Pairs {
		used[pair.Origin], used[pair.Destination] = true, true
	}
	return used
}

// Errorf returns an error at the line that first names a zone.
func (t *Trips) Errorf(zone int, format string, arguments ...any) error {
	return (&text.File{Name: t.File}).Errorf(t.Lines[zone], format, arguments...)
}

// Warning is something in a file that was read in a way which its author may not have meant.
type Warning struct {
	Kind, Message string
	// IDs names the links or the zones that it is about.
	IDs []string
}

// Warnings is a list of them.
type Warnings []Warning

// Add appends a warning, whose message is worded like an error at a line of a file.
func (w *Warnings) Add(kind string, at error, ids ...string) {
	*w = append(*w, Warning{kind, at.Error(), append([]string{}, ids...)})
}

// Group gathers the links or the zones that one warning is about.
type Group struct {
	line int
	ids  []string
}

// Add takes in one more.
func (g *Group) Add(line int, id string) {
	if g.ids == nil {
		g.line = line
	}
	g.ids = append(g.ids, id)
}

// AddGroup appends a warning that says something of a group, unless that is empty.
func (w *Warnings) AddGroup(kind, file string, g Group, statement, noun string) {
	if g.ids != nil {
		w.Add(kind, (&text.File{Name: file}).Errorf(g.line, "%s: %s", statement, text.List(noun, g.ids)), g.ids...)
	}
}

// Ends names a link that has no ID.
func Ends(tail, head any) string { return fmt.Sprint(tail, " -> ", head) }
