package ldl

import (
	"math/rand/v2"
	"testing"

	"pgregory.net/rapid"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/symbolic"
)

func factorGroups(t fataler, m *matrix, groups []symbolic.Group) (*Factor, Inertia) {
	analysis, err := symbolic.AnalyseGroups(groups, m.rows, m.cols, linalg.Limits{})
	if err != nil {
		t.Fatalf("AnalyseGroups: %v", err)
	}
	f, err := FromAnalysis(analysis, linalg.Limits{})
	if err != nil {
		t.Fatalf("FromAnalysis: %v", err)
	}
	inertia, err := f.Factor(m.values)
	if err != nil {
		t.Fatalf("Factor: %v", err)
	}
	return f, inertia
}

func TestAnyGroupsGiveTheInertiaAndTheSolution(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		variables := 1 + random.IntN(70)
		m := saddle(random, variables, random.IntN(variables+1), random.IntN(5))
		want, clear := m.inertia()
		if !clear {
			t.Skip("nearly singular")
		}
		var groups []symbolic.Group
		for _, j := range random.Perm(m.n) {
			if last := len(groups) - 1; last >= 0 && groups[last][1] == symbolic.None && random.IntN(3) > 0 {
				groups[last][1] = int32(j)
			} else {
				groups = append(groups, symbolic.Group{int32(j), symbolic.None})
			}
		}
		f, got := factorGroups(t, m, groups)
		if got != want {
			t.Fatalf("inertia %v, want %v", got, want)
		}
		x, b := make([]float64, m.n), m.times(normal(random, m.n))
		f.SolveRefined(x, b)
		checkSolution(t, m, x, b, 1e-9)
	})
}

// Every pivot of this control problem's matrix must be 2 by 2, in fronts both short and tall.
func TestPairsOnAMeshAreNotDelayed(t *testing.T) {
	const side = 50
	m, groups := &matrix{n: 2 * side * side}, make([]symbolic.Group, side*side)
	for j := range groups {
		row := side*side + j
		groups[j] = symbolic.Group{int32(j), int32(row)}
		m.add(j, j, 1e-7)
		m.add(row, j, 5)
		for _, other := range [...]int{j - side, j - 1, j + 1, j + side} {
			if other >= 0 && other < side*side {
				m.add(row, other, -1)
			}
		}
	}
	f, inertia := factorGroups(t, m, groups)
	if inertia != (Inertia{side * side, side * side, 0}) || f.tally.Delays > 0 {
		t.Errorf("inertia %v with %d delays", inertia, f.tally.Delays)
	}
	b := m.times(normal(rand.New(rand.NewPCG(1, 2)), m.n))
	x := append([]float64(nil), b...)
	f.Solve(x)
	checkSolution(t, m, x, b, 1e-12)
}
