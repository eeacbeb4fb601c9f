package simplex

import "math"

// pricer scans the arcs in blocks, round and round, and takes the best of the first block that has any.
type pricer struct {
	block, next int
}

func newPricer(arcs int) pricer {
	const leastBlock = 16
	return pricer{block: max(leastBlock, int(1.5*math.Sqrt(float64(arcs))))}
}

// choose returns an arc of negative reduced cost, or -1 if there is none.
func (p *pricer) choose(arcs []arc, potential []int64) int32 {
	for scanned := 0; scanned < len(arcs); {
		from, to := p.next, min(p.next+p.block, len(arcs))
		p.next = to % len(arcs)
		if best := mostNegative(arcs[from:to], potential); best >= 0 {
			return int32(from + best)
		}
		scanned += to - from
	}
	return -1
}

func mostNegative(arcs []arc, potential []int64) int {
	best, least := -1, int64(0)
	for k := range arcs {
		a := &arcs[k]
		if reduced := a.cost - potential[a.from] + potential[a.to]; reduced < least {
			best, least = k, reduced
		}
	}
	return best
}
