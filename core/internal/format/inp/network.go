package inp

import "slices"

// Network is what a file describes. Times are in seconds.
type Network struct {
	Nodes []Node
	Links []Link
	// Controls wait on the time or on a tank's level, and Switches on a junction's pressure. Both are in the file's order.
	Controls, Switches []Control
	Rules              []Rule
	Units              Units
	Times              Times
	Energy             Energy

	Formula Formula
	// Viscosity is kinematic.
	Viscosity, SpecificGravity float64
	// An emitter passes Emitter * pressure^EmitterExponent, inwards too if Backflow is set.
	EmitterExponent float64
	Backflow        bool
	// If PressureDriven, a junction gets the share ((p - Minimum) / (Required - Minimum))^Exponent of its demand.
	PressureDriven                                      bool
	MinimumPressure, RequiredPressure, PressureExponent float64

	// Quality is the analysis of water quality that the file asks for, and Statistic its summary over time; or "".
	Quality, Statistic string
	// Notes tell of lines that may not mean what their writer meant.
	Notes []Note
	// RunFault is the first error in a part that only a run through time reads.
	RunFault error
}

// Note is a remark on a file, with the IDs that it concerns.
type Note struct {
	Kind, Message string
	IDs           []string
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
	ID                 string
	Elevation, Emitter float64
	Demands            []Demand
	// Head is that of a Fixed node at the start, before a reservoir's Pattern scales it.
	Head    float64
	Pattern Pattern
	Tank    *Tank
	// X and Y are its place on the map, if it is Placed.
	X, Y          float64
	Fixed, Placed bool
}

// Type returns "junction", "reservoir" or "tank".
func (n *Node) Type() string {
	switch {
	case n.Tank != nil:
		return "tank"
	case n.Fixed:
		return "reservoir"
	}
	return "junction"
}

// Stores reports whether the node's level moves. As in EPANET, that of a tank of diameter zero does not, even with a curve.
func (n *Node) Stores() bool { return n.Tank != nil && n.Tank.Area > 0 }

// Demand is one category of a junction's demand. Base includes the file's multiplier.
type Demand struct {
	Base    float64
	Pattern Pattern
}

// Pattern is a list of multipliers that repeats.
type Pattern []float64

// At returns the multiplier of a period, which is 1 for an empty pattern.
func (p Pattern) At(period int64) float64 {
	if len(p) == 0 {
		return 1
	}
	return p[period%int64(len(p))]
}

// Tank is the shape of a tank.
type Tank struct {
	MinHead, MaxHead, Area float64
	// Curve is volume against head, or nil for a cylinder.
	Curve     *Curve
	Overflows bool
}

// Volume returns the contents at a head, from a datum of the tank's own.
func (t *Tank) Volume(head float64) float64 {
	if t.Curve != nil {
		return t.Curve.At(head)
	}
	return (head - t.MinHead) * t.Area
}

// Head is the inverse of Volume.
func (t *Tank) Head(volume float64) float64 {
	if t.Curve != nil {
		return (&Curve{t.Curve.Y, t.Curve.X}).At(volume)
	}
	return t.MinHead + volume/t.Area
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

var kindNames = []string{"pipe", "cv", "pump", "prv", "psv", "pbv", "fcv", "tcv", "pcv", "gpv"}

func (k Kind) String() string { return kindNames[k] }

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

// Speed returns the position of a pump at a relative speed, which at zero is closed.
func Speed(value float64) Position {
	if value == 0 {
		return Position{Status: Closed}
	}
	return Position{Open, value}
}

// Link is a pipe, a pump or a valve from node Tail to node Head.
type Link struct {
	ID         string
	Kind       Kind
	Tail, Head int
	// Position is the link's before any pattern or control acts.
	Position
	Length, Diameter, Roughness, MinorLoss float64
	// Curve is head against flow for a Pump or a GPV, and percentage of full flow against percentage open for a PCV.
	Curve *Curve
	// Drive is set for a Pump.
	Drive *Drive
	// A pipe's cracks have the area LeakArea + LeakExpansion * pressure.
	LeakArea, LeakExpansion float64
}

// Drive is what turns a pump.
type Drive struct {
	// Power is head times flow, for a pump with no curve.
	Power float64
	// Speeds sets the speed in each period, unless it is nil.
	Speeds Pattern
	// Efficiency is a percentage against flow. Where it or a part of Tariff is unset, that of the network's Energy holds.
	Efficiency *Curve
	Tariff     Tariff
}

// Curve is a list of points in order of increasing X.
type Curve struct {
	X, Y []float64
}

// At joins the points by straight lines, and is level beyond them.
func (c *Curve) At(x float64) float64 {
	next, _ := slices.BinarySearch(c.X, x)
	if next == 0 || next == len(c.X) {
		return c.Y[max(next-1, 0)]
	}
	return c.Y[next-1] + (c.Y[next]-c.Y[next-1])*(x-c.X[next-1])/(c.X[next]-c.X[next-1])
}
