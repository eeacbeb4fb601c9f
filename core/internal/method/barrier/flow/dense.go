package flow

import (
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/parallel"
)

// gramArcs is how many arcs of a panel are multiplied at once, which keeps them in cache.
const gramArcs = 128

// gramParts is how many threads may share that product.
const gramParts = 3

// densePanel is the dense rows of the Jacobian, with the entries of each arc together.
type densePanel struct {
	rows            []int32
	arcs, stride    int
	values          []float64
	packed, squares []float64 // scratch, with one entry for each dense row
}

func panelStride(rows int) int { return (rows + kernel.Padding - 1) / kernel.Padding * kernel.Padding }

// panelSize is the length of the values, with the padding that the kernels read.
func panelSize(rows, arcs int) int { return panelStride(rows)*arcs + kernel.Padding }

func newDensePanel(rows []int32, arcs int, values []float64) densePanel {
	if len(rows) == 0 {
		return densePanel{}
	}
	return densePanel{rows: rows, arcs: arcs, stride: panelStride(len(rows)), values: values, packed: make([]float64, len(rows)), squares: make([]float64, len(rows))}
}

// column returns an arc's entries.
func (d *densePanel) column(j int) []float64 { return d.values[j*d.stride:][:len(d.rows)] }

// pack returns the dense rows' entries of rows, times a factor, in some storage.
func (d *densePanel) pack(storage []float64, factor float64, rows []float64) []float64 {
	for k, i := range d.rows {
		storage[k] = factor * rows[i]
	}
	return storage[:len(d.rows)]
}

// scale multiplies each row by its unit.
func (d *densePanel) scale(units []float64) {
	packed := d.pack(d.packed, 1, units)
	for j := range d.arcs {
		kernel.Multiply(d.column(j), d.column(j), packed, 1)
	}
}

// addSquares adds to each row the sum of the squares of its entries, times the arcs' weights if there are any.
func (d *densePanel) addSquares(rows, weights []float64) {
	clear(d.packed)
	for j := range d.arcs {
		weight := 1.0
		if weights != nil {
			weight = weights[j]
		}
		kernel.Multiply(d.squares, d.column(j), d.column(j), weight)
		kernel.Axpy(1, d.squares, d.packed)
	}
	for k, i := range d.rows {
		rows[i] += d.packed[k]
	}
}

// subtractProduct takes from packed the columns from an arc on, times some flows.
func (d *densePanel) subtractProduct(packed []float64, from int, flows []float64) {
	if len(d.rows) > 0 {
		kernel.Column(packed, packed, d.values[from*d.stride:], d.stride, flows, 1, len(flows))
	}
}

func (d *densePanel) addProduct(rows []float64, factor float64, flows []float64) {
	clear(d.packed)
	d.subtractProduct(d.packed, 0, flows[:d.arcs])
	for k, i := range d.rows {
		rows[i] -= factor * d.packed[k]
	}
}

// gram is J W J' for the rows of a panel, and one part of its arcs.
type gram struct {
	lower  []float64 // by columns, which have the panel's stride
	scaled []float64 // -W J' for gramArcs arcs
}

func newGram(d *densePanel) gram {
	return gram{lower: make([]float64, panelSize(len(d.rows), len(d.rows))), scaled: make([]float64, panelSize(len(d.rows), gramArcs))}
}

// add takes in the arcs from one on, up to gramArcs of them.
func (g gram) add(d *densePanel, weight []float64, from int) {
	count := min(gramArcs, d.arcs-from)
	clear(g.scaled)
	for k, w := range weight[from:][:count] {
		kernel.Axpy(-w, d.column(from+k), g.scaled[k*d.stride:][:len(d.rows)])
	}
	product := kernel.Update{
		Rows: len(d.rows), Cols: len(d.rows), Depth: count, Dst: g.lower, Src: g.lower, L: d.values[from*d.stride:], W: g.scaled,
		DstStride: d.stride, Stride: d.stride, LStride: d.stride,
	}
	product.Apply()
}

// denseAssembly finds the dense rows' values in the Newton matrix. Its first task takes them against the nodes, and
// each of the others a part of the product of the rows with one another.
type denseAssembly struct {
	matrix *newtonMatrix
	grams  [gramParts]gram
	task   func(index, worker int)

	// These last for one call. Only the calling goroutine polls.
	values, weights []float64
	limits          linalg.Limits
	failure         error
	stopped         atomic.Bool
}

func newDenseAssembly(m *newtonMatrix) *denseAssembly {
	a := &denseAssembly{matrix: m}
	for k := range a.grams {
		a.grams[k] = newGram(&m.jacobian.dense)
	}
	a.task = a.work
	return a
}

// assemble sets the values against each node, and then against one another.
func (a *denseAssembly) assemble(values, weights []float64, limits linalg.Limits) error {
	m, panel := a.matrix, &a.matrix.jacobian.dense
	a.values, a.weights, a.limits, a.failure = values, weights, limits, nil
	a.stopped.Store(false)
	parallel.RunWatched(limits.Threads, 1+gramParts, a.task, a.poll)
	a.limits = linalg.Limits{}
	total, count := a.grams[0].lower, len(panel.rows)
	for _, part := range a.grams[1:] {
		floats.Add(total, part.lower)
	}
	values = values[m.net.nodes*count:]
	for k, i := range panel.rows {
		column := total[k*panel.stride:][:count]
		m.diagonal[m.net.nodes+int(i)] += column[k]
		values = values[copy(values, column[k+1:]):]
	}
	return a.failure
}

func (a *denseAssembly) poll() {
	if a.failure == nil {
		a.failure = a.limits.Interrupted()
		a.stopped.Store(a.failure != nil)
	}
}

func (a *denseAssembly) work(index, worker int) {
	net, panel := a.matrix.net, &a.matrix.jacobian.dense
	if count := len(panel.rows); index == 0 {
		clear(a.values)
		for j, weight := range a.weights[:panel.arcs] {
			if a.matrix.coupled[j] && weight != 0 {
				kernel.Axpy(weight, panel.column(j), a.values[int(net.tail[j])*count:][:count])
				kernel.Axpy(-weight*net.gainOf(j), panel.column(j), a.values[int(net.head[j])*count:][:count])
			}
		}
		return
	}
	own := a.grams[index-1]
	clear(own.lower)
	for from := (index - 1) * gramArcs; from < panel.arcs && !a.stopped.Load(); from += gramParts * gramArcs {
		own.add(panel, a.weights, from)
		if worker == 0 {
			a.poll()
		}
	}
}
