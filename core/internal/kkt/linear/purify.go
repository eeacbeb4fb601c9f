package linear

import (
	"errors"
	"math"
	"slices"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/ldl"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// negligible lists the shares of the largest entry under which an entry is dropped, in the order tried.
// An interior method leaves about the first; a method that stopped early, more; a badly scaled certificate needs less.
var negligible = [...]float64{1e-6, 1e-3, 1e-10, 0}

const (
	// projections bounds the rounds of one purification. Each may find more sums that must cancel.
	projections = 8
	// refinements is the number of steps that take a projection from the regularised solution to rounding.
	refinements = 4
	// nearlyZero is the share of its terms under which a sum is taken for an inexact zero, and the share of
	// itself under which a projection has removed an entry.
	nearlyZero = 1e-7
)

// Acceptor is offered vectors whose largest magnitude is 1, and ends the search by taking one.
type Acceptor func(candidate []float64) (taken bool, err error)

// PurifyFarkas offers vectors near y that may be Farkas vectors. y should be the multipliers of a least violation, at x.
func (c *Constraints) PurifyFarkas(y, x []float64, limits linalg.Limits, accept Acceptor) error {
	y = slices.Clone(y)
	violation := 0.0
	for i, row := range multiply(c.Matrix, x, len(y)) {
		if limit := towards(-y[i], c.RowLower[i], c.RowUpper[i]); math.IsInf(limit, 0) {
			y[i] = 0
		} else {
			violation += y[i] * (limit - row.value())
		}
	}
	if !(violation > 0) {
		return nil
	}
	// The shortfall is the violation, less each column's combination times its room. These keep half of it.
	share := violation / float64(2*len(x))
	k := cone{matrix: transposed(c.Matrix), least: make([]float64, len(x)), most: make([]float64, len(x)), tolerance: c.Tolerance, limits: limits}
	for j, value := range x {
		k.least[j], k.most[j] = -share/math.Abs(value-c.Lower[j]), share/math.Abs(c.Upper[j]-value)
	}
	taken, err := k.purify(y, accept)
	if !taken && err == nil { // a few columns may take far more than their share, if x is not quite least
		_, err = accept(normalised(y))
	}
	return err
}

// PurifyRay offers vectors near d that may be rays.
func (c *Constraints) PurifyRay(d []float64, limits linalg.Limits, accept Acceptor) error {
	d = slices.Clone(d)
	for j, move := range d {
		if !math.IsInf(towards(move, c.Lower[j], c.Upper[j]), 0) {
			d[j] = 0
		}
	}
	k := cone{matrix: c.Matrix, least: Recede(c.RowLower), most: Recede(c.RowUpper), tolerance: c.Tolerance, limits: limits}
	_, err := k.purify(d, accept)
	return err
}

// Recede returns the limits on a direction: zero where the point's are finite.
func Recede(limits []float64) []float64 {
	receded := make([]float64, len(limits))
	for k, limit := range limits {
		if math.IsInf(limit, 0) {
			receded[k] = limit
		}
	}
	return receded
}

// cone is the vectors v with least <= matrix v <= most, where least <= 0 <= most. Both kinds of certificate lie in one.
type cone struct {
	matrix      model.Matrix
	least, most []float64
	tolerance   float64
	limits      linalg.Limits
}

// purify drops the negligible entries of a vector, and projects the rest. No entry changes its sign.
func (k *cone) purify(rough []float64, accept Acceptor) (taken bool, err error) {
	weight := largestByRow(transposed(k.matrix), len(rough))
	for j, value := range rough {
		if weight[j] == 0 {
			weight[j] = 1
		}
		weight[j] *= math.Abs(value)
	}
	heaviest, tried := vec.Largest(weight), []int{0}
	for _, share := range negligible {
		v, kept := make([]float64, len(rough)), 0
		for j, value := range rough {
			if weight[j] > share*heaviest {
				v[j], kept = value, kept+1
			}
		}
		if slices.Contains(tried, kept) {
			continue
		}
		tried = append(tried, kept)
		inside, err := k.enter(v)
		if errors.Is(err, model.ErrMemory) || errors.Is(err, ldl.ErrNotFinite) {
			continue
		}
		if inside {
			inside, err = accept(normalised(v))
		}
		if inside || err != nil {
			return inside, err
		}
	}
	return false, nil
}

// enter moves v into the cone, and reports whether it arrived with anything left.
func (k *cone) enter(v []float64) (bool, error) {
	active := make([]bool, len(k.least))
	for round := 0; vec.Largest(v) > 0; round++ {
		inside := true
		for i, s := range multiply(k.matrix, v, len(active)) {
			value, spread := s.value(), nearlyZero*s.terms
			inside = inside && (s.cancels(k.tolerance/2) || k.least[i] <= value && value <= k.most[i])
			active[i] = active[i] || value-spread < k.least[i] || value+spread > k.most[i]
		}
		if inside || round == projections {
			return inside, nil
		}
		if err := k.project(v, active); err != nil {
			return false, err
		}
	}
	return false, nil
}

// project makes the active sums zero by the least relative change in v. With v(1 + u) for the new v, and B
// for the active rows of matrix diag(v), each divided by its terms, that is
//
//	[ I   B'         ] [u]   [  0  ]
//	[ B  -tolerance I] [w] = [-B 1 ]
func (k *cone) project(v []float64, active []bool) error {
	before, sums := slices.Clone(v), multiply(k.matrix, v, len(active))
	var rows, cols []int32
	var values []float64
	// place numbers the unknowns of the system from 1: the entries of v, and then the sums.
	place, order := make([]int32, len(v)+len(active)), int32(0)
	unknown := func(index int, diagonal float64) int32 {
		if place[index] == 0 {
			rows, cols, values = append(rows, order), append(cols, order), append(values, diagonal)
			order++
			place[index] = order
		}
		return place[index] - 1
	}
	for e, entry := range k.matrix.Values {
		if i, j := k.matrix.Rows[e], k.matrix.Cols[e]; active[i] && entry*v[j] != 0 {
			row, col := unknown(len(v)+i, -k.tolerance), unknown(j, 1)
			rows, cols, values = append(rows, row), append(cols, col), append(values, entry*v[j]/sums[i].terms)
		}
	}
	factor, err := ldl.New(int(order), rows, cols, k.limits)
	if err == nil {
		_, err = factor.Factor(values)
	}
	if err != nil {
		return err
	}
	step := make([]float64, order)
	for range refinements {
		clear(step)
		for i, s := range multiply(k.matrix, v, len(active)) {
			if at := place[len(v)+i]; at > 0 {
				step[at-1] = -s.value() / sums[i].terms
			}
		}
		factor.Solve(step)
		for j, at := range place[:len(v)] {
			if at > 0 {
				v[j] += before[j] * step[at-1]
			}
		}
	}
	for j, value := range v {
		if !(value/before[j] > nearlyZero) {
			v[j] = 0
		}
	}
	return k.limits.Interrupted()
}

func normalised(v []float64) []float64 {
	largest := vec.Largest(v)
	for j := range v {
		v[j] /= largest
	}
	return v
}
