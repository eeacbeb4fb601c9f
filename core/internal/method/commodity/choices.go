package commodity

import "math"

// choices is the part of a commodity's bush that lies on cycles, with each route's flow in proportion to
// the exponential of the sum of its arcs' utilities. Its vertices are numbered in the order of the flow, from 1.
// Zero stands for all those that only one way leads to, where the choices begin.
type choices struct {
	bush *bush
	// By branch: its ends, and its share of the flow into its head.
	ends   []struct{ tail, head int32 }
	shares []float64
	// leaving is the flow that ends at each vertex, or goes on where it has no choice.
	leaving []float64
}

// newChoices takes a bush that has just been built from a loader's flows. number is scratch, by vertex.
func newChoices(b *bush, l *loader, number []int32) choices {
	c := choices{bush: b, ends: make([]struct{ tail, head int32 }, len(b.branches)), shares: make([]float64, len(b.branches))}
	for _, v := range l.order {
		number[v] = 0
	}
	var count int32
	for k, edge := range b.branches {
		head := l.graph.Head[edge]
		if number[head] == 0 {
			count++
			number[head] = count
		}
		c.ends[k].tail, c.ends[k].head = number[l.graph.Tail[edge]], count
	}
	c.leaving = make([]float64, count+1)
	for k, ends := range c.ends {
		c.leaving[ends.head] += b.flows[k]
	}
	for k, ends := range c.ends {
		c.leaving[ends.tail] -= b.flows[k]
	}
	for k, ends := range c.ends {
		if c.leaving[ends.head] < crumb*b.flows[k] {
			c.leaving[ends.head] = 0
		}
	}
	return c
}

// choose sets the flows from the edges' utilities, and adds them to total. This is Dial's logit loading.
func (c *choices) choose(utility, total, scratch []float64) {
	branches, flows, logSum := c.bush.branches, c.bush.flows, scratch[:len(c.leaving)]
	logSum[0] = 0
	for first, end := 0, 0; first < len(branches); first = end {
		head, best := c.ends[first].head, math.Inf(-1)
		for ; end < len(branches) && c.ends[end].head == head; end++ {
			c.shares[end] = logSum[c.ends[end].tail] + utility[branches[end]]
			best = max(best, c.shares[end])
		}
		if end == first+1 {
			logSum[head], c.shares[first] = best, 1
			continue
		}
		sum := 0.0
		for k := first; k < end; k++ {
			c.shares[k] = math.Exp(c.shares[k] - best)
			sum += c.shares[k]
		}
		for k := first; k < end; k++ {
			c.shares[k] /= sum
		}
		logSum[head] = best + math.Log(sum)
	}
	through := logSum
	copy(through, c.leaving)
	for k := len(branches) - 1; k >= 0; k-- {
		flows[k] = c.shares[k] * through[c.ends[k].head]
		through[c.ends[k].tail] += flows[k]
		total[branches[k]] += flows[k]
	}
}

// respond adds to total the first-order change of the flows from a change of the utilities.
func (c *choices) respond(change, total, scratch []float64) {
	branches, flows, count := c.bush.branches, c.bush.flows, len(c.leaving)
	clear(scratch[:2*count])
	mean, through := scratch[:count], scratch[count:2*count]
	for k, ends := range c.ends {
		mean[ends.head] += c.shares[k] * (mean[ends.tail] + change[branches[k]])
	}
	for k := len(branches) - 1; k >= 0; k-- {
		ends := c.ends[k]
		flow := c.shares[k]*through[ends.head] + flows[k]*(mean[ends.tail]+change[branches[k]]-mean[ends.head])
		through[ends.tail] += flow
		total[branches[k]] += flow
	}
}
