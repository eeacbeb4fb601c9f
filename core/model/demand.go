package model

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
)

// Demand is the trips of many commodities over one network, whose objective and upper bounds apply to each arc's total.
type Demand struct {
	// Zones lists the nodes that trips begin and end at, each once. Nil means every node.
	Zones []int
	// Centroids are nodes that no route passes through.
	Centroids []int
	Turns     []Turn
	Classes   []Trips
}

// Turn is a penalty for going from one arc straight on to another. An infinite penalty bans that.
type Turn struct {
	From, To int
	Penalty  float64
}

// Trips is one class of vehicles, with its matrix of trips from zone to zone. Those from a zone to itself use no arc.
type Trips struct {
	// Values holds the whole matrix row by row, unless RowStart is set. Row i then has the entries
	// from RowStart[i] up to RowStart[i+1], and Columns gives their zones. Repeats add.
	Values            []float64
	RowStart, Columns []int
	// Weight is each vehicle's part in an arc's total. Zero stands for 1.
	Weight float64
	// Toll is nil, or the class's own cost on each arc. An infinite one closes the arc to the class.
	Toll []float64
}

// Pair is some trips of one class between two zones, which are counted by their places in Demand.Zones.
type Pair struct {
	Class, Origin, Destination int
	Trips                      float64
}

// Validate names the first thing wrong with a demand, or with a valid problem as its network.
func (d *Demand) Validate(p *Problem) error {
	if err := validateForRouting(p); err != nil {
		return err
	}
	nodes, zones := len(p.Network.Supply), len(p.Network.Supply)
	if d.Zones != nil {
		zones = len(d.Zones)
	}
	if err := cmp.Or(checkPlaces("zones", d.Zones, nodes, "nodes"), checkPlaces("centroids", d.Centroids, nodes, "nodes")); err != nil {
		return err
	}
	isZone := make([]bool, nodes)
	for k, node := range d.Zones {
		if isZone[node] {
			return fmt.Errorf("zones[%d] is node %d again, but each zone needs its own", k, node)
		}
		isZone[node] = true
	}
	for k, turn := range d.Turns {
		if err := turn.validate(p.Network); err != nil {
			return fmt.Errorf("turns[%d] %w", k, err)
		}
	}
	for k := range d.Classes {
		if err := d.Classes[k].validate(zones, len(p.Upper)); err != nil && len(d.Classes) > 1 {
			return fmt.Errorf("class %d: %w", k, err)
		} else if err != nil {
			return err
		}
	}
	return nil
}

func validateForRouting(p *Problem) error {
	switch {
	case p.Network == nil:
		return errors.New("routing needs a network")
	case p.Objective != nil || p.Expressions != nil:
		return errors.New("routing needs an objective made of built-in laws and cost.separable")
	case len(p.RowLower) > 0:
		return errors.New("routing takes no side constraints")
	case p.Network.MostSupply != nil || p.Network.Throughput != nil:
		return errors.New("routing takes no supply ranges or throughputs")
	case slices.ContainsFunc(p.Network.Gain, func(gain float64) bool { return gain != 1 }):
		return errors.New("routing takes no gains")
	}
	for i, supply := range p.Network.Supply {
		if supply != 0 {
			return fmt.Errorf("supply[%d] is %v, but in routing the trips take the place of supplies", i, supply)
		}
	}
	for j, lower := range p.Lower {
		if lower != 0 {
			return fmt.Errorf("lower[%d] is %v, but in routing every lower bound is 0", j, lower)
		}
	}
	return nil
}

func checkPlaces(name string, places []int, count int, things string) error {
	for k, place := range places {
		if place < 0 || place >= count {
			return fmt.Errorf("%s[%d] is %d, but there are %d %s, counted from 0", name, k, place, count, things)
		}
	}
	return nil
}

func (t Turn) validate(n *Network) error {
	switch arcs := len(n.Tail); {
	case min(t.From, t.To) < 0 || max(t.From, t.To) >= arcs:
		return fmt.Errorf("joins arcs %d and %d, but there are %d arcs, counted from 0", t.From, t.To, arcs)
	case n.Head[t.From] != n.Tail[t.To]:
		return fmt.Errorf("joins arcs %d and %d, but the first ends at node %d and the second begins at node %d", t.From, t.To, n.Head[t.From], n.Tail[t.To])
	case !(t.Penalty >= 0):
		return fmt.Errorf("has the penalty %v, but that must be at least 0", t.Penalty)
	}
	return nil
}

func isAmount(value float64) bool { return value >= 0 && value <= math.MaxFloat64 }

func (t *Trips) validate(zones, arcs int) error {
	switch {
	case !isAmount(t.Weight):
		return fmt.Errorf("weight is %v, but must be positive and finite", t.Weight)
	case t.Toll != nil && len(t.Toll) != arcs:
		return fmt.Errorf("toll has %d entries, but there are %d arcs", len(t.Toll), arcs)
	case t.RowStart == nil && len(t.Values) != zones*zones:
		return fmt.Errorf("trips has %d entries, but %d zones need %d", len(t.Values), zones, zones*zones)
	case t.RowStart != nil && (len(t.RowStart) != zones+1 || t.RowStart[0] != 0 || !slices.IsSorted(t.RowStart) ||
		t.RowStart[zones] != len(t.Values) || len(t.Columns) != len(t.Values)):
		return fmt.Errorf("row_start must have %d entries that rise from 0 to the number of trips and of columns", zones+1)
	}
	if err := checkPlaces("columns", t.Columns, zones, "zones"); err != nil {
		return err
	}
	if j := slices.IndexFunc(t.Toll, func(toll float64) bool { return !(toll >= 0) }); j >= 0 {
		return fmt.Errorf("toll[%d] is %v, but must be at least 0", j, t.Toll[j])
	}
	k := slices.IndexFunc(t.Values, func(trips float64) bool { return !isAmount(trips) })
	if k < 0 {
		return nil
	}
	origin, destination := k/zones, k%zones
	if t.RowStart != nil {
		origin, _ = slices.BinarySearch(t.RowStart, k+1)
		origin, destination = origin-1, t.Columns[k]
	}
	return fmt.Errorf("trips[%d, %d] is %v, but must be finite and at least 0", origin, destination, t.Values[k])
}
