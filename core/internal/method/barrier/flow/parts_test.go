package flow

import (
	"math"
	"slices"
	"testing"

	"nlpnet/core/internal/method"
	"nlpnet/core/internal/testnet"
	"nlpnet/core/model"
)

// partsAt returns a solver whose point has the given flows and zero potentials, and is evaluated.
func partsAt(t *testing.T, n *testnet.Network, x []float64) *solver {
	problem, options := n.Problem(), model.DefaultOptions()
	problem.Start, options.Threads = x, 1
	task, err := method.NewTask(problem, options)
	if err != nil {
		t.Fatal(err)
	}
	if err := task.Checker.Prepare(); err != nil {
		t.Fatal(err)
	}
	w, err := workspaceFor(task)
	if err != nil {
		t.Fatal(err)
	}
	s := newSolver(task, task.NewOutcome(), w)
	s.system, err = w.systemFor(task.Limits)
	if err != nil {
		t.Fatal(err)
	}
	s.point.scale, s.point.ceiling = s.problem.guessScale(), unlimited
	if err := s.point.evaluate(s.problem, s.step); err != nil {
		t.Fatal(err)
	}
	return s
}

func near(got, want []float64) bool {
	return slices.EqualFunc(got, want, func(g, w float64) bool { return math.Abs(g-w) <= 1e-12 })
}

// twoPipes sends 3 from node 0 to node 1, at the costs x^2 and 2 x^2.
func twoPipes() *testnet.Network {
	return &testnet.Network{Supply: []float64{3, -3}, Arcs: []testnet.Arc{
		{Head: 1, Lower: -9, Upper: 9, Law: "power", A: 1, B: 2}, {Head: 1, Lower: -9, Upper: 9, Law: "power", A: 2, B: 2},
	}}
}

func TestAPointKnowsItsCostsAndImbalances(t *testing.T) {
	s := partsAt(t, twoPipes(), []float64{1, 1})
	at := s.point
	if at.objective != 3 || !near(at.slope, []float64{2, 4}) || !near(at.curvature, []float64{2, 4}) || !near(at.imbalance[:2], []float64{1, -1}) {
		t.Errorf("%+v", at)
	}
	if got := at.feasibility(s.problem); got != 1.0/3 {
		t.Errorf("a shortfall of 1 in 3 is %v", got)
	}
}

func TestOneNewtonStepSolvesAQuadraticWithNoActiveBound(t *testing.T) {
	s := partsAt(t, twoPipes(), []float64{0, 0})
	s.active.update(s.problem, s.point, s.step, 1e-8)
	if err := s.newtonStep(false, 0); err != nil {
		t.Fatal(err)
	}
	if at := s.point; !near(at.x, []float64{2, 1}) || math.Abs(at.potential[0]-at.potential[1]-4) > 1e-12 || math.Abs(s.step.energy-12) > 1e-12 {
		t.Errorf("flows %v, potentials %v, energy %v", at.x, at.potential, s.step.energy)
	}
	s.active.update(s.problem, s.point, s.step, 1e-8)
	if !s.active.factorStillServes(s.problem, s.point, s.step) {
		t.Error("the factor of a quadratic went stale")
	}
}

func TestTheLineSearchCutsAStepThatASteepLawCannotTake(t *testing.T) {
	n := &testnet.Network{Supply: []float64{0}, Arcs: []testnet.Arc{{Lower: -99, Upper: 99, Law: "power", A: 1, B: 8}}}
	s := partsAt(t, n, []float64{0})
	s.active.update(s.problem, s.point, s.step, 1e-8)
	s.step.flow[0], s.step.energy, s.step.primalLength = 10, 80, 1 // the slope of x^8 is 8 at x = 1
	if err := s.point.advance(s.problem, s.step, denseMove{s.active}); err != nil {
		t.Fatal(err)
	}
	if x := s.point.x[0]; x < 0.5 || x > 1.1 {
		t.Errorf("the step went to %v", x)
	}
}

func TestOnlyArcsThatCostMoreInsideAreHeld(t *testing.T) {
	n := &testnet.Network{Supply: []float64{0, 0}}
	for _, cost := range []float64{1, -1, 1, -1, 1} {
		n.Arcs = append(n.Arcs, testnet.Arc{Head: 1, Upper: 2, Linear: cost})
	}
	s := partsAt(t, n, []float64{0, 0, 2, 2, 1})
	s.active.update(s.problem, s.point, s.step, 1e-8)
	if !slices.Equal(s.active.free[0], []int32{1, 2, 4}) {
		t.Errorf("the free arcs are %v", s.active.free[0])
	}
}

func TestAnUnbalancedComponentTakesItsCheapestArcThatHelps(t *testing.T) {
	n := &testnet.Network{Supply: []float64{0, -1, 1}, Arcs: []testnet.Arc{
		{Tail: 0, Head: 1, Upper: 5}, {Tail: 2, Head: 0, Upper: 5, Linear: 3}, {Tail: 2, Head: 1, Upper: 5, Linear: 2}, {Tail: 1, Head: 2, Upper: 5, Linear: 1},
	}}
	s := partsAt(t, n, nil)
	if got := newComponents(s.problem.net).connect(s.problem, s.point, [][]int32{{0}}); !slices.Equal(got, []int32{2}) {
		t.Errorf("arcs %v were freed", got)
	}
}

func TestABoundFollowsTheLinearisedComplementarityEquation(t *testing.T) {
	side, b := bound{sign: -1, room: []float64{2}, multiplier: []float64{3}}, block{from: 0, to: 1, lane: new(lane)}
	var predicted prediction
	side.predict(b, []float64{1}, &predicted) // dr = -1 and dz = -1.5
	if want := (prediction{-3, -3, 1.5, 0.5, 0.5}); predicted != want {
		t.Errorf("%+v, want %+v", predicted, want)
	}
	side.advance(b, []float64{1}, []float64{1}, corrector{centre: 2, flow: []float64{1}}, 1)
	if dr, dz := side.room[0]-2, side.multiplier[0]-3; dr != -1 || 6+3*dr+2*dz != 2-1.5 {
		t.Errorf("dr is %v and dz %v", dr, dz)
	}
}

func TestThePathStartsCentredAndClosesItsGap(t *testing.T) {
	s := partsAt(t, twoPipes(), []float64{1, 1})
	s.path = newPath(s.problem, s.point)
	s.path.linearise(s.problem, s.point, s.step)
	first := s.path.mu
	if want := s.point.scale.price * s.point.scale.flow; s.path.finite != 4 || math.Abs(first-want) > 1e-12 {
		t.Fatalf("%d bounds with a mean product of %v, want %v", s.path.finite, first, want)
	}
	if err := s.predictAndCorrect(); err != nil {
		t.Fatal(err)
	}
	if s.path.mu > first/5 {
		t.Errorf("mu went from %v to %v", first, s.path.mu)
	}
}

func TestThePathStallsOnlyWhenNeitherItsErrorNorItsGapFalls(t *testing.T) {
	for factor, want := range map[float64]bool{0.4: false, 0.99: true} {
		c, progress := &path{mu: 1, estimate: model.Residuals{Complementarity: 1}}, newPathProgress()
		for range 2 * pathStall {
			c.mu *= factor
			progress.observe(c, 1)
		}
		if progress.hasStalled(c) != want {
			t.Errorf("with mu falling by %v, stalled is %v", factor, !want)
		}
	}
}

func TestASweepVisitsEveryArcOnceAndAllocatesNothing(t *testing.T) {
	s := partsAt(t, testnet.Family("side_constrained", 5*laneArcs, 1), nil)
	add := func(_ nothing, _ *problem, _ *point, _ *step, b block, total *sum) {
		for j := b.from; j < b.to; j++ {
			*total += sum(j + 1)
		}
	}
	var total sum
	allocations := testing.AllocsPerRun(2, func() { total = sweep(add, nothing{}, s.problem, nil, nil) })
	if count := len(s.point.x); total != sum(count*(count+1)/2) || allocations > 0 || len(s.problem.net.lanes) < 3 {
		t.Errorf("%v over %d arcs in %d lanes, with %v allocations", total, count, len(s.problem.net.lanes), allocations)
	}
}

func TestAConcaveRowIsSeenInTheLagrangian(t *testing.T) {
	n := twoPipes()
	n.Sides = []testnet.Side{{Arcs: []int{0}, Linear: []float64{0}, Square: []float64{1}, Lower: 1, Upper: 4}}
	s := partsAt(t, n, []float64{1, 2})
	for multiplier, want := range map[float64]bool{-5: true, 0.5: true, 1.5: false} { // the curvature is 2 - 2 multiplier
		s.point.potential[2] = multiplier
		if err := s.point.evaluate(s.problem, s.step); err != nil || s.point.isConvex(s.problem) != want {
			t.Errorf("at a multiplier of %v, convex is %v (%v)", multiplier, !want, err)
		}
	}
}

func TestAWarmStartPutsEachSlackAtItsRow(t *testing.T) {
	n := twoPipes()
	n.Sides = []testnet.Side{{Arcs: []int{0}, Linear: []float64{1}, Square: []float64{0}, Lower: 1, Upper: 1.5}}
	options := model.DefaultOptions()
	options.WarmStart = solveAlone(t, n.Problem(), options, nil)
	if again := solveAlone(t, n.Problem(), options, nil); again.Status != model.Optimal || again.Iterations > 0 || !near(again.X, []float64{1.5, 1.5}) {
		t.Errorf("%s at %v after %d iterations", again.Status, again.X, again.Iterations)
	}
}
