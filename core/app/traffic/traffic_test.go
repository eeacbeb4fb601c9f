package traffic

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/testenv"
	"nlpnet/core/model"
)

func init() { testenv.Seed() }

func solveTo(t rapid.TB, p *Problem, gap float64, threads int) *Result {
	options := model.DefaultOptions()
	options.Tol, options.Threads = gap, threads
	result, err := Solve(p, options)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// audit recomputes the relative gap and the stranded trips by Bellman and Ford's method,
// and checks that the flows carry the other trips without passing through a centroid.
func audit(t rapid.TB, p *Problem, x []float64) (gap, stranded float64) {
	cost, spent := make([]float64, len(x)), 0.0
	out, in := make([]float64, p.Nodes), make([]float64, p.Nodes)
	for k, l := range p.Links {
		delay := l.Alpha * math.Pow(x[k]/l.Capacity, l.Beta)
		if p.SystemOptimum {
			delay *= l.Beta + 1
		}
		cost[k] = l.Time*(1+delay) + l.Charge
		spent, out[l.Tail], in[l.Head] = spent+x[k]*cost[k], out[l.Tail]+x[k], in[l.Head]+x[k]
	}
	least, trips, distances := 0.0, 0.0, map[int][]float64{}
	for _, d := range p.Demands {
		if distances[d.Origin] == nil {
			distances[d.Origin] = distancesFrom(p, cost, d.Origin)
		}
		if distance := distances[d.Origin][d.Destination]; math.IsInf(distance, 1) {
			stranded += d.Trips
		} else if d.Origin != d.Destination {
			least, trips = least+d.Trips*distance, trips+d.Trips
			out[d.Origin], in[d.Destination] = out[d.Origin]-d.Trips, in[d.Destination]-d.Trips
		}
	}
	for v := range out {
		if math.Abs(out[v]-in[v]) > 1e-12*trips || v < p.FirstThrough && out[v] > 1e-12*trips {
			t.Fatalf("node %d passes on %g of %g", v, out[v], in[v])
		}
	}
	if spent == 0 {
		return 0, stranded
	}
	return 1 - least/spent, stranded
}

func distancesFrom(p *Problem, cost []float64, origin int) []float64 {
	distance := slices.Repeat([]float64{math.Inf(1)}, p.Nodes)
	distance[origin] = 0
	for changed := true; changed; {
		changed = false
		for k, l := range p.Links {
			if (l.Tail >= p.FirstThrough || l.Tail == origin) && distance[l.Tail]+cost[k] < distance[l.Head] {
				distance[l.Head], changed = distance[l.Tail]+cost[k], true
			}
		}
	}
	return distance
}

// randomProblem has parallel links, loops, zero times, and powers from zero to steep.
func randomProblem(nodes, links, demands int, random *rand.Rand) *Problem {
	p := &Problem{Nodes: nodes, FirstThrough: random.IntN(nodes/3 + 1), SystemOptimum: random.IntN(2) == 0}
	pick := func(values ...float64) float64 { return values[random.IntN(len(values))] }
	for range links {
		p.Links = append(p.Links, Link{
			Tail: random.IntN(nodes), Head: random.IntN(nodes), Time: pick(0, 1, 1, 2, 10*random.Float64()),
			Alpha: pick(0, 0.15, 1), Capacity: 5 + 20*random.Float64(), Beta: pick(0, 0.5, 1, 2, 4, 4, 6.3), Charge: pick(0, 0, 1),
		})
	}
	for range demands {
		p.Demands = append(p.Demands, Demand{random.IntN(nodes), random.IntN(nodes), pick(0, 1, 10*random.Float64())})
	}
	return p
}

func TestRandomNetworksPassTheAudit(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		nodes := 1 + random.IntN(40)
		p := randomProblem(nodes, random.IntN(6*nodes), random.IntN(4*nodes), random)
		tol := 1e-6 // an empty link with a power below one is infinitely steep
		if rapid.Bool().Draw(t, "convex") {
			tol = 1e-10
			for k := range p.Links {
				p.Links[k].Beta = math.Ceil(p.Links[k].Beta)
			}
		}
		result := solveTo(t, p, tol, 1)
		gap, stranded := audit(t, p, result.X)
		want := model.Optimal
		if stranded > 0 {
			want = model.Infeasible
		}
		if result.Status != want || math.Abs(gap) > 1.01*tol {
			t.Fatalf("%s, but the gap is %g and %g trips are stranded: %s", result.Status, gap, stranded, result.Message)
		}
		if stranded > 0 && math.Abs(result.Infeasibility.Shortfall/stranded-1) > 1e-12 {
			t.Fatalf("the shortfall is %g, want %g", result.Infeasibility.Shortfall, stranded)
		}
	})
}

// braess is the network of Braess (1968): six trips, and a bridge that makes all of them slower.
func braess() *Problem {
	return &Problem{Nodes: 4, Demands: []Demand{{0, 3, 6}}, Links: []Link{
		{0, 1, 10, 1, 1, 1, -10}, {0, 2, 50, 1, 50, 1, 0}, {1, 3, 50, 1, 50, 1, 0}, {2, 3, 10, 1, 1, 1, -10}, {1, 2, 10, 1, 10, 1, 0},
	}}
}

func TestBraess(t *testing.T) {
	for _, c := range []struct {
		system bool
		flows  []float64
		each   float64
	}{{false, []float64{4, 2, 2, 4, 2}, 92}, {true, []float64{3, 3, 3, 3, 0}, 83}} {
		p := braess()
		p.SystemOptimum = c.system
		result := solveTo(t, p, 1e-13, 1)
		if !floats.EqualApprox(result.X, c.flows, 1e-9) || math.Abs(result.TotalCost-6*c.each) > 1e-8 {
			t.Errorf("system optimum %v: flows %v cost %v", c.system, result.X, result.TotalCost)
		}
	}
}

func TestPublishedObjectives(t *testing.T) {
	for name, want := range map[string]float64{
		"SiouxFalls": 4231335.28710744, "Anaheim": 1286032.17109603, "Barcelona": 1265654.92203176, "ChicagoSketch": 17313018.7387477,
	} {
		file, err := Read(testenv.Data(t, "traffic", name+"_net.tntp"), "")
		if err != nil {
			t.Fatal(err)
		}
		if name == "ChicagoSketch" {
			file.TollWeight, file.DistanceWeight = 0.02, 0.04
		}
		p, err := file.Problem()
		if err != nil {
			t.Fatal(err)
		}
		result := solveTo(t, p, 1e-10, 0)
		gap, _ := audit(t, p, result.X)
		if result.Status != model.Optimal || gap > 1.01e-10 || math.Abs(result.Objective/want-1) > 1e-9 {
			t.Errorf("%s: %s at %.15g with a gap of %g, want %.15g", name, result.Status, result.Objective, gap, want)
		}
	}
}

func TestPerturbedCitiesPassTheAudit(t *testing.T) {
	for _, name := range []string{"SiouxFalls", "Anaheim"} {
		file, err := Read(testenv.Data(t, "traffic", name+"_net.tntp"), "")
		if err != nil {
			t.Fatal(err)
		}
		for seed := range uint64(4) {
			p, err := file.Problem()
			if err != nil {
				t.Fatal(err)
			}
			random := rand.New(rand.NewPCG(seed, 0))
			for k := range p.Links {
				p.Links[k].Capacity *= 0.5 + random.Float64()
			}
			for k := range p.Demands {
				p.Demands[k].Trips *= float64(1+seed) * random.Float64()
			}
			p.SystemOptimum = seed == 1
			result := solveTo(t, p, 1e-10, 0)
			if gap, _ := audit(t, p, result.X); result.Status != model.Optimal || gap > 1.01e-10 {
				t.Errorf("%s, seed %d: %s with a gap of %g", name, seed, result.Status, gap)
			}
		}
	}
}

func TestThreadsAndUnitsChangeNothing(t *testing.T) {
	p := randomProblem(60, 400, 300, rand.New(rand.NewPCG(1, 0)))
	one := solveTo(t, p, 1e-10, 1)
	const unit = 1 << 20
	for k := range p.Links {
		p.Links[k].Time, p.Links[k].Charge = p.Links[k].Time/unit, p.Links[k].Charge/unit
	}
	if many := solveTo(t, p, 1e-10, 4); !slices.Equal(one.X, many.X) {
		t.Errorf("the flows differ by %g", floats.Distance(one.X, many.X, math.Inf(1)))
	}
}

func TestEarlyEnds(t *testing.T) {
	for want, set := range map[model.Status]func(*model.Options){
		model.IterationLimit: func(o *model.Options) { o.MaxIter = 1 },
		model.TimeLimit:      func(o *model.Options) { o.TimeLimit = 0 },
		model.Interrupted:    func(o *model.Options) { o.Callback = func(*model.Iterate) error { return model.ErrStop } },
	} {
		options := model.DefaultOptions()
		set(options)
		result, err := Solve(braess(), options)
		if err != nil || result.Status != want || len(result.X) != 5 || result.Residuals.Max() < 1e-8 {
			t.Errorf("want %s, got %+v and error %v", want, result, err)
		}
	}
	if result := solveTo(t, randomProblem(20, 200, 100, rand.New(rand.NewPCG(2, 0))), 1e-300, 1); result.Residuals.Max() > 1e-14 {
		t.Errorf("an impossible gap ended as %s: %s", result.Status, result.Message)
	}
	options := model.DefaultOptions()
	options.MemoryLimit = 10
	var refusal *linalg.MemoryError
	if _, err := Solve(braess(), options); !errors.As(err, &refusal) {
		t.Errorf("with no memory, %v", err)
	}
}

func TestOverflowIsAnEvaluationError(t *testing.T) {
	p := &Problem{Nodes: 2, Links: []Link{{0, 1, 1, 1, 1, 400, 0}}, Demands: []Demand{{0, 1, 100}}}
	if result := solveTo(t, p, 1e-8, 1); result.Status != model.EvaluationError {
		t.Errorf("%s: %s", result.Status, result.Message)
	}
}

func TestBadProblemsAreNamed(t *testing.T) {
	for want, spoil := range map[string]func(*Problem){
		"links[1] joins nodes 0 and 4":        func(p *Problem) { p.Links[1].Head = 4 },
		"links[2]: the capacity is 0":         func(p *Problem) { p.Links[2].Capacity = 0 },
		"links[2]: the power is NaN":          func(p *Problem) { p.Links[2].Beta = math.NaN() },
		"links[0]: the cost at no flow is -1": func(p *Problem) { p.Links[0].Charge = -11 },
		"demands[0] has -1 trips":             func(p *Problem) { p.Demands[0].Trips = -1 },
		"demands[0] joins nodes -1 and 3":     func(p *Problem) { p.Demands[0].Origin = -1 },
	} {
		p := braess()
		spoil(p)
		if _, err := Solve(p, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
