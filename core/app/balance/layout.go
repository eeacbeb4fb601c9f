package balance

import (
	"slices"

	"nlpnet/core/internal/linalg/kernel"
)

// shortestRun is the shortest that repays the call of a kernel.
const shortestRun = 8

// layout says which total of each margin an array's cells count towards. The cells come in runs of one
// length: along the last axis of a grid, or singly if they are records.
type layout struct {
	length  int
	margins []placement
	ones    []float64
}

// placement is a margin's total for the first cell of each run, and the step from one cell's to the next's.
type placement struct {
	first  []int32
	stride int
}

// strides returns the step among the combinations of some axes for one level of each axis of the shape.
func strides(shape, axes []int) []int {
	steps, step := make([]int, len(shape)), 1
	for _, axis := range slices.Backward(axes) {
		steps[axis], step = step, step*shape[axis]
	}
	return steps
}

// gridLayout lays out every cell of a shape, for the margins that keep these axes.
func gridLayout(shape []int, margins [][]int) *layout {
	if len(shape) == 0 {
		shape = []int{1}
	}
	steps := make([][]int, len(margins))
	for k, axes := range margins {
		steps[k] = strides(shape, axes)
	}
	// A run takes in each earlier axis that continues it in every margin.
	last := len(shape) - 1
	outer, length := last, shape[last]
	for outer > 0 && !slices.ContainsFunc(steps, func(step []int) bool { return step[outer-1] != length*step[last] }) {
		outer, length = outer-1, length*shape[outer-1]
	}
	l := &layout{length: length, ones: slices.Repeat([]float64{1}, length)}
	for _, step := range steps {
		first := []int32{0}
		for axis, levels := range shape[:outer] {
			longer := make([]int32, 0, len(first)*levels)
			for _, total := range first {
				for level := range levels {
					longer = append(longer, total+int32(level*step[axis]))
				}
			}
			first = longer
		}
		l.margins = append(l.margins, placement{first, step[last]})
	}
	return l
}

func recordLayout(a *Array, margins [][]int) *layout {
	l := &layout{length: 1}
	for _, axes := range margins {
		l.margins = append(l.margins, placement{first: a.combinations(axes)})
	}
	return l
}

// combinations numbers each record by its levels on some axes.
func (a *Array) combinations(axes []int) []int32 {
	numbers, steps := make([]int32, len(a.Prior)), strides(a.Shape, axes)
	for _, axis := range axes {
		step := steps[axis]
		for k, level := range a.levelsOn(axis) {
			numbers[k] += int32(level * step)
		}
	}
	return numbers
}

func (l *layout) runs() int { return len(l.margins[0].first) }

func (l *layout) totalOf(margin int, cell int32) int32 {
	p, length := &l.margins[margin], int32(l.length)
	if length == 1 {
		return p.first[cell]
	}
	return p.first[cell/length] + cell%length*int32(p.stride)
}

// scale multiplies the cells of some runs by the factors of their totals in one margin.
func (l *layout) scale(x []float64, margin, from, to int, factors []float64) {
	first, stride, n := l.margins[margin].first[from:to], l.margins[margin].stride, l.length
	x = x[from*n : to*n]
	if n == 1 {
		for k, total := range first {
			x[k] *= factors[total]
		}
		return
	}
	for k, total := range first {
		run, own := x[k*n:][:n], factors[total:]
		switch {
		case stride == 0 && n >= shortestRun:
			kernel.Multiply(run, run, l.ones, own[0])
		case stride == 1 && n >= shortestRun:
			kernel.Multiply(run, run, own, 1)
		default:
			for j := range run {
				run[j] *= own[j*stride]
			}
		}
	}
}

// add adds the cells of some runs to the sums of one margin.
func (l *layout) add(x []float64, margin, from, to int, sums []float64) {
	first, stride, n := l.margins[margin].first[from:to], l.margins[margin].stride, l.length
	x = x[from*n : to*n]
	if n == 1 {
		for k, total := range first {
			sums[total] += x[k]
		}
		return
	}
	for k, total := range first {
		run, own := x[k*n:][:n], sums[total:]
		switch {
		case stride == 0 && n >= shortestRun:
			own[0] += kernel.Dot(run, l.ones)
		case stride == 1 && n >= shortestRun:
			kernel.Axpy(1, run, own)
		default:
			for j, cell := range run {
				own[j*stride] += cell
			}
		}
	}
}
