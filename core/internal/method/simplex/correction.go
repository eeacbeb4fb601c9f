package simplex

import (
	"math"

	"nlpnet/core/internal/graph"
	"nlpnet/core/internal/linalg"
)

const (
	// correctionNoise is the relative error of a reduced cost that is not worth correcting: half of what the check forgives.
	correctionNoise = 16 * unitRoundoff
	// mostScans, for each node, ends a correction that goes round a cycle which is negative only by rounding.
	mostScans = 100
	// scansPerPoll is about a millisecond of work.
	scansPerPoll = 1 << 12
)

// labelCorrection lowers potentials as little as it can until every reduced cost has the right
// sign for its flow. It is the label-correcting method for shortest paths in the residual network.
type labelCorrection struct {
	input         *Input
	x, potentials []float64
	limits        linalg.Limits
	negligible    float64 // a reduced cost that is left as it is

	incidence *graph.Incidence // nil until it is needed
	queue     []int32
	queued    []bool
}

func (c *labelCorrection) run() error {
	nodes := len(c.potentials)
	c.queue, c.queued = c.queue[:0], make([]bool, nodes)
	for j := range c.x {
		c.relax(int32(j))
	}
	if len(c.queue) > 0 && c.incidence == nil {
		c.incidence = graph.NewIncidence(nodes, c.input.Tail, c.input.Head)
	}
	for scans := 0; len(c.queue) > 0 && scans < mostScans*nodes; scans++ {
		i := c.queue[0]
		c.queue, c.queued[i] = c.queue[1:], false
		for _, j := range c.incidence.At(i) {
			c.relax(j)
		}
		if scans%scansPerPoll == 0 {
			if err := c.limits.Interrupted(); err != nil {
				return err
			}
		}
	}
	return nil
}

// relax makes an arc's reduced cost zero if it has the wrong sign, and queues the end that it lowers.
func (c *labelCorrection) relax(j int32) {
	in := c.input
	cost, tail, head := in.Cost[j], in.Tail[j], in.Head[j]
	from, to := c.potentials[tail], c.potentials[head]
	reduced, noise := cost-(from-to), c.negligible+correctionNoise*(math.Abs(cost)+math.Abs(from)+math.Abs(to))
	lowered := tail
	switch {
	case reduced < -noise && c.x[j] < in.Upper[j]:
		c.potentials[tail] = to + cost
	case reduced > noise && c.x[j] > in.Lower[j]:
		c.potentials[head], lowered = from-cost, head
	default:
		return
	}
	if !c.queued[lowered] {
		c.queue, c.queued[lowered] = append(c.queue, lowered), true
	}
}
