package commodity

import (
	"errors"
	"slices"

	"nlpnet/core/internal/graph/roads"
	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/cholesky"
	"nlpnet/core/internal/linalg/symbolic"
	"nlpnet/core/internal/vec"
)

// leastRidge, times its diagonal, keeps a matrix of sums definite in spite of their rounding.
const leastRidge = 1e-11

// response estimates how the arcs' totals answer their utilities, as the sum over the groups of weight a a', where
// a has the signs of a group's arcs. That is exact while no two cycles of a bush overlap. It is a preconditioner.
type response struct {
	// arcs has one for each row. Of arcs that always change together only the first has a row.
	arcs []int32
	// Group k has the terms from firstTerm[k] to firstTerm[k+1], in the order of their rows. Those of row i are byRow[firstOfRow[i]:firstOfRow[i+1]].
	firstTerm, firstOfRow, byRow []int32
	termGroup, termRow           []int32
	termSign                     []float64

	rows, cols  []int32 // the lower triangle, row by row with the diagonal first
	values, sum []float64
	factor      *cholesky.Factor
	// work is about the nanoseconds that set takes.
	work float64
}

func newResponse(g *roads.Graph, groups *groups, limits linalg.Limits) (*response, error) {
	r := &response{firstTerm: []int32{0}}
	rowOf := r.chooseRows(g, groups)
	var terms []int32 // twice the row, and one more on the losing side
	for k := range int32(groups.count()) {
		gaining, losing := groups.sides(k)
		terms = terms[:0]
		for side, edges := range [...][]int32{gaining, losing} {
			for _, edge := range edges {
				if row := rowOf[edge]; row != none {
					terms = append(terms, 2*row+int32(side))
				}
			}
		}
		slices.Sort(terms)
		for _, term := range terms {
			r.termGroup, r.termRow, r.termSign = append(r.termGroup, k), append(r.termRow, term/2), append(r.termSign, float64(1-2*(term%2)))
		}
		r.firstTerm, r.work = append(r.firstTerm, int32(len(r.termRow))), r.work+float64(len(terms)*len(terms))/2
	}
	r.firstOfRow, r.byRow = vec.GroupBy(r.termRow, len(r.arcs))
	if err := r.findPattern(limits); err != nil {
		return nil, err
	}
	analysis, err := symbolic.Analyse(len(r.arcs), r.rows, r.cols, limits)
	if err != nil {
		return nil, err
	}
	r.values, r.sum = make([]float64, len(r.rows)), make([]float64, len(r.arcs))
	const flopsPerNanosecond = 30
	r.work += analysis.Flops() / flopsPerNanosecond
	r.factor, err = cholesky.New(analysis, limits)
	return r, err
}

// chooseRows returns each edge's row, or none.
func (r *response) chooseRows(g *roads.Graph, groups *groups) []int32 {
	keys := make([]uint64, len(g.Tail))
	for k := range int32(groups.count()) {
		gaining, losing := groups.sides(k)
		for _, edge := range gaining {
			keys[edge] += edgeKey(k)
		}
		for _, edge := range losing {
			keys[edge] -= edgeKey(k)
		}
	}
	rowOf, seen := make([]int32, len(keys)), map[uint64]bool{0: true}
	for edge, key := range keys {
		rowOf[edge], key = none, min(key, -key)
		if edge < g.Arcs && !seen[key] {
			seen[key], rowOf[edge], r.arcs = true, int32(len(r.arcs)), append(r.arcs, int32(edge))
		}
	}
	return rowOf
}

func (r *response) findPattern(limits linalg.Limits) error {
	const bytesPerEntry = 60 // here and in the analysis
	seenBy := make([]int32, len(r.arcs))
	for row := range int32(len(r.arcs)) {
		r.rows, r.cols = append(r.rows, row), append(r.cols, row)
		for _, term := range r.byRow[r.firstOfRow[row]:r.firstOfRow[row+1]] {
			group := r.termGroup[term]
			for _, col := range r.termRow[r.firstTerm[group]:term] {
				if seenBy[col] != row {
					seenBy[col], r.rows, r.cols = row, append(r.rows, row), append(r.cols, col)
				}
			}
		}
		if row%256 == 0 {
			if err := limits.Reserve("splitting the flows among the routes", bytesPerEntry*int64(len(r.rows))); err != nil {
				return err
			}
		}
	}
	return nil
}

// set factors the matrix for the groups' weights, with a ridge added to its diagonal.
func (r *response) set(weights, ridge []float64) error {
	for k, row := range r.rows {
		if r.cols[k] == row {
			r.sumRow(row, weights)
			r.sum[row] = (1+leastRidge)*r.sum[row] + ridge[row]
		}
		r.values[k] = r.sum[r.cols[k]]
		r.sum[r.cols[k]] = 0
	}
	if err := r.factor.Factor(r.values); !errors.Is(err, cholesky.ErrNotPositive) {
		return err
	}
	for k, row := range r.rows { // the diagonal alone still serves
		if r.cols[k] != row {
			r.values[k] = 0
		}
	}
	return r.factor.Factor(r.values)
}

// sumRow finds a row in sum, up to its diagonal.
func (r *response) sumRow(row int32, weights []float64) {
	for _, term := range r.byRow[r.firstOfRow[row]:r.firstOfRow[row+1]] {
		group := r.termGroup[term]
		from, to, weight := r.firstTerm[group], term+1, weights[group]*r.termSign[term]
		signs := r.termSign[from:to]
		for i, col := range r.termRow[from:to] {
			r.sum[col] += weight * signs[i]
		}
	}
}

// Apply solves with the matrix.
func (r *response) Apply(y, x []float64) {
	copy(y, x)
	r.factor.Solve(y)
}
