package periodic

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/cholesky"
)

// shape is a model over periods. Its last unknown is in every period.
type shape struct {
	periods, sites, kinds int
	cyclic, bySite        bool
	strays                int // terms that follow no period
}

func (s shape) pattern(random *rand.Rand) *Pattern {
	p := &Pattern{Unknowns: s.periods*s.sites + 1, Start: []int32{0}}
	add := func(unknowns []int32) {
		for k, u := range unknowns {
			if !slices.Contains(unknowns[:k], u) {
				p.Entries = append(p.Entries, u)
			}
		}
		p.Start = append(p.Start, int32(len(p.Entries)))
	}
	for kind := range s.sites + s.kinds {
		sites, lags := []int{kind, (kind + 1) % s.sites}, []int{0, kind / max(1, s.sites-1)} // these join all the unknowns
		if kind >= s.sites {
			sites, lags = random.Perm(s.sites)[:random.IntN(min(4, s.sites))], []int{0, random.IntN(2), random.IntN(2)}
		}
		if s.sites == 1 {
			lags[1] = 1
		}
		for t := range s.periods - map[bool]int{false: 1}[s.cyclic] {
			var unknowns []int32
			for k, site := range sites {
				period := (t + lags[k]) % s.periods
				unknowns = append(unknowns, int32(map[bool]int{false: period*s.sites + site, true: site*s.periods + period}[s.bySite]))
			}
			if kind == s.sites {
				unknowns = append(unknowns, int32(p.Unknowns-1))
			}
			add(unknowns)
		}
	}
	for range s.strays {
		add([]int32{random.Int32N(int32(p.Unknowns)), random.Int32N(int32(p.Unknowns))})
	}
	return p
}

func draw(random *rand.Rand, count int) []float64 {
	values := make([]float64, count)
	for k := range values {
		values[k] = 0.1 + random.Float64()
	}
	return values
}

// worstError solves for a known answer, whose right side is multiplied out term by term.
func worstError(f *Factor, p *Pattern, random *rand.Rand) float64 {
	const shift = 0.01
	values, weights, extra, want := draw(random, len(p.Entries)), draw(random, p.terms()), draw(random, p.Unknowns), draw(random, p.Unknowns)
	b, used := make([]float64, p.Unknowns), make([]bool, p.Unknowns)
	for t, weight := range weights {
		own, sum := values[p.Start[t]:], 0.0
		for k, u := range p.of(int32(t)) {
			sum += own[k] * want[u]
		}
		for k, u := range p.of(int32(t)) {
			b[u], used[u] = b[u]+weight*own[k]*(sum+shift*own[k]*want[u]), true
		}
	}
	for u := range b {
		b[u] += extra[u] * want[u]
		if !used[u] {
			want[u] = 0
		}
	}
	f.Load(values)
	if f.Factor(weights, shift, extra) != nil {
		return math.Inf(1)
	}
	f.Solve(b)
	worst := 0.0
	for u := range b {
		worst = max(worst, math.Abs(b[u]-want[u]))
	}
	return worst
}

func TestModelsOverPeriodsAreFoundAndSolved(t *testing.T) {
	tried, found := 0, 0
	rapid.Check(t, func(t *rapid.T) {
		s := shape{
			rapid.IntRange(100, 400).Draw(t, "periods"), rapid.IntRange(1, 8).Draw(t, "sites"), rapid.IntRange(0, 6).Draw(t, "kinds"),
			rapid.Bool().Draw(t, "cyclic"), rapid.Bool().Draw(t, "bySite"), rapid.IntRange(0, 1).Draw(t, "strays"),
		}
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		p := s.pattern(random)
		f, err := New(p, linalg.Limits{Threads: 2})
		if err != nil {
			t.Fatal(err)
		}
		tried++
		if f != nil {
			found++
			if worst := max(worstError(f, p, random), worstError(f, p, random)); !(worst < 1e-10) {
				t.Fatalf("an error of %g", worst)
			}
		}
	})
	if 10*found < 7*tried {
		t.Errorf("periods were found in %d of %d models", found, tried)
	}
}

func TestAnySeedsGiveValidRegions(t *testing.T) {
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(seed, 0))
		p := shape{periods: 40, sites: 1 + random.IntN(3), kinds: random.IntN(3), cyclic: true, strays: random.IntN(4)}.pattern(random)
		var seeds []int32
		for _, u := range random.Perm(p.Unknowns)[:lanes] {
			seeds = append(seeds, int32(u))
		}
		if found := newSearch(p).grow(seeds); found.inner > 0 && found.local.terms() > 0 {
			f, err := newFactor(p, found, linalg.Limits{})
			if worst := worstError(f, p, random); err != nil || !(worst < 1e-10) {
				t.Fatalf("seed %d: an error of %g (%v)", seed, worst, err)
			}
		}
	}
}

func TestAPatternThatDoesNotRepeatIsDeclined(t *testing.T) {
	p := shape{periods: 200, sites: 5, strays: 2000}.pattern(rand.New(rand.NewPCG(1, 0)))
	if f, err := New(p, linalg.Limits{}); f != nil || err != nil {
		t.Error(f, err)
	}
}

func TestAFailureInOneRegionIsReportedAndLeavesNoTrace(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	p := shape{periods: 200, sites: 5, kinds: 2}.pattern(random)
	f, _ := New(p, linalg.Limits{})
	f.Load(draw(random, len(p.Entries)))
	weights := draw(random, p.terms())
	weights[f.groups[1].termOf[0][3]] = math.NaN()
	if err := f.Factor(weights, 0, nil); !errors.Is(err, cholesky.ErrNotPositive) {
		t.Error(err)
	}
	if worst := worstError(f, p, random); !(worst < 1e-10) {
		t.Errorf("an error of %g afterwards", worst)
	}
}
