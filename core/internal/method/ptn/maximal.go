package ptn

import (
	"math"

	"nlpnet/core/internal/linalg/lu"
	"nlpnet/core/internal/vec"
)

const (
	// widestWeight bounds a variable's preference for the basis, either way: it may excuse a small pivot, but not any.
	widestWeight = 1e3
	// The basis is chosen anew once it would differ much: when a basic variable's weight has fallen by weightDrift,
	// or another's has risen by that.
	weightDrift = 10
	// mostExchanges is about as many pivots as cost one elimination.
	mostExchanges = 24
	// leastPivot, beside the largest entry of its column, keeps an update accurate.
	leastPivot = 1e-3
	// cycleRounding is the error of a column's product with the normal. The entries of the matrix, and some of the normal's, are near one.
	cycleRounding = 1e-10
)

// grow updates the basis by pivots if few variables have met or left their bounds, and otherwise chooses it anew.
func (f *factored) grow(invMetric []float64) error {
	if f.weight != nil && f.mayUpdate(invMetric) {
		for j, held := range f.weight {
			if held == 0 || invMetric[j] == 0 {
				f.weight[j] = f.weightOf(j, invMetric)
			}
		}
		if maximal := f.exchange(); maximal {
			return nil
		}
	}
	return f.choose(invMetric)
}

func (f *factored) weightOf(j int, invMetric []float64) float64 {
	if invMetric[j] == 0 {
		return 0
	}
	return vec.Clamp(math.Sqrt(invMetric[j])/(f.matrix.Unit[j]*f.middle), 1/widestWeight, widestWeight)
}

// mayUpdate reports whether few basic variables have reached a bound, and the free ones have much the weights that they had.
func (f *factored) mayUpdate(invMetric []float64) bool {
	leaving := 0
	for j, held := range f.weight {
		switch weight, isBasic := f.weightOf(j, invMetric), f.lu.Rows[j] >= 0; {
		case held == 0:
		case weight == 0 && isBasic:
			leaving++
		case isBasic && held > weightDrift*weight, !isBasic && weight > weightDrift*held:
			return false
		}
	}
	return leaving <= mostExchanges
}

// exchange pivots free variables into the places of basic ones that are at a bound, as in the paper's section 3.2,
// and reports whether that has made the basis maximal.
func (f *factored) exchange() bool {
	for pivots := 0; ; pivots++ {
		f.findNormal()
		entering := f.heaviestOpenColumn()
		if entering < 0 || pivots == mostExchanges {
			return entering < 0
		}
		clear(f.byRow)
		lu.AddScaled(f.byRow, 1, f.matrix.Columns.At(entering))
		f.lu.Solve(f.byRow)
		row, pivot := -1, leastPivot*vec.Largest(f.byRow)
		for i, j := range f.lu.Columns {
			if size := math.Abs(f.byRow[i]); f.weight[j] == 0 && size > pivot {
				row, pivot = i, size
			}
		}
		if row < 0 {
			return false
		}
		f.lu.Replace(int32(row), int32(entering), f.byRow)
		if f.lu.IsWorthRefactoring() {
			return false
		}
	}
}

// heaviestOpenColumn returns the free variable that the free basic ones are farthest from spanning, by its weight, or -1 if they span all.
func (f *factored) heaviestOpenColumn() int {
	best, most := -1, 0.0
	for j, weight := range f.weight {
		if weight == 0 || f.lu.Rows[j] >= 0 {
			continue
		}
		if part := math.Abs(lu.Dot(f.matrix.Columns.At(j), f.normal)); part > cycleRounding && weight*part > most {
			best, most = j, weight*part
		}
	}
	return best
}

// choose finds a maximal basis by elimination on the free columns.
func (f *factored) choose(invMetric []float64) error {
	octaves, free := 0, 0
	for j, inverse := range invMetric {
		if inverse > 0 {
			octaves, free = octaves+math.Ilogb(math.Sqrt(inverse)/f.matrix.Unit[j]), free+1
		}
	}
	f.middle = math.Ldexp(1, octaves/max(1, free))
	if f.weight == nil {
		f.weight = make([]float64, len(invMetric))
	}
	for j := range f.weight {
		f.weight[j] = f.weightOf(j, invMetric)
	}
	if err := f.lu.Choose(f.weight); err != nil {
		f.weight = nil
		return err
	}
	f.findNormal()
	return nil
}

func (f *factored) findNormal() {
	for i, j := range f.lu.Columns {
		f.normal[i] = 0
		if f.weight[j] == 0 {
			f.normal[i] = 2 + noise(i)
		}
	}
	f.lu.SolveTransposed(f.normal)
}

func (f *factored) closesCycle(j int) bool {
	return math.Abs(lu.Dot(f.matrix.Columns.At(j), f.normal)) <= cycleRounding
}
