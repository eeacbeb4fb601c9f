package balance

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// randomTable draws any mix of features, with the totals of a table that has the prior's signs and lies within the bounds.
func randomTable(seed uint64) *Table {
	random := rand.New(rand.NewPCG(seed, 0))
	chance := func(p float64) bool { return random.Float64() < p }
	spread := func(sigma float64) float64 { return math.Exp(sigma * random.NormFloat64()) }
	t := &Table{Rows: 1 + random.IntN(9), Cols: 1 + random.IntN(9), LeastSquares: chance(0.25)}
	zeros, negatives, weighted, bounded, unit := 0.6*random.Float64(), max(0, random.Float64()-0.7), chance(0.3), chance(0.4), spread(5)
	truth := make([]float64, t.Rows*t.Cols)
	t.RowTotals, t.ColTotals = make([]float64, t.Rows), make([]float64, t.Cols)
	for cell := range truth {
		prior := unit * spread(1.5)
		if chance(zeros) {
			prior = 0
		} else if chance(negatives) {
			prior = -prior
		}
		truth[cell], t.Prior = prior*spread(0.5), append(t.Prior, prior)
		if chance(0.03) {
			truth[cell] += unit
			t.FixedCells, t.FixedValues = append(t.FixedCells, cell), append(t.FixedValues, truth[cell])
		}
		if weighted {
			t.Weights = append(t.Weights, spread(1))
		}
		if room := math.Abs(truth[cell]); bounded {
			t.Lower, t.Upper = append(t.Lower, truth[cell]-room*random.Float64()), append(t.Upper, truth[cell]+room*random.Float64())
		}
		t.RowTotals[cell/t.Cols] += truth[cell]
		t.ColTotals[cell%t.Cols] += truth[cell]
	}
	for chance(0.4) {
		block := Block{Rows: random.Perm(t.Rows)[:1+random.IntN(t.Rows)], Cols: random.Perm(t.Cols)[:1+random.IntN(t.Cols)]}
		for _, i := range block.Rows {
			for _, j := range block.Cols {
				block.Total += truth[i*t.Cols+j]
			}
		}
		t.Blocks = append(t.Blocks, block)
	}
	loosen := func(totals []float64) (weights []float64) {
		mayGive, mayBeFree, scale := chance(0.4), chance(0.2), spread(4)
		for k := range totals {
			weights = append(weights, math.Inf(1))
			if mayGive && chance(0.9) {
				totals[k], weights[k] = totals[k]*spread(0.05), scale*spread(1)
			}
			if mayBeFree && chance(0.3) {
				totals[k] = unknown
			}
		}
		return weights
	}
	t.RowWeights, t.ColWeights = loosen(t.RowTotals), loosen(t.ColTotals)
	return t
}

// verify checks the optimality conditions on a dense table, from the definitions alone.
func verify(t *Table, result *Result) error {
	const tol = 1e-6
	sums, gross := make([]float64, t.Rows+t.Cols+len(t.Blocks)), make([]float64, t.Rows+t.Cols+len(t.Blocks))
	prices, objective, scale := slices.Concat(result.Potentials, result.Multipliers), 0.0, 0.0
	floats.Scale(-1, prices[t.Rows:t.Rows+t.Cols])
	for cell, x := range result.X {
		i, j, price, size := cell/t.Cols, cell%t.Cols, 0.0, 0.0
		totals := []int{i, t.Rows + j}
		for b, block := range t.Blocks {
			if slices.Contains(block.Rows, i) && slices.Contains(block.Cols, j) {
				totals = append(totals, t.Rows+t.Cols+b)
			}
		}
		for _, g := range totals {
			sums[g], gross[g], price, size = sums[g]+x, gross[g]+math.Abs(x), price+prices[g], size+math.Abs(prices[g])
		}
		prior, weight := t.Prior[cell], vec.Entry(t.Weights, cell, 1)
		lower, upper := vec.Entry(t.Lower, cell, math.Inf(-1)), vec.Entry(t.Upper, cell, math.Inf(1))
		if k := slices.Index(t.FixedCells, cell); k >= 0 {
			prior, lower, upper = t.FixedValues[k], t.FixedValues[k], t.FixedValues[k]
		}
		want := 0.0
		switch {
		case prior == 0:
		case t.LeastSquares:
			want, objective = prior+price/(2*weight), objective+weight*(x-prior)*(x-prior)
		default:
			want = prior * math.Exp(math.Copysign(1, prior)*price/weight)
			objective += weight * math.Abs(x) * (math.Log(max(x/prior, 1e-300)) - 1)
		}
		scale += weight * math.Abs(prior)
		want = min(max(want, lower), upper)
		if !(math.Abs(x-want) <= tol*(math.Abs(x)+math.Abs(prior))) || x < lower || x > upper {
			return fmt.Errorf("cell %d is %v, but its potentials make it %v", cell, x, want)
		}
	}
	for g, sum := range sums {
		total, weight := 0.0, math.Inf(1)
		if g < t.Rows+t.Cols {
			total, weight = t.total(g), t.totalWeight(g)
		} else {
			total = t.Blocks[g-t.Rows-t.Cols].Total
		}
		want := total
		switch {
		case math.IsInf(weight, 1) || math.IsNaN(total):
		case t.LeastSquares:
			want, objective = total-prices[g]/(2*weight), objective+weight*(sum-total)*(sum-total)
		case total != 0:
			want = total * math.Exp(-math.Copysign(1, total)*prices[g]/weight)
			objective += weight * math.Copysign(1, total) * (sum*math.Log(max(sum/total, 1e-300)) - sum + total)
		}
		if math.Abs(sum-want) > tol*(gross[g]+math.Abs(total)+1e-3*floats.Norm(t.Prior, math.Inf(1))) {
			return fmt.Errorf("sum %d is %v, but should be %v", g, sum, want)
		}
	}
	if !floats.EqualApprox(slices.Concat(result.RowTotals, result.ColTotals), sums[:t.Rows+t.Cols], 1e-9) {
		return fmt.Errorf("the sums are %v, but are reported as %v and %v", sums, result.RowTotals, result.ColTotals)
	}
	if !(math.Abs(objective-result.Objective) <= tol*(scale+math.Abs(objective))) {
		return fmt.Errorf("the objective is %v, but is reported as %v", objective, result.Objective)
	}
	return nil
}

// sparse returns the table with only its cells that are not zero, or are fixed, and their places in the dense one.
func sparse(dense *Table) (t *Table, places []int) {
	t = new(*dense)
	t.Prior, t.Weights, t.Lower, t.Upper, t.FixedCells, t.RowStart, t.Columns = nil, nil, nil, nil, nil, []int{0}, []int{}
	for cell, prior := range dense.Prior {
		isFixed := slices.Contains(dense.FixedCells, cell)
		if isFixed {
			t.FixedCells = append(t.FixedCells, len(t.Prior))
		}
		if prior != 0 || isFixed {
			t.Prior, t.Columns, places = append(t.Prior, prior), append(t.Columns, cell%t.Cols), append(places, cell)
			if dense.Weights != nil {
				t.Weights = append(t.Weights, dense.Weights[cell])
			}
			if dense.Lower != nil {
				t.Lower, t.Upper = append(t.Lower, dense.Lower[cell]), append(t.Upper, dense.Upper[cell])
			}
		}
		if (cell+1)%t.Cols == 0 {
			t.RowStart = append(t.RowStart, len(t.Prior))
		}
	}
	return t, places
}

func checkRandomTable(seed uint64) error {
	table := randomTable(seed)
	result, err := table.Balance(make([]float64, len(table.Prior)), nil)
	if err != nil {
		return err
	}
	if result.Status != model.Optimal {
		return fmt.Errorf("%s by %s: %s", result.Status, result.Method, result.Message)
	}
	if err := verify(table, result); err != nil {
		return fmt.Errorf("by %s: %w", result.Method, err)
	}
	stored, places := sparse(table)
	again, err := Solve(stored, make([]float64, len(places)), nil)
	for k := 0; err == nil && k < len(places); k++ {
		if x := result.X[places[k]]; math.Abs(again.X[k]-x) > 1e-5*floats.Norm(result.X, math.Inf(1)) {
			return fmt.Errorf("cell %d is %v, but %v if the table is sparse", places[k], x, again.X[k])
		}
	}
	return err
}

func TestEveryMixOfFeaturesMeetsTheOptimalityConditions(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		if err := checkRandomTable(rapid.Uint64().Draw(t, "seed")); err != nil {
			t.Fatal(err)
		}
	})
}

// plantedArray returns an array, and a scaling of it by margins within its ratios, which is therefore its answer.
func plantedArray(seed uint64) (a *Array, want []float64) {
	random := rand.New(rand.NewPCG(seed, 1))
	a = &Array{}
	size := 1
	for range 1 + random.IntN(4) {
		a.Shape = append(a.Shape, 1+random.IntN(1+random.IntN(10)))
		size *= a.Shape[len(a.Shape)-1]
	}
	if random.IntN(2) == 0 {
		a.LeastRatio, a.MostRatio = 0.5, 2
	}
	isRecords, kinds := random.IntN(2) == 0, []float64{0, 1, 1, 1, 1, 1, -1}[:6+random.IntN(4)/3]
	if isRecords {
		size = 1 + random.IntN(300)
	}
	levels := make([]int, len(a.Shape)*size)
	for cell := range size {
		a.Prior = append(a.Prior, kinds[random.IntN(len(kinds))]*math.Exp(random.NormFloat64()))
		rest := cell
		for axis, count := range slices.Backward(a.Shape) {
			levels[axis*size+cell], rest = rest%count, rest/count
			if isRecords {
				levels[axis*size+cell], a.Levels = random.IntN(count), levels
			}
		}
	}
	totalOf := func(axes []int, cell int) (total int) {
		for _, axis := range axes {
			total = total*a.Shape[axis] + levels[axis*size+cell]
		}
		return total
	}
	want = slices.Clone(a.Prior)
	for range 1 + random.IntN(4) {
		axes := random.Perm(len(a.Shape))[:random.IntN(min(3, len(a.Shape)+1))]
		count, _ := a.Size(axes)
		a.Margins = append(a.Margins, Margin{axes, make([]float64, count)})
		salt := random.Uint64()
		for cell, prior := range a.Prior {
			want[cell] *= math.Exp(math.Copysign(0.4, prior) * rand.New(rand.NewPCG(salt, uint64(totalOf(axes, cell)))).NormFloat64())
		}
	}
	for cell, prior := range a.Prior {
		if a.MostRatio > 0 && prior != 0 {
			want[cell] = prior * min(max(want[cell]/prior, a.LeastRatio), a.MostRatio)
		}
		for _, m := range a.Margins {
			m.Totals[totalOf(m.Axes, cell)] += want[cell]
		}
	}
	return a, want
}

func checkPlantedArray(seed uint64) error {
	a, want := plantedArray(seed)
	result, err := a.Rake(make([]float64, len(want)), nil)
	if err != nil {
		return err
	}
	objective := 0.0
	for cell, x := range want {
		if x != 0 {
			objective += math.Abs(x) * (math.Log(x/a.Prior[cell]) - 1)
		}
	}
	if result.Status != model.Optimal || !floats.EqualApprox(result.X, want, 1e-5) || math.Abs(result.Objective-objective) > 1e-6*floats.Norm(want, 1) {
		return fmt.Errorf("%s by %s, off by %v, with the objective %v for %v", result.Status, result.Method, floats.Distance(result.X, want, 2), result.Objective, objective)
	}
	return nil
}

func TestAPlantedRakingIsRecovered(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		if err := checkPlantedArray(rapid.Uint64().Draw(t, "seed")); err != nil {
			t.Fatal(err)
		}
	})
}
