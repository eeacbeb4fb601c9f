package presolve

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"nlpnet/core/internal/eval/program"
	"nlpnet/core/internal/testenv"
)

func init() { testenv.Seed() }

var inf = math.Inf(1)

type vector = []float64

func dense(colCount int, rows ...vector) program.Sparse {
	var is, js []int
	var values vector
	for i, row := range rows {
		for j, value := range row {
			is, js, values = append(is, i), append(js, j), append(values, value)
		}
	}
	return program.NewSparse(len(rows), colCount, is, js, values, false)
}

func linear(cost, lower, upper, rowLower, rowUpper vector, rows ...vector) *program.Program {
	return &program.Program{
		Vectors: program.Vectors{Cost: cost, Lower: lower, Upper: upper, RowLower: rowLower, RowUpper: rowUpper},
		A:       dense(len(cost), rows...), Q: dense(len(cost), make([]vector, len(cost))...),
	}
}

func reducedCosts(p *program.Program, x, y vector) vector {
	reduced, byColumn := slices.Clone(p.Cost), p.A.Transposed(len(x))
	p.Q.AddProduct(1, x, reduced)
	byColumn.AddProduct(-1, y, reduced)
	return reduced
}

// kktError is the largest violation of a limit, error in Z, or product of a multiplier and the room to the limit that it points to.
func kktError(p *program.Program, at program.Point) float64 {
	reduced, rows := reducedCosts(p, at.X, at.Y), make(vector, len(at.Y))
	p.A.AddProduct(1, at.X, rows)
	values, prices := slices.Concat(at.X, rows), slices.Concat(reduced, at.Y)
	lower, upper := slices.Concat(p.Lower, p.RowLower), slices.Concat(p.Upper, p.RowUpper)
	worst := floats.Distance(reduced, at.Z, inf)
	for k, value := range values {
		room := value - lower[k]
		if prices[k] < 0 {
			room = upper[k] - value
		}
		worst = max(worst, lower[k]-value, value-upper[k], math.Abs(prices[k])*min(1, room))
	}
	return worst
}

func reduceCopy(p *program.Program) (*program.Program, *Reduction) {
	return Reduce(&program.Program{Vectors: p.Clone(), A: p.A, Q: p.Q})
}

func TestEachReductionCarriesTheMultipliersBack(t *testing.T) {
	curved := linear(vector{0, 0}, vector{2, -inf}, vector{2, inf}, vector{1}, vector{1}, vector{0, 1})
	curved.Q = dense(2, vector{2, 1}, vector{1, 2})
	for name, c := range map[string]struct {
		*program.Program
		x, y vector
	}{
		"a singleton row":       {linear(vector{3}, vector{0}, vector{inf}, vector{4}, vector{inf}, vector{2}), vector{2}, vector{1.5}},
		"a forcing row":         {linear(vector{-1, -6}, vector{0, 0}, vector{9, 9}, vector{-inf}, vector{0}, vector{1, 2}), vector{0, 0}, vector{-3}},
		"a free singleton":      {linear(vector{3, 1}, vector{-inf, 0}, vector{inf, 4}, vector{10}, vector{inf}, vector{1, 1}), vector{6, 4}, vector{3}},
		"a slack":               {linear(vector{1, 3, 4}, vector{0, 0, 0}, vector{4, 2, 9}, vector{3}, vector{3}, vector{1, 1, 1}), vector{3, 0, 0}, vector{1}},
		"a dominated column":    {linear(vector{1, -1}, vector{1, 0}, vector{inf, inf}, vector{-inf}, vector{5}, vector{1, 1}), vector{1, 4}, vector{-1}},
		"a doubleton equation":  {linear(vector{1, 4}, vector{0, 0}, vector{4, 9}, vector{10}, vector{10}, vector{1, 2}), vector{4, 3}, vector{2}},
		"a fixed variable in Q": {curved, vector{2, 1}, vector{4}},
	} {
		reduced, record := reduceCopy(c.Program)
		if len(reduced.Cost)+len(reduced.RowLower) > 0 {
			t.Errorf("%s leaves %+v", name, reduced)
		} else if back := record.Back(program.Point{}); !slices.Equal(back.X, c.x) || !slices.Equal(back.Y, c.y) || kktError(c.Program, back) > 0 {
			t.Errorf("%s: got %v, want %v and %v", name, back, c.x, c.y)
		}
	}
}

// A program whose solution is planted on its lower bounds, with no multipliers, keeps it when it is reduced and scaled.
func TestASolutionSurvivesTheRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		draw := func(least, most int) float64 { return float64(rapid.IntRange(least, most).Draw(t, "number")) }
		n, m := int(draw(1, 6)), int(draw(0, 5))
		var v program.Vectors
		x, rows := make(vector, n), make([]vector, m)
		for j := range x {
			x[j] = draw(-2, 2)
			v.Lower, v.Upper, v.Cost = append(v.Lower, x[j]), append(v.Upper, x[j]+draw(0, 3)), append(v.Cost, draw(1, 3))
		}
		for i := range rows {
			for range n {
				rows[i] = append(rows[i], draw(0, 1)*draw(-40, 40))
			}
			value := floats.Dot(rows[i], x)
			v.RowLower, v.RowUpper = append(v.RowLower, value-draw(0, 1)), append(v.RowUpper, value+draw(0, 1))
		}
		p := linear(v.Cost, v.Lower, v.Upper, v.RowLower, v.RowUpper, rows...)
		reduced, record := reduceCopy(p)
		scaling := Equilibrate(reduced)
		small := program.NewPoint(len(reduced.Cost), len(reduced.RowLower))
		record.Forward(program.Point{X: x, Y: make(vector, m), Z: v.Cost}, small)
		scaling.Forward(small, small)
		small.Z = reducedCosts(reduced, small.X, small.Y)
		back := record.Back(scaling.Back(small))
		if !floats.EqualApprox(back.X, x, 1e-12) || floats.Distance(reducedCosts(p, back.X, back.Y), back.Z, inf) > 1e-9 {
			t.Fatalf("got %v, want x at %v", back, x)
		}
	})
}

// x = y and y = z leave z <= 1 of the bounds, which the last row contradicts.
func TestAFarkasVectorIsCarriedBack(t *testing.T) {
	p := linear(vector{1, 2, 3}, vector{0, 0, 0}, vector{1, inf, inf}, vector{0, 0, 5}, vector{0, 0, inf}, vector{1, -1, 0}, vector{0, 2, -2}, vector{0, 1, 1})
	reduced, record := reduceCopy(p)
	if len(reduced.RowLower) != 1 {
		t.Fatalf("%d rows are left", len(reduced.RowLower))
	}
	clear(reduced.Cost)
	none := make(vector, len(reduced.Cost))
	y := record.BackCertificate(program.Point{X: none, Y: vector{1}, Z: reducedCosts(reduced, none, vector{1})}).Y
	if want := (vector{2, 0.5, 1}); !slices.Equal(y, want) {
		t.Errorf("got %v, want %v", y, want)
	}
}

func TestEquilibrationBringsEntriesNearOneAndKeepsSolutions(t *testing.T) {
	p := linear(vector{3e6, 1e-3}, vector{0, 0}, vector{inf, inf}, vector{2e4, 0}, vector{inf, 0}, vector{1e10, 10}, vector{1e2, -1e-7})
	at := program.Point{X: vector{1e-6, 1e3}, Y: vector{2e-4, 1e4}, Z: vector{0, 0}}
	Equilibrate(p).Forward(at, at)
	for _, entry := range p.A.Values {
		if math.Abs(math.Log2(math.Abs(entry))) > 2 {
			t.Errorf("the entries are %v", p.A.Values)
		}
	}
	if worst := kktError(p, at); worst > 1e-12 {
		t.Errorf("the scaled solution is off by %g", worst)
	}
}
