package laplacian

const none = -1

// shape is what one breadth-first search tells of a graph.
type shape struct {
	// position numbers the nodes in the order of the search, so neighbours lie close.
	position []int32
	// width estimates how many nodes it takes to cut the graph in two.
	width int
}

// expanderShare makes a graph an expander if it takes one node in so many to cut it.
const expanderShare = 16

func (s shape) wide() bool { return s.width*expanderShare > len(s.position) }

// adjacency lists the neighbours of each node, without loops or repeats.
type adjacency struct{ start, adjacent []int32 }

func (a adjacency) of(v int32) []int32 { return a.adjacent[a.start[v]:a.start[v+1]] }

// hubFactor times the mean degree makes a node a hub. The search goes round hubs, since one
// common source would make a plane mesh look like an expander.
const hubFactor = 16

func survey(graph adjacency) shape {
	nodes := len(graph.start) - 1
	position, queue := make([]int32, nodes), make([]int32, 0, nodes)
	hubDegree := hubFactor * (1 + len(graph.adjacent)/max(nodes, 1))
	for v := range int32(nodes) {
		position[v] = none
		if len(graph.of(v)) > hubDegree {
			position[v], queue = int32(len(queue)), append(queue, v)
		}
	}
	hubs, width := len(queue), 0
	matched := make([]bool, nodes)
	for root := range int32(nodes) {
		if position[root] != none {
			continue
		}
		first, ends := len(queue), 0
		position[root], queue = int32(first), append(queue, root)
		for next := first; next < len(queue); next++ {
			neighbours := graph.of(queue[next])
			ends += len(neighbours)
			for _, u := range neighbours {
				if position[u] == none {
					position[u], queue = int32(len(queue)), append(queue, u)
				}
			}
		}
		// A graph with c independent cycles has separators of about c/3 nodes at worst.
		cycles := ends/2 - (len(queue) - first) + 1
		if cycles/3 > width {
			width = max(width, min(cycles/3, graph.matchHalves(queue[first:], position, matched)))
		}
	}
	return shape{position, width + hubs}
}

// matchHalves returns the size of a maximal matching between the halves of a component in
// search order. It is within a factor of two of the fewest nodes that part those halves.
func (a adjacency) matchHalves(component, position []int32, matched []bool) int {
	middle, size := position[component[len(component)/2]], 0
	for _, v := range component[:len(component)/2] {
		for _, u := range a.of(v) {
			if position[u] >= middle && !matched[u] {
				matched[u] = true
				size++
				break
			}
		}
	}
	return size
}
