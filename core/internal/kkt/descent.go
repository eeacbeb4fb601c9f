package kkt

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/graph"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	// A descent first moves by firstMove of the variables' lengths, and then stride times as far, up to farthestMove.
	firstMove, stride, farthestMove = 1e-2, 10, 1e20
	// Along negative curvature it tries shorter first moves too, down to shortestMove.
	shortestMove = 1e-5
	// mostCorrections bounds the Newton steps, all with the first Jacobian, that bring a move back to the constraints.
	mostCorrections = 12
)

// descent looks for feasible points that are clearly lower than one which meets the first-order conditions.
type descent struct {
	problem   *model.Problem
	functions *eval.Functions
	from      *Point
	// reduced has the bounds' multipliers, and length and price the size of each variable and of its slope.
	reduced, length, price []float64
	// By constraint: its multiplier, the change that counts as none, and the rounding of its value.
	multipliers, allowance, noise []float64
	// tol is the relative error of the first-order conditions, and valueNoise the rounding of the objective.
	tol, valueNoise float64
}

// lowerPoint is a feasible point, with how far the objective has fallen there and how much of that could be error.
type lowerPoint struct {
	x            []float64
	fall, margin float64
	// unclear is the rise that comes from leaving sides whose multipliers may be zero.
	unclear float64
}

func (p lowerPoint) isClear() bool { return p.fall > p.margin }

// along returns the lowest point that it finds on either side along a tangent move, or one with no x. curvature is that of the move, or zero.
// A flat move may still fall, at a higher order.
func (d *descent) along(space *tangentSpace, active activeSet, move []float64, curvature float64) (best lowerPoint, err error) {
	size := relativeSize(move, d.length)
	if !(size > 0) {
		return best, nil
	}
	first, last := firstMove, firstMove
	if curvature < -negligibleCurvature { // a move must be long enough for its fall to show
		visible := stride * size * math.Sqrt(d.valueNoise/-curvature)
		first, last = vec.Clamp(visible, firstMove, 1), vec.Clamp(visible, shortestMove, firstMove)
	}
	for length := first; length >= last && best.x == nil; length /= stride {
		for _, sign := range [...]float64{1, -1} {
			at := func(length float64) (lowerPoint, error) { return d.try(space, active, sign*length/size, move) }
			found, err := d.follow(at, length)
			if err != nil {
				return best, err
			}
			if found.isClear() && found.fall > best.fall {
				best = found
			}
		}
	}
	return best, nil
}

// follow takes ever longer strides along a path while the objective falls. It finds nothing if shorter
// moves than the first go uphill, since the point is then a minimum beside a lower one, or the fall is noise.
func (d *descent) follow(at func(length float64) (lowerPoint, error), first float64) (lowerPoint, error) {
	const shorterMoves, highestRidge = 3, 1e-3 // of the first fall
	best, err := at(first)
	if err != nil || !(best.fall > 0) {
		return lowerPoint{}, err
	}
	ridge := highestRidge * best.fall
	for length := first * stride; length <= farthestMove; length *= stride {
		next, err := at(length)
		if err != nil {
			return lowerPoint{}, err
		}
		if !(next.fall > best.fall) {
			break
		}
		best = next
	}
	for k, length := 0, first/stride; k < shorterMoves && best.isClear(); k, length = k+1, length/stride {
		if near, err := at(length); err != nil || (near.x != nil && -near.fall > ridge+near.margin+near.unclear) {
			return lowerPoint{}, err
		}
	}
	return best, nil
}

// try takes a step along a move and returns to the constraints. The point has no x, and no fall, if that fails.
//
// The margin is what errors of tol in the slopes explain, many times over, with what the multipliers
// pay for any slack or violation. So on a convex problem no move of up to the variables' lengths is clearly lower.
func (d *descent) try(space *tangentSpace, active activeSet, step float64, move []float64) (lowerPoint, error) {
	x, change := floats.AddScaledTo(make([]float64, len(move)), d.from.X, step, move), make([]float64, len(d.allowance))
	feasible, err := d.correct(space, active, x, change)
	if !feasible || slices.Equal(x, d.from.X) {
		return lowerPoint{}, eval.IgnoreUndefined(err)
	}
	value, err := d.functions.Objective(x)
	if err != nil {
		return lowerPoint{}, eval.IgnoreUndefined(err)
	}
	margin, unclear := d.valueNoise, 0.0
	for j, from := range d.from.X {
		moved := math.Abs(x[j] - from)
		margin += AcceptableFactor*d.tol*d.price[j]*min(moved, d.length[j]) + 2*max(0, -d.reduced[j]*(x[j]-from))
		unclear += max(0, d.reduced[j]*(x[j]-from))
	}
	for i, y := range d.multipliers {
		margin += 2 * max(0, -y*change[i])
		unclear += max(0, y*change[i])
	}
	return lowerPoint{x, d.from.Objective - value, margin, unclear}, space.limits.Interrupted()
}

// correct moves x into its bounds, and back to where the active constraints have their old values. It writes
// the change of every constraint, and reports whether x is then as feasible as the first point.
func (d *descent) correct(space *tangentSpace, active activeSet, x, change []float64) (bool, error) {
	previous := math.Inf(1)
	for range mostCorrections {
		for j, value := range x {
			x[j] = vec.Clamp(value, d.problem.Lower[j], d.problem.Upper[j])
		}
		if vec.FirstNonFinite(x) >= 0 {
			return false, nil
		}
		if err := d.measureChange(x, change); err != nil {
			return false, err
		}
		worst := 0.0
		for i, held := range active.constraints {
			if held {
				vec.Raise(&worst, math.Abs(change[i])/(d.allowance[i]+d.noise[i]))
			}
		}
		if worst <= 1 {
			return len(d.violatedRows(change)) == 0, nil
		}
		if !(worst < 0.5*previous) {
			break
		}
		previous = worst
		if err := space.restore(x, change); err != nil {
			return false, err
		}
	}
	return false, nil
}

// measureChange writes how far each constraint has moved from the first point to x.
func (d *descent) measureChange(x, change []float64) error {
	rows, nodes := change[:len(d.from.Rows)], change[len(d.from.Rows):]
	clear(nodes)
	for e := range graph.Entries(d.problem.Network) {
		nodes[e.Node] += e.Value * (x[e.Arc] - d.from.X[e.Arc])
	}
	if len(rows) == 0 {
		return nil
	}
	err := d.functions.Rows(x, rows)
	floats.Sub(rows, d.from.Rows)
	return err
}

// violatedRows lists the rows that a change takes farther outside their limits.
func (d *descent) violatedRows(change []float64) (rows []int) {
	for i, value := range d.from.Rows {
		if max(min(0, d.problem.RowLower[i]-value)-change[i], change[i]-max(0, d.problem.RowUpper[i]-value)) > d.allowance[i]+d.noise[i] {
			rows = append(rows, i)
		}
	}
	return rows
}

// blocking returns the active set with the bounds and rows added that the first step along a move runs into, and how many those are.
func (d *descent) blocking(active activeSet, sign float64, move []float64) (wider activeSet, added int, err error) {
	const negligible = 1e-6 // of the move
	wider = active.clone()
	x := floats.AddScaledTo(make([]float64, len(move)), d.from.X, sign*firstMove/relativeSize(move, d.length), move)
	for j, value := range x {
		x[j] = vec.Clamp(value, d.problem.Lower[j], d.problem.Upper[j])
		if math.Abs(x[j]-value) > negligible*firstMove*d.length[j] {
			wider.variables[j], added = true, added+1
		}
	}
	change := make([]float64, len(d.allowance))
	if err := d.measureChange(x, change); err != nil {
		return wider, added, eval.IgnoreUndefined(err)
	}
	for _, i := range d.violatedRows(change) {
		if !wider.constraints[i] {
			wider.constraints[i], added = true, added+1
		}
	}
	return wider, added, nil
}
