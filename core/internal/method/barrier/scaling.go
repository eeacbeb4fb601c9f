package barrier

import (
	"math"
	"slices"

	"nlpnet/core/internal/vec"
)

const (
	// A problem whose stated sizes lie between shortestSize and longestSize keeps its unit of length.
	shortestSize, longestSize = 1e-2, 1e4
	// steepest is the largest derivative that scaling leaves in the objective or a row.
	// Derivatives below gentlest are raised to about 1.
	steepest, gentlest = 100, 1e-2
	// leastScaling and mostScaling bound a factor that is taken from one point only.
	leastScaling, mostScaling = 1e-8, 1e20
	// secondPoint is the trial of nudge that moves a tenth of the way.
	secondPoint = 4
)

// scaling gives a form's units: it has x[j]/variables[j], objective*f and rows[i] times row i.
type scaling struct {
	// length is the unit of the variables that have none of their own.
	length, objective float64
	variables, rows   []float64
}

// unitOfLength returns a power of two near the size of x, if the problem shows that to be
// far from 1. A lone bound shows little, since 1e-8 and 1e10 are often written for "none".
func (p *program) unitOfLength() float64 {
	problem := p.task.Problem
	var sizes []float64 // that x has at the start, or must reach
	note := func(lower, upper, coefficient float64) {
		if size := max(lower, -upper) / coefficient; size > 0 && vec.IsFinite(size) {
			sizes = append(sizes, size)
		}
	}
	room := 0.0
	for _, j := range p.reduction.variables {
		if problem.Start != nil {
			note(problem.Start[j], problem.Start[j], 1)
		}
		if width := p.reduction.upper[j] - p.reduction.lower[j]; vec.IsFinite(width) {
			room = max(room, width)
		}
		if max(p.reduction.lower[j], -p.reduction.upper[j]) > longestSize {
			note(p.reduction.lower[j], p.reduction.upper[j], 1)
		}
	}
	for _, i := range p.reduction.rows {
		cols, coefficients := p.reduction.linear.row(int(i))
		fixed := 0.0
		for k, j := range cols {
			if p.column[j] < 0 {
				fixed += coefficients[k] * p.reduction.lower[j]
			}
		}
		note(problem.RowLower[i]-fixed, problem.RowUpper[i]-fixed, vec.Largest(coefficients))
	}
	slices.Sort(sizes)
	size := max(room, vec.Largest(sizes))
	if size == 0 || size >= shortestSize {
		if len(sizes) == 0 || sizes[len(sizes)/4] <= longestSize {
			return 1
		}
		size = sizes[len(sizes)/4]
	}
	return math.Exp2(math.Round(math.Log2(vec.Clamp(size, 1/mostScaling, mostScaling))))
}

// setLength gives every variable the same unit.
func (p *program) setLength(length float64) {
	p.scale.length, p.scale.variables = length, slices.Repeat([]float64{length}, p.n)
}

// rescale chooses the scales from the derivatives at the start. Small ones may be small only
// there, so they are raised only as far as those at a second point agree.
func (p *program) rescale(at *start) error {
	sizes := p.derivativeSizes()
	if slices.ContainsFunc(sizes, func(size float64) bool { return size > 0 && size < gentlest }) {
		x := slices.Clone(at.x)
		p.nearby(x, at.x, secondPoint, usualPush)
		if ok, err := defined(p.differentiate(x)); ok {
			for k, size := range p.derivativeSizes() {
				sizes[k] = max(sizes[k], min(size, gentlest))
			}
		} else if err != nil {
			return err
		}
		if err := p.differentiate(at.x); err != nil {
			return err
		}
	}
	p.scale.objective = scaleFor(sizes[p.m])
	for i := range p.scale.rows {
		p.scale.rows[i] = scaleFor(sizes[i])
	}
	p.jacobian.gather(p.slots, p.rawJacobian)
	p.scaleJacobian(at.x)
	return nil
}

// derivativeSizes returns the largest derivative of each row, and then of the objective.
func (p *program) derivativeSizes() []float64 {
	sizes := floats(p.m + 1)
	for i := range p.m {
		_, values := p.jacobian.row(i)
		sizes[i] = vec.Largest(values)
	}
	for k, j := range p.reduction.variables {
		sizes[p.m] = max(sizes[p.m], p.scale.variables[k]*math.Abs(p.rawGradient[j]))
	}
	return sizes
}

func scaleFor(size float64) float64 {
	switch {
	case size > steepest:
		return max(steepest/size, leastScaling)
	case size > 0 && size < gentlest:
		return min(1/size, mostScaling)
	}
	return 1
}

// scaleJacobian scales the Jacobian at the caller's x, and sums the rows' terms there.
func (p *program) scaleJacobian(x []float64) {
	lengths, variables := p.scale.variables, p.reduction.variables
	for i, scale := range p.scale.rows {
		cols, values := p.jacobian.row(i)
		terms := 0.0
		for k, j := range cols {
			terms += math.Abs(values[k] * x[variables[j]])
			values[k] *= scale * lengths[j]
		}
		p.rowTerms[i] = scale * max(terms, p.rowLimit(i))
	}
}

// rowLimit is the magnitude of an equation's right-hand side, or zero for an inequality.
func (p *program) rowLimit(i int) float64 {
	problem, row := p.task.Problem, p.reduction.rows[i]
	if problem.RowLower[row] != problem.RowUpper[row] {
		return 0
	}
	return math.Abs(problem.RowLower[row])
}
