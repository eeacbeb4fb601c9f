package presolve

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"
)

var inf = math.Inf(1)

func dense(colCount int, rows ...[]float64) Sparse {
	var is, js []int
	var values []float64
	for i, row := range rows {
		for j, value := range row {
			is, js, values = append(is, i), append(js, j), append(values, value)
		}
	}
	return NewSparse(len(rows), colCount, is, js, values, false)
}

func noCurvature(n int) Sparse { return dense(n, make([][]float64, n)...) }

// kktError is the largest violation of a limit, or product of a multiplier and the room to the limit that it points to.
func kktError(p *Program, x, y []float64) (worst float64) {
	reduced, rows := make([]float64, len(x)), make([]float64, len(y))
	p.ReducedCosts(x, y, reduced)
	p.A.AddProduct(1, x, rows)
	values, prices := slices.Concat(x, rows), slices.Concat(reduced, y)
	lower, upper := slices.Concat(p.Lower, p.RowLower), slices.Concat(p.Upper, p.RowUpper)
	for k, value := range values {
		room := value - lower[k]
		if prices[k] < 0 {
			room = upper[k] - value
		}
		worst = max(worst, lower[k]-value, value-upper[k], math.Abs(prices[k])*min(1, room))
	}
	return worst
}

func TestEachReductionCarriesTheMultipliersBack(t *testing.T) {
	for name, c := range map[string]struct {
		Program
		x, y []float64
	}{
		"a singleton row":    {Program{[]float64{3}, []float64{0}, []float64{inf}, []float64{4}, []float64{inf}, dense(1, []float64{2}), noCurvature(1)}, []float64{2}, []float64{1.5}},
		"a forcing row":      {Program{[]float64{-1, -6}, []float64{0, 0}, []float64{9, 9}, []float64{-inf}, []float64{0}, dense(2, []float64{1, 2}), noCurvature(2)}, []float64{0, 0}, []float64{-3}},
		"a slack":            {Program{[]float64{1, 3}, []float64{0, -inf}, []float64{4, inf}, []float64{10}, []float64{10}, dense(2, []float64{1, 1}), noCurvature(2)}, []float64{4, 6}, []float64{3}},
		"a dominated column": {Program{[]float64{1, -1}, []float64{1, 0}, []float64{inf, inf}, []float64{-inf}, []float64{5}, dense(2, []float64{1, 1}), noCurvature(2)}, []float64{1, 4}, []float64{-1}},
		"a fixed variable in Q": {
			Program{[]float64{0, 0}, []float64{2, -inf}, []float64{2, inf}, []float64{1}, []float64{1}, dense(2, []float64{0, 1}), dense(2, []float64{2, 1}, []float64{1, 2})},
			[]float64{2, 1}, []float64{4},
		},
	} {
		reduced, record := Reduce(&c.Program)
		if len(reduced.Cost)+len(reduced.RowLower) > 0 {
			t.Errorf("%s leaves %+v", name, reduced)
			continue
		}
		x, y := make([]float64, len(c.x)), make([]float64, len(c.y))
		record.Back(nil, nil, x, y)
		if !slices.Equal(x, c.x) || !slices.Equal(y, c.y) {
			t.Errorf("%s: x is %v and y %v, want %v and %v", name, x, y, c.x, c.y)
		}
	}
}

// A planted solution solves the reduced and scaled program too, and comes back as a solution.
func TestASolutionSurvivesTheRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		draw := func(least, most int) float64 { return float64(rapid.IntRange(least, most).Draw(t, "number")) }
		n, m := int(draw(1, 6)), int(draw(0, 5))
		p, x, y, rows := new(Program), make([]float64, n), make([]float64, m), make([][]float64, m)
		for j := range x {
			x[j] = draw(-2, 2)
			p.Lower, p.Upper, p.Cost = append(p.Lower, x[j]), append(p.Upper, x[j]+draw(0, 3)), append(p.Cost, draw(1, 3))
		}
		for i := range rows {
			for range n {
				rows[i] = append(rows[i], draw(0, 1)*draw(-40, 40))
			}
			value := floats.Dot(rows[i], x)
			p.RowLower, p.RowUpper = append(p.RowLower, value-draw(0, 1)), append(p.RowUpper, value+draw(0, 1))
		}
		p.A, p.Q = dense(n, rows...), noCurvature(n)
		reduced, record := Reduce(p)
		scaling := Equilibrate(reduced)
		smallX, smallY := record.Forward(x, y)
		scaling.Forward(smallX, smallY)
		scaling.Back(smallX, smallY)
		backX, backY := make([]float64, n), make([]float64, m)
		record.Back(smallX, smallY, backX, backY)
		if !floats.EqualApprox(backX, x, 1e-12) || kktError(p, backX, backY) > 1e-10 {
			t.Fatalf("x is %v and y %v, want %v", backX, backY, x)
		}
	})
}

func TestEquilibrationBringsEntriesNearOneAndKeepsSolutions(t *testing.T) {
	p := &Program{
		Cost: []float64{3e6, 1e-3}, Lower: []float64{0, 0}, Upper: []float64{inf, inf}, RowLower: []float64{2e4, 0}, RowUpper: []float64{inf, 0},
		A: dense(2, []float64{1e10, 10}, []float64{1e2, -1e-7}), Q: noCurvature(2),
	}
	x, y := []float64{1e-6, 1e3}, []float64{2e-4, 1e4}
	Equilibrate(p).Forward(x, y)
	for _, entry := range p.A.Values {
		if math.Abs(math.Log2(math.Abs(entry))) > 2 {
			t.Errorf("the entries are %v", p.A.Values)
		}
	}
	if worst := kktError(p, x, y); worst > 1e-12 {
		t.Errorf("the scaled solution is off by %g", worst)
	}
}
