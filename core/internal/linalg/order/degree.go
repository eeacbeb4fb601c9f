package order

import "nlpnet/core/internal/linalg"

// pollWork is the number of list entries scanned between polls: a few milliseconds.
const pollWork = 1 << 19

// order fills order with a greedy elimination order of the first len(order) vertices of g.
func (q *quotient) order(g graph, order []int32, limits linalg.Limits) error {
	q.load(g, len(order))
	for done := 0; done < len(order); {
		pivot := q.popLowest()
		q.formClique(pivot)
		q.measureOverlaps(pivot)
		q.updateVariables(pivot)
		q.mergeTwins(pivot)
		q.requeue(pivot)
		for v, more := pivot, true; more; more = v != pivot {
			order[done], done, v = v, done+1, q.ring[v]
		}
		if q.work > pollWork {
			q.work = 0
			if err := limits.Interrupted(); err != nil {
				return err
			}
		}
	}
	return nil
}

// formClique turns the pivot into an element, whose list is the union of its variables and
// those of its elements. It absorbs these elements.
func (q *quotient) formClique(pivot int32) {
	p := &q.items[pivot]
	q.remaining -= p.weight
	p.weight, p.degree = 0, 0
	if p.elements == 0 {
		p.length = q.gather(p, q.list(p), p.first) - p.first
		return
	}
	if int(q.used)+int(q.remaining) > len(q.pool) {
		q.compact()
	}
	list, end := q.list(p), q.used
	for _, e := range list[:p.elements] {
		element := &q.items[e]
		end = q.gather(p, q.list(element), end)
		element.mark, element.length = 0, 0
	}
	end = q.gather(p, list[p.elements:], end)
	p.first, p.length, q.used = q.used, end-q.used, end
}

// gather writes at pool[end:] the variables that are not yet in the clique of p.
func (q *quotient) gather(p *item, variables []int32, end int32) int32 {
	items, pool := q.items, q.pool
	for _, v := range variables {
		if it := &items[v]; it.weight > 0 {
			p.degree += it.weight
			it.weight = -it.weight
			pool[end] = v
			end++
			if v < q.interior {
				q.dequeue(it)
			}
		}
	}
	return end
}

// measureOverlaps sets mark = clock + |Le \ Lp| for each element e that meets the clique Lp.
func (q *quotient) measureOverlaps(pivot int32) {
	items, clock := q.items, q.clock
	for _, v := range q.list(&items[pivot]) {
		it := &items[v]
		for _, e := range q.pool[it.first : it.first+it.elements] {
			if element := &items[e]; element.mark >= clock {
				element.mark += it.weight
			} else if element.mark != 0 {
				element.mark = clock + element.degree + it.weight
			}
		}
	}
}

// updateVariables prunes the list of each variable in the clique, adds the pivot to it, and
// bounds its degree outside the clique. One with no such neighbour goes with the pivot.
func (q *quotient) updateVariables(pivot int32) {
	items, clock := q.items, q.clock
	p := &items[pivot]
	q.widest = max(q.widest, p.degree)
	for _, v := range q.list(p) {
		it := &items[v]
		list := q.list(it)
		q.work += len(list)
		kept, outside, hash := 0, 0, int32(0)
		for _, e := range list[:it.elements] {
			if element := &items[e]; element.mark > clock {
				outside += int(element.mark - clock)
				list[kept], kept, hash = e, kept+1, hash+e
			} else {
				element.mark, element.length = 0, 0 // it lies within the new clique
			}
		}
		elements := kept
		for _, u := range list[it.elements:] {
			if weight := items[u].weight; weight > 0 {
				outside += int(weight)
				list[kept], kept, hash = u, kept+1, hash+u
			}
		}
		if kept == 0 && v < q.interior {
			p.degree, q.remaining = p.degree+it.weight, q.remaining+it.weight
			q.merge(pivot, v)
			continue
		}
		// There is room: the list has lost the pivot or one of the pivot's elements.
		list[kept] = list[elements]
		list[elements] = list[0]
		list[0] = pivot
		it.elements, it.length = int32(elements+1), int32(kept+1)
		it.degree = int32(min(int(it.degree), outside))
		if v < q.interior {
			hash &= int32(len(q.byHash) - 1)
			it.next, it.previous, q.byHash[hash] = q.byHash[hash], hash, v
		}
	}
	q.advanceClock(q.widest + 1)
}

// mergeTwins merges the variables of the clique that have the same list.
func (q *quotient) mergeTwins(pivot int32) {
	items := q.items
	for _, v := range q.list(&items[pivot]) {
		if items[v].weight == 0 || v >= q.interior {
			continue
		}
		chain := &q.byHash[items[v].previous]
		for u := *chain; u != none && items[u].next != none; u = items[u].next {
			q.absorbTwinsOf(u)
		}
		*chain = none
	}
}

// absorbTwinsOf merges into v its twins further down its hash chain.
func (q *quotient) absorbTwinsOf(v int32) {
	items, clock := q.items, q.clock
	it := &items[v]
	for _, u := range q.list(it)[1:] {
		items[u].mark = clock
	}
	for last := it; last.next != none; {
		u := last.next
		other := &items[u]
		same := other.length == it.length && other.elements == it.elements
		for k := int32(1); same && k < other.length; k++ {
			same = items[q.pool[other.first+k]].mark == clock
		}
		if !same {
			last = other
			continue
		}
		it.weight += other.weight
		last.next = other.next
		q.merge(v, u)
	}
	q.clock++
}

// requeue completes the degrees of the clique's variables and queues them again.
func (q *quotient) requeue(pivot int32) {
	p := &q.items[pivot]
	list, kept := q.list(p), int32(0)
	for _, v := range list {
		it := &q.items[v]
		if it.weight == 0 {
			continue
		}
		it.weight = -it.weight
		it.degree = min(it.degree+p.degree, q.remaining) - it.weight
		list[kept], kept = v, kept+1
		if v < q.interior {
			q.enqueue(v, it.degree)
		}
	}
	p.length = kept
}
