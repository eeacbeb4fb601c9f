package driver_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"nlpnet/core/cost"
	"nlpnet/core/internal/testnet"
	"nlpnet/core/model"
)

// monomial is a coefficient times a product of variables, which may repeat.
type monomial struct {
	coefficient float64
	factors     []int
}

type polynomial []monomial

func times(coefficient float64, factors ...int) monomial { return monomial{coefficient, factors} }

func (p polynomial) at(x []float64) (sum float64) {
	for _, m := range p {
		product := m.coefficient
		for _, j := range m.factors {
			product *= x[j]
		}
		sum += product
	}
	return sum
}

func (p polynomial) by(j int) (derivative polynomial) {
	for _, m := range p {
		for k, factor := range m.factors {
			if factor == j {
				derivative = append(derivative, monomial{m.coefficient, slices.Delete(slices.Clone(m.factors), k, k+1)})
			}
		}
	}
	return derivative
}

// polynomialProgram minimises from the origin over a box and at most one row, with derivatives up to an order.
type polynomialProgram struct {
	size               int
	lower, upper       float64
	objective, row     polynomial
	rowLower, rowUpper float64
}

func (c polynomialProgram) problem(order int) *model.Problem {
	p := boxed(c.size, c.lower, c.upper)
	p.Start, p.Objective = make([]float64, c.size), func(x []float64) (float64, error) { return c.objective.at(x), nil }
	gradientOf := func(f polynomial) func(x, out []float64) error {
		return func(x, out []float64) error {
			for j := range out {
				out[j] = f.by(j).at(x)
			}
			return nil
		}
	}
	dense, row := new(model.Pattern), new(model.Pattern)
	for i := range c.size {
		row.Rows, row.Cols = append(row.Rows, 0), append(row.Cols, i)
		for j := range i + 1 {
			dense.Rows, dense.Cols = append(dense.Rows, i), append(dense.Cols, j)
		}
	}
	if c.row != nil {
		p.RowLower, p.RowUpper = []float64{c.rowLower}, []float64{c.rowUpper}
		p.Rows = func(x, values []float64) error { values[0] = c.row.at(x); return nil }
	}
	if order >= 1 {
		p.Gradient = gradientOf(c.objective)
		if c.row != nil {
			p.Jacobian, p.JacobianPattern = gradientOf(c.row), row
		}
	}
	if order >= 2 {
		p.HessianPattern, p.Hessian = dense, func(x []float64, weight float64, rowWeights, values []float64) error {
			for k, i := range dense.Rows {
				values[k] = weight*c.objective.by(i).by(dense.Cols[k]).at(x) + floats.Sum(rowWeights)*c.row.by(i).by(dense.Cols[k]).at(x)
			}
			return nil
		}
	}
	return p
}

func TestNoMethodEndsAtAStationaryPointThatIsNoMinimum(t *testing.T) {
	disc, open := polynomial{times(1, 0, 0), times(1, 1, 1)}, math.Inf(1)
	for name, c := range map[string]struct {
		polynomialProgram
		least float64
	}{
		"the widest point of a disc":   {polynomialProgram{2, -open, open, polynomial{times(-1, 0, 0)}, disc, -open, 1}, -1},
		"a product":                    {polynomialProgram{size: 2, lower: -open, upper: open, objective: polynomial{times(-1, 0, 1)}}, -open},
		"a product in a corner":        {polynomialProgram{size: 2, upper: 2, objective: polynomial{times(-1, 0, 1)}}, -4},
		"a way down along one bound":   {polynomialProgram{size: 2, upper: 1, objective: polynomial{times(9, 0, 1), times(-1, 0, 0), times(1, 1, 1)}}, -1},
		"a minimum in a corner":        {polynomialProgram{size: 2, upper: 1, objective: polynomial{times(9, 0, 1), times(1, 0, 0), times(1, 1, 1)}}, 0},
		"an inflection":                {polynomialProgram{size: 2, lower: -1, upper: 1, objective: polynomial{times(1, 0, 0, 0), times(1, 1, 1)}}, -1},
		"an inflection along a row":    {polynomialProgram{2, -1, 1, polynomial{times(1, 0, 0, 0)}, polynomial{times(1, 0), times(-1, 1)}, 0, 0}, -1},
		"a volume":                     {polynomialProgram{size: 3, lower: -1, upper: 1, objective: polynomial{times(-1, 0, 1, 2)}}, -1},
		"a volume in a corner":         {polynomialProgram{size: 5, upper: 1, objective: polynomial{times(-1, 0, 1, 2), times(1, 3, 3), times(1, 4, 4)}}, -1},
		"a volume among many squares":  {polynomialProgram{size: 7, lower: -1, upper: 1, objective: polynomial{times(-1, 0, 1, 2), times(1, 3, 3), times(1, 4, 4), times(1, 5, 5), times(1, 6, 6)}}, -1},
		"a flat maximum":               {polynomialProgram{size: 2, lower: -1, upper: 1, objective: polynomial{times(-1, 0, 0, 0, 0), times(1, 1, 1)}}, -1},
		"curvature from the row alone": {polynomialProgram{2, -1, 1, polynomial{times(1, 1)}, polynomial{times(1, 1), times(1, 0, 0)}, 0, 0}, -1},
		"a minimum by the row's curve": {polynomialProgram{2, -1, 1, polynomial{times(2, 1), times(-1, 0, 0)}, polynomial{times(1, 1), times(-1, 0, 0)}, 0, 0}, 0},
		"a minimum beside a lower one": {polynomialProgram{size: 1, lower: -1, upper: 1, objective: polynomial{times(1, 0, 0, 0), times(0.1, 0, 0)}}, 0},
	} {
		for order := range 3 {
			for _, method := range []string{"barrier", "ngtn"} {
				result := solveWith(t, c.problem(order), "method="+method)
				if math.IsInf(c.least, -1) && result.Status == model.Unbounded {
					continue
				}
				if !result.Status.Success() || !(math.Abs(result.Objective-c.least) < 1e-6) {
					t.Errorf("%s by %s with %d derivatives: %s at %v", name, method, order, result.Status, result.X)
				}
			}
		}
	}
}

func TestEveryNetworkMethodLeavesASaddle(t *testing.T) {
	concave := parallelArcs(2, 2, 2, cost.Quadratic([]float64{-1}))
	concave.Start = []float64{1, 1}
	problems := []*model.Problem{concave}
	// Two loops at zero, where -xy has no slope and both bounds are weakly active.
	loops := &testnet.Coupled{
		Network:  &testnet.Network{Supply: []float64{0}, Arcs: []testnet.Arc{{Upper: 2}, {Upper: 2}}},
		Products: []testnet.Product{{One: 0, Other: 1, Weight: -1}},
	}
	for _, form := range testnet.Forms {
		problem := loops.Problem(form)
		problem.Start = []float64{0, 0}
		problems = append(problems, problem)
	}
	for k, problem := range problems {
		for _, method := range []string{"auto", "ptn", "auglag", "barrier", "ngtn"} {
			if result := solveWith(t, problem, "method="+method); result.Status != model.Optimal || math.Abs(result.Objective+4) > 1e-6 {
				t.Errorf("problem %d by %s: %s at %v", k, method, result.Status, result.X)
			}
		}
	}
}

// parallelArcs sends a supply from one node to another.
func parallelArcs(arcs int, supply, upper float64, terms ...model.Term) *model.Problem {
	p := boxed(arcs, 0, upper)
	p.Network, p.Terms = &model.Network{Tail: make([]int, arcs), Head: slices.Repeat([]int{1}, arcs), Supply: []float64{supply, -supply}}, terms
	return p
}

// hiddenSaddle is convex at the origin but for one random direction, which a chain of rows allows. The Hessian is not given.
func hiddenSaddle(seed uint64, n int, decades float64) *model.Problem {
	random := rand.New(rand.NewPCG(seed, 5))
	p, unit, way := boxed(n, -1, 1), make([]float64, n), make([]float64, n)
	for j := range n {
		unit[j], way[j] = math.Pow(10, decades*(2*random.Float64()-1)), 1+random.Float64()
		p.Lower[j], p.Upper[j] = -unit[j], unit[j]
	}
	floats.Scale(1/floats.Norm(way, 2), way)
	p.Start, p.Linear = make([]float64, n), new(model.Matrix)
	for i := range n / 2 {
		addEntry(p.Linear, i, i, 1/(way[i]*unit[i]))
		addEntry(p.Linear, i, i+1, -1/(way[i+1]*unit[i+1]))
	}
	p.RowLower, p.RowUpper = make([]float64, n/2), make([]float64, n/2)
	p.Objective = func(x []float64) (float64, error) {
		z := floats.DivTo(make([]float64, n), x, unit)
		return floats.Dot(z, z) - 1.1*math.Pow(floats.Dot(way, z), 2), nil
	}
	p.Gradient = func(x, gradient []float64) error {
		z := floats.DivTo(gradient, x, unit)
		floats.AddScaled(z, -1.1*floats.Dot(way, z), way)
		floats.Scale(2, floats.DivTo(z, z, unit))
		return nil
	}
	return p
}

func TestOneDirectionOfNegativeCurvatureIsFoundAtAnySize(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := hiddenSaddle(rapid.Uint64().Draw(t, "seed"), rapid.IntRange(2, 12).Draw(t, "size"), rapid.Float64Range(0, 3).Draw(t, "decades"))
		if result := solveWith(t, p); !result.Status.Success() || result.Objective > -0.1 {
			t.Fatal(result.Status, " at ", result.Objective)
		}
	})
	if result := solveWith(t, hiddenSaddle(1, 400, 0)); !result.Status.Success() || result.Objective > -10 {
		t.Error(result.Status, " at ", result.Objective)
	}
}

// cornerSaddle is a quadratic form on the unit box. It falls along one direction into the box, and has lower curvatures that lead out of it.
func cornerSaddle(seed uint64, n int) polynomialProgram {
	random := rand.New(rand.NewPCG(seed, 6))
	c, way := polynomialProgram{size: n, upper: 1}, make([]float64, n)
	for j := range n / 2 {
		way[j] = 0.5 + random.Float64()
	}
	floats.Scale(1/floats.Norm(way, 2), way)
	for i := range n {
		c.objective = append(c.objective, times(1, i, i))
		for j := range n {
			if way[i]*way[j] > 0 {
				c.objective = append(c.objective, times(-1.1*way[i]*way[j], i, j))
			} else if random.IntN(2) == 0 {
				c.objective = append(c.objective, times(3*random.Float64(), i, j))
			}
		}
	}
	return c
}

func TestAWayDownThroughManyWeaklyActiveBoundsIsFound(t *testing.T) {
	for seed := range uint64(12) {
		for _, method := range []string{"barrier", "ngtn", "ptn"} {
			result := solveWith(t, cornerSaddle(seed, 6+int(seed)).problem(1+int(seed%2)), "method="+method)
			if !result.Status.Success() || result.Objective > -0.1 {
				t.Errorf("seed %d by %s: %s at %v", seed, method, result.Status, result.Objective)
			}
		}
	}
}

func TestASaddleIsNoSuccessWhenTheIterationsEnd(t *testing.T) {
	for limit := range 3 {
		result := solveWith(t, hiddenSaddle(1, 6, 0), fmt.Sprint("max_iter=", limit))
		if result.Status.Success() && result.Objective > -0.1 || result.Iterations > limit {
			t.Errorf("%s at %v after %d of %d iterations", result.Status, result.Objective, result.Iterations, limit)
		}
	}
}

func TestAWrongHessianHidesNoSaddle(t *testing.T) {
	p := hiddenSaddle(1, 6, 0)
	p.HessianProduct = func(_ []float64, weight float64, _, v, out []float64) error {
		floats.ScaleTo(out, 2*weight, v)
		return nil
	}
	if result := solveWith(t, p); result.Objective > -0.01 {
		t.Error(result.Status, " at ", result.Objective)
	}
}

func TestAConcaveCostEndsAtAVertexOfTheSideRows(t *testing.T) {
	p := parallelArcs(3, 6, unlimited, cost.Quadratic([]float64{-1}))
	p.Start, p.Linear, p.RowLower, p.RowUpper = []float64{2, 2, 2}, new(model.Matrix), make([]float64, 3), []float64{4, 4, 4}
	for j := range 3 {
		addEntry(p.Linear, j, j, 1)
	}
	for _, method := range []string{"auglag", "barrier", "ngtn"} {
		if result := solveWith(t, p, "method="+method); result.Status != model.Optimal || math.Abs(result.Objective+20) > 1e-6 {
			t.Errorf("%s: %s at %v", method, result.Status, result.X)
		}
	}
}
