package traffic

import "math"

// router finds the shortest routes from one origin in the whole network.
type router struct {
	roads    *roads
	distance []float64
	via      []int32 // the last link of a route shorter than the bush's, or none
	heap     []arrival
}

type arrival struct {
	distance float64
	node     int32
}

// route starts from the bush's own distances, and runs Dijkstra's method only where a link
// improves on them. Near the equilibrium that is one pass over the links.
func (r *router) route(b *bush, labels []label) {
	for v := range r.distance {
		r.distance[v], r.via[v] = math.Inf(1), none
	}
	for p, v := range b.node {
		r.distance[v] = labels[p].least
	}
	for _, v := range b.node {
		r.scan(v, b.origin)
	}
	for len(r.heap) > 0 {
		if next := r.pop(); next.distance == r.distance[next.node] {
			r.scan(next.node, b.origin)
		}
	}
}

func (r *router) scan(v, origin int32) {
	roads, distance := r.roads, r.distance
	if v < roads.firstThrough && v != origin {
		return
	}
	first, end := roads.first[v], roads.first[v+1]
	here, cost := distance[v], roads.cost[first:end]
	for k, u := range roads.head[first:end] {
		if there := here + cost[k]; there < distance[u] {
			distance[u], r.via[u] = there, first+int32(k)
			r.push(arrival{there, u})
		}
	}
}

func (r *router) push(entry arrival) {
	r.heap = append(r.heap, entry)
	heap, at := r.heap, len(r.heap)-1
	for at > 0 && entry.distance < heap[(at-1)/2].distance {
		heap[at], at = heap[(at-1)/2], (at-1)/2
	}
	heap[at] = entry
}

func (r *router) pop() arrival {
	nearest, entry := r.heap[0], r.heap[len(r.heap)-1]
	heap, at := r.heap[:len(r.heap)-1], 0
	for child := 1; child < len(heap); child = 2*at + 1 {
		if child+1 < len(heap) && heap[child+1].distance < heap[child].distance {
			child++
		}
		if entry.distance <= heap[child].distance {
			break
		}
		heap[at], at = heap[child], child
	}
	r.heap[at] = entry
	r.heap = heap
	return nearest
}
