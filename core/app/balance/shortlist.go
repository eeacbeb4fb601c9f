package balance

import (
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
	firstPairs, addedPairs = 12, 6
	// A dense table of more than leastSampled lines each way takes its first potentials from one line in samplingStep.
	leastSampled, samplingStep = 150, 3
)

// shortlist is the pairs that have arcs. A plan needs fewer of them than there are lines, so the
// network of these alone is solved, and the whole table is only priced.
type shortlist struct {
	*Table
	has   map[int]bool
	cell  []int // of each arc
	arcs  model.Network
	costs []float64
}

func (s *shortlist) add(cell, i, j int) {
	if !s.has[cell] && vec.IsFinite(s.Prior[cell]) {
		s.has[cell], s.cell, s.costs = true, append(s.cell, cell), append(s.costs, s.Prior[cell])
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

// candidate is a pair and its reduced cost.
type candidate struct {
	reduced    float64
	cell, i, j int
}

// offer puts a pair among a line's best, which are in order, and returns the reduced cost that the next must beat.
func offer(best []candidate, c candidate) float64 {
	k := len(best) - 1
	for ; k > 0 && best[k-1].reduced > c.reduced; k-- {
		best[k] = best[k-1]
	}
	best[k] = c
	return best[len(best)-1].reduced
}

// addCheapest adds, for each line, so many of the pairs whose reduced costs are lowest and below a limit.
// Unless across is nil it looks only at the pairs that lead up those potentials, which prove the shortlist infeasible.
func (s *shortlist) addCheapest(potentials, across []float64, count int, limit float64) (added int) {
	best, limits := slices.Repeat([]candidate{{reduced: limit, cell: -1}}, count*len(potentials)), slices.Repeat([]float64{limit}, len(potentials))
	for i := range s.Rows {
		first, costs, columns := s.row(i)
		own, heads, headLimits := potentials[i], potentials[s.Rows:], limits[s.Rows:]
		for k, price := range costs {
			j := columnOf(columns, k)
			reduced := price - own + heads[j]
			if !(reduced < limits[i] || reduced < headLimits[j]) || across != nil && across[i] <= across[s.Rows+j] ||
				limit == 0 && -reduced <= rounding*(math.Abs(price)+math.Abs(own)+math.Abs(heads[j])) {
				continue
			}
			for _, line := range [...]int{i, s.Rows + j} {
				if reduced < limits[line] {
					limits[line] = offer(best[line*count:][:count], candidate{reduced, first + k, i, j})
				}
			}
		}
	}
	before := len(s.cell)
	for _, c := range best {
		if c.cell >= 0 {
			s.add(c.cell, c.i, c.j)
		}
	}
	return len(s.cell) - before
}

// solveExactly solves on a shortlist, and adds the pairs that price out, until none does.
func (p *plan) solveExactly() (run.Reason, error) {
	if err := p.guessPotentials(); err != nil {
		return run.Stalled, err
	}
	s := &shortlist{Table: &p.costs, has: map[int]bool{}}
	s.arcs.Supply = slices.Clone(p.masses)
	floats.Scale(-1, s.arcs.Supply[s.Rows:])
	s.addCheapest(p.potentials, nil, firstPairs, math.Inf(1))
	s.addStaircase(p.masses)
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
			if across := result.Infeasibility.Potentials; across == nil || s.addCheapest(make([]float64, len(across)), across, firstPairs, math.Inf(1)) == 0 {
				p.explain(result.Infeasibility)
				reason = run.LeastViolation
			}
		case s.addCheapest(p.potentials, nil, addedPairs, 0) == 0:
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
	result, err := core.Solve(&model.Problem{
		Network: &s.arcs, Terms: []model.Term{cost.Linear(s.costs)}, Lower: make([]float64, arcs), Upper: slices.Repeat([]float64{math.Inf(1)}, arcs),
	}, options)
	if err != nil {
		return nil, err
	}
	for arc, cell := range s.cell {
		p.cells[cell] = result.X[arc]
	}
	copy(p.potentials, result.Potentials)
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

// meetSmallMasses takes the lines from the smallest up, and passes each one's miss on to its largest partner.
func (p *plan) meetSmallMasses(s *shortlist) {
	arcsOf, order := make([][]int, len(p.masses)), make([]int, len(p.masses))
	for arc := range s.cell {
		arcsOf[s.arcs.Tail[arc]], arcsOf[s.arcs.Head[arc]] = append(arcsOf[s.arcs.Tail[arc]], arc), append(arcsOf[s.arcs.Head[arc]], arc)
	}
	floats.Argsort(slices.Clone(p.masses), order)
	for _, line := range order {
		sum, adjustable, largest := 0.0, -1, 0.0
		for _, arc := range arcsOf[line] {
			tail, head := s.arcs.Tail[arc], s.arcs.Head[arc]
			size := math.Abs(s.costs[arc]) + math.Abs(p.potentials[tail]) + math.Abs(p.potentials[head])
			sum += p.cells[s.cell[arc]]
			if other := p.masses[tail+head-line]; other > largest && s.costs[arc]-p.potentials[tail]+p.potentials[head] <= rounding*size {
				adjustable, largest = s.cell[arc], other
			}
		}
		if adjustable >= 0 && largest > p.masses[line] {
			p.cells[adjustable] = max(0, p.cells[adjustable]+(p.masses[line]-sum))
		}
	}
}

// guessPotentials solves on a sample of the lines, and gives every line the potential of its cheapest pair with the sample.
func (p *plan) guessPotentials() error {
	t := &p.costs
	if t.RowStart == nil && min(t.Rows, t.Cols) > leastSampled {
		sample := &Transport{Sources: sampled(p.masses[:t.Rows]), Targets: sampled(p.masses[t.Rows:])}
		for i := 0; i < t.Rows; i += samplingStep {
			for j := 0; j < t.Cols; j += samplingStep {
				sample.Costs = append(sample.Costs, t.Prior[i*t.Cols+j])
			}
		}
		result, err := sample.Solve(make([]float64, len(sample.Costs)), innerOptions(p.job))
		if err != nil {
			return err
		}
		p.job.Budget.Spend(result.Iterations, result.MinorIterations)
		vec.Fill(p.potentials[t.Rows:], math.Inf(1))
		for k, potential := range result.Potentials[len(sample.Sources):] {
			p.potentials[t.Rows+k*samplingStep] = potential
		}
	}
	p.tighten(0)
	return nil
}

// sampled sums the masses in runs, as shares of the whole.
func sampled(masses []float64) (shares []float64) {
	whole := max(vec.Sum(masses), math.SmallestNonzeroFloat64)
	for part := range slices.Chunk(masses, samplingStep) {
		shares = append(shares, vec.Sum(part)/whole)
	}
	return shares
}

// tighten raises the sources' potentials, and then lowers the targets', until each line's least reduced
// cost is -reg log(mass), at which its largest cell is its mass. A line of no mass sets no other's potential.
func (p *plan) tighten(reg float64) {
	t := &p.costs
	heads, lowest := slices.Clone(p.potentials[t.Rows:]), p.potentials[t.Rows:]
	for j := range heads {
		lowest[j] = math.Inf(-1)
		if p.masses[t.Rows+j] == 0 {
			heads[j] = math.Inf(1)
		}
	}
	for i := range t.Rows {
		_, costs, columns := t.row(i)
		own := math.Inf(1)
		for k, price := range costs {
			own = vec.Min(own, price+heads[columnOf(columns, k)])
		}
		if math.IsInf(own, 1) {
			own = 0
		}
		if p.masses[i] > 0 {
			own += reg * logRatio(p.masses[i], 1)
		}
		p.potentials[i] = own
		for k := 0; k < len(costs) && p.masses[i] > 0; k++ {
			if j := columnOf(columns, k); own-costs[k] > lowest[j] {
				lowest[j] = own - costs[k]
			}
		}
	}
	for j, potential := range lowest {
		if math.IsInf(potential, -1) {
			lowest[j] = 0
		} else if mass := p.masses[t.Rows+j]; mass > 0 {
			lowest[j] -= reg * logRatio(mass, 1)
		}
	}
}
