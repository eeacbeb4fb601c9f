package kkt

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/eval"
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
	// flatCurvature, beside the curvature along each variable alone, may be only the error of differences.
	flatCurvature = 1e-4
)

// secondOrderTest looks for a way down from a point that meets the first-order conditions.
type secondOrderTest struct {
	descent *descent
	hessian *lagrangianHessian
	matrix  *constraintMatrix
	limits  linalg.Limits
	// active has the equalities, and the bounds and rows with a clear multiplier.
	active activeSet
	cone   cone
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
			return nil, eval.IgnoreUndefined(err)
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
		return nil, eval.IgnoreUndefined(err)
	}
	space := newTangentSpace(t.matrix, t.unit, t.active, t.limits)
	if free > mostProbed && space.hasConstraints() { // a Lagrangian that is convex in all directions needs no projections
		if _, curvature, err := t.hessian.leastCurvature(space, false); err != nil || curvature >= -negligibleCurvature {
			return nil, eval.IgnoreUndefined(err)
		}
	}
	lower, err := t.followCurvature(face{t.active, space}, free)
	if lower.x != nil || eval.IgnoreUndefined(err) != nil || free > mostProbed || start == nil {
		return lower.x, eval.IgnoreUndefined(err)
	}
	if free <= max(alwaysProbed, c.functions.Evaluations/10) {
		start = o.X
	}
	lower, err = t.probeVariables(space, start)
	return lower.x, eval.IgnoreUndefined(err)
}

// newSecondOrderTest needs the outcome to be the last point checked. A multiplier under 10 sqrt(tol) of its price is not
// clear: a method stops about sqrt(tol) from each weakly active side, and all those distances add to the slopes.
func (c *Checker) newSecondOrderTest(o *run.Outcome, whole *run.Run) *secondOrderTest {
	p, at, n, rows := c.problem, &c.own, len(o.X), len(o.Multipliers)
	constraints, tol := rows+len(o.Potentials), max(c.tol, o.Residuals.Max())
	d := &descent{
		problem: p, functions: c.functions, from: at, reduced: o.ReducedCosts, length: make([]float64, n), price: make([]float64, n),
		multipliers: slices.Concat(o.Multipliers, o.Potentials), allowance: make([]float64, constraints), noise: make([]float64, constraints),
		tol: tol, valueNoise: rounding*math.Abs(o.Objective) + c.functions.Noise.Objective,
	}
	active, clearly := activeSet{make([]bool, n), make([]bool, constraints)}, 10*math.Sqrt(tol)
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
		descent: d, active: active, cone: newCone(d, active, c.rows.reach), limits: whole.Limits,
		hessian: newLagrangianHessian(c.functions, at, d.length, exact), matrix: newConstraintMatrix(p, c.functions, at),
	}
}

// followCurvature searches the faces, and then the cone if the point is degenerate: if it has weakly active sides, or flat directions.
func (t *secondOrderTest) followCurvature(whole face, free int) (lowerPoint, error) {
	move, curvature, err := t.hessian.leastCurvature(whole.space, true)
	if err != nil {
		return lowerPoint{}, err
	}
	lower, err := t.searchFace(whole, move, curvature)
	hasSides := t.cone.hasSides()
	for _, next := range [...]struct {
		suits  bool
		search coneSearch
	}{
		{hasSides && curvature < -negligibleCurvature && free <= MostInCone, forNegativeCurvature},
		{(hasSides || curvature < flatCurvature) && free > 1 && free <= mostProbed, forFlatMoves},
		{hasSides && free > mostProbed, forLargeProblems},
	} {
		if next.suits && lower.x == nil && err == nil {
			lower, err = t.searchCone(whole, move, next.search)
		}
	}
	return lower, err
}

// searchFace follows the move of least curvature on a face. Where that is negative but runs into weakly
// active bounds or rows, it searches the face that holds those too, first for the side with fewer.
func (t *secondOrderTest) searchFace(f face, move []float64, curvature float64) (lowerPoint, error) {
	t.faces++
	lower, err := t.descent.along(f.space, f.active, move, curvature)
	if err != nil || lower.x != nil || !(curvature < -negligibleCurvature) {
		return lower, err
	}
	var sides [2]activeSet
	var added [2]int
	for k, sign := range [...]float64{1, -1} {
		if sides[k], added[k], err = t.descent.blocking(f.active, sign, move); err != nil {
			return lowerPoint{}, err
		}
	}
	if added[1] < added[0] {
		slices.Reverse(sides[:])
	}
	for k := 0; k < len(sides) && min(added[0], added[1]) > 0 && t.faces < mostFaces; k++ {
		side := face{sides[k], newTangentSpace(t.matrix, t.unit, sides[k], t.limits)}
		move, curvature, err := t.hessian.leastCurvature(side.space, true)
		if err != nil {
			return lowerPoint{}, err
		}
		if lower, err := t.searchFace(side, move, curvature); err != nil || lower.x != nil {
			return lower, err
		}
	}
	return lowerPoint{}, nil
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
