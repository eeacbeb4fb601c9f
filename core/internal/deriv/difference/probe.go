package difference

import (
	"errors"
	"math"
	"slices"

	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// sparsity lists, for each row, its columns in increasing order.
type sparsity [][]int32

func sparsityOf(pattern *model.Pattern, rows int) sparsity {
	s := make(sparsity, rows)
	for k, i := range pattern.Rows {
		s[i] = append(s[i], int32(pattern.Cols[k]))
	}
	return make(sparsity, rows).union(s)
}

func (s sparsity) has(i, j int32) bool {
	_, found := slices.BinarySearch(s[i], j)
	return found
}

func (s sparsity) count() int {
	count := 0
	for _, columns := range s {
		count += len(columns)
	}
	return count
}

// union adds the other's entries, which may be in any order, and returns s.
func (s sparsity) union(other sparsity) sparsity {
	for i, columns := range other {
		s[i] = append(s[i], columns...)
		slices.Sort(s[i])
		s[i] = slices.Compact(s[i])
	}
	return s
}

// errDense says that a matrix has more entries than the caller can use.
var errDense = errors.New("the matrix is too dense")

const (
	// probeStep is long enough that any dependence shows above rounding.
	probeStep = 1e-3
	// probeRounds random partitions of the n columns into 3 sqrt(n) groups let through, in a
	// row of k entries, about k^3 / (27 sqrt(n)) columns that do not belong there.
	probeRounds = 3
	// bytesPerEntry is what an entry takes here and in a method.
	bytesPerEntry = 96
)

// probeSpreads are the relative distances from the start of the points that are probed. They
// are short, because a function's domain is not always stated in the bounds.
var probeSpreads = [...]float64{0.01, 0.1}

// probeNearStart returns the entries that are nonzero near the start. Where the function is
// undefined at every point tried, that is all of them.
func (m *mapping) probeNearStart(most int) (sparsity, error) {
	found, probed := make(sparsity, len(m.base)), false
	for _, spread := range probeSpreads {
		more, err := m.probe(m.space.scattered(spread), most)
		if err != nil && !isUndefined(err) {
			return nil, err
		}
		found, probed = found.union(more), probed || err == nil
	}
	if probed {
		return found, nil
	}
	if err := m.afford(len(found)*len(m.space.lower), most); err != nil {
		return nil, err
	}
	for i := range found {
		for j := range int32(len(m.space.lower)) {
			found[i] = append(found[i], j)
		}
	}
	return found, nil
}

func (m *mapping) afford(entries, most int) error {
	if entries > most {
		return errDense
	}
	return m.space.limits.Reserve("the matrix of differenced derivatives", bytesPerEntry*int64(entries))
}

// probe returns the entries that are nonzero at x, and perhaps a few others. It moves groups
// of columns at once: a column can be in a row only if each of its groups changed that row.
// That takes about 9 sqrt(n) evaluations, where one column at a time would take n.
func (m *mapping) probe(x []float64, most int) (sparsity, error) {
	if err := m.moveTo(x); err != nil {
		return nil, err
	}
	n := len(x)
	rounds, size := probeRounds, int(probeRounds*math.Sqrt(float64(n)))
	groupOf := func(j int32, round int) int32 {
		return int32(round*size + int(hash(int(j), uint64(round))%uint64(size)))
	}
	if rounds*size >= n {
		rounds, size, groupOf = 1, n, func(j int32, _ int) int32 { return j }
	}
	groups := make([][]int32, rounds*size)
	for round := range rounds {
		for j := range int32(n) {
			groups[groupOf(j, round)] = append(groups[groupOf(j, round)], j)
		}
	}
	changedBy, err := m.changedBy(groups, rounds, most)
	if err != nil {
		return nil, err
	}
	found, changed, count := make(sparsity, len(m.base)), make([]int, len(groups)), 0
	for i, own := range changedBy {
		for _, group := range own {
			changed[group] = i + 1
		}
		first, _ := slices.BinarySearch(own, int32(size))
		for _, group := range own[:first] {
			for _, j := range groups[group] {
				round := 1
				for round < rounds && changed[groupOf(j, round)] == i+1 {
					round++
				}
				if round == rounds {
					found[i] = append(found[i], j)
				}
			}
		}
		slices.Sort(found[i])
		count += len(found[i])
		if err := errors.Join(m.afford(count, most), m.space.limits.Interrupted()); err != nil {
			return nil, err
		}
	}
	return found, nil
}

// changedBy lists, for each output, the groups of columns that change it.
func (m *mapping) changedBy(groups [][]int32, rounds, most int) (sparsity, error) {
	found, count := make(sparsity, len(m.base)), 0
	steps, change, negligible := make([]float64, len(m.x)), make([]float64, len(m.base)), m.negligible*vec.NormInf(m.base)
	for group, columns := range groups {
		var err error
		for _, size := range [...]float64{probeStep, -probeStep, probeStep * probeStep} {
			for _, j := range columns {
				steps[j] = m.space.inwards(m.x, j, size*uneven(int(j), 0)*m.space.length(m.x, j))
			}
			if err = m.change(columns, steps, change); !isUndefined(err) {
				break
			}
		}
		if err != nil {
			return nil, err
		}
		for i, value := range change {
			if math.Abs(value) > negligible {
				found[i], count = append(found[i], int32(group)), count+1
			}
		}
		if err := m.afford(count/(1+group*rounds/len(groups)), most); err != nil {
			return nil, err
		}
	}
	return found, nil
}
