package symbolic

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/testenv"
)

func init() { testenv.Seed() }

// filled eliminates a dense pattern, and returns the rows under the diagonal of each column.
func filled(rows, cols, permutation []int32) [][]int32 {
	n := len(permutation)
	nonzero := make([]bool, n*n)
	for k := range rows {
		i, j := slices.Index(permutation, rows[k]), slices.Index(permutation, cols[k])
		nonzero[min(i, j)*n+max(i, j)] = true
	}
	columns := make([][]int32, n)
	for j := range n {
		for i := j + 1; i < n; i++ {
			if nonzero[j*n+i] {
				columns[j] = append(columns[j], int32(i))
				for _, earlier := range columns[j] {
					nonzero[int(earlier)*n+i] = true
				}
			}
		}
	}
	return columns
}

func TestAgainstDenseElimination(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		n := random.IntN(120)
		var rows, cols, permutation []int32
		for range random.IntN(3*n + 1) {
			rows, cols = append(rows, random.Int32N(int32(n))), append(cols, random.Int32N(int32(n)))
		}
		for _, i := range random.Perm(n) {
			permutation = append(permutation, int32(i))
		}
		g, err := NewGraph(n, rows, cols, linalg.Limits{})
		if err != nil {
			t.Fatal(err)
		}
		analysis, err := AnalyseOrdered(g, permutation, linalg.Limits{})
		if err != nil {
			t.Fatal(err)
		}
		var entries, flops int
		for _, column := range filled(rows, cols, permutation) {
			entries, flops = entries+len(column)+1, flops+(len(column)+1)*(len(column)+1)
		}
		if analysis.Entries() != int64(entries) || analysis.Flops() != float64(flops) {
			t.Fatalf("predicted %d entries and %v flops, want %d and %d", analysis.Entries(), analysis.Flops(), entries, flops)
		}
		tree, err := analysis.Tree(linalg.Limits{})
		if err != nil {
			t.Fatal(err)
		}
		checkFronts(t, tree, filled(rows, cols, tree.Permutation))
	})
}

func checkFronts(t *rapid.T, tree *Tree, columns [][]int32) {
	for i := range tree.Fronts {
		f := &tree.Fronts[i]
		rows := tree.Rows(f)
		if below := rows[f.Pivots:]; !slices.Equal(below, columns[rows[f.Pivots-1]]) {
			t.Fatalf("front %d passes on rows %v, want %v", i, below, columns[rows[f.Pivots-1]])
		}
		for k, row := range rows[f.Pivots:] {
			if got := tree.Rows(&tree.Fronts[f.Parent])[tree.Places(f)[k]]; got != row {
				t.Fatalf("row %d of front %d is placed on row %d", row, i, got)
			}
		}
	}
}

func TestBadPatternsAreNamed(t *testing.T) {
	refused := func(want string, err error) {
		t.Helper()
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	_, err := Analyse(2, []int32{0, 2}, []int32{0, 1}, linalg.Limits{})
	refused("entry 1, at (2, 1)", err)
	_, err = Analyse(2, []int32{-1}, []int32{0}, linalg.Limits{})
	refused("entry 0, at (-1, 0)", err)
	_, err = Analyse(2, []int32{0}, nil, linalg.Limits{})
	refused("1 row indices but 0 column", err)
	g, _ := NewGraph(2, nil, nil, linalg.Limits{})
	_, err = AnalyseOrdered(g, []int32{1, 1}, linalg.Limits{})
	refused("permutation[1] = 1", err)
}

func TestLeavesUnderDenseRowsShareFronts(t *testing.T) {
	const leaves, dense = 3000, 3
	var rows, cols []int32
	for k := range int32(leaves * dense) {
		rows, cols = append(rows, leaves+k%dense), append(cols, k/dense)
	}
	analysis, err := Analyse(leaves+dense, rows, cols, linalg.Limits{})
	if err != nil {
		t.Fatal(err)
	}
	tree, err := analysis.Tree(linalg.Limits{})
	if err != nil {
		t.Fatal(err)
	}
	if entries := analysis.Entries(); len(tree.Fronts) > leaves/5 || entries > (leaves+dense)*(dense+1) {
		t.Errorf("%d fronts and %d entries", len(tree.Fronts), entries)
	}
}

// On a comb, the teeth would otherwise all wait for the spine to reach them.
func TestTheLargestSubtreeComesFirst(t *testing.T) {
	parent := []int32{3, 4, 5, 4, 5, none}
	var size, rank, free, largest []int32
	carve(len(parent), &size, &rank, &free, &largest)
	postorder(parent, size, rank, free, largest)
	if !slices.Equal(rank, []int32{0, 2, 4, 1, 3, 5}) {
		t.Errorf("ranks %v", rank)
	}
}
