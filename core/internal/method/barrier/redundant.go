package barrier

import (
	"math"
	"slices"

	"nlpnet/core/internal/vec"
)

const (
	// A row is worth exchanging for one whose terms are largerRow times as large. Each exchange takes a solve, so there are at most mostExchanges.
	largerRow, mostExchanges = 1e3, 16
	// A row has no part in a dependence if its weight there is below noWeight of the largest.
	noWeight = 1e-9
)

func (s *system) maySeekRedundantRows(f *form) bool { return !s.searched && !f.hasElastics() }

// findRedundantRows finds linear equations that the others imply, as the last balance of a network is.
// Leaving them out of the Newton matrix is exact. A shift of the rows is not: it caps how fast the multipliers
// can move, which stalls a run that has large ones. The factor is lost.
//
// It factors | I A'; A 0 | for the linear equations A. A solve leaves a zero for each row that had no pivot.
func (s *system) findRedundantRows(it *iterate) error {
	f := it.form
	s.searched = true
	equations := f.linearEquations()
	if len(equations) < 2 {
		return nil
	}
	inertia, err := s.factorEquations(f.program, equations)
	if err != nil || inertia.Zero == 0 {
		return err
	}
	dv, dy := s.rhs[:s.n], s.rhs[s.n:]
	clear(s.rhs)
	for _, i := range equations {
		dy[i] = 1 + uneven(int(i)+1)
	}
	s.ldl.Solve(s.rhs)
	redundant := slices.DeleteFunc(slices.Clone(equations), func(i int32) bool { return dy[i] != 0 })
	if len(redundant) != inertia.Zero {
		return nil
	}

	// The step that meets the other equations must meet these too, or else the problem is infeasible.
	sizes := f.program.rowTerms
	clear(s.rhs)
	for _, i := range equations {
		dy[i] = -it.at.c[i]
	}
	s.ldl.Solve(s.rhs)
	largest := 0.0
	for _, i := range equations {
		largest = max(largest, sizes[i], math.Abs(f.target[i]))
	}
	for _, i := range redundant {
		if math.Abs(it.at.c[i]+f.program.jacobian.rowProduct(int(i), dv)) > f.program.innerTol()*largest {
			return nil
		}
	}
	s.exchangeForLargest(f, redundant, largest)
	s.redundant = redundant
	return nil
}

// exchangeForLargest replaces each redundant row by the largest that it depends on. The row
// left out takes the rounding of all the others, which a small one could not hide.
func (s *system) exchangeForLargest(f *form, redundant []int32, largest float64) {
	size := func(i int32) float64 { return max(f.program.rowTerms[i], math.Abs(f.target[i])) }
	weights, used, exchanges := s.rhs[s.n:], make([]bool, s.m), 0
	for k, row := range redundant {
		if largerRow*size(row) > largest || exchanges == mostExchanges {
			continue
		}
		exchanges++
		clear(s.rhs)
		cols, values := f.program.jacobian.row(int(row))
		for at, j := range cols {
			s.rhs[j] = values[at]
		}
		s.ldl.Solve(s.rhs) // the row is the sum of the weights times the others
		least, most := noWeight*vec.Largest(weights), largerRow*size(row)
		for i, weight := range weights {
			if share := math.Abs(weight) * size(int32(i)); math.Abs(weight) > least && share > most && !used[i] {
				redundant[k], most = int32(i), share
			}
		}
		// A later exchange among these rows could leave out the same dependence twice.
		for i, weight := range weights {
			used[i] = used[i] || redundant[k] != row && math.Abs(weight) > least
		}
	}
}

// linearEquations lists the rows that are linear and have no extra.
func (f *form) linearEquations() (rows []int32) {
	p, hasExtra := f.program, make([]bool, f.m)
	for _, e := range f.extras {
		hasExtra[e.row] = true
	}
	isLinear := p.task.Functions.LinearRows()
	for i, row := range p.reduction.rows {
		if isLinear[row] && !hasExtra[i] {
			rows = append(rows, int32(i))
		}
	}
	return rows
}
