package laplacian

import (
	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/cholesky"
	"nlpnet/core/internal/linalg/symbolic"
)

// supernodal is the general sparse Cholesky factor, with one triplet for each arc.
type supernodal struct {
	cholesky *cholesky.Factor
	values   []float64
}

func newSupernodal(analysis *symbolic.Analysis, arcs int, limits linalg.Limits) (*supernodal, error) {
	factor, err := cholesky.New(analysis, limits)
	if err != nil {
		return nil, err
	}
	return &supernodal{factor, make([]float64, arcs)}, nil
}

func (s *supernodal) setLimits(limits linalg.Limits) { s.cholesky.SetLimits(limits) }

func (s *supernodal) factor(weights, ground []float64) error {
	for arc, weight := range weights {
		s.values[arc] = -weight
	}
	return s.cholesky.FactorLaplacian(s.values, ground)
}

func (s *supernodal) solve(x []float64, count int, _ float64) (int, error) {
	s.cholesky.SolveMany(x, count)
	return 0, nil
}
