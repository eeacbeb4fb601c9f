package balance

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"nlpnet/core/model"
)

var tableKinds = []string{"plane", "assignment", "line", "distance", "space", "random", "ties", "wide"}

// someTransport has costs from 0 to 1, and masses that sum to 1.
func someTransport(kind string, points int, seed uint64) *Transport {
	rng := rand.New(rand.NewPCG(seed, 0))
	rows, cols, axes := points, points, 2
	switch kind {
	case "line":
		axes = 1
	case "space":
		axes = 30
	case "wide":
		rows, cols = max(1, points/5), 5*points
	}
	draw := func(count int, mean float64, spreads ...float64) (places [][]float64, masses []float64) {
		for range count {
			place := make([]float64, axes)
			for a := range place {
				place[a] = mean + spreads[a%len(spreads)]*rng.NormFloat64()
			}
			places, masses = append(places, place), append(masses, 0.5+rng.Float64())
		}
		if kind == "assignment" {
			masses = slices.Repeat([]float64{1}, count)
		}
		floats.Scale(1/floats.Sum(masses), masses)
		return places, masses
	}
	here, sources := draw(rows, 0, 1)
	there, targets := draw(cols, 1, 0.5, 2)
	t := &Transport{Sources: sources, Targets: targets}
	for _, from := range here {
		for _, to := range there {
			price := 0.0
			for a := range from {
				price += (from[a] - to[a]) * (from[a] - to[a])
			}
			switch kind {
			case "distance":
				price = math.Sqrt(price)
			case "random":
				price = rng.Float64()
			case "ties":
				price = math.Round(math.Sqrt(price))
			}
			t.Costs = append(t.Costs, price)
		}
	}
	floats.Scale(1/max(floats.Max(t.Costs), 1), t.Costs)
	return t
}

// disproves returns what keeps a plan and its potentials from meeting the optimality conditions, or nothing.
func (t *Transport) disproves(r *model.Result) string {
	rows, cols := len(t.Sources), len(t.Targets)
	masses, sums := slices.Concat(t.Sources, t.Targets), make([]float64, rows+cols)
	for cell, x := range r.X {
		i, j := cell/cols, rows+cell%cols
		sums[i], sums[j] = sums[i]+x, sums[j]+x
		reduced := t.Costs[cell] - r.Potentials[i] + r.Potentials[j]
		slack := 1e-12 * (1 + math.Abs(r.Potentials[i]) + math.Abs(r.Potentials[j]))
		switch least := min(masses[i], masses[j]); {
		case least == 0 && x == 0:
		case t.Reg > 0 && !(math.Abs(x-math.Exp(-reduced/t.Reg)) <= 1e-9*least+x*(1e-7+slack/t.Reg)),
			t.Reg == 0 && (!(x >= 0) || reduced < -slack || x > 0 && reduced > slack):
			return fmt.Sprintf("cell %d is %v at the reduced cost %v", cell, x, reduced)
		}
	}
	for line, sum := range sums {
		if !(math.Abs(sum-masses[line]) <= 2e-8*masses[line]) {
			return fmt.Sprintf("line %d has %v of %v", line, sum, masses[line])
		}
	}
	return ""
}

func TestEveryKindOfTransportCarriesItsProof(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		seed := rapid.Uint64().Draw(t, "seed")
		p := someTransport(rapid.SampledFrom(tableKinds).Draw(t, "kind"), rapid.SampledFrom([]int{1, 7, 40, 130}).Draw(t, "points"), seed)
		p.Reg = rapid.SampledFrom([]float64{0, 0, 1e-2, 1e-3, 1e-4, 1e-6}).Draw(t, "reg")
		orders, empty := rapid.SampledFrom([]float64{0, 0, 6, 25}).Draw(t, "orders"), rapid.SampledFrom([]float64{0, 0.3}).Draw(t, "empty")
		banned, whole := rapid.SampledFrom([]float64{0, 0, 0.4}).Draw(t, "banned"), rapid.SampledFrom([]float64{1, 1e9}).Draw(t, "whole")
		if p.Reg == 0 {
			orders = min(orders, 12) // the simplex method does not see a mass below the rounding of the others
		}
		rng := rand.New(rand.NewPCG(seed, 1))
		for _, masses := range [][]float64{p.Sources, p.Targets} {
			for k := 1; k < len(masses); k++ {
				masses[k] *= math.Pow(10, -orders*rng.Float64())
				if rng.Float64() < empty {
					masses[k] = 0
				}
			}
			floats.Scale(whole/floats.Sum(masses), masses)
		}
		for cell := range p.Costs {
			if rng.Float64() < banned && orders == 0 && min(len(p.Sources), len(p.Targets)) >= 40 {
				p.Costs[cell] = math.Inf(1)
			}
		}
		result, err := p.Solve(make([]float64, len(p.Costs)), nil)
		if err != nil {
			t.Fatal(err)
		}
		if fault := p.disproves(result); fault != "" || result.Status != model.Optimal {
			t.Fatal(result.Message, "; ", fault)
		}
	})
}

func TestThreadsChangeNoBitOfAPlan(t *testing.T) {
	for _, reg := range []float64{0, 2e-3} {
		p, options := someTransport("plane", 400, 1), model.DefaultOptions()
		p.Reg = reg
		var plans [2]*model.Result
		for k := range plans {
			options.Threads = 1 + 2*k
			plans[k], _ = p.Solve(make([]float64, len(p.Costs)), options)
		}
		if !slices.Equal(plans[0].X, plans[1].X) || plans[0].Objective != plans[1].Objective || p.disproves(plans[0]) != "" {
			t.Errorf("with reg %v the plans differ, or %s", reg, p.disproves(plans[0]))
		}
	}
}

func TestCommonUnit(t *testing.T) {
	for want, costs := range map[float64][]float64{0.05: {0, 0.1, -0.3, 19.95}, 1.0 / 9: {6.0 / 9, 4.0 / 9, 1}, 0: {1, math.Pi, math.E}} {
		if got := commonUnit(costs); math.Abs(got-want) > 1e-15*want {
			t.Errorf("%v has the unit %v, want %v", costs, got, want)
		}
	}
}

func BenchmarkTransport(b *testing.B) {
	for _, size := range []struct {
		points int
		reg    float64
	}{{2000, 0}, {1000, 1e-3}, {1000, 1e-4}, {1000, 1e-6}} {
		for _, kind := range tableKinds {
			b.Run(fmt.Sprint(size.reg, "/", kind), func(b *testing.B) {
				t, options := someTransport(kind, size.points, 1), model.DefaultOptions()
				t.Reg = size.reg
				cells := make([]float64, len(t.Costs))
				for b.Loop() {
					result, err := t.Solve(cells, options)
					if err != nil || result.Status != model.Optimal {
						b.Fatal(result.Status, err)
					}
					b.ReportMetric(float64(result.Iterations), "iterations")
					b.ReportMetric(float64(result.Evaluations), "rounds")
				}
			})
		}
	}
}
