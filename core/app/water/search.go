package water

import "slices"

// search marks the nodes that some roots lead to. It keeps the tree by which it reached them, and
// while a few arcs change it need look only at those.
type search struct {
	net    *statement
	marked []bool
	// via is the arc that led to each marked node, or -1.
	via, roots, queue []int32
	// deferred holds the ways in through arcs that are not plain. They are taken last, as they are the likeliest to close.
	deferred []crossing
	bypass   bypass
}

// crossing is an arc and the end that it leads to.
type crossing struct{ arc, to int32 }

func newSearch(net *statement) search {
	nodes := len(net.fixed)
	return search{net: net, marked: make([]bool, nodes), via: make([]int32, nodes), queue: make([]int32, 0, nodes)}
}

// update marks the nodes. Every plain arc must pass.
func (s *search) update(roots []int32, passes func(j, to int32) bool) {
	if !slices.Equal(roots, s.roots) || !s.holdsAt(s.net.watched, passes) {
		s.roots = append(s.roots[:0], roots...)
		s.grow(passes)
	}
}

// holdsAt reports whether those of some arcs that are in the tree still pass or have a way round, and none of the others leads further.
func (s *search) holdsAt(arcs []int32, passes func(j, to int32) bool) bool {
	for _, j := range arcs {
		for _, to := range [...]int32{s.net.tail[j], s.net.head[j]} {
			from := s.net.farEnd(j, to)
			if s.via[to] == j && !passes(j, to) && !s.bypass.joins(s.net, from, to) || !s.marked[to] && s.marked[from] && passes(j, to) {
				return false
			}
		}
	}
	return true
}

// bypass is workspace for a short search.
type bypass struct {
	seen  []bool
	queue []int32
}

// joins reports whether a few plain arcs lead from one node to another, as they do round most closed pipes.
func (b *bypass) joins(net *statement, from, to int32) bool {
	const mostNodes = 120 // beyond which a whole search would soon be quicker
	if b.seen == nil {
		b.seen = make([]bool, len(net.fixed))
	}
	b.seen[to], b.queue = true, append(b.queue[:0], to)
	for next := 0; next < len(b.queue) && next < mostNodes && !b.seen[from]; next++ {
		for _, j := range net.incidence.At(b.queue[next]) {
			if far := net.farEnd(j, b.queue[next]); net.plain[j] && !b.seen[far] {
				b.seen[far], b.queue = true, append(b.queue, far)
			}
		}
	}
	found := b.seen[from]
	for _, node := range b.queue {
		b.seen[node] = false
	}
	return found
}

func (s *search) grow(passes func(j, to int32) bool) {
	net, marked := s.net, s.marked
	clear(marked)
	for i := range s.via {
		s.via[i] = -1
	}
	queue, deferred := append(s.queue[:0], s.roots...), s.deferred[:0]
	for _, root := range s.roots {
		marked[root] = true
	}
	for next := 0; next < len(queue) || len(deferred) > 0; next++ {
		for ; next == len(queue) && len(deferred) > 0; deferred = deferred[:len(deferred)-1] {
			if last := deferred[len(deferred)-1]; !marked[last.to] {
				marked[last.to], s.via[last.to], queue = true, last.arc, append(queue, last.to)
			}
		}
		if next == len(queue) {
			break
		}
		from := queue[next]
		for _, j := range net.incidence.At(from) {
			switch to := net.farEnd(j, from); {
			case marked[to]:
			case net.plain[j]:
				marked[to], s.via[to], queue = true, j, append(queue, to)
			case passes(j, to):
				deferred = append(deferred, crossing{j, to})
			}
		}
	}
	s.deferred = deferred
}
