package kkt_test

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"nlpnet/core/cost"
	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/testenv"
	"nlpnet/core/internal/testnet"
	"nlpnet/core/model"
)

func init() { testenv.Seed() }

// arc costs price x + square x^2, and carries a flow.
type arc struct {
	tail, head                 int
	price, square, upper, flow float64
}

// flows is a network with a point of it.
type flows struct {
	supply, potentials []float64
	arcs               []arc
}

func (f flows) state() (*model.Problem, []float64) {
	n, x := testnet.Network{Supply: f.supply}, []float64{}
	for _, a := range f.arcs {
		n.Arcs = append(n.Arcs, testnet.Arc{Tail: a.tail, Head: a.head, Upper: a.upper, Linear: a.price, Law: "power", A: a.square, B: 2})
		x = append(x, a.flow)
	}
	return n.Problem(), x
}

func newChecker(t testnet.Failer, p *model.Problem) *kkt.Checker {
	task, err := method.NewTask(p, model.DefaultOptions())
	if err != nil {
		t.Fatal(err)
	}
	return task.Checker
}

// measure checks a point twice, since nothing of one point may be left in the next one's residuals.
func measure(t testnet.Failer, p *model.Problem, x, potentials, multipliers []float64) model.Residuals {
	checker := newChecker(t, p)
	_, residuals, err := checker.Check(x, potentials, multipliers)
	if err != nil {
		t.Fatal(err)
	}
	if _, again, err := checker.Check(x, potentials, multipliers); err != nil || again != residuals {
		t.Fatal(residuals, "became", again, err)
	}
	return residuals
}

func (f flows) measure(t testnet.Failer) model.Residuals {
	p, x := f.state()
	return measure(t, p, x, f.potentials, nil)
}

// requireResiduals holds each residual to the wanted one within a factor of 3, or to under 1e-8 if that is zero.
func requireResiduals(t *testing.T, name string, got, want model.Residuals) {
	t.Helper()
	for k, found := range []float64{got.Feasibility, got.Stationarity, got.Complementarity} {
		wanted := []float64{want.Feasibility, want.Stationarity, want.Complementarity}[k]
		if wanted == 0 && !(found <= 1e-8) || wanted > 0 && !(found >= wanted/3 && found <= 3*wanted) {
			t.Errorf("%s: %+v, want about %+v", name, got, want)
			return
		}
	}
}

func TestNodesAreJudgedByTheirOwnTerms(t *testing.T) {
	for name, c := range map[string]struct {
		flows
		want float64
	}{
		"a shortfall beside a huge supply": {flows{[]float64{1e11, -10, 10 - 1e11}, nil, []arc{{0, 1, 0, 0, inf, 9}, {0, 2, 0, 0, inf, 1e11 - 10}}}, 0.1},
		"a huge flow passes through the node": {
			flows{[]float64{1e12, -10, 10 - 1e12}, nil, []arc{{0, 1, 0, 0, inf, 1e12 - 1}, {1, 2, 0, 0, inf, 1e12 - 10}}}, 0.1,
		},
		"and leaves only its rounding": {flows{[]float64{1e12, -10, 10 - 1e12}, nil, []arc{{0, 1, 0, 0, inf, 1e12 - 1e-3}, {1, 2, 0, 0, inf, 1e12 - 10}}}, 0},
		"a quiet node among huge supplies": {
			flows{[]float64{1e12, 0, 0, -1e12}, nil, []arc{{0, 3, 0, 0, inf, 1e12}, {1, 2, 0, 0, inf, 1e-3}}}, 1e-3,
		},
		"a small circulation among huge supplies": {
			flows{[]float64{1e12, 0, 0, -1e12}, nil, []arc{{0, 3, 0, 0, inf, 1e12}, {1, 2, 0, 0, inf, 50}, {2, 1, 0, 0, inf, 50.1}}}, 1e-3,
		},
		"a small capacity sets the scale": {
			flows{[]float64{1, 0, 0, -1}, nil, []arc{{0, 3, 0, 0, inf, 1}, {1, 2, 0, 0, 1e-9, 1e-10}}}, 0.1,
		},
		"tiny flows with no supply and a sham capacity": {flows{[]float64{0, 0}, nil, []arc{{0, 1, 0, 0, 1e20, 1e-12}}}, 1},
		"the rounding of what enters a node":            {flows{[]float64{1e12, 0, -1e12, 1, -1}, nil, []arc{{0, 1, 0, 0, inf, 1e12}, {1, 2, 0, 0, inf, 1e12 - 6e-3}, {3, 4, 0, 0, inf, 1}}}, 0},
		"no supply and no capacity":                     {flows{[]float64{0, 0}, nil, []arc{{0, 1, 0, 0, inf, 1e-12}}}, 1},
		"a large supply has its own size":               {flows{[]float64{1e6, -1e6, 1, -1}, nil, []arc{{0, 1, 0, 0, inf, 1e6 - 1}, {2, 3, 0, 0, inf, 1}}}, 1e-6},
		"supplies that are only rounding":               {flows{[]float64{1, -1, 1e-17, -1e-17}, nil, []arc{{0, 1, 0, 0, inf, 1}}}, 0},
		"a self-loop is in no balance":                  {flows{[]float64{1, -1}, nil, []arc{{0, 1, 0, 0, inf, 0.9}, {0, 0, 0, 0, inf, 1e20}, {1, 1, 0, 0, inf, 1e20}}}, 0.1},
	} {
		c.potentials = make([]float64, len(c.supply))
		requireResiduals(t, name, c.measure(t), model.Residuals{Feasibility: c.want})
	}
}

func TestAFlowOutsideItsBoundsIsInfeasible(t *testing.T) {
	for _, flow := range []float64{-1e-300, math.Nextafter(1, 2)} {
		if r := (flows{[]float64{0}, []float64{0}, []arc{{0, 0, 0, 0, 1, flow}}}).measure(t); !math.IsInf(r.Feasibility, 1) {
			t.Errorf("%v: %+v", flow, r)
		}
	}
}

func TestArcsAreJudgedByTheirOwnPrices(t *testing.T) {
	supply := []float64{1003, -3, -1000}
	cheap := func(first float64, more ...arc) []arc {
		return append(more, arc{0, 1, 0, 1, inf, first}, arc{0, 1, 0, 2, inf, 3 - first}, arc{0, 2, 1e10, 0, inf, 1000})
	}
	forbidden := slices.Repeat([]arc{{1, 0, 1e32, 0, inf, 0}}, 50)
	far := func(offset, miss float64) []float64 {
		return []float64{offset + 4 + miss, offset, offset + 4 + miss - 1e10}
	}
	for name, c := range map[string]struct {
		flows
		want model.Residuals
	}{
		"right beside a paid penalty":       {flows{supply, far(0, 0), cheap(2)}, model.Residuals{}},
		"wrong beside a paid penalty":       {flows{supply, far(0, 0), cheap(2.001)}, model.Residuals{Stationarity: 1e-3}},
		"wrong among forbidden arcs":        {flows{supply, far(0, 0), cheap(2.001, forbidden...)}, model.Residuals{Stationarity: 1e-3}},
		"a free arc among forbidden ones":   {flows{supply, far(0, 0), cheap(2, append(forbidden, arc{0, 1, 0, 0, inf, 0})...)}, model.Residuals{Stationarity: 1}},
		"the rounding of a paid potential":  {flows{supply, far(1e10, 4e-6), cheap(2)}, model.Residuals{}},
		"more than that rounding":           {flows{supply, far(1e10, 4e-3), cheap(2)}, model.Residuals{Stationarity: 1e-3}},
		"potentials that nothing pays for":  {flows{[]float64{3, -3}, []float64{1e15 + 4, 1e15}, cheap(2.5)[:2]}, model.Residuals{Stationarity: 0.5}},
		"a cost that is only rounding":      {flows{[]float64{2, -1, -1}, []float64{0, -5, 1e-12}, []arc{{0, 1, 5, 0, inf, 1}, {0, 1, 6, 0, inf, 0}, {0, 2, 1e-17, 0, inf, 1}}}, model.Residuals{}},
		"terms of a slope that cancel":      {flows{[]float64{0}, []float64{0}, []arc{{0, 0, -2e6, 1e6, inf, 1 + 1e-10}, {0, 0, 1, 0, inf, 0}}}, model.Residuals{}},
		"a flow that vanishes":              {flows{[]float64{1, -1}, []float64{1, 0}, []arc{{0, 1, 1, 0, inf, 1}, {0, 0, 0, 1, inf, 1e-10}}}, model.Residuals{}},
		"a flow left above its bound":       {flows{[]float64{1, -1}, []float64{1, 0}, []arc{{0, 1, 1, 0, inf, 1 - 1e-4}, {0, 1, 2, 0, inf, 1e-4}}}, model.Residuals{Complementarity: 1e-4}},
		"a flow left under its capacity":    {flows{[]float64{0}, []float64{0}, []arc{{0, 0, -1, 0, 1, 0.999}, {0, 0, -1, 0, 1e9, 1e9}}}, model.Residuals{Complementarity: 1e-3}},
		"a trace of flow on a penalty":      {flows{[]float64{1, -1}, []float64{1, 0}, []arc{{0, 1, 1, 0, inf, 1 - 1e-12}, {0, 1, 1e9, 0, inf, 1e-12}}}, model.Residuals{Complementarity: 1e-3}},
		"a trace of imbalance dodges one":   {flows{[]float64{1, -1}, []float64{0, -1e9}, []arc{{0, 1, 1, 0, 1 - 1e-10, 1 - 1e-10}, {0, 1, 1e9, 0, inf, 0}}}, model.Residuals{Complementarity: 0.1}},
		"potentials far above what is paid": {flows{[]float64{3, -3}, []float64{1e12 + 4.001, 1e12}, cheap(2)[:2]}, model.Residuals{Stationarity: 2.5e-4}},
		"no arc that has a price carries flow": {
			flows{[]float64{1, -1}, []float64{1e-10, 0}, []arc{{0, 1, 0, 0, inf, 1}, {0, 1, 0, 1e-6, inf, 1e-9}}}, model.Residuals{Stationarity: 1e-4},
		},
	} {
		requireResiduals(t, name, c.measure(t), c.want)
	}
}

// Two queues share 2 units, beside a third that is not busy. Their curvature is 1e6 times their slope, and a callback may report any.
func TestCurvatureExcusesNothing(t *testing.T) {
	const capacity = 1 + 1e-6
	p := &model.Problem{
		Network: &model.Network{Tail: []int{0, 0, 0}, Head: []int{1, 1, 0}, Supply: []float64{2, -2}},
		Lower:   []float64{0, 0, 0.5}, Upper: []float64{inf, inf, inf},
		Terms: []model.Term{cost.Delay([]float64{capacity})},
	}
	price := capacity / ((capacity - 1) * (capacity - 1))
	requireResiduals(t, "beside a pole", measure(t, p, []float64{1, 1, 0.5}, []float64{1.001 * price, 0}, nil), model.Residuals{Complementarity: 1e-3})
	requireResiduals(t, "a rounding from it", measure(t, p, []float64{1 + 1e-15, 1 - 1e-15, 0.5}, []float64{price, 0}, nil), model.Residuals{})

	p.Terms = []model.Term{cost.Separable(func(x, value, slope, curvature []float64) error {
		for j := range x {
			value[j], slope[j], curvature[j] = 1e18+x[j]*x[j], 2*x[j], 1e18
		}
		return nil
	}, true)}
	requireResiduals(t, "a wrong curvature", measure(t, p, []float64{1.001, 0.999, 0.5}, []float64{2, 0}, nil), model.Residuals{Stationarity: 1e-3})
}

func TestSlopesThatAreOnlyRoundingPass(t *testing.T) {
	loop := func(lower float64, terms ...model.Term) *model.Problem {
		return &model.Problem{
			Network: &model.Network{Tail: []int{0, 0}, Head: []int{0, 0}, Supply: []float64{0}}, Lower: []float64{0, lower}, Upper: []float64{inf, inf}, Terms: terms,
		}
	}
	entropy, cheap := cost.Entropy([]float64{5}), cost.Linear([]float64{0, 1e-6})
	entropy.Arcs = []int{0}
	requireResiduals(t, "a flow at its prior", measure(t, loop(1, entropy, cheap), []float64{5 + 5e-9, 1}, []float64{0}, nil), model.Residuals{})
	steep := cost.Power([]float64{1, 0}, []float64{1e9})
	requireResiduals(t, "a slope that moves with the last bit", measure(t, loop(1, steep, cost.Linear([]float64{-1e9, 1})), []float64{1 + 1e-15, 1}, []float64{0}, nil), model.Residuals{})
}

func TestAHugeArcLowersNoResidual(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		size := rapid.Float64Range(0.5, 20)
		f := flows{supply: make([]float64, 4), potentials: rapid.SliceOfN(size, 4, 4).Draw(t, "potentials")}
		for range 6 {
			ends := rapid.SliceOfNDistinct(rapid.IntRange(0, 3), 2, 2, rapid.ID).Draw(t, "ends")
			f.arcs = append(f.arcs, arc{ends[0], ends[1], size.Draw(t, "price"), size.Draw(t, "square"), inf, size.Draw(t, "flow")})
		}
		f.supply[0] = size.Draw(t, "supply")
		f.supply[1] = -f.supply[0]
		alone := f.measure(t)
		flow, price := math.Pow10(rapid.IntRange(5, 12).Draw(t, "flow")), math.Pow10(rapid.IntRange(6, 30).Draw(t, "price"))
		f.supply, f.potentials = append(f.supply, flow, -flow), append(f.potentials, price, 0)
		f.arcs = append(f.arcs, arc{4, 5, price, 0, inf, flow})
		if beside := f.measure(t); beside.Feasibility < 0.999*alone.Feasibility || beside.Stationarity < 0.999*alone.Stationarity {
			t.Fatalf("%+v became %+v", alone, beside)
		}
	})
}

func TestThreadsChangeNoResidual(t *testing.T) {
	n := testnet.Family("grid_congested", 30_000, 1)
	p, x, potentials := n.Problem(), make([]float64, len(n.Arcs)), make([]float64, len(n.Supply))
	for j := range x {
		x[j] = 1e-3 * float64(j%7)
	}
	last := len(x) - 1
	x[last] = 0.4 // near its bound, in the last part
	p.Terms[0].Parameters[0][last] = 1e-3
	x[last-1] = p.Upper[last-1]
	var found []model.Residuals
	for _, threads := range []string{"threads=1", "threads=3"} {
		task, err := method.NewTask(p, testnet.Options(threads))
		if err != nil {
			t.Fatal(err)
		}
		_, residuals, err := task.Checker.Check(x, potentials, nil)
		if err != nil {
			t.Fatal(err)
		}
		found = append(found, residuals)
	}
	if r := found[0]; r != found[1] || r.Feasibility < 0.5 || r.Stationarity < 0.5 || r.Complementarity < 0.1 {
		t.Errorf("%+v", found)
	}
}
