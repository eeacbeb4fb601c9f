package sensitivity

import (
	"math"
	"slices"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/graph"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// entry stands in a symmetric matrix for itself and its mirror image.
type entry struct {
	row, col int32
	value    float64
}

// conditions is the matrix of the package's comment, on the variables, the nodes and the rows in that order.
type conditions struct {
	variables, nodes, size int
	curvature              []float64 // the diagonal of H
	// The rest of H, and then B, whose entries have a variable as their column.
	hessian, balances, rows []entry

	gradient, rowValues []float64
}

func linearise(p *model.Problem, f *eval.Functions, answer *run.Point) (*conditions, error) {
	x, n := answer.X, len(answer.X)
	c := &conditions{variables: n, nodes: len(answer.Potentials), curvature: make([]float64, n)}
	c.size, c.gradient, c.rowValues = n+c.nodes+len(p.RowLower), make([]float64, n), make([]float64, len(p.RowLower))
	first, second := f.JacobianPattern(), f.HessianPattern()
	slopes, curvatures, weights := make([]float64, len(first.Rows)), make([]float64, len(second.Rows)), slices.Clone(answer.Multipliers)
	negate(weights)
	for _, evaluate := range []func() error{
		func() error { return f.Gradient(x, c.gradient) },
		func() error { return f.Rows(x, c.rowValues) },
		func() error { return f.Jacobian(x, slopes) },
		func() error { return f.Hessian(x, 1, weights, curvatures) },
	} {
		if err := evaluate(); err != nil {
			return nil, err
		}
	}
	for k, value := range curvatures {
		if i, j := second.Rows[k], second.Cols[k]; i == j {
			c.curvature[j] += value
		} else if value != 0 {
			c.hessian = append(c.hessian, entry{i, j, value})
		}
	}
	if p.Network != nil {
		c.balances = make([]entry, 0, 2*n)
	}
	for e := range graph.Entries(p.Network) {
		c.balances = append(c.balances, entry{int32(n + e.Node), int32(e.Arc), e.Value})
	}
	for k, value := range slopes {
		c.rows = append(c.rows, entry{int32(n+c.nodes) + first.Rows[k], first.Cols[k], value})
	}
	return c, nil
}

// typical returns the upper quartile of a sample of the sizes that are not zero, or else 0. It is
// moved neither by a few huge numbers nor by many that are only a method's residue.
func typical(values []float64) float64 {
	const mostSampled = 1024
	var sizes []float64
	for _, value := range values {
		if value != 0 {
			sizes = append(sizes, math.Abs(value))
		}
	}
	if len(sizes) == 0 {
		return 0
	}
	count := min(len(sizes), mostSampled)
	for k := range count {
		sizes[k] = sizes[k*len(sizes)/count]
	}
	slices.Sort(sizes[:count])
	return sizes[3*count/4]
}

// side says which of its limits holds a variable or a row.
type side uint8

const (
	free side = iota
	atLower
	atUpper
)

// activeSet is what holds the solution in place.
type activeSet struct {
	bounds []side
	// held marks the unknowns that are not solved for: variables at a bound, and the multipliers of inactive rows.
	held []bool
	weak int // how many limits are only just active

	force float64 // the typical size of a multiplier
}

const (
	// leastLength stands for the variables' size where they all lie at zero. It is the distance at
	// which an interior point leaves a limit that is only just active, under the default tolerance.
	leastLength = 1e-4
	// A limit is only just active if its multiplier, and the force that would bring the point to it, are both
	// under faintForce times a typical one; or under weakForce times, and within a factor of closeForces of each other.
	faintForce, weakForce, closeForces = 1e-7, 1e-3, 10
)

// findActive takes a limit to be active if its multiplier outweighs its distance, since an interior point is at neither zero.
func findActive(p *model.Problem, c *conditions, answer *run.Point) *activeSet {
	length := max(vec.Norm1(answer.X)/float64(max(1, c.variables)), leastLength)
	a := &activeSet{bounds: make([]side, c.variables), held: make([]bool, c.size)}
	a.force = max(typical(c.gradient), typical(c.curvature)*length)
	if a.force == 0 {
		a.force = 1
	}
	for j, x := range answer.X {
		a.bounds[j] = a.classify(x, p.Lower[j], p.Upper[j], answer.ReducedCosts[j], max(c.curvature[j], a.force/length))
		a.held[j] = a.bounds[j] != free
	}
	first, norms := c.variables+c.nodes, make([]float64, len(c.rowValues))
	for _, e := range c.rows {
		vec.Raise(&norms[int(e.row)-first], math.Abs(e.value))
	}
	for i, norm := range norms {
		if norm > 0 || p.RowLower[i] < p.RowUpper[i] {
			a.held[first+i] = norm == 0 || free == a.classify(c.rowValues[i]/norm, p.RowLower[i]/norm, p.RowUpper[i]/norm, answer.Multipliers[i]*norm, a.force/length)
		}
	}
	return a
}

// classify counts the limit too if it is only just active. stiffness turns a distance into a force.
func (a *activeSet) classify(value, lower, upper, multiplier, stiffness float64) side {
	nearer, distance := atLower, value-lower
	if upper-value < distance || lower == upper && multiplier < 0 {
		nearer, distance = atUpper, upper-value
	}
	if lower == upper {
		return nearer
	}
	gap, push := stiffness*max(distance, 0), math.Abs(multiplier)
	larger := max(gap, push)
	if larger <= faintForce*a.force || larger <= weakForce*a.force && larger <= closeForces*min(gap, push) {
		a.weak++
		return nearer
	}
	if gap < push {
		return nearer
	}
	return free
}
