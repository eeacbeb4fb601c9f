package periodic

import (
	"slices"

	"nlpnet/core/internal/linalg"
)

const (
	// There is a group of regions for every groupUnknowns, so that threads can share them. More add to the borders.
	groupUnknowns, fewestGroups, mostGroups = 1 << 16, 2, 8
	// mostTries bounds the classes that are tried as seeds.
	mostTries = 4
	// leastCover is the share of the unknowns that must lie inside regions, or the rest takes most of the time.
	leastCover = 0.6
	// bytesPerEntry bounds the search's lists.
	bytesPerEntry = 48
)

// regions are disjoint sets of terms that have one pattern. A local number stands for a term, or an unknown,
// of each region. An inner unknown has all its terms in its region; the others are its border, and may be shared.
type regions struct {
	count int
	// local is the pattern in local numbers.
	local Pattern
	// unknowns and terms have, for each local number, its meaning in each region.
	unknowns, terms []int32
	isInner         []bool
	inner           int
	// place is one more than the index of each term in terms, or zero if it is in no region.
	place []int32
}

func (r *regions) unknownsAt(local int32) []int32 { return r.unknowns[int(local)*r.count:][:r.count] }

func (r *regions) termsAt(local int32) []int32 { return r.terms[int(local)*r.count:][:r.count] }

// findRegions returns nil if it finds none that cover enough.
func findRegions(p *Pattern, limits linalg.Limits) (*regions, error) {
	if err := limits.Reserve("the search for periods", bytesPerEntry*int64(len(p.Entries)+p.Unknowns)); err != nil {
		return nil, err
	}
	signature, groups := signatures(p), fewestGroups
	for groups < mostGroups && 2*groups*groupUnknowns <= p.Unknowns {
		groups *= 2
	}
	var s *search
	for ; groups > 0; groups /= 2 {
		classes := rareClasses(signature, groups*lanes)
		for _, c := range classes[:min(len(classes), mostTries)] {
			if err := limits.Interrupted(); err != nil {
				return nil, err
			}
			if s == nil {
				s = newSearch(p)
			}
			found := s.grow(c.seeds(signature, groups*lanes))
			if found.local.terms() > 0 && float64(found.inner*found.count) >= leastCover*float64(p.Unknowns) {
				return found, nil
			}
		}
	}
	return nil, nil
}

// use is a term that an unknown is in, and its position there.
type use struct{ term, position int32 }

// search grows all the regions in step, breadth first, for as long as they look alike. Whatever the seeds,
// what it finds is valid; good ones make it large.
type search struct {
	pattern *Pattern
	first   []int32 // of each unknown's uses
	uses    []use
	*regions
	// known is one more than the local number of each unknown of the first region.
	known []int32
}

func newSearch(p *Pattern) *search {
	first, uses := make([]int32, p.Unknowns+2), linalg.Large[use](len(p.Entries))
	for _, u := range p.Entries {
		first[u+2]++
	}
	for u := 2; u < len(first); u++ {
		first[u] += first[u-1]
	}
	for t := range int32(p.terms()) {
		for position, u := range p.of(t) {
			uses[first[u+1]] = use{t, int32(position)}
			first[u+1]++
		}
	}
	return &search{pattern: p, first: first, uses: uses, known: make([]int32, p.Unknowns)}
}

func (s *search) usesOf(unknown int32) []use { return s.uses[s.first[unknown]:s.first[unknown+1]] }

func (s *search) grow(seeds []int32) *regions {
	p := s.pattern
	clear(s.known)
	s.regions = &regions{
		count: len(seeds), local: Pattern{Start: []int32{0}}, place: make([]int32, p.terms()),
		unknowns: append(make([]int32, 0, p.Unknowns+p.Unknowns/4), seeds...), terms: make([]int32, 0, p.terms()),
	}
	s.nameLast()
	for u := int32(0); int(u) < s.local.Unknowns; u++ {
		s.isInner = append(s.isInner, s.looksAlike(u) && s.claimTermsOf(u))
		if s.isInner[u] {
			s.inner++
		}
	}
	return s.regions
}

// looksAlike reports whether a local unknown has the same positions in terms of the same lengths in every region,
// and whether each of those terms is everywhere free or everywhere its region's own.
func (s *search) looksAlike(local int32) bool {
	copies := s.unknownsAt(local)
	model := s.usesOf(copies[0])
	for r, u := range copies {
		alike := func(a, b use) bool {
			place, own := s.place[a.term], s.place[b.term]
			return a.position == b.position && len(s.pattern.of(a.term)) == len(s.pattern.of(b.term)) &&
				(place == 0 && own == 0 || int(place)%s.count == 1 && own == place+int32(r))
		}
		if !slices.EqualFunc(model, s.usesOf(u), alike) {
			return false
		}
	}
	return true
}

// claimTermsOf adds an unknown's free terms to the regions, and reports whether they now hold all its uses.
func (s *search) claimTermsOf(local int32) bool {
	for k, model := range s.usesOf(s.unknownsAt(local)[0]) {
		before := len(s.terms)
		if s.place[model.term] == 0 {
			for _, u := range s.unknownsAt(local) {
				if term := s.usesOf(u)[k].term; s.place[term] == 0 {
					s.terms = append(s.terms, term)
					s.place[term] = int32(len(s.terms))
				}
			}
			if len(s.terms) < before+s.count { // two regions want one term
				for _, term := range s.terms[before:] {
					s.place[term] = 0
				}
				s.terms = s.terms[:before]
				return false
			}
			s.describe(s.terms[before:])
		}
		if place := int(s.place[model.term]) - 1; place%s.count != 0 || s.local.of(int32(place / s.count))[model.position] != local {
			return false
		}
	}
	return true
}

// describe adds the copies of a term to the local pattern.
func (s *search) describe(copies []int32) {
	p := s.pattern
	for position := range int32(len(p.of(copies[0]))) {
		for _, term := range copies {
			s.unknowns = append(s.unknowns, p.Entries[p.Start[term]+position])
		}
		s.local.Entries = append(s.local.Entries, s.nameLast())
	}
	s.local.Start = append(s.local.Start, int32(len(s.local.Entries)))
}

// nameLast returns the local number of the unknowns just appended, and drops them if they had one.
func (s *search) nameLast() int32 {
	fresh := int32(s.local.Unknowns)
	copies := s.unknownsAt(fresh)
	switch known := s.known[copies[0]] - 1; {
	case known < 0:
		s.known[copies[0]] = fresh + 1
	case slices.Equal(s.unknownsAt(known), copies):
		s.unknowns = s.unknowns[:len(s.unknowns)-s.count]
		return known
	}
	s.local.Unknowns++
	return fresh
}
