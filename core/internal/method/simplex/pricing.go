package simplex

import "math"

// mostCandidates is how many of the best arcs that the pricing has seen are kept for later pivots.
const mostCandidates = 8

// pricer scans the arcs in blocks, round and round. It keeps the best few that it has seen, so that each pivot
// takes the best of several blocks for the price of one.
type pricer struct {
	block, next int
	// The first count candidates are in order of their reduced costs, which are negative.
	candidates [mostCandidates]candidate
	count      int
}

type candidate struct {
	reduced int64
	arc     int32
}

func newPricer(arcs int) pricer {
	const leastBlock = 16
	return pricer{block: max(leastBlock, int(math.Sqrt(float64(arcs))))}
}

// choose returns an arc of negative reduced cost, or -1 if there is none.
func (p *pricer) choose(arcs []arc, potential []int64) int32 {
	kept := p.count
	p.count = 0
	for k := 1; k < kept; k++ { // the first was chosen last time
		j := p.candidates[k].arc
		if reduced := arcs[j].reduced(potential); reduced < 0 {
			p.admit(candidate{reduced, j})
		}
	}
	for scanned := 0; scanned < len(arcs); {
		from, to := p.next, min(p.next+p.block, len(arcs))
		p.next = to % len(arcs)
		for k := from; k < to; k++ {
			k += firstBelow(arcs[k:to], potential, p.threshold())
			if k < to {
				p.admit(candidate{arcs[k].reduced(potential), int32(k)})
			}
		}
		if p.count > 0 {
			return p.candidates[0].arc
		}
		scanned += to - from
	}
	return -1
}

// threshold is the reduced cost that an arc must beat to be kept.
func (p *pricer) threshold() int64 {
	if p.count < mostCandidates {
		return 0
	}
	return p.candidates[p.count-1].reduced
}

func (p *pricer) admit(c candidate) {
	k := min(p.count, mostCandidates-1)
	p.count = k + 1
	for ; k > 0 && p.candidates[k-1].reduced > c.reduced; k-- {
		p.candidates[k] = p.candidates[k-1]
	}
	p.candidates[k] = c
}

// firstBelow returns the place of the first arc whose reduced cost is below a threshold, or else the number of arcs.
// Apart from its caller, its loop keeps everything in registers.
//
//go:noinline
func firstBelow(arcs []arc, potential []int64, threshold int64) int {
	for k := range arcs {
		if arcs[k].reduced(potential) < threshold {
			return k
		}
	}
	return len(arcs)
}
