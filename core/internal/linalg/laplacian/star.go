package laplacian

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"

	"nlpnet/core/internal/vec"
)

// spoke is an edge seen from one end.
type spoke struct {
	to, next int32
	weight   float64
}

// star is the edges of the node being eliminated.
type star struct {
	spokes, spare []spoke
	slot          []int32   // one more than a node's place among the spokes, or zero
	beyond        []float64 // the weight of the spokes after each
}

// gather collects the edges of a row, with parallel ones merged, by roughly rising weight.
func (s *star) gather(g *remainder, row int) {
	s.spokes = s.spokes[:0]
	for _, e := range g.rows[g.rowStart[row]:g.rowStart[row+1]] {
		s.add(e)
	}
	for at := g.firstFill[row]; at != none; at = g.fill[at].next {
		s.add(g.fill[at])
	}
	for _, e := range s.spokes {
		s.slot[e.to] = 0
	}
	s.sort()
}

func (s *star) add(e spoke) {
	if at := s.slot[e.to]; at != 0 {
		s.spokes[at-1].weight += e.weight
		return
	}
	s.spokes = append(s.spokes, e)
	s.slot[e.to] = int32(len(s.spokes))
}

// sort sorts a large star only into classes of weight. The order affects no more than the
// variance of the sample, and comparisons would be most of the time of a factorisation.
func (s *star) sort() {
	const smallStar, classes = 8, 64
	if len(s.spokes) <= smallStar {
		insertionSort(s.spokes)
		return
	}
	heaviest, lightest := weightClasses, 0
	for _, e := range s.spokes {
		heaviest, lightest = min(heaviest, weightClass(e.weight)), max(lightest, weightClass(e.weight))
	}
	coarsen := bits.Len(uint(lightest-heaviest) / classes)
	var start [classes + 1]int32
	for _, e := range s.spokes {
		start[(lightest-weightClass(e.weight))>>coarsen+1]++
	}
	vec.Accumulate(start[:(lightest-heaviest)>>coarsen+1])
	sorted := slices.Grow(s.spare[:0], len(s.spokes))[:len(s.spokes)]
	for _, e := range s.spokes {
		at := &start[(lightest-weightClass(e.weight))>>coarsen]
		sorted[*at] = e
		*at++
	}
	s.spokes, s.spare = sorted, s.spokes
}

func insertionSort(star []spoke) {
	for i := 1; i < len(star); i++ {
		e, j := star[i], i
		for ; j > 0 && star[j-1].weight > e.weight; j-- {
			star[j] = star[j-1]
		}
		star[j] = e
	}
}

// sumWeights returns the total weight, and notes how much of it lies beyond each spoke.
func (s *star) sumWeights() (total float64) {
	s.beyond = slices.Grow(s.beyond[:0], len(s.spokes))[:len(s.spokes)]
	for i := len(s.spokes) - 1; i >= 0; i-- {
		s.beyond[i] = total
		total += s.spokes[i].weight
	}
	return total
}

// drawBeyond picks a spoke after i with a probability in proportion to its weight.
func (s *star) drawBeyond(i int, random *rand.PCG) int {
	level := math.Float64bits(s.beyond[i] * float64(int64(random.Uint64()>>11)) * 0x1p-53)
	// A binary search by arithmetic on the bits, since no branch predictor can guess a draw.
	last := i // known to have more than level beyond it
	for count := len(s.beyond) - 1 - i; count > 1; count -= count / 2 {
		above := int64(level-math.Float64bits(s.beyond[last+count/2])) >> 63
		last += count / 2 & int(above)
	}
	return last + 1
}
