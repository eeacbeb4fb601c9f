package flow

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/laplacian"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/testnet"
	"nlpnet/core/model"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Each form is compared with the matrix B W B' + V written out, where B stacks A on J.
func TestEveryFormSolvesTheNewtonSystem(t *testing.T) {
	const nodes, arcs, rows = 12, 40, 30
	for seed := range uint64(40) {
		random, limits := rand.New(rand.NewPCG(seed, 0)), linalg.Limits{}
		draw := func(count int) (values []float64) {
			for range count {
				values = append(values, 0.1+random.Float64())
			}
			return values
		}
		network, b := &model.Network{Supply: make([]float64, nodes)}, mat.NewDense(nodes+rows, arcs, nil)
		for j := range arcs {
			network.Tail, network.Head = append(network.Tail, j%nodes), append(network.Head, random.IntN(nodes))
		}
		add := func(i, j int, value float64) { b.Set(i, j, b.At(i, j)+value) }
		var pattern eval.Pattern
		var entries []float64
		for i := range rows {
			for range []int{random.IntN(5), random.IntN(arcs)}[seed/2%2] { // some entries repeat
				j, entry := random.IntN(arcs), random.NormFloat64()
				pattern.Rows, pattern.Cols, entries = append(pattern.Rows, int32(i)), append(pattern.Cols, int32(j)), append(entries, entry)
				add(nodes+i, j, entry)
			}
		}
		jacobian := must(newJacobian(pattern, make([]bool, rows), arcs, limits))
		net := must(newLayout(network, jacobian, nil))
		if seed%2 == 1 {
			net.gain = draw(arcs + rows)
		}
		for j := range arcs {
			add(network.Tail[j], j, 1)
			add(network.Head[j], j, -net.gainOf(j))
		}
		jacobian.load(entries)
		weights, proximal, want := draw(arcs+rows), draw(nodes+rows), draw(nodes+rows)
		var whole mat.Dense
		whole.Product(b, mat.NewDiagDense(arcs, weights[:arcs]), b.T())
		rhs := floats.MulTo(make([]float64, len(want)), proximal, want)
		for i := range rhs {
			rhs[i] += floats.Dot(whole.RawRowView(i), want)
			if i >= nodes {
				rhs[i] += weights[arcs+i-nodes] * want[i]
			}
		}
		newRowSolver := func(steps int) system {
			s := newSchur(net, jacobian, must(newSystem(net, nil, laplacian.Direct, limits)), limits)
			s.stepLimit = steps
			return s
		}
		for name, form := range map[string]system{
			"bordered": must(newSystem(net, jacobian, laplacian.Direct, limits)), "sparsified": must(newSystem(net, jacobian, laplacian.Iterative, limits)),
			"schur": newRowSolver(mostSteps), "schur, then bordered": newRowSolver(2),
		} {
			got := slices.Clone(rhs)
			if err := form.factor(weights, proximal); err != nil {
				t.Fatal(err)
			}
			if _, err := form.solve(got, 1e-12); err != nil || !floats.EqualApprox(got, want, 1e-9) {
				t.Errorf("seed %d, %s: an error of %g (%v)", seed, name, floats.Distance(got, want, math.Inf(1)), err)
			}
		}
	}
}

func TestANodeWithNoFreeArcCostsNoSteps(t *testing.T) {
	network := &model.Network{Tail: []int{0, 1, 2, 2}, Head: []int{1, 2, 0, 3}, Gain: make([]float64, 4), Supply: make([]float64, 4)}
	net := must(newLayout(network, nil, nil))
	copy(net.gain, []float64{0.5, 1, 1, 1})
	form, b := must(newSystem(net, nil, laplacian.Iterative, linalg.Limits{})), []float64{1, 0.25, -1, 7}
	if err := form.factor([]float64{1, 1, 1, 0}, nil); err != nil {
		t.Fatal(err)
	}
	if steps, err := form.solve(b, 1e-9); err != nil || steps > 3 || !floats.EqualApprox(b, []float64{1, 1, 0.5, 0}, 1e-8) {
		t.Errorf("%v after %d steps (%v)", b, steps, err)
	}
}

// withRows gives a grid of quadratic costs some rows of random arcs, which a planted flow meets with a tenth to spare.
func withRows(arcs, rows, width int) *testnet.Network {
	random, n := rand.New(rand.NewPCG(1, 0)), testnet.Family("grid_congested", arcs, 1)
	for j := range n.Arcs {
		n.Arcs[j].A, n.Arcs[j].B = 0.01+random.Float64(), 2
	}
	flow := replant(n, random)
	for range rows {
		side, level := testnet.Side{Square: make([]float64, width)}, 0.0
		for range width {
			j, weight := random.IntN(len(flow)), 1+random.Float64()
			side.Arcs, side.Linear, level = append(side.Arcs, j), append(side.Linear, weight), level+weight*flow[j]
		}
		side.Lower, side.Upper = 0.9*level, 1.1*level
		n.Sides = append(n.Sides, side)
	}
	return n
}

func TestScatteredRowsAreNotFactored(t *testing.T) {
	n, cache := withRows(12000, 500, 12), new(run.Cache)
	if err := n.Verify(solveAlone(t, n.Problem(), model.DefaultOptions(), cache), 1e-7); err != nil {
		t.Error(err)
	}
	if s, ok := (*run.Kept[*workspace](cache)).system.(*schur); !ok || s.fallback != nil {
		t.Error("the bordered factor was used")
	}
}

func TestTiedCostsGetMoreSpareArcs(t *testing.T) {
	n := withRows(20000, 5, 50)
	for j := range n.Arcs {
		n.Arcs[j].Law, n.Arcs[j].Linear = "", math.Ceil(n.Arcs[j].Linear)
	}
	result := solveAlone(t, n.Problem(), testnet.Options("linear_solver=iterative"), nil)
	if err := n.Verify(result, 1e-7); err != nil || result.MinorIterations > 40*result.Iterations {
		t.Errorf("%v after %d iterations and %d steps", err, result.Iterations, result.MinorIterations)
	}
}

func TestDenseRowsFitInASmallMultipleOfTheirSize(t *testing.T) {
	const arcs, rows, bytesPerTriple = 2000, 100, 24
	n, options := withRows(arcs, rows, arcs), model.DefaultOptions()
	options.MemoryLimit = 2 * bytesPerTriple * rows * arcs
	if err := n.Verify(solveAlone(t, n.Problem(), options, nil), 1e-7); err != nil {
		t.Error(err)
	}
}

func TestRowsThatContradictEachOtherAreGivenUpSoonerThanOthersAreSolved(t *testing.T) {
	n := withRows(4000, 1, 50)
	feasible := solveAlone(t, n.Problem(), model.DefaultOptions(), nil)
	n.Sides = append(n.Sides, n.Sides[0])
	n.Sides[1].Lower, n.Sides[1].Upper = 1.05*n.Sides[0].Upper, math.Inf(1)
	if result := solveAlone(t, n.Problem(), model.DefaultOptions(), nil); result.Status != model.Infeasible || result.Iterations > feasible.Iterations {
		t.Errorf("%s after %d iterations, against %d", result.Status, result.Iterations, feasible.Iterations)
	}
}
