package order

// orderLeaf reorders vertices by minimum degree. The separators around them count in the
// degrees, as in the halo method of Pellegrini, Roman and Amestoy (2000).
func (d *dissector) orderLeaf(vertices []int32) {
	g := d.withHalo(vertices)
	d.places = resize(d.places, len(vertices))
	if d.leaf.order(g, d.places, d.limits) != nil {
		return
	}
	for k, v := range d.places {
		vertices[k] = d.names[v]
	}
}

// withHalo returns the graph of the edges that touch vertices, which it numbers first.
// It leaves in d.names the vertex that each number stands for.
func (d *dissector) withHalo(vertices []int32) graph {
	if d.local == nil {
		d.local = make([]int32, d.whole.size())
	}
	names, interior := append(d.names[:0], vertices...), int32(len(vertices))
	for k, v := range vertices {
		d.local[v] = int32(k + 1)
	}
	start, adjacent := append(d.leafGraph.start[:0], 0), d.leafGraph.adjacent[:0]
	haloEnd := d.places[:0]
	for _, v := range vertices {
		for _, u := range d.whole.neighbours(v) {
			if d.local[u] == 0 {
				names, haloEnd = append(names, u), append(haloEnd, 0)
				d.local[u] = int32(len(names))
			}
			if d.local[u] > interior {
				haloEnd[d.local[u]-1-interior]++
			}
			adjacent = append(adjacent, d.local[u]-1)
		}
		start = append(start, int32(len(adjacent)))
	}
	for h, count := range haloEnd {
		haloEnd[h] = start[len(start)-1]
		start = append(start, haloEnd[h]+count)
	}
	g := graph{start, append(adjacent, make([]int32, int(start[len(names)])-len(adjacent))...)}
	for v := range interior {
		for _, u := range g.neighbours(v) {
			if u >= interior {
				g.adjacent[haloEnd[u-interior]] = v
				haloEnd[u-interior]++
			}
		}
	}
	for _, v := range names {
		d.local[v] = 0
	}
	d.names, d.places, d.leafGraph = names, haloEnd, g
	return g
}
