package order

import "math"

// item is a vertex of the quotient graph: first a variable, which stands for a set of
// indistinguishable vertices, and once eliminated an element, the clique of its neighbours.
type item struct {
	// Its list is pool[first:first+length]. A variable's holds its elements and then its
	// variables; an element's holds variables. The length of a dead item is zero.
	first, length, elements int32
	// weight counts a variable's vertices. It is negated while the variable is in the
	// pivot's clique, and is zero for anything that is no longer a variable.
	weight int32
	// degree bounds a variable's external degree, and is the weight of an element's clique.
	degree int32
	// mark is zero for an absorbed element. Otherwise it is scratch, stale below the clock.
	mark int32
	// next and previous chain the variables of one degree. While a variable is in the
	// pivot's clique they are its hash chain and its hash.
	next, previous int32
}

// quotient is the elimination graph in the space of the original one. It can be reused.
type quotient struct {
	items []item
	pool  []int32
	used  int32 // pool[used:] is free
	// Only vertices below interior are eliminated. The rest, the halo, count in degrees.
	interior  int32
	remaining int32 // vertices not yet eliminated, the halo included
	clock     int32
	widest    int32   // the heaviest clique so far
	byDegree  []int32 // the first variable of each degree
	lowest    int32   // no variable has a lower degree
	byHash    []int32
	ring      []int32 // cycles through the vertices of each variable
	work      int     // list entries scanned since the last poll
}

func (q *quotient) load(g graph, interior int) {
	n, entries := g.size(), len(g.adjacent)
	q.items = resize(q.items, n)
	// A new clique needs at most n free entries; the rest makes compaction rare.
	q.pool = resize(q.pool, min(entries+entries/3+2*n, math.MaxInt32))
	q.used = int32(copy(q.pool, g.adjacent))
	q.interior, q.remaining, q.clock, q.widest, q.lowest = int32(interior), int32(n), 2, 0, 0
	q.byDegree = filled(q.byDegree, n+1, none)
	q.byHash = filled(q.byHash, hashSize(n), none)
	q.ring = resize(q.ring, n)
	for v := range int32(n) {
		degree := g.start[v+1] - g.start[v]
		q.items[v] = item{first: g.start[v], length: degree, weight: 1, degree: degree, mark: 1}
		q.ring[v] = v
		if v < q.interior {
			q.enqueue(v, degree)
		}
	}
}

// hashSize is the least power of two above n, up to a size that stays in the cache.
func hashSize(n int) int {
	size := 1
	for size <= min(n, 1<<13) {
		size *= 2
	}
	return size
}

func (q *quotient) list(it *item) []int32 { return q.pool[it.first : it.first+it.length] }

// enqueue files v under its degree. The head of a chain keeps ^degree as its previous.
func (q *quotient) enqueue(v, degree int32) {
	head := q.byDegree[degree]
	q.items[v].next, q.items[v].previous = head, ^degree
	if head != none {
		q.items[head].previous = v
	}
	q.byDegree[degree] = v
	q.lowest = min(q.lowest, degree)
}

func (q *quotient) dequeue(it *item) {
	if it.next != none {
		q.items[it.next].previous = it.previous
	}
	if it.previous < 0 {
		q.byDegree[^it.previous] = it.next
	} else {
		q.items[it.previous].next = it.next
	}
}

func (q *quotient) popLowest() int32 {
	for q.byDegree[q.lowest] == none {
		q.lowest++
	}
	v := q.byDegree[q.lowest]
	q.dequeue(&q.items[v])
	return v
}

// merge hands the vertices of variable v to another, and retires v.
func (q *quotient) merge(into, v int32) {
	q.ring[into], q.ring[v] = q.ring[v], q.ring[into]
	q.items[v].weight, q.items[v].length = 0, 0
}

// advanceClock makes every mark stale, leaving room for the marks of one more pivot.
func (q *quotient) advanceClock(by int32) {
	if int64(q.clock)+int64(by)+2*int64(len(q.items)) < math.MaxInt32 {
		q.clock += by
		return
	}
	for i := range q.items {
		q.items[i].mark = min(q.items[i].mark, 1)
	}
	q.clock = 2
}

// compact moves the live lists to the front of the pool. Each is found by a negative tag
// in its first entry, which meanwhile waits in the item.
func (q *quotient) compact() {
	for i := range q.items {
		if it := &q.items[i]; it.length > 0 {
			it.first, q.pool[it.first] = q.pool[it.first], ^int32(i)
		}
	}
	to := int32(0)
	for from := int32(0); from < q.used; {
		if q.pool[from] >= 0 {
			from++
			continue
		}
		it := &q.items[^q.pool[from]]
		q.pool[from], it.first = it.first, to
		copy(q.pool[to:], q.pool[from:from+it.length])
		from, to = from+it.length, to+it.length
	}
	q.used = to
}
