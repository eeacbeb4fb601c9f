package sensitivity

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"nlpnet/core/internal/graph"
	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/laplacian"
	"nlpnet/core/model"
)

const (
	// mostBordered is the most active rows that are worth a solve and a dense column each.
	mostBordered = 64
	// flatShift is the scaled curvature that a flat arc is given. Each refinement gains about that factor.
	flatShift = 1e-7
	// laplacianTolerance is for the iterative form, and mostly spares it a refinement.
	laplacianTolerance = 1e-10
	// dependentShare is the eigenvalue of the scaled Schur complement below which rows depend on one another.
	dependentShare = 1e-8
)

func (s *system) activeRows() (rows []int) {
	for i := s.variables + s.nodes; i < s.size; i++ {
		if !s.held[i] {
			rows = append(rows, i)
		}
	}
	return rows
}

// suitsLaplacian reports whether H is diagonal and convex on a lossless network, with few active rows.
func (s *system) suitsLaplacian(network *model.Network) bool {
	if network == nil || s.nodes == 0 || len(s.hessian) > 0 || slices.Contains(s.floating, -1) {
		return false
	}
	for j, curvature := range s.curvature {
		if curvature < 0 && !s.held[j] && !s.flat[j] {
			return false
		}
	}
	rows := len(s.activeRows())
	return rows == 0 || rows <= mostBordered && !slices.Contains(s.flat, true)
}

// factorLaplacian eliminates the flows: with W the inverse of H, the nodes' part solves A W A' v = A W r - s.
func (s *system) factorLaplacian(network *model.Network, limits linalg.Limits) error {
	var arcs, tail, head []int32
	var weights []float64
	shift, flatSets := make([]float64, s.size), graph.NewSets(s.nodes)
	for j, curvature := range s.curvature {
		if s.held[j] {
			continue
		}
		from, to := int32(network.Tail[j]), int32(network.Head[j])
		if s.flat[j] {
			shift[j] = flatShift/(s.scale[j]*s.scale[j]) - curvature
			isNew := flatSets.Join(from, to)
			s.ties = s.ties || !isNew
		}
		arcs, tail, head, weights = append(arcs, int32(j)), append(tail, from), append(head, to), append(weights, 1/(curvature+shift[j]))
	}
	if s.ties {
		s.shift = shift
	}
	solver, err := laplacian.New(s.nodes, tail, head, limits)
	if err != nil {
		return err
	}
	defer solver.SetLimits(linalg.Limits{Threads: limits.Threads}) // the poll ends with the solve
	if err := solver.Factor(weights, nil); err != nil {
		return err
	}
	s.inverse = func(r []float64) error {
		nodes := r[s.variables:][:s.nodes]
		floats.Scale(-1, nodes)
		for k, j := range arcs {
			nodes[tail[k]] += weights[k] * r[j]
			nodes[head[k]] -= weights[k] * r[j]
		}
		if _, err := solver.Solve(nodes, nodes, laplacianTolerance); err != nil && !errors.Is(err, laplacian.ErrStalled) {
			return err
		}
		for k, j := range arcs {
			r[j] = weights[k] * (r[j] - nodes[tail[k]] + nodes[head[k]])
		}
		return nil
	}
	if rows := s.activeRows(); len(rows) > 0 {
		return s.border(rows)
	}
	return nil
}

// border extends the inverse M to the active rows C, by the pseudo-inverse of their Schur complement C M C'.
func (s *system) border(rows []int) error {
	inner, count := s.inverse, len(rows)
	var entries []entry // of the scaled C, with the rows counted from zero
	for _, e := range s.rows {
		if k, active := slices.BinarySearch(rows, int(e.row)); active && !s.held[e.col] {
			entries = append(entries, entry{int32(k), e.col, e.value * s.scale[e.row]})
		}
	}
	times := func(u []float64) []float64 {
		product := make([]float64, count)
		for _, e := range entries {
			product[e.row] += e.value * u[e.col]
		}
		return product
	}
	columns, complement := make([][]float64, count), make([]float64, 0, count*count)
	for k := range columns {
		columns[k] = make([]float64, s.size)
	}
	for _, e := range entries {
		columns[e.row][e.col] += e.value
	}
	for _, column := range columns {
		if err := inner(column); err != nil {
			return err
		}
		complement = append(complement, times(column)...)
	}
	pseudoInverse, err := s.pseudoInverse(mat.NewSymDense(count, complement))
	s.inverse = func(r []float64) error {
		if err := inner(r); err != nil {
			return err
		}
		excess, multipliers := times(r), mat.NewVecDense(count, nil)
		for k, i := range rows {
			excess[k] -= s.scale[i] * r[i]
		}
		multipliers.MulVec(pseudoInverse, mat.NewVecDense(count, excess))
		for k, i := range rows {
			floats.AddScaled(r, -multipliers.AtVec(k), columns[k])
			r[i] = s.scale[i] * multipliers.AtVec(k)
		}
		return nil
	}
	return err
}

func (s *system) pseudoInverse(a *mat.SymDense) (*mat.SymDense, error) {
	var eigen mat.EigenSym
	if ok := eigen.Factorize(a, true); !ok {
		return nil, errors.New("the active rows' Schur complement is not finite")
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	inverse := mat.NewSymDense(a.SymmetricDim(), nil)
	for k, value := range eigen.Values(nil) {
		if value > dependentShare {
			inverse.SymRankOne(inverse, 1/value, vectors.ColView(k))
		} else {
			s.redundant = true
		}
	}
	return inverse, nil
}
