package balance

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core"
	"nlpnet/core/cost"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	// Each line begins with firstPairs of its cheapest pairs, and gains at most addedPairs in a round.
	firstPairs, addedPairs = 8, 6
	// In a table that is not square those numbers follow its aspect to aspectPower, down to fewestPairs.
	aspectPower, fewestPairs = 0.25, 3
	// firstShift takes the first reduced costs of zero just below it, where the scatter can part them.
	firstShift = -1e-6
)

// shortlist is the pairs that have arcs. A plan needs fewer of them than there are lines, so the
// network of these alone is solved, and the whole table is only priced.
type shortlist struct {
	*pricer
	has   []uint64 // a bit for each cell
	cell  []int    // of each arc
	arcs  model.Network
	costs []float64
}

func (s *shortlist) add(cell, i, j int) {
	if bit := uint64(1) << (cell % 64); s.has[cell/64]&bit == 0 && vec.IsFinite(s.Prior[cell]) {
		s.has[cell/64] |= bit
		s.cell, s.costs = append(s.cell, cell), append(s.costs, s.Prior[cell])
		s.arcs.Tail, s.arcs.Head = append(s.arcs.Tail, i), append(s.arcs.Head, s.Rows+j)
	}
}

// addStaircase adds the pairs of the north-west corner rule, which can carry the masses unless some are banned.
func (s *shortlist) addStaircase(masses []float64) {
	left := slices.Clone(masses)
	for i, j := 0, 0; s.RowStart == nil && i < s.Rows && j < s.Cols; {
		s.add(i*s.Cols+j, i, j)
		sent := min(left[i], left[s.Rows+j])
		left[i], left[s.Rows+j] = left[i]-sent, left[s.Rows+j]-sent
		if left[i] == 0 && i+1 < s.Rows || j+1 == s.Cols {
			i++
		} else {
			j++
		}
	}
}

// addCheapest adds, for each line, so many of the pairs whose reduced costs are lowest and below a limit.
// A line of the shorter side has more partners, and so takes more, and one of the longer side fewer.
func (s *shortlist) addCheapest(potentials []float64, count int, limit float64) (added int) {
	before, ratio := len(s.cell), math.Pow(float64(max(s.Cols, 1))/float64(max(s.Rows, 1)), aspectPower)
	perRow, perColumn := max(fewestPairs, int(float64(count)*ratio)), max(fewestPairs, int(float64(count)/ratio))
	s.eachCheapest(potentials, perRow, perColumn, limit, s.add)
	return len(s.cell) - before
}

// shifted returns potentials under which each reduced cost is higher by a share of the sizes that it was summed from: those of its two
// potentials, and the mean cost of some flows on the arcs, since a potential near zero is the sum of larger costs. Nil flows are equal.
func (s *shortlist) shifted(potentials, flows []float64, share float64) []float64 {
	mean, whole := 0.0, vec.Sum(flows)
	for arc, price := range s.costs {
		if flows == nil {
			mean += math.Abs(price) / float64(len(s.costs))
		} else if flows[arc] > 0 {
			mean += math.Abs(price) * (flows[arc] / whole)
		}
	}
	moved := make([]float64, len(potentials))
	for line, potential := range potentials {
		moved[line] = potential - s.side(line)*(share*math.Abs(potential)+share*mean)
	}
	return moved
}

// addCrossing adds the cheapest pairs that lead up some potentials which prove the shortlist infeasible.
func (s *shortlist) addCrossing(cut []float64) (added int) {
	for _, level := range slices.Compact(slices.Sorted(slices.Values(cut))) {
		potentials := make([]float64, len(cut))
		for line, own := range cut {
			if (own > level) != (line < s.Rows) {
				potentials[line] = -s.side(line) * math.Inf(1)
			}
		}
		if added := s.addCheapest(potentials, firstPairs, math.Inf(1)); added > 0 {
			return added
		}
	}
	return 0
}

// solveExactly solves on a shortlist, and adds the pairs that price out, until none does.
func (p *plan) solveExactly() (run.Reason, error) {
	s := &shortlist{pricer: newPricer(&p.costs, p.job.Limits.Threads), has: make([]uint64, len(p.cells)/64+1)}
	p.clearCells()
	s.arcs.Supply = slices.Clone(p.masses)
	floats.Scale(-1, s.arcs.Supply[s.Rows:])
	if err := p.startCoarsely(s); err != nil {
		return run.Stalled, err
	}
	p.tighten(0)
	s.addCheapest(s.shifted(p.potentials, nil, firstShift), firstPairs, math.Inf(1))
	var last *model.Result
	for {
		result, err := p.solveShortlist(s, last)
		if err != nil {
			return run.Stalled, err
		}
		reason, err := p.count(result)
		switch {
		case err != nil || reason != run.Running:
		case result.Status == model.Infeasible:
			if s.addCrossing(result.Infeasibility.Potentials) == 0 {
				p.explain(result.Infeasibility)
				reason = run.LeastViolation
			}
		case s.addCheapest(s.shifted(p.potentials, result.X, 2*rounding), addedPairs, 0) == 0:
			return p.finishExactly(s, result)
		}
		if err == nil && reason == run.Running {
			err = p.show(math.Inf(1))
		}
		if err != nil || reason != run.Running {
			p.check(math.Inf(1))
			return reason, err
		}
		last = result
	}
}

func (p *plan) solveShortlist(s *shortlist, last *model.Result) (*model.Result, error) {
	arcs, options := len(s.cell), innerOptions(p.job)
	if options.Method == "auto" {
		options.Method = "simplex"
	}
	if last != nil {
		more := make([]float64, arcs-len(last.X))
		options.WarmStart = &model.Result{X: slices.Concat(last.X, more), ReducedCosts: slices.Concat(last.ReducedCosts, more), Potentials: last.Potentials}
	}
	costs, unit := s.costs, commonUnit(s.costs)
	if unit > 0 {
		costs = make([]float64, arcs)
		for arc, price := range s.costs {
			costs[arc] = math.Round(price / unit)
		}
	}
	result, err := core.Solve(&model.Problem{
		Network: &s.arcs, Terms: []model.Term{cost.Linear(costs)}, Lower: make([]float64, arcs), Upper: slices.Repeat([]float64{math.Inf(1)}, arcs),
	}, options)
	if err != nil {
		return nil, err
	}
	for arc, cell := range s.cell {
		p.cells[cell] = result.X[arc]
		if min(p.masses[s.arcs.Tail[arc]], p.masses[s.arcs.Head[arc]]) == 0 {
			p.cells[cell] = 0 // and not the rounding of other flows
		}
	}
	floats.ScaleTo(p.potentials, cmp.Or(unit, 1), result.Potentials)
	return result, nil
}

// finishExactly checks a plan on which no pair prices out. The rounding of large flows may leave a far
// smaller mass unmet; meeting it through a pair of no reduced cost keeps the plan optimal.
func (p *plan) finishExactly(s *shortlist, result *model.Result) (run.Reason, error) {
	stationarity := max(result.Residuals.Stationarity, result.Residuals.Complementarity)
	if p.isSmooth() {
		return run.Converged, nil // as a start
	}
	p.check(stationarity)
	if p.reading.residuals.Feasibility > p.job.Options.Tol {
		p.meetSmallMasses(s)
		p.check(stationarity)
	}
	return run.Converged, p.show(stationarity)
}

// meetSmallMasses takes the lines from the smallest up. Each scales its pairs with larger lines to what the smaller
// have left of its mass, or if those pairs are empty, puts that on the largest partner of no reduced cost.
func (p *plan) meetSmallMasses(s *shortlist) {
	arcsOf, order := make([][]int, len(p.masses)), make([]int, len(p.masses))
	for arc := range s.cell {
		arcsOf[s.arcs.Tail[arc]], arcsOf[s.arcs.Head[arc]] = append(arcsOf[s.arcs.Tail[arc]], arc), append(arcsOf[s.arcs.Head[arc]], arc)
	}
	floats.Argsort(slices.Clone(p.masses), order)
	for _, line := range order {
		left, adjustable, spare, largest := p.masses[line], 0.0, -1, p.masses[line]
		isLarger := func(arc int) bool { return p.masses[s.arcs.Tail[arc]+s.arcs.Head[arc]-line] > p.masses[line] }
		for _, arc := range arcsOf[line] {
			tail, head := s.arcs.Tail[arc], s.arcs.Head[arc]
			if !isLarger(arc) {
				left -= p.cells[s.cell[arc]]
				continue
			}
			adjustable += p.cells[s.cell[arc]]
			size := math.Abs(s.costs[arc]) + math.Abs(p.potentials[tail]) + math.Abs(p.potentials[head])
			if other := p.masses[tail+head-line]; other > largest && s.costs[arc]-p.potentials[tail]+p.potentials[head] <= rounding*size {
				spare, largest = s.cell[arc], other
			}
		}
		for _, arc := range arcsOf[line] {
			if adjustable > 0 && isLarger(arc) {
				p.cells[s.cell[arc]] = p.cells[s.cell[arc]] / adjustable * max(left, 0)
			}
		}
		if adjustable == 0 && spare >= 0 {
			p.cells[spare] = max(left, 0)
		}
	}
}
