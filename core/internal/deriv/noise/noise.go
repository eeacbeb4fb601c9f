// Package noise estimates the noise in a function's values: the part of them that is not smooth, whether it
// comes from rounding, from single precision or from an inner iteration.
//
// The method is ECnoise, of Moré and Wild, "Estimating computational noise". Along a line, differences of
// rising order lose the smooth part and keep the noise, so their scaled sizes level off at its standard deviation.
// The points here are unevenly spaced, because at even ones a rounded straight line often stays straight.
package noise

import (
	"errors"
	"math"
	"slices"

	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	// Each try takes so many points, for differences up to highestOrder.
	points, highestOrder = 10, 6
	// Three successive orders within the factor plateau of one another show the noise.
	plateau = 4
	// Noise is in all the differences, and a kink or a jump in few. So the median one must be at least this share of the level.
	leastMedian = 0.05
)

// The points are firstSpacing apart. Where the values repeat they are spread out, and where the smooth part
// never fades, or the function is undefined, they are drawn together.
const firstSpacing = 1e-4

var wider, narrower = []float64{2e-3, Reach / (points + 1)}, []float64{1e-6, 1e-8}

// Reach is the farthest position on a line that is evaluated.
const Reach = 0.25

// Line writes a vector function's values at a position between 0 and Reach. A move of 1 changes each variable by about its size.
type Line func(position float64, values []float64) error

// Estimate describes one output of a function.
type Estimate struct {
	// Level is the standard deviation of the noise. It is zero if none was found.
	Level float64
	// Slope is the size of the output's change for a move of 1.
	Slope float64
}

// finding is what one try says of one output.
type finding int

const (
	found finding = iota
	tooNarrow
	tooWide
)

// Measure estimates the noise of each output, in 10 evaluations if the first spacing suits them all and at most 50.
// mayVary, unless it is nil, tells the outputs whose values are worth a wider spacing if they repeat.
func Measure(line Line, outputs int, mayVary func(output int) bool) ([]Estimate, error) {
	t := table{line: line, values: make([]float64, points*outputs), estimates: make([]Estimate, outputs)}
	all := make([]int, outputs)
	for i := range all {
		all[i] = i
	}
	repeating, rough, err := t.try(firstSpacing, all)
	if mayVary != nil {
		repeating = slices.DeleteFunc(repeating, func(i int) bool { return !mayVary(i) })
	}
	for k := 0; k < len(wider) && len(repeating) > 0 && err == nil; k++ {
		repeating, _, err = t.try(wider[k], repeating)
	}
	for k := 0; k < len(narrower) && len(rough) > 0 && err == nil; k++ {
		_, rough, err = t.try(narrower[k], rough)
	}
	return t.estimates, err
}

// table holds a function's values, point by point.
type table struct {
	line      Line
	values    []float64
	estimates []Estimate
}

// try estimates some outputs at one spacing, and returns those for which that was too narrow and too wide.
func (t *table) try(spacing float64, wanted []int) (repeating, rough []int, err error) {
	outputs := len(t.estimates)
	for k, position := range positions {
		values := t.values[k*outputs:][:outputs]
		err := t.line(spacing*position, values)
		if errors.Is(err, model.ErrUndefined) || err == nil && vec.FirstNonFinite(values) >= 0 {
			return nil, wanted, nil
		} else if err != nil {
			return nil, nil, err
		}
	}
	for _, i := range wanted {
		var changes [points]float64
		for k := range changes {
			changes[k] = t.values[k*outputs+i] - t.values[i]
		}
		level, result := analyse(changes)
		t.estimates[i] = Estimate{Level: level, Slope: vec.Largest(changes[:]) / (spacing * (points - 1))}
		switch result {
		case tooNarrow:
			repeating = append(repeating, i)
		case tooWide:
			rough = append(rough, i)
		}
	}
	return repeating, rough, nil
}

// analyse finds the lowest order of differences that is all noise.
func analyse(values [points]float64) (level float64, _ finding) {
	repeats, size := 0, vec.Largest(values[:])
	for k, value := range values[1:] {
		if value == values[k] {
			repeats++
		}
	}
	if 2*repeats >= points {
		return 0, tooNarrow
	}
	var levels [highestOrder + 1]float64
	var changesSign [highestOrder + 1]bool
	median := 0.0
	for order := 1; order <= highestOrder; order++ {
		var column [points]float64
		differences := column[:points-order]
		for k := range differences {
			for l, weight := range weights[order][k] {
				differences[k] += weight * (values[k+l] - values[k]) / size
			}
			levels[order] += differences[k] * differences[k] / float64(len(differences))
		}
		levels[order], changesSign[order] = math.Sqrt(levels[order]), slices.Min(differences) < 0 && slices.Max(differences) > 0
		if order == 3 { // a kink reaches three of these seven
			median = medianSize(differences)
		}
	}
	for order := 1; order+2 <= highestOrder; order++ {
		three := levels[order : order+3]
		if changesSign[order] && slices.Max(three) <= plateau*slices.Min(three) && median >= leastMedian*three[1] {
			return size * three[1], found
		}
	}
	return 0, tooWide
}

// medianSize overwrites its argument.
func medianSize(values []float64) float64 {
	for k, value := range values {
		values[k] = math.Abs(value)
	}
	slices.Sort(values)
	return values[len(values)/2]
}

// positions are in units of the spacing. Their offsets from the whole numbers follow no pattern that a function could share.
var positions = func() (p [points]float64) {
	for k := range p {
		_, offset := math.Modf(math.Sqrt(float64(k*k*k) + math.E))
		p[k] = float64(k+1) + offset/2
	}
	return p
}()

// weights[order][k] give the divided difference from point k on. They have unit length, so that they leave noise at its own size.
var weights = func() (w [highestOrder + 1][][]float64) {
	for order := range w {
		for k := range points - order {
			nodes, row, length := positions[k:k+order+1], make([]float64, order+1), 0.0
			for l, node := range nodes {
				row[l] = 1
				for _, other := range nodes {
					if other != node {
						row[l] /= node - other
					}
				}
				length = math.Hypot(length, row[l])
			}
			for l := range row {
				row[l] /= length
			}
			w[order] = append(w[order], row)
		}
	}
	return w
}()
