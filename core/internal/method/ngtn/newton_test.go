package ngtn

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/method"
	"nlpnet/core/model"
)

func TestMinresAgreesWithADenseSolve(t *testing.T) {
	const n = 30
	a, b, inverse, x := mat.NewSymDense(n, nil), make([]float64, n), make([]float64, n), make([]float64, n)
	for i := range n {
		b[i], inverse[i] = noise(i, 99), 2+noise(i, 98)
		for j := range i + 1 {
			a.SetSym(i, j, noise(i, j))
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
	near(t, "the truncated residual", []float64{claimed}, []float64{norm(times(residual, inverse, residual))})
}

// Along the fallback direction the merit must fall at the slope that is claimed, and along an
// accurate Newton direction q must change by -q.
func TestDirectionsAgreeWithDifferences(t *testing.T) {
	task, err := method.NewTask(plant(20, 9, 5).problem, model.DefaultOptions())
	if err != nil {
		t.Fatal(err)
	}
	s := &solver{program: newProgram(task), record: newRecord(task)}
	if err := s.start(); err != nil {
		t.Fatal(err)
	}
	n := s.newton
	for k := range n.current.z.u {
		n.current.z.u[k], n.current.z.t[k] = 1+noise(k, 1)/2, n.current.z.t[k]+noise(k, 2)/2
	}
	const step = 1e-7
	move := func() {
		copy(n.trial.z.all, n.current.z.all)
		kernel.Axpy(step, n.direction.all, n.trial.z.all)
		s.fail(n.findResidual(n.trial))
	}
	s.fail(n.findResidual(n.current))
	slope := n.gradientDirection()
	move()
	if got := (n.trial.merit - n.current.merit) / step; !(slope < 0 && math.Abs(got/slope-1) < 1e-4) {
		t.Errorf("the merit's slope is %v, but %v is claimed", got, slope)
	}
	n.tighten = 1e-10
	n.newtonDirection()
	move()
	for k, q := range n.current.q.all {
		if got := (n.trial.q.all[k] - q) / step; !(math.Abs(got+q) < 1e-2) || s.err != nil {
			t.Errorf("q[%d] is %v, but changes at the rate %v (%v)", k, q, got, s.err)
		}
	}
}
