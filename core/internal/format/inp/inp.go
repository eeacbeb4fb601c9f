// Package inp reads an EPANET input file as the network stands at time zero: patterns are
// applied, and so are the controls that depend on the clock or on a tank's level.
// Every quantity is converted to feet and cubic feet per second, in which EPANET defines its laws.
package inp

import "nlpnet/core/internal/format/text"

// Network is a water network at one instant.
type Network struct {
	Nodes []Node
	Links []Link
	// Switches are the controls that wait on a junction's pressure, in the file's order.
	Switches []Switch
	Units    Units
	// X and Y place the nodes on the map. They are nil without coordinates, and NaN for a node that has none.
	X, Y []float64

	Formula Formula
	// Viscosity is kinematic.
	Viscosity float64
	// An emitter passes Emitter * pressure^EmitterExponent, inwards too if Backflow is set.
	EmitterExponent float64
	Backflow        bool
	// If PressureDriven, a junction gets the share ((p - Minimum) / (Required - Minimum))^Exponent of its demand.
	PressureDriven                                      bool
	MinimumPressure, RequiredPressure, PressureExponent float64
}

// Formula is a law of pipe friction.
type Formula int

// The friction laws.
const (
	HazenWilliams Formula = iota
	DarcyWeisbach
	ChezyManning
)

// Node is a junction, or if Fixed a reservoir or a tank.
type Node struct {
	ID                         string
	Elevation, Demand, Emitter float64
	// Head is that of a Fixed node. An Empty tank gives no water, and a Full one takes none.
	Head               float64
	Fixed, Empty, Full bool
}

// Kind is a type of link.
type Kind int

// The kinds of link; from PRV on they are valves.
const (
	Pipe Kind = iota
	CheckValve
	Pump
	PRV // pressure reducing
	PSV // pressure sustaining
	PBV // pressure breaker
	FCV // flow control
	TCV // throttle control
	PCV // positional control
	GPV // general purpose
)

// Status says whether a link is shut, wide open, or a valve that works to its setting.
type Status int

// The statuses.
const (
	Open Status = iota
	Closed
	Active
)

// Position is what a status line or a control sets.
type Position struct {
	Status Status
	// Setting is a pump's relative speed, or a valve's pressure head, flow, loss coefficient or percentage open.
	Setting float64
}

// Link is a pipe, a pump or a valve from node Tail to node Head.
type Link struct {
	ID         string
	Kind       Kind
	Tail, Head int
	Position
	Length, Diameter, Roughness, MinorLoss float64
	// Curve is head against flow for a Pump or a GPV, and percentage of full flow against percentage open for a PCV.
	Curve *Curve
	// Power is head times flow, for a Pump with no curve.
	Power float64
	// A pipe's cracks have the area LeakArea + LeakExpansion * pressure.
	LeakArea, LeakExpansion float64
}

// Curve is a list of points in order of increasing X.
type Curve struct {
	X, Y []float64
}

// Switch moves a link to a position once a junction's head is above, or else below, a level.
type Switch struct {
	Link, Node int
	Above      bool
	Head       float64
	Position
}

// parser holds what later sections need from earlier ones.
type parser struct {
	*text.File
	Network
	clock
	nodeIndex, linkIndex map[string]int
	// patterns holds each pattern's multiplier at time zero.
	patterns map[string]float64
	curves   map[string]*Curve
	// converted shares one copy of a curve, in feet, among its links.
	converted map[*Curve]*Curve
	// defaultPattern and demandMultiplier scale demands.
	defaultPattern   string
	demandMultiplier float64
	specificGravity  float64
	// categorised marks the junctions whose own demand has given way to the [DEMANDS] section.
	categorised map[int]bool
	// finite marks the tanks, whose levels can change.
	finite map[int]bool
	// speeds are set by the pumps' patterns, after the [STATUS] section.
	speeds map[int]float64
}

// Parse reads a file, whose sections may come in any order.
func Parse(file *text.File) (*Network, error) {
	sections, err := split(file)
	if err != nil {
		return nil, err
	}
	p := &parser{
		File: file, curves: map[string]*Curve{}, converted: map[*Curve]*Curve{},
		categorised: map[int]bool{}, finite: map[int]bool{}, speeds: map[int]float64{},
		nodeIndex: make(map[string]int, len(sections["JUNCTIONS"])), linkIndex: make(map[string]int, len(sections["PIPES"])),
	}
	each := func(read func(*record)) func([]line) error {
		return func(lines []line) error { return p.each(lines, read) }
	}
	for _, step := range []struct {
		section string
		read    func([]line) error
	}{
		{"OPTIONS", p.readOptions}, {"TIMES", each(p.readTime)}, {"PATTERNS", p.readPatterns}, {"CURVES", each(p.readPoint)},
		{"JUNCTIONS", each(p.readJunction)}, {"RESERVOIRS", each(p.readStorage)}, {"TANKS", each(p.readStorage)},
		{"DEMANDS", each(p.readDemand)}, {"EMITTERS", each(p.readEmitter)},
		{"PIPES", each(p.readPipe)}, {"PUMPS", each(p.readPump)}, {"VALVES", each(p.readValve)}, {"LEAKAGE", each(p.readLeak)},
		{"STATUS", each(p.readStatus)}, {"CONTROLS", p.readControls}, {"COORDINATES", each(p.readPlace)},
	} {
		if err := step.read(sections[step.section]); err != nil {
			return nil, err
		}
	}
	if len(p.Nodes) == 0 {
		return nil, file.Errorf(0, "there are no [JUNCTIONS], [RESERVOIRS] or [TANKS], so this is not an EPANET network")
	}
	network := p.Network
	return &network, nil
}
