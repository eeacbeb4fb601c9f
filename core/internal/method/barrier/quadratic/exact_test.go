package quadratic_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"nlpnet/core"
	"nlpnet/core/internal/testnet"
	"nlpnet/core/model"
)

// nearMisses counts the variables that are all but on a bound.
func nearMisses(p *program, x []float64) (count int) {
	for j, value := range x {
		if room := min(value-p.Lower[j], p.Upper[j]-value); room > 0 && room < 1e-7 {
			count++
		}
	}
	return count
}

// isVertex reports whether the rows at their limits determine the variables that are off their bounds. A free one may rest at zero.
func isVertex(p *program, x []float64) bool {
	var inside []int
	for j, value := range x {
		if p.Lower[j] < value && value < p.Upper[j] && (value != 0 || p.Upper[j]-p.Lower[j] < inf) {
			inside = append(inside, j)
		}
	}
	if len(inside) == 0 {
		return true
	}
	rows, active := make([]float64, len(p.RowLower)), mat.NewDense(len(p.RowLower)+1, len(inside), nil)
	for k, value := range p.Linear.Values {
		rows[p.Linear.Rows[k]] += value * x[p.Linear.Cols[k]]
	}
	for k, value := range p.Linear.Values {
		i, at := p.Linear.Rows[k], slices.Index(inside, p.Linear.Cols[k])
		if at >= 0 && min(rows[i]-p.RowLower[i], p.RowUpper[i]-rows[i]) < 1e-10 {
			active.Set(i, at, value)
		}
	}
	var svd mat.SVD
	return svd.Factorize(active, mat.SVDNone) && svd.Rank(1e-10) == len(inside)
}

// boxed gives every variable bounds, so that the program has a vertex.
func boxed(p *program) *program {
	for j := range p.Lower {
		p.Lower[j], p.Upper[j] = max(p.Lower[j], -20), min(p.Upper[j], 20)
	}
	return p
}

func TestALinearProgramEndsAtAVertex(t *testing.T) {
	for seed := range uint64(500) {
		p := boxed(planted(seed, false, 0))
		if result, _ := solve(t, &p.Problem, nil); result.Status != model.Optimal || nearMisses(p, result.X) > 0 || !isVertex(p, result.X) {
			t.Errorf("seed %d: %s at %v", seed, result.Status, result.X)
		}
	}
}

func TestAQuadraticProgramMeetsItsBoundsExactly(t *testing.T) {
	const count = 500
	inexact := 0
	for seed := range uint64(count) {
		p := planted(seed, true, 0)
		result, _ := solve(t, &p.Problem, nil)
		inexact += min(1, nearMisses(p, result.X))
	}
	if inexact > count/100 {
		t.Errorf("%d of %d have a variable just off its bound", inexact, count)
	}
}

// change moves some of a program's costs, limits or bounds, or an entry of its matrix.
func change(p *program, random *rand.Rand) {
	widen := func(lower, upper []float64) {
		for k := range lower {
			if random.IntN(3) == 0 {
				lower[k], upper[k] = lower[k]-random.Float64(), upper[k]+random.Float64()
			}
		}
	}
	switch random.IntN(4) {
	case 0:
		for j := range p.costs {
			p.costs[j] += 0.3 * random.NormFloat64()
		}
	case 1:
		widen(p.RowLower, p.RowUpper)
	case 2:
		widen(p.Lower, p.Upper)
	case 3:
		if entries := p.Linear.Values; len(entries) > 0 {
			entries[random.IntN(len(entries))] *= 1.01
		}
	}
}

func TestASeriesOfProgramsIsSolvedInFewSteps(t *testing.T) {
	for _, curved := range []bool{false, true} {
		var solves, steps int
		for seed := range uint64(100) {
			p, random := boxed(planted(seed, curved, 0)), rand.New(rand.NewPCG(seed, 1))
			for j := 0; curved && j < len(p.costs); j++ {
				add(p.Quadratic, j, j, 1)
			}
			var solver core.Solver
			options := testnet.Options("method=barrier")
			for range 6 {
				warm, err := solver.Solve(&p.Problem, options)
				if err != nil {
					t.Fatal(err)
				}
				cold, _ := solve(t, &p.Problem, nil)
				if warm.Status != cold.Status || warm.Status == model.Optimal && math.Abs(warm.Objective-cold.Objective) > 1e-7*(1+math.Abs(cold.Objective)) {
					t.Fatalf("seed %d: %s at %v, want %s at %v", seed, warm.Status, warm.Objective, cold.Status, cold.Objective)
				}
				if warm.Status != model.Optimal {
					break
				}
				if options.WarmStart != nil {
					solves, steps = solves+1, steps+warm.Iterations
				}
				options.WarmStart = warm
				change(p, random)
			}
		}
		if solves < 300 || steps > 3*solves {
			t.Errorf("curved %v: %d warm solves took %d steps", curved, solves, steps)
		}
	}
}

func TestEveryMethodSolvesWhatPresolveLeaves(t *testing.T) {
	for _, method := range []string{"simplex", "ptn", "auglag", "ngtn"} {
		for seed := range uint64(60) {
			p, options := boxed(planted(seed, method != "simplex", 0)), testnet.Options("method="+method)
			var last []float64
			options.Callback = func(iterate *model.Iterate) error {
				last = slices.Clone(iterate.X)
				return nil
			}
			result, err := core.Solve(&p.Problem, options)
			if err != nil {
				t.Fatal(err)
			}
			if !result.Status.Success() || math.Abs(result.Objective-p.best) > 1e-5*(1+math.Abs(p.best)) {
				t.Errorf("%s, seed %d: %s at %v, want %v", method, seed, result.Status, result.Objective, p.best)
			} else if method == "simplex" && last != nil && math.Abs(floats.Dot(p.costs, last)-p.best) > 1e-5 {
				t.Errorf("seed %d: the last iterate shown is %v, and the answer %v", seed, last, result.X)
			}
		}
	}
}
