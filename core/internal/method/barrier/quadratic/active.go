package quadratic

import (
	"math"

	"nlpnet/core/internal/vec"
)

const (
	// A variable that is held at a bound has heldWeight, in the system's unit. One that is free has at most freeWeight, which
	// leaves a variable without curvature near where it was. A row that is free has leastWeight.
	heldWeight, freeWeight, leastWeight = 1e30, 1e-6, 1e-30
	// activeShift keeps dependent rows apart. It is larger than an iterate's, as no barrier term helps it.
	activeShift = 1e-9
	// Each guess is solved for in at most mostSolves steps, until its error is exactError of the point's size, or no longer falls by solveGain.
	mostSolves, exactError, solveGain = 6, 0x1p-50, 0.2
	// A multiplier under clearShare of the largest may be the error of an earlier answer.
	clearShare = 1e-8
	// A free variable is put on a bound that it is within nearShare of the point's size from. That size counts up to mostNear.
	nearShare, mostNear = 1e-13, 1e3
	// A first guess whose error is under settledError needs no step.
	settledError = 1e-14
	// A guess is wrong about a variable that passes its bound, or a multiplier that passes zero, by wrongShare of the point's size.
	wrongShare = 1e-12
	// A guess whose equations keep an error of inconsistent has no solution, and says nothing about the next.
	inconsistent = 1e-7
)

// side says where a variable of the form is held.
type side int8

const (
	atUpper side = iota - 1
	free
	atLower
)

// activeSet is the primal-dual active set method (Hintermüller, Ito and Kunisch, 2002). It solves the equations of a guess at which
// bounds hold, holds those that are then violated, and frees those whose multipliers have the wrong sign. It need not converge,
// but from a good guess it takes a step or two, and meets its bounds exactly.
type activeSet struct {
	form      *form
	system    *system
	residuals *residuals
	// at is the point, of which only v and y count, and step is workspace.
	at, step *point
	sides    []side
	// loose has the weight that each variable takes while it is free.
	loose []float64
	// primalUnit and dualUnit are the sizes of x and y in the first guess.
	primalUnit, dualUnit float64
	// isFactored says that the system still has the factor for these sides.
	isFactored bool
}

func newActiveSet(f *form, sys *system, at, step *point) *activeSet {
	return &activeSet{form: f, system: sys, residuals: newResiduals(f), at: at, step: step, sides: make([]side, len(at.v)), loose: make([]float64, len(at.v))}
}

// guessFromIterate holds each bound whose gap is small beside its multiplier, given the size of x over that of y.
func (a *activeSet) guessFromIterate(at *point, ratio float64) {
	f := a.form
	copy(a.at.v, at.v)
	copy(a.at.y, at.y)
	clear(a.sides)
	clear(a.loose)
	for k, j := range f.variables {
		a.loose[j] += at.z[k] / at.gap[k]
		if at.gap[k] < at.z[k]*ratio && (a.sides[j] == free || at.z[k] > at.z[k-1]) {
			a.sides[j] = side(f.signs[k])
		}
	}
	a.isFactored = false
}

// guessFromAnswer holds the bounds that an earlier answer is on, or that its multipliers clearly point to.
func (a *activeSet) guessFromAnswer(x, y, reduced []float64) {
	f := a.form
	copy(a.at.v, x)
	copy(a.at.y, y)
	clear(a.at.v[f.n:])
	f.program.A.AddProduct(1, x, a.at.v[f.n:])
	least := clearShare * max(vec.Largest(f.program.Cost), vec.Largest(reduced), vec.Largest(y))
	for j, value := range a.at.v {
		lower, upper := f.boundsOf(j)
		guess, price := free, 0.0
		if j < f.n {
			price = reduced[j]
		} else {
			price = y[j-f.n]
		}
		if price > least && vec.IsFinite(lower) || value == lower || lower == upper {
			guess = atLower
		} else if price < -least && vec.IsFinite(upper) || value == upper {
			guess = atUpper
		}
		a.hold(j, guess)
	}
}

func (a *activeSet) hold(j int, at side) {
	a.isFactored = a.isFactored && (a.sides[j] == free) == (at == free)
	a.sides[j] = at
}

// solve improves the guess until it is right, or for so many steps. It returns those that it took, and whether the point may be optimal.
func (a *activeSet) solve(mostSteps int) (steps int, solved bool, err error) {
	a.meetBounds()
	a.primalUnit, a.dualUnit = 0, 0
	for fewest, isCautious := math.MaxInt, false; steps < mostSteps; a.meetBounds() {
		if left := a.setRightHandSide(); fewest < math.MaxInt || !(left <= settledError) {
			steps++
			if err := a.factorise(); err != nil {
				return steps, false, ignoreNoStep(err)
			}
			if !(a.solveEquations(left) <= inconsistent) {
				break
			}
		}
		changes := a.improveGuess(isCautious)
		if changes == 0 {
			a.roundOff()
			return steps, true, nil
		}
		if changes/2 > fewest {
			break
		}
		fewest, isCautious = min(fewest, changes), isCautious || changes >= fewest
	}
	return steps, false, nil
}

func (a *activeSet) meetBounds() {
	f := a.form
	for j, at := range a.sides {
		switch lower, upper := f.boundsOf(j); {
		case at == atLower || lower == upper:
			a.at.v[j], a.sides[j] = lower, atLower
		case at == atUpper:
			a.at.v[j] = upper
		case j >= f.n:
			a.at.y[j-f.n] = 0
		}
	}
}

func (a *activeSet) factorise() error {
	if a.isFactored {
		return nil
	}
	sys := a.system
	sys.unit = orOne(a.primalUnit) / orOne(a.dualUnit)
	for j, at := range a.sides {
		switch {
		case at != free:
			sys.weights[j] = heldWeight / sys.unit
		case j < a.form.n:
			sys.weights[j] = min(a.loose[j], freeWeight/sys.unit)
		default:
			sys.weights[j] = leastWeight / sys.unit
		}
	}
	err := sys.factoriseWith(a.form, activeShift)
	a.isFactored = err == nil
	return err
}

// setRightHandSide finds the reduced costs of the free variables and the residuals of the rows, and returns the largest relative one.
func (a *activeSet) setRightHandSide() float64 {
	r, d := a.residuals, a.step
	r.updateEquations(a.form, a.at)
	for j, reduced := range r.reduced {
		d.v[j] = 0
		if a.sides[j] == free {
			d.v[j] = -reduced
		}
	}
	if a.primalUnit == 0 && a.dualUnit == 0 {
		a.primalUnit, a.dualUnit = r.primalSize, r.dualSize
	}
	primal, dual := a.sizes()
	return max(vec.NormInf(d.v)/dual, vec.NormInf(r.rows)/primal)
}

// solveEquations removes those, and returns what is left of them.
func (a *activeSet) solveEquations(left float64) float64 {
	f, r, d := a.form, a.residuals, a.step
	for solves, before := 0, math.Inf(1); left > exactError && solves < mostSolves && (solves < 2 || left < solveGain*before); solves++ {
		a.system.solve(f, d, r.rows)
		a.system.unpack(f, d)
		for j, at := range a.sides {
			if at == free {
				a.at.v[j] += d.v[j]
			} else if j >= f.n {
				a.at.y[j-f.n] += d.y[j-f.n]
			}
		}
		before, left = left, a.setRightHandSide()
	}
	return left
}

// sizes returns those of x and y, now or at first.
func (a *activeSet) sizes() (primal, dual float64) {
	return orOne(max(a.residuals.primalSize, a.primalUnit)), orOne(max(a.residuals.dualSize, a.dualUnit))
}

// improveGuess returns the number of variables that it has held or freed. Changes that are made together may undo
// one another, so a cautious step frees only the worst, and only at a feasible point.
func (a *activeSet) improveGuess(isCautious bool) (changes int) {
	primal, dual := a.sizes()
	worst, mostWrong := -1, wrongShare*dual
	for j, at := range a.sides {
		lower, upper := a.form.boundsOf(j)
		switch value, wrong := a.at.v[j], -float64(at)*a.residuals.reduced[j]; {
		case at == free && value < lower-wrongShare*primal:
			a.hold(j, atLower)
		case at == free && value > upper+wrongShare*primal:
			a.hold(j, atUpper)
		case lower == upper || wrong <= mostWrong:
			continue
		case isCautious:
			worst, mostWrong = j, wrong
			continue
		default:
			a.hold(j, free)
		}
		changes++
	}
	if changes == 0 && worst >= 0 {
		a.hold(worst, free)
		return 1
	}
	return changes
}

// roundOff removes what is only rounding: the gap of a free variable at its bound or at zero, its reduced cost, and a multiplier of the wrong sign.
func (a *activeSet) roundOff() {
	primal, _ := a.sizes()
	f, noise := a.form, max(exactError*primal, nearShare*min(primal, mostNear))
	for j, at := range a.sides {
		lower, upper := f.boundsOf(j)
		switch value, reduced := &a.at.v[j], &a.residuals.reduced[j]; {
		case at != free:
			if j >= f.n && lower < upper && float64(at)**reduced < 0 {
				a.at.y[j-f.n] = 0
			}
			continue
		case *value <= lower+noise:
			*value = lower
		case *value >= upper-noise:
			*value = upper
		case math.Abs(*value) <= noise:
			*value = 0
		}
		a.residuals.reduced[j] = 0
	}
}
