package barrier

import (
	"gonum.org/v1/gonum/lapack/gonum"

	"gonum.org/v1/gonum/blas"

	"nlpnet/core/internal/deriv/quasinewton"
	"nlpnet/core/internal/linalg/kernel"
)

// woodbury turns solves with the factored matrix K into solves with K + U S U', where U
// holds the columns of a limited-memory Hessian and S their signs:
//
//	inverse(K + U S U') b = w - Z inverse(S + U'Z) U'w,   with K w = b and K Z = U.
type woodbury struct {
	rank      int
	source    *quasinewton.Limited
	variables []int32

	solved, small, weights, gathered []float64
	pivots                           []int
}

func (w *woodbury) prepare(s *system, source *quasinewton.Limited, variables []int32) {
	if w.solved == nil {
		const most = 2 * memory
		w.solved, w.small, w.weights = floats(most*s.order()), floats(most*most), floats(most)
		w.gathered, w.pivots = floats(len(variables)), make([]int, most)
	}
	rank := source.Rank()
	w.rank, w.source, w.variables = rank, source, variables
	for k := range rank {
		column, sign := source.Column(k)
		z := w.solved[k*s.order():][:s.order()]
		clear(z)
		for i, j := range variables {
			z[j] = column[i]
		}
		if s.m == 0 { // K is diagonal
			s.ldl.Solve(z)
		} else {
			s.ldl.SolveRefined(z, z)
		}
		w.project(z, w.small[k*rank:][:rank])
		w.small[k*rank+k] += sign
	}
	if rank > 0 && !(gonum.Implementation{}).Dgetf2(rank, rank, w.small, rank, w.pivots[:rank]) {
		w.rank = 0 // the diagonal part alone still gives a descent direction
	}
}

// project sets out = U'v.
func (w *woodbury) project(v, out []float64) {
	for i, j := range w.variables {
		w.gathered[i] = v[j]
	}
	for k := range out {
		column, _ := w.source.Column(k)
		out[k] = kernel.Dot(column, w.gathered)
	}
}

func (w *woodbury) correct(solution []float64) {
	if w.rank == 0 {
		return
	}
	weights := w.weights[:w.rank]
	w.project(solution, weights)
	gonum.Implementation{}.Dgetrs(blas.Trans, w.rank, 1, w.small, w.rank, w.pivots[:w.rank], weights, 1)
	for k, weight := range weights {
		kernel.Axpy(-weight, w.solved[k*len(solution):][:len(solution)], solution)
	}
}
