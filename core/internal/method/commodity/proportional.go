package commodity

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/graph/roads"
	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/krylov"
	"nlpnet/core/internal/parallel"
	"nlpnet/core/internal/vec"
)

const (
	// The totals are met to splitTol of the largest. After mostSplitSteps, looseSplitTol will do.
	splitTol, looseSplitTol, mostSplitSteps = 1e-10, 1e-7, 100
	// Conjugate gradients cut the shortfall by splitForcing, in at most mostSplitCG steps.
	splitForcing, mostSplitCG = 0.2, 30
	// The ridge is ridgeShare of an arc's shortfall, and in the first fit firstRidge of its flow.
	ridgeShare, firstRidge = 0.1, 1e-3
	// The commodities are shared among at most mostLanes sums, of at least laneBranches each, whatever the threads.
	mostLanes, laneBranches = 8, 20_000
)

// Proportional splits the totals of an equilibrium among the routes that tie, with the most entropy. Then all
// who choose between two alternative segments do so in the same proportions (Bar-Gera's condition).
//
// In that split each route's flow goes as the exponential of the sum of some utilities of its arcs. Any utilities give
// proportional flows, and Newton's method finds those that give the totals. It returns f itself if that fails.
func (f *Flows) Proportional(prices []float64, gap float64, limits linalg.Limits) (*Flows, error) {
	// The costs of routes in use differ by far more than the gap, which is their mean difference.
	const tiePerGap, leastTie, mostTie = 1e3, 1e-9, 1e-2
	split := &Flows{graph: f.graph, bushes: make([]bush, len(f.bushes)), Total: f.Total, Share: f.Share}
	all, groups := f.choicesAmongTies(prices, vec.Clamp(tiePerGap*gap, leastTie, mostTie), limits.Threads, split.bushes)
	if groups.count() == 0 {
		return f, nil
	}
	response, err := newResponse(f.graph, groups, limits)
	if err != nil {
		return nil, err
	}
	s := newSplitter(f.graph, all, groups, response, limits.Threads)
	scale := vec.Largest(f.Total)
	if err := s.start(splitTol * scale); err != nil {
		return nil, err
	}
	for step := 0; step < mostSplitSteps && vec.NormInf(s.shortfall) > splitTol*scale; step++ {
		if err := s.findDirection(splitTol * scale); err != nil {
			return nil, err
		}
		s.search()
	}
	if !(vec.NormInf(s.shortfall) <= looseSplitTol*scale) {
		return f, nil
	}
	for _, c := range all {
		c.bush.flows, c.bush.cycles = c.shares, nil // the loader needs only those
	}
	return split, nil
}

// splitter minimises the dual of the entropy, whose gradient is the excess of the flows over the totals.
type splitter struct {
	all      []choices
	groups   *groups
	response *response
	cg       *krylov.CG
	threads  int
	lanes    []lane
	branches int
	// sinceFactor is about the nanoseconds of the sums since the preconditioner was set.
	sinceFactor float64

	target, utility, change []float64 // by edge
	shortfall, ridge        []float64 // by row of the response
	weights                 []float64 // by group
}

// lane sums over some of the commodities.
type lane struct {
	total, scratch []float64
	flows          edgeFlows
}

func newSplitter(g *roads.Graph, all []choices, groups *groups, response *response, threads int) *splitter {
	rows := len(response.arcs)
	byEdge := func() []float64 { return make([]float64, len(g.Tail)) }
	s := &splitter{
		all: all, groups: groups, response: response, cg: krylov.NewCG(rows), threads: threads, target: byEdge(), utility: byEdge(), change: byEdge(),
		shortfall: make([]float64, rows), ridge: make([]float64, rows), weights: make([]float64, groups.count()),
	}
	for _, c := range all {
		for k, edge := range c.bush.branches {
			s.target[edge] += c.bush.flows[k]
		}
		s.branches += len(c.bush.branches)
	}
	for range min(mostLanes, 1+s.branches/laneBranches) {
		s.lanes = append(s.lanes, lane{byEdge(), make([]float64, 2*g.Vertices+2), byEdge()})
	}
	return s
}

// start fits the utilities to the odds with which each group's sides are taken now, by least squares.
func (s *splitter) start(floor float64) error {
	// A side that is not taken counts as having the share unused of the flow.
	const unused = 0.03
	s.findRooms()
	sides := make([][2]float64, s.groups.count())
	for _, c := range s.all {
		for _, cycle := range c.bush.cycles {
			sides[cycle.group][0] += cycle.room[0]
			sides[cycle.group][1] += cycle.room[1]
		}
	}
	for k, flows := range sides {
		if both := flows[0] + flows[1]; both > 0 {
			losing, gaining := flows[0]/both+unused, flows[1]/both+unused
			s.weights[k] = both * losing * gaining
			s.groups.push(int32(k), s.weights[k]*math.Log(gaining/losing), s.change)
		}
	}
	for row, arc := range s.response.arcs {
		s.shortfall[row], s.ridge[row] = s.change[arc], floor+firstRidge*s.target[arc]
	}
	clear(s.change)
	if err := s.response.set(s.weights, s.ridge); err != nil {
		return err
	}
	s.response.Apply(s.cg.X, s.shortfall)
	for row, arc := range s.response.arcs {
		s.utility[arc] = s.cg.X[row]
	}
	s.evaluate()
	return nil
}

// each calls do for every commodity, with its lane.
func (s *splitter) each(do func(*choices, *lane)) {
	parallel.Run(s.threads, len(s.lanes), func(k, _ int) {
		clear(s.lanes[k].total)
		for i := k; i < len(s.all); i += len(s.lanes) {
			do(&s.all[i], &s.lanes[k])
		}
	})
}

func (s *splitter) findRooms() {
	s.each(func(c *choices, l *lane) { c.bush.findRooms(s.groups, l.flows) })
}

// sum is each, and then writes the sum of the lanes' totals on the arc of each row.
func (s *splitter) sum(out []float64, do func(*choices, *lane)) {
	const branchWork = 15 // nanoseconds
	s.each(do)
	s.sinceFactor += branchWork * float64(s.branches)
	clear(out)
	for _, lane := range s.lanes {
		for row, arc := range s.response.arcs {
			out[row] += lane.total[arc]
		}
	}
}

func (s *splitter) evaluate() {
	s.sum(s.shortfall, func(c *choices, l *lane) { c.choose(s.utility, l.total, l.scratch) })
	for row, arc := range s.response.arcs {
		s.shortfall[row] = s.target[arc] - s.shortfall[row]
	}
}

// Apply multiplies by the Hessian, with the ridge.
func (s *splitter) Apply(y, x []float64) {
	for row, arc := range s.response.arcs {
		s.change[arc] = x[row]
	}
	s.sum(y, func(c *choices, l *lane) { c.respond(s.change, l.total, l.scratch) })
	for row, ridge := range s.ridge {
		y[row] += ridge * x[row]
	}
}

// findDirection solves the Newton equations roughly. The ridge keeps an arc's step short where its flow must grow manyfold, and fades with the shortfall.
func (s *splitter) findDirection(floor float64) error {
	for row, shortfall := range s.shortfall {
		s.ridge[row] = ridgeShare * (math.Abs(shortfall) + floor)
	}
	if s.sinceFactor >= s.response.work { // a dear preconditioner serves until the products have cost as much
		if err := s.precondition(); err != nil {
			return err
		}
	}
	clear(s.cg.X)
	copy(s.cg.Residual, s.shortfall)
	s.cg.Start(s, s.response)
	for step, goal := 0, splitForcing*floats.Norm(s.shortfall, 2); step < mostSplitCG; step++ {
		if norm, ok := s.cg.Step(); !ok || norm <= goal {
			break
		}
	}
	return nil
}

func (s *splitter) precondition() error {
	s.findRooms()
	clear(s.weights)
	for _, c := range s.all {
		for _, cycle := range c.bush.cycles {
			if both := cycle.room[0] + cycle.room[1]; both > 0 {
				s.weights[cycle.group] += cycle.room[0] / both * cycle.room[1]
			}
		}
	}
	s.sinceFactor = 0
	return s.response.set(s.weights, s.ridge)
}

// search halves the step until the dual is not rising steeply at its end. Its values would be lost in rounding.
func (s *splitter) search() {
	const steep, mostHalvings = 0.5, 20
	direction := s.cg.X
	first, taken := floats.Dot(direction, s.shortfall), 0.0
	for halvings, length := 0, 1.0; halvings <= mostHalvings; halvings, length = halvings+1, length/2 {
		for row, arc := range s.response.arcs {
			s.utility[arc] += (length - taken) * direction[row]
		}
		taken = length
		s.evaluate()
		if floats.Dot(direction, s.shortfall) >= -steep*first {
			return
		}
	}
}
