package order

import "slices"

const (
	// In a dense band a search reaches the full width within crossingHops.
	crossingHops = 5
	// leastLevels is how long a band must be for its ends not to matter.
	leastLevels = 24
)

// Band returns an order that sweeps a long, dense band from both ends to its middle, or nil
// if the graph is no such band. A stretch of one has no small separator, so dissection only
// doubles the fronts. It gives up on a mesh or an expander within a few levels.
func Band(start, adjacent []int32) []int32 {
	g := graph{start, adjacent}
	n := g.size()
	if n < leastLevels {
		return nil
	}
	queue, seen := make([]int32, n+1), make([]uint8, n)
	var middle []int32
	for range 2 { // the first search finds an end
		queue[0] = queue[n-1]
		middle = searchBand(g, queue, seen)
		if middle == nil {
			return nil
		}
	}
	// A search outwards from the middle, reversed as by George (1971), has the leaner fronts.
	clear(seen)
	end := copy(queue, middle)
	for _, v := range queue[:end] {
		seen[v] = 1
	}
	for from := 0; from < end; {
		from, end = end, expand(g, queue, seen, from, end)
	}
	queue = queue[:n]
	slices.Reverse(queue)

	// Where nearly half of the vertices are independent, as in a table, they go first.
	const independentFifths = 2
	free, rest := make([]int32, 0, n), make([]int32, 0, n)
	clear(seen)
	for _, v := range queue {
		if seen[v] == 1 {
			rest = append(rest, v)
			continue
		}
		free = append(free, v)
		for _, u := range g.neighbours(v) {
			seen[u] = 1
		}
	}
	if 5*len(free) < independentFifths*n {
		return queue
	}
	return append(free, rest...)
}

// searchBand searches from queue[0], and returns the middle level if it reached every vertex
// by many levels, none much wider than the first few.
func searchBand(g graph, queue []int32, seen []uint8) (middle []int32) {
	clear(seen)
	seen[queue[0]] = 1
	from, end, widest, levels := 0, 1, 0, 0
	for ; from < end; levels++ {
		if levels <= crossingHops {
			widest = max(widest, end-from)
		} else if end-from > widest+widest/2 {
			return nil
		}
		if from <= g.size()/2 {
			middle = queue[from:end]
		}
		from, end = end, expand(g, queue, seen, from, end)
	}
	if end < g.size() || levels < leastLevels {
		return nil
	}
	return middle
}
