package ngtn

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"nlpnet/core/internal/linalg/kernel"
)

func TestMinresAgreesWithADenseSolve(t *testing.T) {
	const n = 30
	a, b, inverse, x := mat.NewSymDense(n, nil), make([]float64, n), make([]float64, n), make([]float64, n)
	for i := range n {
		b[i], inverse[i] = pseudoRandom(i, 99), 2+pseudoRandom(i, 98)
		for j := range i + 1 {
			a.SetSym(i, j, pseudoRandom(i, j))
		}
	}
	var want mat.VecDense
	if err := want.SolveVec(a, mat.NewVecDense(n, b)); err != nil {
		t.Fatal(err)
	}
	apply := func(v, out []float64) bool {
		mat.NewVecDense(n, out).MulVec(a, mat.NewVecDense(n, v))
		return true
	}
	newMinres(n).solve(apply, inverse, inverse, b, x, 1e-12, 10*n)
	near(t, "x", x, want.RawVector().Data)

	claimed, residual := newMinres(n).solve(apply, inverse, inverse, b, x, 0, n/2), make([]float64, n)
	apply(x, residual)
	kernel.Axpy(-1, b, residual)
	near(t, "the truncated residual", []float64{claimed}, []float64{kernel.Norm(times(residual, inverse, residual))})
}

// Along the fallback direction the merit must fall at the slope that is claimed, and along an
// accurate Newton direction q must change by -q.
func TestDirectionsAgreeWithDifferences(t *testing.T) {
	s := started(t, plant(20, 9, 5).problem)
	g, n := s.program, s.newton
	for k := range n.current.z.u {
		n.current.z.u[k], n.current.z.t[k] = 1+pseudoRandom(k, 1)/2, n.current.z.t[k]+pseudoRandom(k, 2)/2
	}
	const step = 1e-7
	move := func() {
		copy(n.trial.z.all, n.current.z.all)
		kernel.Axpy(step, n.direction.all, n.trial.z.all)
		g.fail(n.conditions.evaluate(g, n.trial))
	}
	g.fail(n.conditions.evaluate(g, n.current))
	slope := n.gradient.find(g, &n.conditions, n.current, n.direction)
	move()
	if got := (n.trial.merit - n.current.merit) / step; !(slope < 0 && math.Abs(got/slope-1) < 1e-4) {
		t.Errorf("the merit's slope is %v, but %v is claimed", got, slope)
	}
	n.forcing.factor = 1e-10
	n.findDirection(g)
	move()
	for k, q := range n.current.q.all {
		if got := (n.trial.q.all[k] - q) / step; !(math.Abs(got+q) < 1e-2) || g.err != nil {
			t.Errorf("q[%d] is %v, but changes at the rate %v (%v)", k, q, got, g.err)
		}
	}
}
