package ldl

import (
	"math"

	"nlpnet/core/internal/linalg/frontal"
	"nlpnet/core/internal/linalg/kernel"
)

const (
	// zeroPivot is the size, in an equilibrated matrix, under which a whole column is taken
	// for the rounding left by cancellation.
	zeroPivot = 2e-15
	// blockPivots is how many pivots are gathered before a matrix product applies them.
	blockPivots = 32
	// leastDeterminant rejects a 2 by 2 pivot whose determinant is mostly cancellation.
	leastDeterminant = 0.25
)

// pivoting is the elimination of one front. The pivots [applied, done) have not yet been
// applied to A: a candidate column is brought up to date in a copy, so a failure changes nothing.
type pivoting struct {
	*frontal.Front
	threshold     float64
	applied, done int
}

// eliminate sweeps the fully summed columns for stable pivots until a sweep finds none.
func eliminate(w *frontal.Front, threshold float64) (int, error) {
	p := pivoting{Front: w, threshold: threshold}
	for before := -1; before < p.done && p.done < p.Summed; {
		before = p.done
		for candidate := p.done; candidate < p.Summed; candidate = max(candidate+1, p.done) {
			if err := p.try(candidate); err != nil {
				return 0, err
			}
			if p.done-p.applied >= blockPivots {
				if err := p.apply(); err != nil {
					return 0, err
				}
			}
		}
	}
	if p.done == p.Summed {
		return p.done, nil
	}
	if p.Root { // a finite matrix always has a pivot, in the row of its largest entry
		return 0, ErrNotFinite
	}
	return p.done, p.apply()
}

func (p *pivoting) apply() error {
	first := p.applied
	p.applied = p.done
	return p.Update(p.done, p.Summed, first, p.done)
}

// try eliminates the candidate if it is stable, alone or paired with the fully summed row
// of its largest entry.
func (p *pivoting) try(candidate int) error {
	column := p.L[p.done*(p.Order+1) : (p.done+1)*p.Order]
	largest := p.load(column, candidate)
	at := candidate - p.done
	if diagonal := math.Abs(column[at]); diagonal >= p.threshold*largest || max(diagonal, largest) <= zeroPivot {
		if at > 0 {
			column[0], column[at] = column[at], column[0]
			if err := p.swap(p.done, candidate); err != nil {
				return err
			}
		}
		return p.takeSingle(column, largest)
	}
	partner, coupling := 0, 0.0
	for i, v := range column[:p.Summed-p.done] {
		if v = math.Abs(v); v > coupling && i != at {
			partner, coupling = i, v
		}
	}
	if coupling <= zeroPivot/2 {
		return nil
	}
	return p.tryPair(column, at, partner)
}

// load sets column to the rows from done down of an up-to-date column of the front, and
// returns its largest magnitude off the diagonal.
func (p *pivoting) load(column []float64, j int) float64 {
	source := p.A[j*p.Stride+p.done:]
	at := j - p.done
	if at > 0 {
		for i := range at {
			column[i] = p.A[(p.done+i)*p.Stride+j]
		}
		copy(column[at:], source[at:])
		source = column
	}
	_, largest := kernel.Column(column, source, p.L[p.applied*p.Order+p.done:], p.Order,
		p.A[p.applied*p.Stride+j:], p.Stride, p.done-p.applied)
	if at > 0 {
		return largestExcept(column, at, at)
	}
	return largest
}

// largestExcept returns the largest magnitude in a column outside two of its rows.
func largestExcept(column []float64, i, j int) float64 {
	first, second := column[i], column[j]
	column[i], column[j] = 0, 0
	largest := largestMagnitude(column)
	column[i], column[j] = first, second
	return largest
}

// takeSingle eliminates the next column, which is up to date in L.
func (p *pivoting) takeSingle(column []float64, largest float64) error {
	pivot, inverse := column[0], 0.0
	switch size := math.Abs(pivot); {
	case size <= zeroPivot && largest <= zeroPivot:
		p.Tally.Zero++
	case size > math.MaxFloat64:
		return ErrNotFinite
	default:
		inverse = 1 / pivot
		p.Tally.Negative += int(math.Float64bits(pivot) >> 63)
	}
	kernel.Split(column, p.A[p.done*(p.Stride+1):], inverse)
	column[0] = inverse
	if p.done > 0 {
		p.L[p.done*(p.Order+1)-1] = 0
	}
	p.done++
	return nil
}

// tryPair tests the 2 by 2 pivot P on rows i and j, counted from done, where first is column
// i. It is stable if |P⁻¹| times the largest other entries of its columns is at most
// 1/threshold (Duff and Reid). Failing that, j may do alone.
func (p *pivoting) tryPair(first []float64, i, j int) error {
	second := p.Scratch[:len(first)]
	largestSecond := p.load(second, p.done+j)
	a, b, c := first[i], first[j], second[j]
	determinant := a*c - b*b
	size := math.Abs(determinant)
	restFirst, restSecond := largestExcept(first, i, j), largestExcept(second, i, j)
	growth := max(math.Abs(c)*restFirst+math.Abs(b)*restSecond, math.Abs(b)*restFirst+math.Abs(a)*restSecond)
	// The smaller eigenvalue is about size / max(|b|, |c|); rounding must not pass for one.
	regular := size >= leastDeterminant*b*b && size > zeroPivot/4*max(math.Abs(b), math.Abs(c))
	if stable := regular && p.threshold*growth <= size && size <= math.MaxFloat64; !stable {
		if math.Abs(c) >= p.threshold*largestSecond {
			copy(first, second)
			first[0], first[j] = first[j], first[0]
			if err := p.swap(p.done, p.done+j); err != nil {
				return err
			}
			return p.takeSingle(first, largestSecond)
		}
		return p.Poll(float64(len(first) * blockPivots))
	}
	if j == 0 { // the first exchange moves it
		j = i
	}
	for to, from := range [...]int{i, j} {
		first[to], first[from] = first[from], first[to]
		second[to], second[from] = second[from], second[to]
		if err := p.swap(p.done+to, p.done+from); err != nil {
			return err
		}
	}
	p.takePair(first, second, determinant)
	return nil
}

// takePair eliminates the next two columns, of which the first is in L.
func (p *pivoting) takePair(first, second []float64, determinant float64) {
	a, b, c := first[0], first[1], second[1]
	switch {
	case determinant < 0:
		p.Tally.Negative++
	case a < 0:
		p.Tally.Negative += 2
	}
	inverseA, inverseB, inverseC := c/determinant, -b/determinant, a/determinant
	k, n := p.done, len(first)
	next := p.L[(k+1)*p.Order+k:][:n]
	productFirst, productSecond := p.A[k*p.Stride+k:][:n], p.A[(k+1)*p.Stride+k:][:n]
	for i, v := range second[:n] {
		u := first[i]
		productFirst[i], productSecond[i] = u, v
		first[i], next[i] = u*inverseA+v*inverseB, u*inverseB+v*inverseC
	}
	first[0], first[1], next[0], next[1] = inverseA, 0, inverseB, inverseC
	if k > 0 {
		p.L[k*(p.Order+1)-1] = 0
	}
	p.Paired = true
	p.done += 2
}

// swap exchanges rows and columns i <= j, neither yet eliminated.
func (p *pivoting) swap(i, j int) error {
	if i == j {
		return nil
	}
	a, stride := p.A, p.Stride
	for at := 0; at < p.done*p.Order; at += p.Order {
		p.L[at+i], p.L[at+j] = p.L[at+j], p.L[at+i]
	}
	for at := p.applied * stride; at < i*stride; at += stride {
		a[at+i], a[at+j] = a[at+j], a[at+i]
	}
	left, right := a[i*stride:][:p.Order], a[j*stride:][:p.Order]
	left[i], right[j] = right[j], left[i]
	for k := i + 1; k < j; k++ {
		left[k], a[k*stride+j] = a[k*stride+j], left[k]
	}
	for k := j + 1; k < len(left); k++ {
		left[k], right[k] = right[k], left[k]
	}
	return p.SwapRows(i, j)
}
