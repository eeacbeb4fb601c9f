package barrier_test

import (
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/num/hyperdual"

	"nlpnet/core"
	"nlpnet/core/internal/testenv"
	"nlpnet/core/model"
)

func init() { testenv.Seed() }

var inf = math.Inf(1)

type fataler interface {
	Helper()
	Fatalf(string, ...any)
}

func options(t fataler, settings ...string) *model.Options {
	t.Helper()
	o := model.DefaultOptions()
	o.Method = "barrier"
	for _, setting := range settings {
		name, value, _ := strings.Cut(setting, "=")
		if err := o.Set(name, value); err != nil {
			t.Fatalf("%v", err)
		}
	}
	return o
}

func solveWith(t fataler, p *model.Problem, o *model.Options) *model.Result {
	t.Helper()
	result, err := core.Solve(p, o)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return result
}

func solve(t fataler, p *model.Problem, settings ...string) *model.Result {
	t.Helper()
	return solveWith(t, p, options(t, settings...))
}

// number carries first and second derivatives through a formula, apart from the solver's own code.
type number = hyperdual.Number

func constant(v float64) number        { return number{Real: v} }
func times(c float64, a number) number { return hyperdual.Scale(c, a) }
func plus(c float64, a number) number  { return hyperdual.Add(constant(c), a) }
func minus(a, b number) number         { return hyperdual.Sub(a, b) }
func square(a number) number           { return hyperdual.Mul(a, a) }

func sum(terms ...number) (total number) {
	for _, term := range terms {
		total = hyperdual.Add(total, term)
	}
	return total
}

func product(factors ...number) number {
	total := constant(1)
	for _, factor := range factors {
		total = hyperdual.Mul(total, factor)
	}
	return total
}

type formula func(x []number) number

// at returns the formula with its derivatives by x[i], and by x[i] and x[j].
func (f formula) at(x []float64, i, j int) number {
	numbers := make([]number, len(x))
	for k, value := range x {
		numbers[k].Real = value
	}
	numbers[i].E1mag, numbers[j].E2mag = 1, 1
	return f(numbers)
}

// row is lower <= formula <= upper, or has coefficients in the place of a formula.
type row struct {
	lower, upper float64
	formula      formula
	coefficients []float64
}

func curved(lower, upper float64, f formula) row { return row{lower: lower, upper: upper, formula: f} }

func linear(lower, upper float64, coefficients ...float64) row {
	return row{lower: lower, upper: upper, coefficients: coefficients}
}

// small is a dense problem. Bounds that are left out are infinite.
type small struct {
	objective           formula
	rows                []row
	start, lower, upper []float64
}

func (s small) bounds() (lower, upper []float64) {
	lower, upper = slices.Repeat([]float64{-inf}, len(s.start)), slices.Repeat([]float64{inf}, len(s.start))
	copy(lower, s.lower)
	copy(upper, s.upper)
	return lower, upper
}

// problem states s with exact derivatives. Its functions fail the test outside the bounds.
func (s small) problem(t fataler) *model.Problem {
	p := &model.Problem{Start: s.start, Linear: &model.Matrix{}, HessianPattern: &model.Pattern{}}
	p.Lower, p.Upper = s.bounds()
	at := func(f formula, x []float64, i, j int) number {
		for k, value := range x {
			if !(p.Lower[k] <= value && value <= p.Upper[k]) {
				t.Fatalf("evaluated at %v, outside the bounds", x)
			}
		}
		return f.at(x, i, j)
	}
	p.Objective = func(x []float64) (float64, error) { return at(s.objective, x, 0, 0).Real, nil }
	p.Gradient = func(x, gradient []float64) error {
		for j := range x {
			gradient[j] = at(s.objective, x, j, j).E1mag
		}
		return nil
	}
	for i := range s.start {
		for j := range i + 1 {
			p.HessianPattern.Rows, p.HessianPattern.Cols = append(p.HessianPattern.Rows, i), append(p.HessianPattern.Cols, j)
		}
	}
	p.Hessian = func(x []float64, weight float64, rowWeights, values []float64) error {
		for k, i := range p.HessianPattern.Rows {
			j := p.HessianPattern.Cols[k]
			values[k] = weight * at(s.objective, x, i, j).E1E2mag
			for r, row := range s.rows {
				if row.formula != nil {
					values[k] += rowWeights[r] * at(row.formula, x, i, j).E1E2mag
				}
			}
		}
		return nil
	}
	s.addRows(p, at)
	return p
}

func (s small) addRows(p *model.Problem, at func(formula, []float64, int, int) number) {
	pattern, a := &model.Pattern{}, p.Linear
	for i, row := range s.rows {
		p.RowLower, p.RowUpper = append(p.RowLower, row.lower), append(p.RowUpper, row.upper)
		for j := range s.start {
			if row.formula != nil {
				pattern.Rows, pattern.Cols = append(pattern.Rows, i), append(pattern.Cols, j)
			} else if j < len(row.coefficients) && row.coefficients[j] != 0 {
				a.Rows, a.Cols, a.Values = append(a.Rows, i), append(a.Cols, j), append(a.Values, row.coefficients[j])
			}
		}
	}
	if pattern.Rows == nil {
		return
	}
	p.JacobianPattern = pattern
	p.Rows = func(x, values []float64) error {
		for i, row := range s.rows {
			values[i] = 0
			if row.formula != nil {
				values[i] = at(row.formula, x, 0, 0).Real
			}
		}
		return nil
	}
	p.Jacobian = func(x, values []float64) error {
		for k, i := range pattern.Rows {
			values[k] = at(s.rows[i].formula, x, pattern.Cols[k], 0).E1mag
		}
		return nil
	}
}

func (r row) function() formula {
	if r.formula != nil {
		return r.formula
	}
	return func(x []number) (total number) {
		for j, c := range r.coefficients {
			total = sum(total, times(c, x[j]))
		}
		return total
	}
}

// kktError is the largest absolute error in the optimality conditions, for problems in units near 1.
func (s small) kktError(result *model.Result) (worst float64) {
	x := result.X
	pressure := func(price, value, lower, upper float64) {
		room := value - lower
		if price < 0 {
			room = upper - value
		}
		worst = max(worst, lower-value, value-upper, math.Abs(price)*min(1, room)/(1+math.Abs(result.Objective)))
	}
	for i, row := range s.rows {
		price := result.Multipliers[i]
		if row.lower == row.upper {
			price = 0
		}
		pressure(price, row.function().at(x, 0, 0).Real, row.lower, row.upper)
	}
	lower, upper := s.bounds()
	for j := range x {
		reduced := s.objective.at(x, j, j).E1mag
		for i, row := range s.rows {
			reduced -= result.Multipliers[i] * row.function().at(x, j, j).E1mag
		}
		pressure(reduced, x[j], lower[j], upper[j])
	}
	return worst
}

func near(got, want []float64, tol float64) bool {
	return slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= tol*(1+math.Abs(b)) })
}
