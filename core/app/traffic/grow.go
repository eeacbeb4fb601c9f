package traffic

// grower changes which links a bush has. It only reads the roads, so each thread has one.
type grower struct {
	router
	labels  []label
	through []float64
	place   []int32 // of each node in the old bush, or none

	// The new bush's branches, by the old places; then the same in the new order.
	draft, sorted bush
	moved         []int32 // the new place of each old one, or none
	stack         []int32
}

func newGrower(r *roads) *grower {
	n := len(r.first) - 1
	return &grower{
		router: router{roads: r, distance: make([]float64, n), via: make([]int32, n)},
		labels: make([]label, n), through: make([]float64, n), place: make([]int32, n), moved: make([]int32, n),
	}
}

// plant makes the bush the tree of shortest routes, and loads all the demand on it.
func (g *grower) plant(b *bush) {
	b.node, g.labels[0] = append(b.node[:0], b.origin), label{}
	g.route(b, g.labels)
	for v, link := range g.via {
		if link != none {
			b.node = append(b.node, int32(v))
		}
	}
	g.findPlaces(b)
	draft := &g.draft
	draft.first, draft.branches = append(draft.first[:0], 0, 0), draft.branches[:0]
	for _, v := range b.node[1:] {
		draft.branches = append(draft.branches, branch{link: g.via[v], from: g.place[g.roads.tail[g.via[v]]]})
		draft.first = append(draft.first, int32(len(draft.branches)))
	}
	g.sort(b)
	g.inspect(b)
}

func (g *grower) findPlaces(b *bush) {
	for v := range g.place {
		g.place[v] = none
	}
	for p, v := range b.node {
		g.place[v] = int32(p)
	}
}

// inspect labels the whole bush and makes its flows meet the demands exactly.
func (g *grower) inspect(b *bush) {
	g.findPlaces(b)
	b.label(g.labels[:len(b.node)], g.roads.cost)
	b.conserve(g.labels, g.place, g.through)
}

// improve prices the demands on their shortest routes, drops the bush's idle branches, and
// adds the shortcuts.
func (g *grower) improve(b *bush) {
	g.inspect(b)
	g.route(b, g.labels)
	b.least = 0
	for _, d := range b.demands {
		if g.place[d.Destination] != none {
			b.least += d.Trips * g.distance[d.Destination]
		}
	}
	if g.redraft(b) {
		g.sort(b)
	}
}

// redraft keeps the branches that carry flow or lie on a cheapest route. It adds the links
// of shorter routes that lead from a lower to a higher longest distance: as that distance
// never falls along a branch, the bush stays acyclic.
func (g *grower) redraft(b *bush) (changed bool) {
	longest, cost := g.through, g.roads.cost
	longest[0] = 0
	for p := int32(1); int(p) < len(b.node); p++ {
		most := 0.0
		for k := b.first[p]; k < b.first[p+1]; k++ {
			if in := &b.branches[k]; in.flow > 0 || k == g.labels[p].cheapest {
				most = max(most, longest[in.from]+cost[in.link])
			}
		}
		longest[p] = most
	}
	first, branches := append(g.draft.first[:0], 0, 0), g.draft.branches[:0]
	for p := int32(1); int(p) < len(b.node); p++ {
		shortcut := g.via[b.node[p]]
		for k := b.first[p]; k < b.first[p+1]; k++ {
			in := b.branches[k]
			if in.flow == 0 && k != g.labels[p].cheapest {
				changed = true
				continue
			}
			branches = append(branches, in)
			if in.link == shortcut {
				shortcut = none
			}
		}
		if shortcut != none {
			if from := g.place[g.roads.tail[shortcut]]; longest[from] < longest[p] {
				branches, changed = append(branches, branch{link: shortcut, from: from}), true
			}
		}
		first = append(first, int32(len(branches)))
	}
	g.draft.first, g.draft.branches = first, branches
	return changed
}

// sort replaces the bush by the draft in a topological order, with its core first.
func (g *grower) sort(b *bush) {
	places, sorted := int32(len(b.node)), &g.sorted
	for p := range places {
		g.moved[p] = none
	}
	sorted.node, sorted.first, sorted.branches = sorted.node[:0], append(sorted.first[:0], 0), sorted.branches[:0]
	g.settle(b, 0)
	for p := range places {
		if len(g.draft.into(p)) > 1 {
			g.settle(b, p)
		}
	}
	b.core = int32(len(sorted.node))
	for p := range places {
		g.settle(b, p)
	}
	copy(b.node, sorted.node)
	b.first = append(b.first[:0], sorted.first...)
	if count := len(sorted.branches); count > cap(b.branches) {
		b.branches = make([]branch, 0, count+count/4) // so that growing soon stops allocating
	}
	b.branches = append(b.branches[:0], sorted.branches...)
}

// settle appends an old place to the new order, after all those that lead to it.
func (g *grower) settle(b *bush, place int32) {
	moved, sorted := g.moved, &g.sorted
	if moved[place] != none {
		return
	}
	stack := append(g.stack[:0], place)
next:
	for len(stack) > 0 {
		p := stack[len(stack)-1]
		into := g.draft.into(p)
		for _, in := range into {
			if moved[in.from] == none {
				stack = append(stack, in.from)
				continue next
			}
		}
		for _, in := range into {
			sorted.branches = append(sorted.branches, branch{link: in.link, from: moved[in.from], flow: in.flow})
		}
		moved[p], stack = int32(len(sorted.node)), stack[:len(stack)-1]
		sorted.node, sorted.first = append(sorted.node, b.node[p]), append(sorted.first, int32(len(sorted.branches)))
	}
	g.stack = stack
}
