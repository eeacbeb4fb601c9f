package water

import (
	"math"

	"nlpnet/core/internal/format/inp"
)

// leastInflow, in cubic feet a second, is the flow below which EPANET counts a tank as still.
const leastInflow = 1e-6

// tank is the contents of a tank, which is filled at the inflow of the last steady state.
type tank struct {
	shape                *inp.Tank
	node                 int
	head, volume, inflow float64
	// least and most bound the volume.
	least, most float64
	// overdrawn is the volume that it has given while empty.
	overdrawn float64
}

func newTank(node int, from *inp.Node) tank {
	shape := from.Tank
	return tank{
		shape: shape, node: node, head: from.Head,
		volume: shape.Volume(from.Head), least: shape.Volume(shape.MinHead), most: shape.Volume(shape.MaxHead),
	}
}

func (t *tank) isEmpty() bool { return t.volume <= t.least }

func (t *tank) isFull() bool { return t.volume >= t.most && !t.shape.Overflows }

// fill is Euler's step, in whole seconds, with EPANET's rounding. A tank within a second of its top is taken to be
// there. One that is left a fraction of a second short of empty is not, so it drains for the whole of the next step.
func (t *tank) fill(seconds int64) {
	if math.Abs(t.inflow) <= leastInflow {
		return
	}
	t.volume += t.inflow * float64(seconds)
	if t.volume+t.inflow >= t.most {
		t.volume = t.most
	} else if t.volume-t.inflow <= t.least {
		t.overdrawn += t.least - t.volume
		t.volume = t.least
	}
	t.head = t.shape.Head(t.volume)
}

// isOverdrawn reports whether the tank has given a noticeable part of its capacity that it did not hold.
func (t *tank) isOverdrawn() bool {
	const noticeable = 1e-3
	return t.overdrawn > noticeable*(t.most-t.least)
}

// secondsTo returns when the tank will hold a volume, or 0 if it is still or moving away from that.
func (t *tank) secondsTo(volume float64) int64 {
	const never = 1 << 60
	if math.Abs(t.inflow) <= leastInflow {
		return 0
	}
	return int64(math.Round(min(max((volume-t.volume)/t.inflow, 0), never)))
}

// secondsToLimit returns when the tank will be full or empty, or 0.
func (t *tank) secondsToLimit() int64 {
	if t.inflow > 0 {
		return t.secondsTo(t.most)
	}
	return t.secondsTo(t.least)
}
