package laplacian

import (
	"math"
	"math/rand/v2"
	"testing"

	"nlpnet/core/internal/linalg"
)

func TestAPipelinedSolverGivesTheSameAnswers(t *testing.T) {
	for seed := range uint64(50) {
		random := rand.New(rand.NewPCG(seed, 0))
		nodes := 1 + random.IntN(300)
		var tail, head []int32
		var weights []float64
		for j := range nodes * 4 / 3 { // a forest, and a few arcs that close loops, repeat one or are loops themselves
			tail, head = append(tail, int32(j%nodes)), append(head, int32(random.IntN(1+min(j, nodes-1))))
			weights = append(weights, float64(random.IntN(9))*math.Exp(random.NormFloat64()))
		}
		ground, b := make([]float64, nodes), make([]float64, nodes)
		for i := range b {
			ground[i], b[i] = float64(random.IntN(9)/8), random.NormFloat64()
		}
		solve := func(pipelined bool) []float64 {
			s, err := NewForm(nodes, tail, head, Direct, linalg.Limits{})
			if err != nil {
				t.Fatal(err)
			}
			if pipelined {
				s.Pipeline()
			}
			if _, levelled := s.engine.(*levelled); levelled != pipelined {
				t.Fatalf("seed %d: the engine is a %T", seed, s.engine)
			}
			x := make([]float64, nodes)
			for _, diagonal := range [][]float64{nil, ground} {
				if err := s.Factor(weights, diagonal); err != nil {
					t.Fatal(err)
				}
			}
			_, _ = s.Solve(x, b, 0)
			return x
		}
		want := solve(false)
		for i, got := range solve(true) {
			if !(math.Abs(got-want[i]) <= 1e-9*(1+math.Abs(want[i]))) {
				t.Fatalf("seed %d: x[%d] is %v, want %v", seed, i, got, want[i])
			}
		}
	}
}
