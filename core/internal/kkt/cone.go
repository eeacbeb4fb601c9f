package kkt

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/vec"
)

const (
	// nearSide is the distance, in lengths, within which a bound or a row is weakly active. A method stops about sqrt(tol) from one.
	nearSide = 1e-3
	// MostInCone is the most free variables among which the cone is searched at length, since every step makes several projections.
	MostInCone = 1000
	// freeingRounds are enough for most projections onto the cone.
	freeingRounds = 8
)

// cone is the critical cone: the tangent moves that leave no weakly active bound or row outward.
// Each entry is the sign of the inward side, or zero where there is no such limit.
type cone struct{ variables, rows []float64 }

// newCone takes how far each row moves when the variables move by their lengths.
func newCone(d *descent, active activeSet, reach []float64) cone {
	p := d.problem
	return cone{
		variables: inwardSigns(d.from.X, p.Lower, p.Upper, d.length, active.variables),
		rows:      inwardSigns(d.from.Rows, p.RowLower, p.RowUpper, reach, active.constraints),
	}
}

func inwardSigns(values, lower, upper, length []float64, held []bool) []float64 {
	signs := make([]float64, len(values))
	for k, value := range values {
		if below, above := value-lower[k], upper[k]-value; !held[k] && min(below, above) < nearSide*length[k] {
			signs[k] = math.Copysign(1, above-below)
		}
	}
	return signs
}

func (c cone) hasSides() bool { return vec.Largest(c.variables)+vec.Largest(c.rows) > 0 }

// exchange holds the sides that a move leaves outward, and may free those whose multipliers point outward. It reports whether there were any.
func exchange(held []bool, inward, move, multipliers []float64, mayFree bool) (found bool) {
	for k, sign := range inward {
		if held[k] && mayFree && sign*multipliers[k] < 0 || !held[k] && sign*move[k] < 0 {
			held[k], found = !held[k], true
		}
	}
	return found
}

// face is an active set with its tangent space.
type face struct {
	active activeSet
	space  *tangentSpace
}

// turnInward reverses the part of z that leaves each weakly active side outward.
func (t *secondOrderTest) turnInward(whole face, z []float64) error {
	for j, sign := range t.cone.variables {
		if sign != 0 {
			z[j] = math.Copysign(z[j], sign)
		}
	}
	if vec.Largest(t.cone.rows) == 0 {
		return nil
	}
	sides, move, change := whole.active.clone(), floats.MulTo(make([]float64, len(z)), t.unit, z), make([]float64, len(whole.active.constraints))
	if err := t.matrix.multiply(move, change); err != nil {
		return err
	}
	for i, sign := range t.cone.rows {
		if sign != 0 {
			sides.constraints[i], change[i] = true, change[i]-math.Copysign(change[i], sign)
		}
	}
	err := newTangentSpace(t.matrix, t.unit, sides, t.limits).restore(move, change)
	whole.space.scale(move, z)
	return err
}

// intoCone projects z onto the cone by the primal-dual active set method: it holds the sides that z crosses, and frees
// those that hold it back from the inside. Since that may cycle, its last rounds only hold.
func (t *secondOrderTest) intoCone(whole face, z []float64) (face, error) {
	f, given := face{whole.active.clone(), whole.space}, slices.Clone(z)
	move, change := make([]float64, len(z)), make([]float64, len(f.active.constraints))
	for round := range freeingRounds + mostFaces {
		for j, unit := range f.space.unit {
			z[j] = 0
			if unit > 0 {
				z[j] = given[j]
			}
		}
		if err := f.space.projectOrClear(z); err != nil {
			return f, err
		}
		ofBounds, ofRows, err := t.multipliersOf(f.space, given)
		if err := cmp.Or(err, t.matrix.multiply(floats.MulTo(move, t.unit, z), change)); err != nil {
			return f, err
		}
		mayFree := round < freeingRounds
		bounds := exchange(f.active.variables, t.cone.variables, z, ofBounds, mayFree)
		rows := exchange(f.active.constraints, t.cone.rows, change, ofRows, mayFree)
		if !bounds && !rows {
			break
		}
		f.space = newTangentSpace(t.matrix, t.unit, f.active, t.limits)
	}
	return f, nil
}

// multipliersOf returns how the held bounds and rows have pushed a vector that the space has just projected.
func (t *secondOrderTest) multipliersOf(space *tangentSpace, given []float64) (ofBounds, ofRows []float64, err error) {
	ofBounds, ofRows = make([]float64, len(given)), space.multipliers()
	err = t.matrix.multiplyTransposed(ofRows, ofBounds)
	for j, byRows := range ofBounds {
		ofBounds[j] = -given[j] - t.unit[j]*byRows
	}
	return ofBounds, ofRows, err
}

// coneSearch says how the cone is searched: from how many starts, in how many products from each, and by steps how long.
// A step's length is the inverse of the gap between eigenvalues that it resolves.
type coneSearch struct {
	starts, steps int
	longest       float64
}

var (
	// forNegativeCurvature goes on to a local minimum of the curvature.
	forNegativeCurvature = coneSearch{starts: 8, steps: 30, longest: 100}
	// forFlatMoves only sheds the clearly curved parts of a start. It keeps a part along every flat direction, as a fall of higher order may need.
	forFlatMoves = coneSearch{starts: 3, steps: 10, longest: 4}
	// forLargeProblems follows one move.
	forLargeProblems = coneSearch{starts: 1}
)

// searchCone looks for a way down that leaves many weakly active sides at once, or follows many flat directions.
// It starts from the move of least curvature and from random ones, each turned inward.
func (t *secondOrderTest) searchCone(whole face, least []float64, search coneSearch) (lower lowerPoint, err error) {
	z := make([]float64, len(least))
	whole.space.scale(least, z)
	for start := 0; start < search.starts && lower.x == nil && err == nil; start++ {
		for j, unit := range whole.space.unit {
			if start > 0 && unit > 0 {
				z[j] = math.Pow(scatter(start*len(z)+j), float64(2*(start%3)+1)) // more or less even
			}
		}
		if err = t.turnInward(whole, z); err == nil {
			lower, err = t.descendInCone(whole, z, search)
		}
	}
	return lower, err
}

// descendInCone lowers the curvature z'Hz / z'z by projected gradient steps of Barzilai and Borwein's length, and follows each iterate.
func (t *secondOrderTest) descendInCone(whole face, z []float64, search coneSearch) (lowerPoint, error) {
	const settled = 1e-3 // a change of z that ends the search
	n := len(z)
	move, slope, lastZ, lastSlope := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	for step := 0; ; step++ {
		f, err := t.intoCone(whole, z)
		norm := floats.Norm(z, 2)
		if err != nil || !(norm > 0) {
			return lowerPoint{}, err
		}
		floats.Scale(1/norm, z)
		if floats.Distance(z, lastZ, 2) < settled {
			return lowerPoint{}, nil
		}
		if err := t.hessian.multiply(floats.MulTo(move, t.unit, z), slope); err != nil {
			return lowerPoint{}, err
		}
		floats.Mul(slope, whole.space.unit)
		curvature := floats.Dot(z, slope)
		if lower, err := t.descent.along(f.space, f.active, move, curvature); lower.x != nil || err != nil || step == search.steps {
			return lower, err
		}
		if err := whole.space.project(slope); err != nil {
			return lowerPoint{}, err
		}
		floats.AddScaled(slope, -curvature, z)
		length := 0.5
		if step > 0 {
			floats.Sub(lastZ, z)
			floats.Sub(lastSlope, slope)
			length = min(search.longest, floats.Dot(lastZ, lastZ)/math.Abs(floats.Dot(lastZ, lastSlope)))
		}
		copy(lastZ, z)
		copy(lastSlope, slope)
		floats.AddScaled(z, -length, slope)
	}
}
