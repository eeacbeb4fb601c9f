package laplacian

import (
	"errors"
	"math"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/cholesky"
	"nlpnet/core/internal/linalg/order"
	"nlpnet/core/internal/linalg/symbolic"
)

// A separator of w nodes costs a factorisation about w^3 flops. The thresholds are in such
// flops for each edge, as the iterative form's work is in proportion to the edges.
const (
	// alwaysDirect is the width up to which a separator takes under a millisecond.
	alwaysDirect = 300
	// On an expander, where the forest preconditioner does well, a solve costs expanderFlops.
	expanderFlops = 250
	// Elsewhere the sampled factor and its steps cost sampledFlops.
	sampledFlops = 12000
	// Above dissectionFlops, nested dissection saves more time than it takes.
	dissectionFlops = 50
	// widthError is how far a breadth-first cut may overstate the flops.
	widthError = 30
	// A band is swept if it is at least narrowestBand wide, and takes no more than bandSlack
	// times the flops that its width implies.
	narrowestBand, bandSlack = 16, 1.5
	// A graph of up to thinNodes nodes, with under thinSize edges and nodes for each, is mostly
	// leaves and chains. Its breadth-first levels overstate its separators.
	thinNodes, thinSize = 20000, 2.5
)

var errTooDense = errors.New("the factor would take too much work")

// chooser predicts the work of each engine on one graph.
type chooser struct {
	shape
	graph      *symbolic.Graph
	tail, head []int32
	limits     linalg.Limits
	// size counts the edges and nodes, and flops is the prediction for each of them.
	size, flops float64
}

func newChooser(nodes int, tail, head []int32, limits linalg.Limits) (*chooser, error) {
	graph, err := symbolic.NewGraph(nodes, tail, head, limits)
	if err != nil {
		return nil, err
	}
	c := &chooser{shape: survey(adjacency{graph.Start, graph.Adjacent}), graph: graph, tail: tail, head: head, limits: limits}
	c.size = float64(len(graph.Adjacent)/2 + nodes + 1)
	c.flops = math.Pow(float64(c.width), 3) / c.size
	return c, limits.Interrupted()
}

// FillsIn reports, from one search and no ordering, that a Cholesky factor would cost far more
// on this graph than conjugate gradients. It is false if the limits stop the search.
func FillsIn(nodes int, tail, head []int32, limits linalg.Limits) bool {
	c, err := newChooser(nodes, tail, head, limits)
	return err == nil && c.fillsIn()
}

// HasSmallSeparators reports, from one search, that a small part of the nodes cuts the graph in two, as on a
// mesh or a chain. It is false if the limits stop the search.
func HasSmallSeparators(nodes int, tail, head []int32, limits linalg.Limits) bool {
	c, err := newChooser(nodes, tail, head, limits)
	return err == nil && !c.wide()
}

func (c *chooser) fillsIn() bool {
	return c.width > alwaysDirect && (c.expander() || c.flops > widthError*sampledFlops)
}

// choose returns the engine with the least predicted work. An ordering costs as much as
// several iterative solves, so it is made only where a factorisation has a chance.
func choose(nodes int, tail, head []int32, form Form, limits linalg.Limits) (engine, error) {
	c, err := newChooser(nodes, tail, head, limits)
	if err != nil {
		return nil, err
	}
	if form == Direct {
		return c.direct(math.Inf(1))
	}
	if form == Automatic && !c.fillsIn() {
		direct, err := c.direct(sampledFlops * c.size)
		if _, refused := errors.AsType[*linalg.MemoryError](err); !refused && !errors.Is(err, errTooDense) {
			return direct, err
		}
	}
	return newIterative(c.shape, tail, head, limits)
}

func (c *chooser) thin() bool { return c.size < thinSize*float64(len(c.position)) }

func (c *chooser) expander() bool {
	return c.wide() && c.flops > expanderFlops
}

// direct returns errTooDense if a factorisation would take more flops than the ceiling.
func (c *chooser) direct(ceiling float64) (engine, error) {
	start, adjacent := c.graph.Start, c.graph.Adjacent
	if c.thin() && len(c.position) <= thinNodes {
		return c.greedy(ceiling)
	}
	if c.width >= narrowestBand {
		if swept := order.Band(start, adjacent); swept != nil {
			implied := float64(len(swept)) * float64(c.width) * float64(c.width)
			if band, err := c.supernodal(swept, min(ceiling, bandSlack*implied)); !errors.Is(err, errTooDense) {
				return band, err
			}
		}
	}
	if c.flops > dissectionFlops && (c.width > alwaysDirect || !c.expander()) {
		dissected, err := order.NestedDissection(start, adjacent, c.limits)
		if err != nil {
			return nil, err
		}
		return c.supernodal(dissected, ceiling)
	}
	return c.greedy(ceiling)
}

// greedy orders by minimum degree.
func (c *chooser) greedy(ceiling float64) (engine, error) {
	start, adjacent := c.graph.Start, c.graph.Adjacent
	greedy, err := order.MinimumDegree(start, adjacent, c.limits)
	if err != nil {
		return nil, err
	}
	if c.thin() || c.width < narrowestBand {
		if sparse, err := newSimplicial(c.graph, greedy, c.tail, c.head, c.limits); !errors.Is(err, errTooDense) {
			return sparse, err
		}
	}
	return c.supernodal(greedy, ceiling)
}

func (c *chooser) supernodal(permutation []int32, ceiling float64) (engine, error) {
	analysis, err := symbolic.AnalyseOrdered(c.graph, permutation, c.limits)
	if err != nil {
		return nil, err
	}
	if analysis.Flops() > ceiling {
		return nil, errTooDense
	}
	factor, err := cholesky.New(analysis, c.limits)
	if err != nil {
		return nil, err
	}
	return &supernodal{factor}, nil
}
