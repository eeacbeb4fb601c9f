package ldl

import (
	"math"

	"nlpnet/core/internal/linalg/frontal"
	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/vec"
)

const (
	// zeroPivot is the size, in an equilibrated matrix, under which a whole column is taken
	// for the rounding left by cancellation.
	zeroPivot = 2e-15
	// So is a column under suspectPivot that is under cancelled times the terms of its diagonal.
	suspectPivot, cancelled = 1e-10, 1e-13
	// blockPivots is how many pivots are gathered before a matrix product applies them.
	blockPivots = 32
)

// pivoting is the elimination of one front. The pivots [applied, done) have not yet been
// applied to A: a candidate column is brought up to date in a copy, so a failure changes nothing.
type pivoting struct {
	*frontal.Front
	test          *kernel.PivotTest
	applied, done int
}

// eliminate sweeps the fully summed columns for stable pivots until a sweep finds none.
func eliminate(w *frontal.Front, test *kernel.PivotTest) (int, error) {
	p := pivoting{Front: w, test: test}
	for before := -1; before < p.done; {
		before = p.done
		if err := p.sweep(); err != nil || p.done == p.Summed {
			return p.done, err
		}
	}
	if p.Root { // a finite matrix always has a pivot, in the row of its largest entry
		return 0, ErrNotFinite
	}
	return p.done, p.apply()
}

// sweep tries each remaining column once, and moves those that fail to the end.
func (p *pivoting) sweep() error {
	for untried := p.Summed; p.done < untried; {
		if p.done-p.applied >= blockPivots {
			if err := p.apply(); err != nil {
				return err
			}
		}
		end := min(untried, p.applied+blockPivots+1)
		next, negative, pairs := p.test.EliminatePairs(p.A, p.Stride, p.L, p.Order, p.applied, p.done, end)
		p.Tally.Negative += negative
		p.done, p.Paired = next, p.Paired || pairs > 0
		if next == end || next == p.applied+blockPivots { // the last column of a block is tried again in the next
			continue
		}
		err := p.rescue()
		if err == nil && p.done == next {
			untried--
			err = p.swap(next, untried)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (p *pivoting) apply() error {
	first := p.applied
	p.applied = p.done
	return p.Update(p.done, p.Summed, first, p.done)
}

// rescue eliminates the next column, whose diagonal is too small, if it is negligible
// altogether or pairs stably with the fully summed row of its largest entry.
func (p *pivoting) rescue() error {
	column := p.L[p.done*(p.Order+1) : (p.done+1)*p.Order]
	largest := p.load(column, p.done)
	diagonal := math.Abs(column[0])
	if largest <= suspectPivot && max(diagonal, largest) <= min(suspectPivot, p.rounding()) {
		p.Tally.Zero++
		p.take(column, 0)
		return nil
	}
	if diagonal >= p.test.Threshold*largest && diagonal > zeroPivot {
		return p.takeSingle(column)
	}
	partner, coupling := 0, 0.0
	for i, v := range column[1 : p.Summed-p.done] {
		v = math.Abs(v)
		if v > coupling {
			partner, coupling = i+1, v
		}
	}
	if coupling <= zeroPivot/2 {
		return p.Poll(float64(len(column) * blockPivots))
	}
	return p.tryPair(column, partner, largest)
}

// rounding returns the size under which the next column holds no information.
func (p *pivoting) rounding() float64 {
	terms := math.Abs(p.A[p.done*(p.Stride+1)])
	for k := p.applied; k < p.done; k++ {
		terms += math.Abs(p.L[k*p.Order+p.done] * p.A[k*p.Stride+p.done])
	}
	return max(zeroPivot, cancelled*terms)
}

// load sets column to the rows from done down of an up-to-date column of the front, and
// returns its largest magnitude after the first row.
func (p *pivoting) load(column []float64, j int) float64 {
	source := p.A[j*p.Stride+p.done:]
	if at := j - p.done; at > 0 {
		for i := range at {
			column[i] = p.A[(p.done+i)*p.Stride+j]
		}
		copy(column[at:], source[at:])
		source = column
	}
	_, largest := kernel.Column(column, source, p.L[p.applied*p.Order+p.done:], p.Order,
		p.A[p.applied*p.Stride+j:], p.Stride, p.done-p.applied)
	return largest
}

// largestExcept returns the largest magnitude in a column outside rows 0 and j.
func largestExcept(column []float64, j int) float64 {
	return max(vec.NormInf(column[1:j]), vec.NormInf(column[j+1:]))
}

// takeSingle eliminates the next column, which is up to date in L.
func (p *pivoting) takeSingle(column []float64) error {
	pivot := column[0]
	if math.IsInf(pivot, 0) {
		return ErrNotFinite
	}
	if pivot < 0 {
		p.Tally.Negative++
	}
	p.take(column, 1/pivot)
	return nil
}

func (p *pivoting) take(column []float64, inverse float64) {
	kernel.Split(column, p.A[p.done*(p.Stride+1):], inverse)
	column[0] = inverse
	if p.done > 0 {
		p.L[p.done*(p.Order+1)-1] = 0
	}
	p.done++
}

// tryPair tests the 2 by 2 pivot P on the next row and the j-th after it. It is stable if
// |P⁻¹| times the largest other entries of its columns is at most 1/threshold (Duff and Reid).
// Failing that, the second may do alone.
func (p *pivoting) tryPair(first []float64, j int, restFirst float64) error {
	second := p.Scratch[:len(first)]
	restSecond := p.load(second, p.done+j)
	a, b, c := first[0], first[j], second[j]
	determinant := a*c - b*b
	size, sizeB, sizeC := math.Abs(determinant), math.Abs(b), math.Abs(c)
	stable := func() bool {
		return p.test.Threshold*(sizeC*restFirst+sizeB*restSecond) <= size &&
			p.test.Threshold*(sizeB*restFirst+math.Abs(a)*restSecond) <= size
	}
	// The smaller eigenvalue is about size / max(|b|, |c|); rounding must not pass for one.
	regular := size >= kernel.LeastDeterminant*b*b && size > zeroPivot/4*sizeB && size > zeroPivot/4*sizeC
	if !regular || !stable() { // so far the rests include b and c, which seldom matters
		restFirst, restSecond = largestExcept(first, j), largestExcept(second, j)
	}
	switch {
	case regular && stable() && size <= math.MaxFloat64:
		first[1], first[j], second[1], second[j] = b, first[1], c, second[1]
		if err := p.swap(p.done+1, p.done+j); err != nil {
			return err
		}
		p.takePair(first, second, determinant)
		return nil
	case sizeC >= p.test.Threshold*max(sizeB, restSecond) && sizeC > zeroPivot:
		copy(first, second)
		first[0], first[j] = c, first[0]
		if err := p.swap(p.done, p.done+j); err != nil {
			return err
		}
		return p.takeSingle(first)
	}
	return p.Poll(float64(len(first) * blockPivots))
}

// takePair eliminates the next two columns, of which the first is in L.
func (p *pivoting) takePair(first, second []float64, determinant float64) {
	switch {
	case determinant < 0:
		p.Tally.Negative++
	case first[0] < 0:
		p.Tally.Negative += 2
	}
	k := p.done
	next := p.L[(k+1)*p.Order+k:][:len(first)]
	copy(next, second)
	kernel.SplitPair(first, next, p.A[k*p.Stride+k:], p.A[(k+1)*p.Stride+k:], determinant)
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
