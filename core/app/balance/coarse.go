package balance

import (
	"cmp"
	"math"
	"slices"

	"nlpnet/core/internal/vec"
)

const (
	// A side of more than leastGrouped lines is gathered in groups of groupSize.
	leastGrouped, groupSize = 100, 3
	// landmarks is how many costs describe a line. Points in a space of a few axes are told apart by about as many distances.
	landmarks = 8
)

// profile is a line's costs to the landmarks, less their mean, which a potential takes up.
type profile struct {
	line  int
	costs [landmarks]float64
}

// grouping gathers the rows, or the columns, whose costs are alike.
type grouping struct {
	members [][]profile
	// typical has the line that stands for each group, and masses the sum of its members'.
	typical []int
	masses  []float64
}

// newGrouping takes the masses of some lines, and their costs to the others across the table.
func newGrouping(masses []float64, across int, isGrouped bool, cost func(line, other int) float64) *grouping {
	g, profiles := &grouping{}, make([]profile, len(masses))
	for line := range profiles {
		own, mean := &profiles[line], 0.0
		own.line = line
		for k := range own.costs {
			if price := cost(line, (2*k+1)*across/(2*landmarks)); vec.IsFinite(price) {
				own.costs[k], mean = price, mean+price/landmarks
			}
		}
		for k := range own.costs {
			own.costs[k] -= mean
		}
	}
	if isGrouped {
		g.split(profiles, (len(profiles)+groupSize-1)/groupSize)
	} else {
		g.members = slices.Collect(slices.Chunk(profiles, 1))
	}
	for _, members := range g.members {
		sum, nearest, typical := 0.0, math.Inf(1), members[0].line
		for _, one := range members {
			distance := 0.0
			for _, other := range members {
				distance += masses[other.line] * squaredDistance(&one, &other)
			}
			if distance < nearest {
				nearest, typical = distance, one.line
			}
			sum += masses[one.line]
		}
		g.typical, g.masses = append(g.typical, typical), append(g.masses, sum)
	}
	return g
}

func squaredDistance(a, b *profile) (sum float64) {
	for k, price := range a.costs {
		sum += (price - b.costs[k]) * (price - b.costs[k])
	}
	return sum
}

// split halves some lines across the landmark on which they differ most, as a k-d tree does, until there are so many groups.
func (g *grouping) split(profiles []profile, groups int) {
	if groups == 1 {
		g.members = append(g.members, profiles)
		return
	}
	axis, widest := 0, 0.0
	for k := range landmarks {
		least, most := math.Inf(1), math.Inf(-1)
		for i := range profiles {
			least, most = vec.Min(least, profiles[i].costs[k]), vec.Max(most, profiles[i].costs[k])
		}
		if most-least > widest {
			axis, widest = k, most-least
		}
	}
	slices.SortFunc(profiles, func(a, b profile) int { return cmp.Compare(a.costs[axis], b.costs[axis]) })
	middle := len(profiles) * (groups / 2) / groups
	g.split(profiles[:middle], groups/2)
	g.split(profiles[middle:], groups-groups/2)
}

// startCoarsely solves a dense table on groups of its lines. That gives the targets that stand for groups their potentials,
// and the shortlist some pairs that can carry the masses. A table that is small or sparse has no such start.
func (p *plan) startCoarsely(s *shortlist) error {
	t := &p.costs
	if t.RowStart != nil || min(t.Rows, t.Cols) == 0 || max(t.Rows, t.Cols) <= leastGrouped {
		s.addStaircase(p.masses)
		return nil
	}
	isGrouped := func(lines, others int) bool { return lines > leastGrouped && lines*groupSize > others }
	rows := newGrouping(p.masses[:t.Rows], t.Cols, isGrouped(t.Rows, t.Cols), func(i, j int) float64 { return t.Prior[i*t.Cols+j] })
	cols := newGrouping(p.masses[t.Rows:], t.Rows, isGrouped(t.Cols, t.Rows), func(j, i int) float64 { return t.Prior[i*t.Cols+j] })
	coarse := &Transport{Sources: rows.masses, Targets: cols.masses, Costs: make([]float64, 0, len(rows.masses)*len(cols.masses))}
	for _, i := range rows.typical {
		_, costs, _ := t.row(i)
		for _, j := range cols.typical {
			coarse.Costs = append(coarse.Costs, costs[j])
		}
	}
	result, err := coarse.Solve(make([]float64, len(coarse.Costs)), innerOptions(p.job))
	if err != nil {
		return err
	}
	p.job.Budget.Spend(result.Iterations, result.MinorIterations)
	if !result.Status.Success() {
		s.addStaircase(p.masses)
		return nil
	}
	vec.Fill(p.potentials[t.Rows:], math.Inf(1))
	for group, j := range cols.typical {
		p.potentials[t.Rows+j] = result.Potentials[len(rows.typical)+group]
	}
	left := slices.Clone(p.masses)
	for cell, flow := range result.X {
		if flow > 0 {
			s.spread(flow, &rows.members[cell/len(cols.masses)], &cols.members[cell%len(cols.masses)], left)
		}
	}
	return nil
}

// spread adds the pairs that send a flow between two groups by the north-west corner rule, and drops the members that have no mass left.
func (s *shortlist) spread(flow float64, sources, targets *[]profile, left []float64) {
	for flow > 0 && len(*sources) > 0 && len(*targets) > 0 {
		i, j := (*sources)[0].line, (*targets)[0].line
		sent := min(flow, left[i], left[s.Rows+j])
		flow, left[i], left[s.Rows+j] = flow-sent, left[i]-sent, left[s.Rows+j]-sent
		s.add(i*s.Cols+j, i, j)
		if left[i] == 0 {
			*sources = (*sources)[1:]
		}
		if left[s.Rows+j] == 0 {
			*targets = (*targets)[1:]
		}
	}
}
