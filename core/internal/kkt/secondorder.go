package kkt

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
)

const (
	// mostProbed is the most free variables of a problem that is probed along each of them, which takes two evaluations apiece.
	// Up to alwaysProbed the cost of probing them all goes unnoticed.
	mostProbed, alwaysProbed = 100, 10
	// A variable is idle if the whole run moved it by less than idleMove of its length.
	idleMove = 1e-6
	// mostFaces bounds the faces that are searched among the weakly active bounds and rows. To search them all is NP-hard.
	mostFaces = 12
)

// secondOrderTest looks for a way down from a point that meets the first-order conditions.
type secondOrderTest struct {
	descent *descent
	hessian *lagrangianHessian
	matrix  *constraintMatrix
	limits  linalg.Limits
	// active has the equalities, and the bounds and rows with a clear multiplier.
	active activeSet
	unit   []float64
	faces  int // searched so far
}

// FindLowerPoint is the second-order test of a checked outcome. It returns a feasible point nearby where the objective is clearly
// lower, or nil if it finds none. start is where the run began, or nil if that was an earlier answer.
//
// It follows the least curvature of the Lagrangian on the active set, and on a small problem each variable too,
// which finds an inflection such as that of x³. Only the functions' values can refute a point.
func (c *Checker) FindLowerPoint(o *run.Outcome, whole *run.Run, start []float64) ([]float64, error) {
	if c.functions.IsKnownConvex() || len(o.X) == 0 || (o.PositiveCurvature && len(o.X) > mostProbed) {
		return nil, nil
	}
	if !slices.Equal(c.own.X, o.X) || !slices.Equal(c.own.Multipliers, o.Multipliers) || c.own.Objective != o.Objective {
		if _, _, err := c.Check(o.X, o.Potentials, o.Multipliers); err != nil {
			return nil, ignoreUndefined(err)
		}
	}
	t := c.newSecondOrderTest(o, whole)
	free := 0
	for _, held := range t.active.variables {
		if !held {
			free++
		}
	}
	if free == 0 {
		return nil, nil
	}
	var err error
	if t.unit, err = t.hessian.findUnits(t.descent.price, t.active.variables); err != nil {
		return nil, ignoreUndefined(err)
	}
	space := newTangentSpace(t.matrix, t.unit, t.active, t.limits)
	if free > mostProbed && space.hasConstraints() { // a Lagrangian that is convex in all directions needs no projections
		if _, curvature, err := t.hessian.leastCurvature(space, false); err != nil || curvature >= -negligibleCurvature {
			return nil, ignoreUndefined(err)
		}
	}
	lower, err := t.searchFace(space, t.active)
	if lower.x != nil || ignoreUndefined(err) != nil || free > mostProbed || start == nil {
		return lower.x, ignoreUndefined(err)
	}
	if free <= max(alwaysProbed, c.functions.Evaluations/10) {
		start = o.X
	}
	lower, err = t.probeVariables(space, start)
	return lower.x, ignoreUndefined(err)
}

// newSecondOrderTest needs the outcome to be the last point checked. A multiplier under sqrt(tol) of its price
// is not clear: where a bound is weakly active an interior method leaves about that, and the ridge that it makes is under tol.
func (c *Checker) newSecondOrderTest(o *run.Outcome, whole *run.Run) *secondOrderTest {
	p, at, n, rows := c.problem, &c.own, len(o.X), len(o.Multipliers)
	constraints, tol := rows+len(o.Potentials), max(c.tol, o.Residuals.Max())
	d := &descent{
		problem: p, functions: c.functions, from: at, reduced: o.ReducedCosts, length: make([]float64, n), price: make([]float64, n),
		multipliers: slices.Concat(o.Multipliers, o.Potentials), allowance: make([]float64, constraints), noise: make([]float64, constraints),
		tol: tol, valueNoise: rounding*math.Abs(o.Objective) + c.functions.Noise.Objective,
	}
	active, clearly := activeSet{make([]bool, n), make([]bool, constraints)}, math.Sqrt(tol)
	for j, x := range o.X {
		d.length[j] = vec.Max(c.scale.length(j, x), math.SmallestNonzeroFloat64)
		d.price[j], _ = c.scale.prices(j, d.length[j])
		d.valueNoise += rounding * math.Abs(at.Gradient[j]*x)
		active.variables[j] = p.Lower[j] == p.Upper[j] || math.Abs(o.ReducedCosts[j]) > clearly*d.price[j]
	}
	for i, value := range at.Rows {
		active.constraints[i] = p.RowLower[i] == p.RowUpper[i] || c.rows.share[i] > clearly
		d.allowance[i], d.noise[i] = 0.1*c.tol*c.rowSize(i, nearerLimit(p, i, value)), rounding*c.rows.terms[i]+c.noise.ofRow(i)
	}
	for i := range o.Potentials {
		active.constraints[rows+i], d.allowance[rows+i], d.noise[rows+i] = true, 0.1*c.tol*c.scale.floor, rounding*c.nodes.throughput[i]
	}
	exact := whole.Options.Hessian == "auto" || whole.Options.Hessian == "exact"
	return &secondOrderTest{
		descent: d, active: active, limits: whole.Limits,
		hessian: newLagrangianHessian(c.functions, at, d.length, exact), matrix: newConstraintMatrix(p, c.functions, at),
	}
}

// searchFace follows the least curvature on an active set. Where that is negative but runs into weakly
// active bounds or rows, it searches the face that holds those too, first for the side with fewer.
func (t *secondOrderTest) searchFace(space *tangentSpace, active activeSet) (lowerPoint, error) {
	t.faces++
	move, curvature, err := t.hessian.leastCurvature(space, true)
	if err != nil {
		return lowerPoint{}, err
	}
	isNegative := curvature < -negligibleCurvature
	if !isNegative { // a flat move may still fall, at a higher order
		curvature = 0
	}
	lower, err := t.descent.along(space, active, move, curvature)
	if err == nil && lower.x == nil {
		lower, err = t.followInward(space, active, slices.Clone(move))
	}
	if err != nil || lower.x != nil || !isNegative {
		return lower, err
	}
	var sides [2]activeSet
	var added [2]int
	for k, sign := range [...]float64{1, -1} {
		if sides[k], added[k], err = t.descent.blocking(active, sign, move); err != nil {
			return lowerPoint{}, err
		}
	}
	if added[1] < added[0] {
		slices.Reverse(sides[:])
	}
	for k := 0; k < len(sides) && min(added[0], added[1]) > 0 && t.faces < mostFaces; k++ {
		if lower, err := t.searchFace(newTangentSpace(t.matrix, t.unit, sides[k], t.limits), sides[k]); err != nil || lower.x != nil {
			return lower, err
		}
	}
	return lowerPoint{}, nil
}

// followInward turns each variable of a move inward from its bound, if neither sign of the move suits them all, and follows that.
func (t *secondOrderTest) followInward(space *tangentSpace, active activeSet, move []float64) (lower lowerPoint, err error) {
	d := t.descent
	var leaves, enters bool
	for j, x := range d.from.X {
		inward := move[j]
		if below, above := x-d.problem.Lower[j], d.problem.Upper[j]-x; min(below, above) < shortestMove*d.length[j] && move[j] != 0 {
			inward = math.Copysign(move[j], above-below)
			leaves, enters = leaves || inward != move[j], enters || inward == move[j]
		}
		if move[j] != 0 {
			move[j] = inward / space.unit[j]
		}
	}
	if !leaves || !enters {
		return lower, nil
	}
	if err := space.projectOrClear(move); err != nil {
		return lower, err
	}
	return d.along(space, active, floats.MulTo(move, space.unit, move), 0)
}

// probeVariables follows the tangent move nearest to each variable that is still at its start, and then the sum of those that fall.
func (t *secondOrderTest) probeVariables(space *tangentSpace, start []float64) (best lowerPoint, err error) {
	d := t.descent
	move, sum := make([]float64, len(start)), make([]float64, len(start))
	for j, x := range d.from.X {
		if space.unit[j] == 0 || math.Abs(x-start[j]) > idleMove*d.length[j] {
			continue
		}
		clear(move)
		move[j] = 1
		if err := space.projectOrClear(move); err != nil {
			return best, err
		}
		lower, err := d.along(space, t.active, floats.MulTo(move, space.unit, move), 0)
		if err != nil {
			return best, err
		}
		if lower.x != nil {
			floats.Add(sum, floats.SubTo(move, lower.x, d.from.X))
		}
		if lower.fall > best.fall {
			best = lower
		}
	}
	together, err := d.try(space, t.active, 1, sum)
	if best.x != nil && together.fall > best.fall {
		best = together
	}
	return best, err
}
