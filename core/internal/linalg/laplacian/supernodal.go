package laplacian

import (
	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/cholesky"
)

// supernodal is the general sparse Cholesky factor, with one triplet for each arc.
type supernodal struct{ cholesky *cholesky.Factor }

func (s *supernodal) setLimits(limits linalg.Limits) { s.cholesky.SetLimits(limits) }

func (s *supernodal) factor(weights, ground []float64) error {
	return s.cholesky.FactorLaplacian(weights, ground)
}

func (s *supernodal) solve(x []float64, _ float64) (int, error) {
	s.cholesky.Solve(x)
	return 0, nil
}
