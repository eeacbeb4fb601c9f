package balance

import (
	"math"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/vec"
)

// listedCell is a cell that one factor for each total cannot describe, because it is negative, weighted
// or bounded. At the potential u it is prior exp(rate u), or prior + rate u under least squares, moved
// into its bounds. That form is the stationarity condition itself, so only the totals remain to be met.
type listedCell struct {
	// value is the cell before it is moved into its bounds.
	value, lower, upper, rate float64
}

func (c *listedCell) bounded() float64 { return vec.Clamp(c.value, c.lower, c.upper) }

// member is a listed cell's part in a sum: twice its place in the list, and one more if it is subtracted.
type member int32

func added(place int) member      { return member(2 * place) }
func subtracted(place int) member { return member(2*place + 1) }
func (m member) place() int       { return int(m >> 1) }
func (m member) sign() float64    { return float64(1 - 2*(m&1)) }

// list holds the listed cells, and which of them each total sums.
type list struct {
	leastSquares bool
	cells        []listedCell
	prior        []float64
	// Total g sums members[start[g]:start[g+1]], and fixed cells that come to held[g].
	start   []int
	members []member
	held    []float64
	// scratch has an entry for each cell.
	scratch []float64
}

// bytesPerListedCell holds a cell, its prior, its origin and its scratch, and bytesPerMember a member.
const bytesPerListedCell, bytesPerMember = 56, 4

func newList(leastSquares bool, capacity int) *list {
	return &list{leastSquares: leastSquares, cells: linalg.Large[listedCell](capacity)[:0], prior: make([]float64, 0, capacity)}
}

// add appends a cell, which under entropy keeps the sign of its prior.
func (l *list) add(prior, weight, lower, upper float64) {
	rate := 1 / weight
	switch {
	case l.leastSquares:
		rate /= 2
	case prior > 0:
		lower = vec.Max(lower, 0)
	default:
		rate, upper = -rate, vec.Min(upper, 0)
	}
	l.cells, l.prior = append(l.cells, listedCell{prior, lower, upper, rate}), append(l.prior, prior)
}

func (l *list) weight(place int) float64 {
	if l.leastSquares {
		return 0.5 / l.cells[place].rate
	}
	return 1 / math.Abs(l.cells[place].rate)
}

// index sorts the members by total. each must name the same ones both times that it is called.
func (l *list) index(totals int, each func(join func(total int, m member))) {
	l.start, l.held, l.scratch = make([]int, totals+2), make([]float64, totals), linalg.Large[float64](len(l.cells))
	each(func(total int, m member) {
		if c := &l.cells[m.place()]; c.lower == c.upper {
			l.held[total] += m.sign() * c.lower
		} else {
			l.start[total+2]++
		}
	})
	for g := range totals {
		l.start[g+2] += l.start[g+1]
	}
	l.members = make([]member, l.start[totals+1])
	each(func(total int, m member) {
		if c := &l.cells[m.place()]; c.lower != c.upper {
			l.members[l.start[total+1]] = m
			l.start[total+1]++
		}
	})
}

func (l *list) of(total int) []member { return l.members[l.start[total]:l.start[total+1]] }

// spread returns for each cell the signed sum of its totals' values, in the list's scratch.
func (l *list) spread(values []float64) []float64 {
	clear(l.scratch)
	for total, value := range values {
		for _, m := range l.of(total) {
			l.scratch[m.place()] += m.sign() * value
		}
	}
	return l.scratch
}

// objective sums the terms of the first cells.
func (l *list) objective(count int) (sum float64) {
	for place, prior := range l.prior[:count] {
		if x := l.cells[place].bounded(); l.leastSquares {
			sum += l.weight(place) * (x - prior) * (x - prior)
		} else {
			sum += l.weight(place) * entropy(x, prior)
		}
	}
	return sum
}

// entropy is |x| (log(x / prior) - 1).
func entropy(x, prior float64) float64 {
	if x == 0 {
		return 0
	}
	return math.Abs(x) * (logRatio(x, prior) - 1)
}

// logRatio is log(a / b) for numbers of one sign, whose quotient need not be in range.
func logRatio(a, b float64) float64 {
	const small = 0x1p-14 // below which four terms of the series are exact
	switch ratio := a / b; {
	case math.Abs(ratio-1) < small:
		z := ratio - 1
		return z * (1 - z*(1.0/2-z*(1.0/3-z*(1.0/4))))
	case ratio > 1e-300 && ratio < 1e300:
		return math.Log(ratio)
	}
	return vec.LogRatio(math.Abs(a), math.Abs(b))
}
