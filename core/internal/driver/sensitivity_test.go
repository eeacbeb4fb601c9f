package driver_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"

	"nlpnet/core"
	"nlpnet/core/cost"
	"nlpnet/core/internal/graph"
	"nlpnet/core/model"
)

func normals(random *rand.Rand, count int) []float64 {
	values := make([]float64, count)
	for k := range values {
		values[k] = random.NormFloat64()
	}
	return values
}

// ringWithChords returns a feasible network, without its costs.
func ringWithChords(random *rand.Rand, nodes, arcs int, lossy bool) *model.Problem {
	network := &model.Network{Supply: make([]float64, nodes)}
	for j := range arcs {
		stride := 1 + min(j/nodes, 1)*random.IntN(nodes-1)
		network.Tail, network.Head = append(network.Tail, j%nodes), append(network.Head, (j+stride)%nodes)
		if lossy {
			network.Gain = append(network.Gain, 0.7+0.4*random.Float64())
		}
	}
	for e := range graph.Entries(network) {
		network.Supply[e.Node] += e.Value * (1 + 0.5*math.Sin(float64(e.Arc)))
	}
	return &model.Problem{Lower: make([]float64, arcs), Upper: slices.Repeat([]float64{2}, arcs), Network: network}
}

func TestSensitivitiesAgreeWithDifferences(t *testing.T) {
	for name, c := range map[string]struct {
		nodes, arcs int
		lossy       bool
	}{
		"gains":                            {10, 40, true},
		"a Laplacian that has no good cut": {1500, 12_000, false},
	} {
		t.Run(name, func(t *testing.T) {
			random, options := rand.New(rand.NewPCG(3, 4)), model.DefaultOptions()
			options.Tol, options.Sensitivity = 1e-12, true
			p, slope := ringWithChords(random, c.nodes, c.arcs, c.lossy), normals(random, c.arcs)
			change := &model.DataChange{Supply: normals(random, c.nodes), Slope: normals(random, c.arcs), Lower: normals(random, c.arcs)}
			if !c.lossy {
				floats.AddConst(-floats.Sum(change.Supply)/float64(c.nodes), change.Supply)
			}
			solve := func(step float64) *model.Result {
				moved := func(values, by []float64) []float64 {
					return floats.AddScaledTo(slices.Clone(values), values, step, by)
				}
				q, network := *p, *p.Network
				network.Supply, q.Lower, q.Network = moved(network.Supply, change.Supply), moved(p.Lower, change.Lower), &network
				q.Terms = []model.Term{cost.Linear(moved(slope, change.Slope)), cost.Quadratic([]float64{0.5})}
				result, err := core.Solve(&q, options)
				if err != nil || !result.Status.Success() {
					t.Fatal(result, err)
				}
				return result
			}
			const step = 1e-6
			s, ahead, behind := solve(0).Sensitivity, solve(step), solve(-step)
			got, err := s.JVP(change)
			if err != nil {
				t.Fatal(err)
			}
			for _, part := range [][3][]float64{{got.X, ahead.X, behind.X}, {got.Potentials, ahead.Potentials, behind.Potentials}} {
				want := floats.SubTo(slices.Clone(part[1]), part[1], part[2])
				floats.Scale(0.5/step, want)
				if gap := floats.Distance(part[0], want, 2); gap > 1e-4*floats.Norm(want, 2) {
					t.Errorf("the derivative is %v from the differences, of size %v (%s)", gap, floats.Norm(want, 2), s.Caveat())
				}
			}
			weights := &model.AnswerChange{X: normals(random, c.arcs), Potentials: normals(random, c.nodes)}
			gradient, err := s.VJP(weights)
			if err != nil {
				t.Fatal(err)
			}
			forwards := floats.Dot(weights.X, got.X) + floats.Dot(weights.Potentials, got.Potentials)
			backwards := floats.Dot(gradient.Supply, change.Supply) + floats.Dot(gradient.Slope, change.Slope) + floats.Dot(gradient.Lower, change.Lower)
			if !scalar.EqualWithinRel(forwards, backwards, 1e-7) {
				t.Errorf("the products give %v and %v", forwards, backwards)
			}
		})
	}
}
