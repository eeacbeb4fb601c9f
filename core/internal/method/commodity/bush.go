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

// bush is the part of the graph that one commodity uses. A spanning tree of it is the basis, and each
// other edge closes a cycle. Only the edges on cycles can change their flows, so only they keep one.
type bush struct {
	branches []branch // the edges on cycles
	idle     []int32  // the others, each the only way into its head
	cycles   []cycle
}

type branch struct {
	edge int32
	up   int32 // the tree's branch into the tail
	flow float64
}

// cycle is two ways between the same vertices. The minor side ends with a branch outside the tree, and the major side
// with the tree's branch into the same vertex. Each goes up the tree for its length.
type cycle struct {
	minor, major             int32
	minorLength, majorLength int32
	// The cycle is a member of a group, whose direction is from the major side to the minor unless reversed is set.
	group    int32
	reversed bool
	// room is the flow that can move with the group's direction, and against it. shift is what has moved to the minor side.
	room  [2]float64
	shift float64
}

// leastFlow returns the least flow on a side.
func (b *bush) leastFlow(k, length int32) float64 {
	least, branches := math.MaxFloat64, b.branches
	for ; length > 0 && least > 0; length-- {
		if flow := branches[k].flow; flow < least {
			least = flow
		}
		k = branches[k].up
	}
	return least
}

func (b *bush) add(k, length int32, change float64) {
	for branches := b.branches; length > 0; length-- {
		in := &branches[k]
		flow := in.flow + change
		if flow < crumb*in.flow {
			flow = 0
		}
		in.flow, k = flow, in.up
	}
}

// move sends flow from a cycle's major side to its minor side.
func (b *bush) move(c *cycle, amount float64) {
	b.add(c.minor, c.minorLength, amount)
	b.add(c.major, c.majorLength, -amount)
}

// findRooms finds how far each cycle could move if it were the only one.
func (b *bush) findRooms() {
	for k := range b.cycles {
		c := &b.cycles[k]
		c.room = [2]float64{b.leastFlow(c.major, c.majorLength), b.leastFlow(c.minor, c.minorLength)}
		if c.reversed {
			c.room[0], c.room[1] = c.room[1], c.room[0]
		}
	}
}

// follow moves each cycle by its group's share of the room, or as far as the cycles before it have left possible.
func (b *bush) follow(shares []float64) {
	for k := range b.cycles {
		c := &b.cycles[k]
		share := shares[c.group]
		amount := max(share*c.room[0], -share*c.room[1])
		switch {
		case amount <= 0:
			continue
		case (share > 0) != c.reversed:
			amount = min(amount, b.leastFlow(c.major, c.majorLength))
		default:
			amount = -min(amount, b.leastFlow(c.minor, c.minorLength))
		}
		if amount != 0 {
			b.move(c, amount)
			c.shift += amount
		}
	}
}

// keep takes back all but a share of the shifts. The result lies between two feasible flows, but for rounding.
func (b *bush) keep(share float64) {
	for k := range b.cycles {
		c := &b.cycles[k]
		if c.shift != 0 && share < 1 {
			b.undo(c.minor, c.minorLength, (1-share)*c.shift)
			b.undo(c.major, c.majorLength, (share-1)*c.shift)
		}
		c.shift = 0
	}
	for k := 0; k < len(b.branches) && share < 1; k++ {
		b.branches[k].flow = max(b.branches[k].flow, 0)
	}
}

func (b *bush) undo(k, length int32, change float64) {
	for branches := b.branches; length > 0; length-- {
		branches[k].flow -= change
		k = branches[k].up
	}
}
