package auglag

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/method/ptn"
)

// newtonUpdate is the workspace of the superlinear update.
type newtonUpdate struct {
	active          []int
	column, image   []float64 // by arc
	released        []bool    // the nonbasic arcs that complete the Jacobian's rank
	next, unit, row []float64 // by row
	// taken says that the last update was superlinear, and violation is what it set out to remove.
	taken     bool
	violation float64
}

// The activation rule's τx and τμ, and the validation rule's τnw1 (section 2.3).
const activeTolerance, activeChange, validChange = 1e-4, 0.1, 1.0

// mostActive bounds the dense matrix J'H⁻¹J, and the solves that form it.
const mostActive = 2000

// updateMultipliers is Algorithm 1: the first-order estimate, unless Newton's is allowed, exists and agrees with it.
func (s *solver) updateMultipliers() error {
	l, n, plan := s.lagrangian, &s.newton, &s.schedule
	failed := n.taken && s.result.Residuals.Feasibility > 0.9*n.violation
	n.taken, n.violation = false, s.result.Residuals.Feasibility
	near := s.policy.eager || (plan.tolerance <= max(activeTolerance, plan.tol) && plan.change <= activeChange)
	if s.policy.superlinear && near && !failed {
		found, err := s.superlinear(s.policy.twoStep)
		if err != nil {
			return err
		}
		n.taken = found && s.validate()
	}
	if n.taken {
		plan.setMultipliers(l, n.next)
	} else {
		plan.setMultipliers(l, l.RowWeights)
	}
	return nil
}

// validate compares Newton's estimate with the first-order one. A multiplier that is small beside
// the others is judged by their size, and becomes zero if it has changed sides.
func (s *solver) validate() bool {
	l, n, p := s.lagrangian, &s.newton, s.task.Problem
	mean := 0.0
	for _, i := range n.active {
		mean += math.Abs(l.RowWeights[i]) * s.schedule.norms[i] / float64(len(n.active))
	}
	for _, i := range n.active {
		first := l.RowWeights[i]
		if !(math.Abs(n.next[i]-first) <= validChange*max(math.Abs(first), mean/s.schedule.norms[i])) {
			return false
		}
		if p.RowLower[i] < p.RowUpper[i] && n.next[i]*first < 0 {
			n.next[i] = 0
		}
	}
	return true
}

// superlinear finds the estimate (21), or (23) in two steps, and reports whether there is one.
func (s *solver) superlinear(twoStep bool) (bool, error) {
	l, n := s.lagrangian, &s.newton
	if !n.begin(l) {
		return false, nil
	}
	l.bare = twoStep && l.Shape() != ptn.Learned
	if s.policy.hessian == byDifferences {
		withoutHessian := *s.task.Problem
		withoutHessian.Hessian, withoutHessian.HessianProduct = nil, nil
		l.differenced = eval.New(&withoutHessian, s.task.Functions.Cost)
	}
	base := l.mu
	if l.bare {
		base = l.RowWeights
	}
	found, definite, err := s.newtonStep(base)
	if l.differenced != nil {
		s.task.Functions.Evaluations += l.differenced.Evaluations
	}
	bare := l.bare
	if l.bare, l.differenced = false, nil; err == nil && !definite && bare {
		return s.superlinear(false) // the penalty's curvature is the modification that section 2.4 asks for
	}
	return found, err
}

// begin lists the active rows, and reports whether there are any to update.
func (n *newtonUpdate) begin(l *augmented) bool {
	if n.next == nil {
		arcs, rows := len(l.gradient), len(l.rows)
		n.column, n.image, n.released = make([]float64, arcs), make([]float64, arcs), make([]bool, arcs)
		n.next, n.unit, n.row = make([]float64, rows), make([]float64, rows), make([]float64, rows)
	}
	n.active = n.active[:0]
	for i, stiffness := range l.stiffness {
		if stiffness > 0 {
			n.active = append(n.active, i)
		}
	}
	clear(n.released)
	clear(n.next)
	return len(n.active) > 0 && len(n.active) <= mostActive
}

// newtonStep sets next = base + D⁻¹(V - J'H⁻¹h), where D = J'H⁻¹J on a face where J has full rank.
func (s *solver) newtonStep(base []float64) (found, definite bool, err error) {
	const completions = 2
	l, n := s.lagrangian, &s.newton
	var dual *dualHessian
	for round := 0; ; round++ {
		if open, err := s.network.OpenReduced(n.released); !open {
			return false, true, err
		}
		if dual, err = s.formDualHessian(); dual == nil {
			return false, false, err
		}
		if dual.rank == len(n.active) {
			break
		}
		if round == completions || !s.completeRank(dual) {
			return false, true, nil
		}
	}
	copy(n.column, l.gradient)
	l.addTransposed(l.RowWeights, n.column)
	network := s.task.Problem.Network
	for j := range n.column { // taking the tension away changes nothing on the face, but spares cancelling
		n.column[j] -= s.result.Potentials[network.Tail[j]] - s.result.Potentials[network.Head[j]]
	}
	if definite, err := s.network.SolveReduced(n.column, n.image); !definite || err != nil {
		return false, false, err
	}
	l.multiplyJacobian(n.image, n.row)
	step := make([]float64, len(n.active))
	for k, i := range n.active {
		step[k] = l.violation[i] - n.row[i]
	}
	dual.solve(step)
	for k, i := range n.active {
		n.next[i] = base[i] + step[k]
	}
	return true, true, nil
}

// dualHessian is D = J'H⁻¹J over the active rows, scaled and then factored with pivoting: P'SDSP = R'R.
type dualHessian struct {
	root  *mat.Dense
	scale []float64
	order []int
	rank  int
}

// formDualHessian takes one reduced solve for each active row. It returns nil if H is not positive definite.
func (s *solver) formDualHessian() (*dualHessian, error) {
	l, n := s.lagrangian, &s.newton
	size := len(n.active)
	d := &dualHessian{root: mat.NewDense(size, size, nil), scale: make([]float64, size), order: make([]int, size)}
	for k, i := range n.active {
		clear(n.unit)
		clear(n.column)
		n.unit[i] = 1
		l.addTransposed(n.unit, n.column)
		if definite, err := s.network.SolveReduced(n.column, n.image); !definite || err != nil {
			return nil, err
		}
		l.multiplyJacobian(n.image, n.row)
		for m, other := range n.active[k:] {
			d.root.Set(k, k+m, n.row[other])
		}
		// A row whose response is a mere trace of the natural one has no part in the face.
		const trace = 1e-12
		if natural := s.schedule.norms[i] * s.schedule.norms[i] * s.schedule.length / s.schedule.price; n.row[i] > trace*natural {
			d.scale[k] = 1 / math.Sqrt(n.row[i])
		}
		if err := s.task.Monitor.Poll(); err != nil {
			return nil, err
		}
	}
	d.factor()
	return d, nil
}

func (d *dualHessian) factor() {
	const dependent = 1e-10 // of a unit diagonal
	size := len(d.scale)
	d.root.Apply(func(i, j int, entry float64) float64 { return d.scale[i] * entry * d.scale[j] }, d.root)
	_, d.rank, _ = lapack64.Pstrf(mat.NewSymDense(size, d.root.RawMatrix().Data).RawSymmetric(), d.order, dependent, make([]float64, 2*size))
}

// substitute solves in place with the leading triangle of R, or its transpose.
func (d *dualHessian) substitute(v []float64, transpose bool) {
	raw := d.root.RawMatrix()
	way := blas.NoTrans
	if transpose {
		way = blas.Trans
	}
	triangle := blas64.Triangular{N: d.rank, Stride: raw.Stride, Data: raw.Data, Uplo: blas.Upper, Diag: blas.NonUnit}
	blas64.Trsv(way, triangle, blas64.Vector{N: d.rank, Inc: 1, Data: v})
}

// solve overwrites b with D⁻¹ b, for a D of full rank.
func (d *dualHessian) solve(b []float64) {
	work := make([]float64, len(b))
	for k, place := range d.order {
		work[k] = d.scale[place] * b[place]
	}
	d.substitute(work, true)
	d.substitute(work, false)
	for k, place := range d.order {
		b[place] = d.scale[place] * work[k]
	}
}

// nullVector returns the combination of rows, with the k-th in pivot order among them, that vanishes on the face.
func (d *dualHessian) nullVector(k int) []float64 {
	combination, work := make([]float64, len(d.order)), mat.Col(nil, k, d.root)
	if combination[d.order[k]] = d.scale[d.order[k]]; combination[d.order[k]] == 0 {
		combination[d.order[k]] = 1
		return combination
	}
	d.substitute(work, false)
	for m, place := range d.order[:d.rank] {
		combination[place] = -d.scale[place] * work[m]
	}
	return combination
}

// completeRank releases one nonbasic arc for each dependent row, and reports whether all had one whose
// reduced cost is small: a change of μ within its present size would cancel it.
func (s *solver) completeRank(dual *dualHessian) bool {
	l, n := s.lagrangian, &s.newton
	for k := dual.rank; k < len(n.active); k++ {
		clear(n.unit)
		clear(n.column)
		for m, weight := range dual.nullVector(k) {
			n.unit[n.active[m]] = weight
		}
		l.addTransposed(n.unit, n.column)
		arc, multiple := s.network.Completion(n.column)
		floats.Mul(n.unit, s.schedule.norms)
		floats.MulTo(n.row, l.RowWeights, s.schedule.norms)
		if arc < 0 || multiple*floats.Norm(n.unit, 2) > floats.Norm(n.row, 2) {
			return false
		}
		n.released[arc] = true
	}
	return slices.Contains(n.released, true)
}
