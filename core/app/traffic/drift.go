package traffic

import "math"

// mostDoublings bounds the step, which also multiplies the rounding errors in the drifts.
const mostDoublings = 26

// drifter goes on in the direction that the last few sweeps took. Two origins can each be
// held to tiny steps by one steep link, which one loads and the other unloads. Together
// they leave that link alone, so their joint direction allows a long step.
type drifter struct {
	roads         *roads
	entries       []drift
	spans         []span
	change, trial []float64 // by link
}

type drift struct {
	link   int32
	amount float64
}

// span is one bush's entries, and the multiple of them that empties one of its branches.
type span struct {
	from, to int
	reach    float64
}

// extrapolate takes the step, if the drifts are those of whole sweeps, and clears them.
func (d *drifter) extrapolate(bushes []bush, whole bool) {
	length := 0.0
	if whole {
		d.collect(bushes)
		length = d.search()
	}
	for k := range bushes {
		branches := bushes[k].coreBranches()
		for i := range branches {
			in := &branches[i]
			if in.drift != 0 && length > 0 {
				in.flow = shifted(in.flow, min(length, d.spans[k].reach)*in.drift)
			}
			in.drift = 0
		}
	}
	if length > 0 {
		d.roads.load(bushes)
	}
}

func (d *drifter) collect(bushes []bush) {
	d.entries, d.spans = d.entries[:0], d.spans[:0]
	for k := range bushes {
		from, reach := len(d.entries), math.Inf(1)
		for _, in := range bushes[k].coreBranches() {
			if in.drift < 0 {
				reach = min(reach, in.flow/-in.drift)
			}
			if in.drift != 0 {
				d.entries = append(d.entries, drift{in.link, in.drift})
			}
		}
		if math.IsInf(reach, 1) {
			reach = 0 // a circulation that lowers no flow is only rounding
		}
		d.spans = append(d.spans, span{from, len(d.entries), reach})
	}
}

// search doubles the step, each bush stopping at its reach, while the objective still falls
// at the far end. By convexity it has then fallen all the way.
func (d *drifter) search() (length float64) {
	copy(d.trial, d.roads.flow)
	for range mostDoublings {
		next := max(1, 2*length)
		clear(d.change)
		for _, s := range d.spans {
			if more := min(next, s.reach) - length; more > 0 {
				for _, e := range d.entries[s.from:s.to] {
					d.change[e.link] += more * e.amount
				}
			}
		}
		slope := 0.0
		for a, change := range d.change {
			if change != 0 {
				d.trial[a] = max(d.trial[a]+change, 0)
				cost, _ := d.roads.laws[a].at(d.trial[a])
				slope += change * cost
			}
		}
		if !(slope < 0) {
			break
		}
		length = next
	}
	return length
}
