package periodic

import (
	"cmp"
	"maps"
	"slices"
)

const (
	// signatureRounds is how many terms away from an unknown its signature looks.
	signatureRounds = 2
	// leastPeriods, for each region, leaves it something inside its borders.
	leastPeriods = 3
)

// signatures hashes what each unknown sees of the pattern, in the order in which it is listed. An unknown and
// its counterparts in other periods have one signature.
func signatures(p *Pattern) []uint64 {
	mix := func(hash, value uint64) uint64 {
		hash = (hash + value + 1) * 0x9e3779b97f4a7c15
		return hash ^ hash>>29
	}
	last, next := make([]uint64, p.Unknowns), make([]uint64, p.Unknowns)
	for range signatureRounds {
		for t := range int32(p.terms()) {
			hash, unknowns := uint64(0), p.of(t)
			for _, u := range unknowns {
				hash = mix(hash, last[u])
			}
			for place, u := range unknowns {
				next[u] = mix(next[u], hash+uint64(place))
			}
		}
		last, next = next, last
	}
	return last
}

// class is the unknowns that have one signature.
type class struct {
	signature uint64
	size      int
}

// rareClasses returns a class of each size that can seed so many regions, the smallest first. The smaller a class,
// the likelier it is to have just one member in each period.
func rareClasses(signatures []uint64, regions int) (classes []class) {
	sizes := map[uint64]int{}
	for _, signature := range signatures {
		sizes[signature]++
		if len(sizes)*regions > len(signatures) {
			return nil
		}
	}
	for _, signature := range slices.Sorted(maps.Keys(sizes)) {
		if sizes[signature] >= leastPeriods*regions {
			classes = append(classes, class{signature, sizes[signature]})
		}
	}
	slices.SortStableFunc(classes, func(a, b class) int { return cmp.Compare(a.size, b.size) })
	return slices.CompactFunc(classes, func(a, b class) bool { return a.size == b.size })
}

// seeds returns evenly spaced members of a class.
func (c class) seeds(signatures []uint64, regions int) []int32 {
	spacing, seeds := c.size/regions, make([]int32, 0, regions)
	wait := (c.size - spacing*(regions-1)) / 2
	for u := 0; len(seeds) < regions; u++ {
		if signatures[u] != c.signature {
			continue
		}
		if wait == 0 {
			seeds, wait = append(seeds, int32(u)), spacing
		}
		wait--
	}
	return seeds
}
