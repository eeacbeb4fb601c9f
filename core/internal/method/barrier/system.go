package barrier

import (
	"slices"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/ldl"
	"nlpnet/core/internal/linalg/symbolic"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
)

const (
	// The pivot threshold starts low, for sparsity, and rises when refinement fails.
	firstThreshold, thresholdGrowth, lastThreshold = 1e-8, 100, 1e-2
)

// system is the Newton matrix with the extras eliminated,
//
//	| H + D   J' |
//	|   J    -E  |
//
// where D and E are diagonal. Its triplets are the diagonal, the rest of H, and J.
type system struct {
	ldl       *ldl.Factor
	n, m      int
	values    []float64
	threshold float64
	rhs       []float64
	update    woodbury
	// redundant lists the rows that are left out of forms without elastics, once searched is set.
	redundant []int32
	searched  bool
}

// analysis is what lasts from one solve to the next.
type analysis struct {
	order      int
	rows, cols []int32
	ldl        *ldl.Factor
}

// newSystem calls meanwhile once, beside the analysis if that takes long.
func newSystem(p *program, plan *hessianPlan, meanwhile func() error) (*system, error) {
	order := p.n + p.m
	count := order + len(plan.rows) + len(p.jacobian.cols)
	rows, cols := make([]int32, order, count), make([]int32, order, count)
	for k := range rows {
		rows[k], cols[k] = int32(k), int32(k)
	}
	rows, cols = append(rows, plan.rows...), append(append(cols, plan.cols...), p.jacobian.cols...)
	for i := range p.m {
		for range p.jacobian.start[i+1] - p.jacobian.start[i] {
			rows = append(rows, int32(p.n+i))
		}
	}
	a := run.Kept[analysis](p.task.Cache)
	if a.ldl == nil || a.order != order || !slices.Equal(a.rows, rows) || !slices.Equal(a.cols, cols) {
		factor, err := p.analyse(rows, cols, meanwhile)
		if err != nil {
			return nil, err
		}
		*a = analysis{order, rows, cols, factor}
	} else if err := meanwhile(); err != nil {
		return nil, err
	}
	a.ldl.SetLimits(p.task.Limits)
	a.ldl.SetPivotThreshold(firstThreshold)
	return &system{ldl: a.ldl, n: p.n, m: p.m, values: floats(count), threshold: firstThreshold, rhs: floats(order)}, nil
}

// sharedEntries is the size of matrix whose analysis repays waking another thread.
const sharedEntries = 5000

func (p *program) analyse(rows, cols []int32, meanwhile func() error) (*ldl.Factor, error) {
	var found *symbolic.Analysis
	limits := p.task.Limits
	if len(rows) < sharedEntries {
		limits.Threads = 1
	}
	err := limits.Beside(meanwhile, func(limits linalg.Limits) (err error) {
		if groups := p.pivotGroups(); groups != nil {
			found, err = symbolic.AnalyseGroups(groups, rows, cols, limits)
		} else {
			found, err = symbolic.Analyse(p.n+p.m, rows, cols, limits)
		}
		if err == nil {
			_, err = found.Tree(limits)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return ldl.FromAnalysis(found, p.task.Limits)
}

func (s *system) order() int { return s.n + s.m }

// factor takes the diagonal to add for every variable of the form, and one to subtract for
// the rows. A nil Hessian is zero.
func (s *system) factor(f *form, h *hessian, diagonal []float64, rowShift float64) (ldl.Inertia, error) {
	copy(s.values, diagonal[:s.n])
	rowDiagonal := s.values[s.n:s.order()]
	vec.Fill(rowDiagonal, -rowShift)
	for k, e := range f.extras {
		rowDiagonal[e.row] -= 1 / diagonal[s.n+k]
	}
	jacobianAt := len(s.values) - len(f.program.jacobian.values)
	copy(s.values[jacobianAt:], f.program.jacobian.values)
	for _, i := range s.omitted(f) {
		start := f.program.jacobian.start
		clear(s.values[jacobianAt:][start[i]:start[i+1]])
		rowDiagonal[i] = -1
	}
	s.update.rank = 0
	if h == nil {
		clear(s.values[s.order():jacobianAt])
		return s.ldl.Factor(s.values)
	}
	for j, entry := range h.entries[:s.n] {
		s.values[j] += entry
	}
	copy(s.values[s.order():jacobianAt], h.entries[s.n:])
	inertia, err := s.ldl.Factor(s.values)
	if lowRank := h.lowRank(); err == nil && lowRank != nil {
		s.update.prepare(s, lowRank, h.plan.approximated)
	}
	return inertia, err
}

// omitted lists the rows that a form's Newton equations leave out.
func (s *system) omitted(f *form) []int32 {
	if f.hasElastics() {
		return nil
	}
	return s.redundant
}

// factorEquations factors | I A'; A 0 |, where A has only some of the rows.
func (s *system) factorEquations(p *program, rows []int32) (ldl.Inertia, error) {
	clear(s.values)
	vec.Fill(s.values[:s.n], 1)
	vec.Fill(s.values[s.n:s.order()], -1)
	jacobian := s.values[len(s.values)-len(p.jacobian.values):]
	for _, i := range rows {
		_, values := p.jacobian.row(int(i))
		copy(jacobian[p.jacobian.start[i]:], values)
		s.values[s.n+int(i)] = 0
	}
	return s.ldl.Factor(s.values)
}

// solve overwrites the right-hand sides v and y with the solution, given the diagonal that
// was factored. With refine set it returns the relative residual.
func (s *system) solve(f *form, diagonal, v, y []float64, refine bool) (residual float64) {
	copy(s.rhs, v[:s.n])
	rows := s.rhs[s.n:]
	copy(rows, y)
	extras, diagonal := v[s.n:], diagonal[s.n:]
	for k, e := range f.extras {
		rows[e.row] -= e.sign * extras[k] / diagonal[k]
	}
	for _, i := range s.omitted(f) {
		rows[i] = 0
	}
	if refine {
		residual = s.ldl.SolveRefined(s.rhs, s.rhs)
	} else {
		s.ldl.Solve(s.rhs)
	}
	s.update.correct(s.rhs)
	copy(v, s.rhs[:s.n])
	copy(y, rows)
	for k, e := range f.extras {
		extras[k] = (extras[k] - e.sign*y[e.row]) / diagonal[k]
	}
	return residual
}

func (s *system) canPivotMoreStrictly() bool { return s.threshold < lastThreshold }

// pivotMoreStrictly makes later factorisations more stable.
func (s *system) pivotMoreStrictly() {
	s.threshold *= thresholdGrowth
	s.ldl.SetPivotThreshold(s.threshold)
}
