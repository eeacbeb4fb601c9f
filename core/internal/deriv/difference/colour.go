package difference

import "slices"

// entry is a derivative that is read from the change of one row, and where it is stored.
type entry struct{ row, place int32 }

// plan says which columns move together, and what is read from each.
type plan struct {
	groups [][]int32
	wanted [][]entry // by column
}

// colour groups the columns so that no wanted entry is disturbed by another column of its
// group. all holds every entry that is nonzero, wanted or not. It returns errDense if that
// takes more than most groups.
func (s *space) colour(all sparsity, wanted [][]entry, most int) (*plan, error) {
	readers, rowsOf := make(sparsity, len(all)), make(sparsity, len(wanted))
	var order []int32
	longest := 0
	for j, entries := range wanted {
		if len(entries) > 0 {
			order = append(order, int32(j))
		}
		for _, e := range entries {
			readers[e.row] = append(readers[e.row], int32(j))
			longest = max(longest, len(readers[e.row]))
		}
	}
	p := &plan{wanted: wanted}
	if longest > most {
		return nil, errDense
	}
	if len(order) <= most && 4*longest > 3*len(order) { // little to gain, in quadratic time
		p.groups = slices.Collect(slices.Chunk(order, 1))
		return p, nil
	}
	for i, columns := range all {
		for _, j := range columns {
			rowsOf[j] = append(rowsOf[j], int32(i))
		}
	}
	// groupOf counts from one, and barredTo names, from one, the last column that may not join a group.
	groupOf, barredTo := make([]int32, len(wanted)), make([]int32, len(wanted)+2)
	for _, j := range order {
		bar := func(columns []int32) {
			for _, k := range columns {
				barredTo[groupOf[k]] = j + 1
			}
		}
		for _, e := range wanted[j] {
			bar(all[e.row])
		}
		for _, i := range rowsOf[j] {
			bar(readers[i])
		}
		group := 1
		for barredTo[group] == j+1 {
			group++
		}
		if group > most {
			return nil, errDense
		}
		if group > len(p.groups) {
			p.groups = append(p.groups, nil)
		}
		groupOf[j], p.groups[group-1] = int32(group), append(p.groups[group-1], j)
		if err := s.limits.Interrupted(); err != nil {
			return nil, err
		}
	}
	return p, nil
}
