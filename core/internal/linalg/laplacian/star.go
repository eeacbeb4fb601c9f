package laplacian

import (
	"math"
	"math/bits"
	"slices"
)

// exactDegree is the largest star whose clique has no more edges than it has.
const exactDegree = 3

// gatherStar collects the edges of a row, with parallel ones merged, by roughly rising weight.
func (s *sampled) gatherStar(row int) {
	s.star = s.star[:0]
	for _, e := range s.rows[s.rowStart[row]:s.rowStart[row+1]] {
		s.addSpoke(e)
	}
	for at := s.firstFill[row]; at != none; at = s.fill[at].next {
		s.addSpoke(s.fill[at])
	}
	for _, e := range s.star {
		s.slot[e.to] = 0
	}
	s.sortStar()
}

func (s *sampled) addSpoke(e spoke) {
	if at := s.slot[e.to]; at != 0 {
		s.star[at-1].weight += e.weight
		return
	}
	s.star = append(s.star, e)
	s.slot[e.to] = int32(len(s.star))
}

// sortStar sorts a large star only into classes of weight. The order affects no more than the
// variance of the sample, and comparisons would be most of the time of a factorisation.
func (s *sampled) sortStar() {
	const smallStar, classes = 8, 64
	if len(s.star) <= smallStar {
		insertionSort(s.star)
		return
	}
	heaviest, lightest := weightClasses, 0
	for _, e := range s.star {
		heaviest, lightest = min(heaviest, weightClass(e.weight)), max(lightest, weightClass(e.weight))
	}
	coarsen := bits.Len(uint(lightest-heaviest) / classes)
	var start [classes + 1]int32
	for _, e := range s.star {
		start[(lightest-weightClass(e.weight))>>coarsen+1]++
	}
	accumulate(start[:(lightest-heaviest)>>coarsen+1])
	sorted := slices.Grow(s.spare[:0], len(s.star))[:len(s.star)]
	for _, e := range s.star {
		at := &start[(lightest-weightClass(e.weight))>>coarsen]
		sorted[*at] = e
		*at++
	}
	s.star, s.spare = sorted, s.star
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

// eliminate records the column of v and replaces its star. The exact clique has the weights
// w[i] w[j] / pivot. Instead each spoke i is joined to one heavier spoke, drawn in proportion
// to its weight, by the sum of those. Nothing is subtracted, so tiny weights stay accurate.
func (s *sampled) eliminate(v, first int32) {
	star := s.star
	s.beyond = slices.Grow(s.beyond[:0], len(star))[:len(star)]
	total := 0.0
	for i := len(star) - 1; i >= 0; i-- {
		s.beyond[i] = total
		total += star[i].weight
	}
	pivot := total + s.ground[v]
	for i, e := range star {
		share := e.weight / pivot
		s.index, s.share = append(s.index, e.to), append(s.share, share)
		s.ground[e.to] += share * s.ground[v]
		if len(star) <= exactDegree {
			for _, other := range star[i+1:] {
				s.join(e.to, other.to, share*other.weight, first)
			}
		} else if i+1 < len(star) {
			s.join(e.to, star[s.drawBeyond(i)].to, share*s.beyond[i], first)
		}
	}
	s.end, s.inverse = append(s.end, int32(len(s.index))), append(s.inverse, reciprocal(pivot))
}

// drawBeyond picks a spoke after i with a probability in proportion to its weight.
func (s *sampled) drawBeyond(i int) int {
	level := math.Float64bits(s.beyond[i] * float64(int64(s.random.Uint64()>>11)) * 0x1p-53)
	// A binary search by arithmetic on the bits, since no branch predictor can guess a draw.
	last := i // known to have more than level beyond it
	for count := len(s.beyond) - 1 - i; count > 1; count -= count / 2 {
		above := int64(level-math.Float64bits(s.beyond[last+count/2])) >> 63
		last += count / 2 & int(above)
	}
	return last + 1
}
