package barrier

import (
	"math"
	"slices"

	"nlpnet/core/internal/method"
	"nlpnet/core/internal/vec"
)

const (
	// presolvePasses bounds the chains in which fixing one variable fixes the next.
	presolvePasses = 8
	// sameBound is the relative distance within which two bounds differ by rounding alone.
	sameBound = 16 * epsilon
	epsilon   = 0x1p-52
)

// reduction removes fixed variables, rows without limits, and linear rows with at most one
// variable left, which become bounds. A row that contradicts the bounds stays, so that
// restoration finds the least violation.
type reduction struct {
	lower, upper    []float64 // the caller's bounds, tightened
	variables, rows []int32   // those that remain

	linear     sparse
	singletons []singleton
	// lowerRow and upperRow name the row that gave each bound, or are -1.
	lowerRow, upperRow []int32
}

type singleton struct {
	row, variable int32
	coefficient   float64
}

// reduce takes the constant term of each linear row.
func reduce(task *method.Task, constants []float64) *reduction {
	p := task.Problem
	n, m := len(p.Lower), len(p.RowLower)
	r := &reduction{lower: slices.Clone(p.Lower), upper: slices.Clone(p.Upper)}
	r.lowerRow, r.upperRow = slices.Repeat([]int32{-1}, n), slices.Repeat([]int32{-1}, n)
	isLinear, pattern, count := task.Functions.LinearRows(), task.Functions.JacobianPattern(), task.Functions.ConstantEntries()
	var slots []int32
	r.linear, slots = compress(m, n, pattern.Rows[:count], pattern.Cols[:count], func(k int) (int32, int32, bool) {
		return pattern.Rows[k], pattern.Cols[k], isLinear[pattern.Rows[k]]
	})
	if count > 0 {
		r.linear.gather(slots, p.Linear.Values)
	}
	for i := range m {
		if vec.IsFinite(p.RowLower[i]) || vec.IsFinite(p.RowUpper[i]) {
			r.rows = append(r.rows, int32(i))
		}
	}
	for range presolvePasses {
		before := len(r.rows)
		kept := r.rows[:0]
		for _, i := range r.rows {
			if absorbed := isLinear[i] && r.absorb(i, p.RowLower[i]-constants[i], p.RowUpper[i]-constants[i]); !absorbed {
				kept = append(kept, i)
			}
		}
		r.rows = kept
		if len(r.rows) == before {
			break
		}
	}
	for j := range n {
		if !r.isFixed(int32(j)) {
			r.variables = append(r.variables, int32(j))
		}
	}
	return r
}

func (r *reduction) isFixed(j int32) bool {
	width := r.upper[j] - r.lower[j]
	return vec.IsFinite(width) && width <= sameBound*math.Abs(r.lower[j])
}

// absorb turns linear row i into bounds if it can.
func (r *reduction) absorb(i int32, lower, upper float64) bool {
	only := singleton{row: i, variable: -1}
	fixedPart, size := 0.0, 0.0
	cols, values := r.linear.row(int(i))
	for k, j := range cols {
		switch {
		case values[k] == 0:
		case r.isFixed(j):
			fixedPart += values[k] * r.lower[j]
			size += math.Abs(values[k] * r.lower[j])
		case only.variable >= 0:
			return false
		default:
			only.variable, only.coefficient = j, values[k]
		}
	}
	lower, upper = lower-fixedPart, upper-fixedPart
	j := only.variable
	if j < 0 {
		return lower <= sameBound*size && upper >= -sameBound*size
	}
	lower, upper = lower/only.coefficient, upper/only.coefficient
	if only.coefficient < 0 {
		lower, upper = upper, lower
	}
	from, to := max(lower, r.lower[j]), min(upper, r.upper[j])
	if !(from-to <= sameBound*(math.Abs(to)+size/math.Abs(only.coefficient))) {
		return false
	}
	if lower > r.lower[j] {
		r.lower[j], r.lowerRow[j] = min(lower, r.upper[j]), i
	}
	if upper < r.upper[j] {
		r.upper[j], r.upperRow[j] = max(upper, r.lower[j]), i
	}
	r.singletons = append(r.singletons, only)
	return true
}

// recoverMultipliers hands each variable's reduced cost to the row that gave the bound it
// presses on. Later rows come first, because they hold variables that earlier ones fixed.
func (r *reduction) recoverMultipliers(reduced, multipliers []float64) {
	for _, s := range slices.Backward(r.singletons) {
		cost := reduced[s.variable]
		if (cost > 0 && r.lowerRow[s.variable] == s.row) || (cost < 0 && r.upperRow[s.variable] == s.row) {
			y := cost / s.coefficient
			multipliers[s.row] = y
			cols, values := r.linear.row(int(s.row))
			for k, j := range cols {
				reduced[j] -= y * values[k]
			}
		}
	}
}
