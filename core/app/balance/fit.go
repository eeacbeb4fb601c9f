package balance

import (
	"math"
	"slices"

	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/vec"
)

const (
	// rounding is the relative error allowed in a computed sum: 32 rounding units.
	rounding = 32 * 0x1p-53
	// widestExponent is twice the range of exp, and so takes any cell to zero.
	widestExponent = 1416
	// A fit ends when this share of its gap is left, since the other totals will soon disturb it.
	fitShare = 0.02
	// A Newton step is taken unchecked if no cell's exponent changes by more than mildExponent.
	mildExponent = 0.2
	// The limit on a step grows by widening at each trial, so mostTrials reach any exponent and then bisect.
	widening, mostTrials = 4, 80
)

// halfGrowth is exp(z / 2). Used twice, it takes a subnormal cell to any size without overflow.
func halfGrowth(z float64) float64 {
	const small = 0x1p-9 // below which five terms of the series are exact
	z /= 2
	if math.Abs(z) < small {
		return 1 + z*(1+z*(1.0/2+z*(1.0/6+z*(1.0/24))))
	}
	return math.Exp(vec.Clamp(z, -widestExponent/2, widestExponent/2))
}

// reset finds every cell afresh from the potentials.
func (l *list) reset(potentials []float64) {
	change := l.spread(potentials)
	if l.leastSquares {
		for k := range l.cells {
			l.cells[k].value = l.prior[k] + l.cells[k].rate*change[k]
		}
		return
	}
	for k := range l.cells {
		change[k] = vec.Clamp(l.cells[k].rate*change[k], -widestExponent, widestExponent) / 2
	}
	kernel.Exp(change, change)
	for k, half := range change {
		l.cells[k].value = l.prior[k] * half * half
	}
}

// advance sets each term's value to its value in from after a step in the potential. The two may be the same.
func advance(terms, from []listedCell, step float64, leastSquares bool) {
	if leastSquares {
		for k := range terms {
			terms[k].value = from[k].value + from[k].rate*step
		}
		return
	}
	rate, half := 0.0, 1.0
	for k := range terms {
		if from[k].rate != rate {
			rate, half = from[k].rate, halfGrowth(from[k].rate*step)
		}
		terms[k].value = from[k].value * half * half
	}
}

// equation is one total: its terms, plus the sum of its plain cells, must come to target.
// Each goroutine keeps one, so that a fit works on a copy of the members that is in cache.
type equation struct {
	leastSquares  bool
	plain, target float64
	// terms are the members, with those that are subtracted negated. trial has them after the latest step.
	terms, trial []listedCell
	_            [64]byte // keeps the next goroutine's equation off this one's cache line
}

func (e *equation) load(l *list, members []member) {
	e.terms = slices.Grow(e.terms[:0], len(members))[:len(members)]
	for k, m := range members {
		c := l.cells[m.place()]
		if m.sign() < 0 {
			c.value, c.lower, c.upper = -c.value, -c.upper, -c.lower
			if !l.leastSquares {
				c.rate = -c.rate
			}
		}
		e.terms[k] = c
	}
	e.leastSquares, e.trial = l.leastSquares, e.trial[:0]
}

// store takes a step, and copies the members back.
func (e *equation) store(l *list, members []member, step float64) {
	advance(e.terms, e.terms, step, e.leastSquares)
	for k, m := range members {
		l.cells[m.place()].value = m.sign() * e.terms[k].value
	}
}

// sides is an equation at one step, with each term on the side where it is positive.
type sides struct {
	left, right float64
	// The left side rises, and the right falls, at these rates. Without bounds they would sum to unbounded.
	rising, falling, unbounded float64
	// fastest is the largest rate of any cell.
	fastest float64
}

// try returns the terms after a step.
func (e *equation) try(step float64) []listedCell {
	if len(e.trial) == 0 {
		e.trial = append(e.trial, e.terms...)
	}
	advance(e.trial, e.terms, step, e.leastSquares)
	return e.trial
}

// sides sums some terms, which are those after a step.
func (e *equation) sides(terms []listedCell, step float64) sides {
	var left, right, rising, falling, unbounded, fastest float64
	for k := range terms {
		c := &terms[k]
		x, slope, free := min(max(c.value, c.lower), c.upper), c.rate, 0
		if !e.leastSquares {
			slope *= x
		}
		if math.Float64bits(x) == math.Float64bits(c.value) { // as bits, for which no branch is needed
			free = 1
		}
		unbounded, fastest = unbounded+slope, vec.Max(fastest, math.Abs(c.rate))
		if x > 0 {
			left, rising = left+x, rising+slope*float64(free)
		} else {
			right, falling = right-x, falling+slope*float64(free)
		}
	}
	if e.plain != 0 {
		half := halfGrowth(step)
		plain := e.plain * half * half
		left, rising, unbounded, fastest = left+plain, rising+plain, unbounded+plain, max(fastest, 1)
	}
	return sides{left + max(0, -e.target), right + max(0, e.target), rising, falling, unbounded, fastest}
}

// gap is the difference of the sides, relative to their sum. Under entropy it is half the logarithm of their
// ratio, which is the same near zero but still shows progress when they are orders apart.
func (s sides) gap(leastSquares bool) float64 {
	switch {
	case s.left == s.right:
		return 0
	case leastSquares:
		return (s.left - s.right) / (s.left + s.right)
	case s.left == 0 || s.right == 0:
		return math.Copysign(widestExponent, s.left-s.right)
	}
	return logRatio(s.left, s.right) / 2
}

// newton returns Newton's step, and a shorter one that cannot pass the root. Under entropy the step is
// for the logarithms of the two sides, which makes it exact for RAS.
func (s sides) newton(leastSquares bool) (step, short float64) {
	if leastSquares {
		return (s.right - s.left) / (s.rising + s.falling), math.Abs(s.right-s.left) / s.unbounded
	}
	if s.left == 0 || s.right == 0 || math.IsInf(s.left+s.right, 0) {
		return math.Copysign(math.Inf(1), s.right-s.left), 1 / s.fastest
	}
	distance := logRatio(s.right, s.left)
	return distance / (s.rising/s.left + s.falling/s.right), math.Abs(distance) / s.fastest
}

// isMild reports whether a step must bring the sides nearer: most cells are free, and change little.
func (s sides) isMild(step float64, leastSquares bool) bool {
	return 5*(s.rising+s.falling) > 3*s.unbounded && (leastSquares || math.Abs(step)*s.fastest < mildExponent)
}

// solve returns the step in the potential that meets the total, or comes nearest, and the gap before it.
// It is Newton's method inside a bracket, since the sum rises with the step but is flat where bounds hold.
func (e *equation) solve() (step, gap float64) {
	terms := e.terms
	first := e.sides(terms, 0)
	gap = first.gap(e.leastSquares)
	below, above, limit := math.Inf(-1), math.Inf(1), 0.0
	for trial, now := 0, first; trial < mostTrials; trial++ {
		excess := now.left - now.right
		isNear := math.Abs(excess) < fitShare*math.Abs(first.left-first.right) && math.Abs(excess) < fitShare*(now.left+now.right)
		if isNear || !(math.Abs(excess) > rounding*min(now.left, now.right)) || now.rising+now.falling == 0 && !e.canMove(terms, excess < 0) {
			break
		}
		if excess > 0 {
			above = step
		} else {
			below = step
		}
		change, short := now.newton(e.leastSquares)
		if now.isMild(change, e.leastSquares) && step+change > below && step+change < above {
			return step + change, gap
		}
		limit = widening * max(limit, short)
		step += vec.Clamp(change, -limit, limit)
		if !(step > below && step < above) {
			step = (below + above) / 2
		}
		if !vec.IsFinite(step) {
			return 0, gap
		}
		terms = e.try(step)
		now = e.sides(terms, step)
	}
	return step, gap
}

// canMove reports whether any of the terms, as a step has left them, can still rise, or else fall.
func (e *equation) canMove(terms []listedCell, rise bool) bool {
	for k, c := range terms {
		if (rise && c.value < c.upper || !rise && c.value > c.lower) && (e.leastSquares || e.terms[k].value != 0) {
			return true
		}
	}
	return false
}

// plainFactor returns the factor that takes a sum of plain cells to a target, or nearest to it.
func plainFactor(sum, target float64) float64 {
	if sum == 0 || math.IsNaN(target) {
		return 1
	}
	return vec.Max(target, 0) / sum
}

// plainGap returns the gap of such a sum, given the logarithm of its factor.
func plainGap(sum, target, step float64) float64 {
	switch {
	case sum > 0 && target > 0:
		return -step / 2
	case math.IsNaN(target) || sum == target:
		return 0
	}
	return widestExponent * (sum - target) / math.Abs(sum-target) // or NaN if the sum is not finite
}
