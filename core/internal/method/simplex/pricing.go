package simplex

import "math"

// mostCandidates is how many of the best arcs that the pricing has seen are kept for later pivots.
const mostCandidates = 8

// pricer scans the arcs in blocks, round and round. It keeps the best few that it has seen, so that each pivot
// takes the best of several blocks for the price of one.
type pricer struct {
	// The arcs make so many blocks, and each scan takes the one that is hop blocks after the last.
	block, blocks, hop, next int
	// The first count candidates are in order of their reduced costs, which are negative.
	candidates [mostCandidates]candidate
	count      int
}

type candidate struct {
	reduced int64
	arc     int32
}

// A block has the square root of the number of arcs, but at least leastBlock. Beyond ampleBlock, and blockDegrees times the
// arcs for each node, a longer one finds hardly better arcs as long as the candidates come from all over the network.
const leastBlock, ampleBlock, blockDegrees = 16, 768, 4

func newPricer(nodes, arcs int) pricer {
	root := max(leastBlock, int(math.Sqrt(float64(arcs))))
	p := pricer{block: min(root, max(ampleBlock, blockDegrees*arcs/max(1, nodes))), hop: 1}
	p.blocks = (arcs + p.block - 1) / p.block
	if p.block < root {
		p.hop = int(float64(p.blocks) / math.Phi)
		for greatestCommonDivisor(p.hop, p.blocks) > 1 {
			p.hop++
		}
	}
	return p
}

func greatestCommonDivisor(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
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
	for range p.blocks {
		from, to := p.next*p.block, min((p.next+1)*p.block, len(arcs))
		p.next = (p.next + p.hop) % p.blocks
		for k := from; k < to; k++ {
			k += firstBelow(arcs[k:to], potential, p.threshold())
			if k < to {
				p.admit(candidate{arcs[k].reduced(potential), int32(k)})
			}
		}
		if p.count > 0 {
			return p.candidates[0].arc
		}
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
