package commodity

import (
	"math"

	"nlpnet/core/internal/graph/roads"
)

const (
	none = roads.None
	// crumb is the share of a branch's flow that is only rounding, and is cleared.
	crumb = 1e-13
)

// bush is the part of the graph that one commodity uses. Only the edges on cycles can change their flows, so only they keep one.
// Both lists are close to the order of the flow, which makes loading them quick.
type bush struct {
	branches []int32 // the edges on cycles, and any others into the same vertices
	flows    []float64
	idle     []int32 // the rest, each the only way into its head
	cycles   []cycle
}

// cycle is a bush's part in a group: two ways between the same vertices.
type cycle struct {
	group int32
	// room is the flow that can move with the group's direction, and against it. shift is what has moved with it.
	room  [2]float64
	shift float64
}

// edgeFlows has the flows of one bush's branches by edge, while they are being moved. Other entries mean nothing.
type edgeFlows []float64

func (f edgeFlows) take(b *bush) {
	for k, edge := range b.branches {
		f[edge] = b.flows[k]
	}
}

func (f edgeFlows) give(b *bush) {
	for k, edge := range b.branches {
		b.flows[k] = max(f[edge], 0)
	}
}

// least compares bits, which are in the order of the flows and need no branch.
func (f edgeFlows) least(side []int32) float64 {
	least := math.Float64bits(math.MaxFloat64)
	for _, edge := range side {
		least = min(least, math.Float64bits(f[edge]))
	}
	return math.Float64frombits(least)
}

func (f edgeFlows) add(side []int32, amount float64) {
	for _, edge := range side {
		f[edge] += amount
	}
}

func (f edgeFlows) remove(side []int32, amount float64) {
	for _, edge := range side {
		left := f[edge] - amount
		if left < crumb*amount {
			left = 0
		}
		f[edge] = left
	}
}

// findRooms finds how far each cycle could move if it were the only one.
func (b *bush) findRooms(groups *groups, f edgeFlows) {
	f.take(b)
	for k := range b.cycles {
		c := &b.cycles[k]
		gaining, losing := groups.sides(c.group)
		c.room = [2]float64{f.least(losing), f.least(gaining)}
	}
}

// follow moves each cycle by its group's share of the room, or as far as the cycles before it have left possible.
func (b *bush) follow(groups *groups, shares []float64, f edgeFlows) {
	f.take(b)
	for k := range b.cycles {
		c := &b.cycles[k]
		share := shares[c.group]
		amount := max(share*c.room[0], -share*c.room[1])
		if amount <= 0 {
			continue
		}
		gaining, losing := groups.sides(c.group)
		if share < 0 {
			gaining, losing = losing, gaining
		}
		amount = min(amount, f.least(losing))
		f.add(gaining, amount)
		f.remove(losing, amount)
		c.shift += math.Copysign(amount, share)
	}
	f.give(b)
}

// keep takes back all but a share of the shifts. The result lies between two feasible flows, but for rounding.
func (b *bush) keep(groups *groups, share float64, f edgeFlows) {
	if share < 1 {
		f.take(b)
		for _, c := range b.cycles {
			groups.push(c.group, (share-1)*c.shift, f)
		}
		f.give(b)
	}
	for k := range b.cycles {
		b.cycles[k].shift = 0
	}
}
