package flow

import (
	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/kernel"
)

// gramArcs is how many arcs of a panel are multiplied at once, which keeps them in cache.
const gramArcs = 128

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

// gram is J W J' for the rows of a panel.
type gram struct {
	lower  []float64 // by columns, which have the panel's stride
	scaled []float64 // -W J' for gramArcs arcs
}

func newGram(d *densePanel) gram {
	return gram{lower: make([]float64, panelSize(len(d.rows), len(d.rows))), scaled: make([]float64, panelSize(len(d.rows), gramArcs))}
}

func (g gram) update(d *densePanel, weight []float64, limits linalg.Limits) error {
	clear(g.lower)
	for from := 0; from < d.arcs; from += gramArcs {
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
		if err := limits.Interrupted(); err != nil {
			return err
		}
	}
	return nil
}
