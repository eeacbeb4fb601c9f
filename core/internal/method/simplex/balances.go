package simplex

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/vec"
)

const (
	// unitRoundoff is the relative error of one rounding.
	unitRoundoff = 0x1p-53
	// leastTol is what the rounding of the data alone can leave.
	leastTol = 1e-13
	// allowedShare of what the check forgives is left to the flows. The rest is for their rounding, and the check's.
	allowedShare = 0.5
)

// balances has what the flows leave unsent at each of the caller's nodes.
type balances struct {
	nodes []balance
	// kept is the part of its supply that each node is not to send, since it cannot be sent and matters
	// least there. It is nil if there is none.
	kept []float64
}

type balance struct {
	excess     vec.Total // supply - kept - outflow + inflow
	throughput float64   // the sum of the magnitudes of the supply and the flows
}

func newBalances(nodes int) balances { return balances{nodes: make([]balance, nodes)} }

// tally starts afresh from some flows.
func (b *balances) tally(in *Input, x []float64) {
	for i, supply := range in.Supply {
		b.nodes[i] = balance{throughput: math.Abs(supply)}
		b.nodes[i].excess.Add(supply)
	}
	for i, kept := range b.kept {
		b.nodes[i].excess.Add(-kept)
	}
	for j, flow := range x {
		if flow != 0 && in.Tail[j] != in.Head[j] {
			b.send(in.Tail[j], in.Head[j], flow)
		}
	}
}

func (b *balances) send(from, to int32, flow float64) {
	source, sink := &b.nodes[from], &b.nodes[to]
	source.excess.Add(-flow)
	sink.excess.Add(flow)
	source.throughput += math.Abs(flow)
	sink.throughput += math.Abs(flow)
}

// sendAll sends a node's excess with all its digits. So the rounding of a huge flow stays with
// that arc's ends, where it is forgiven, and reaches no small flow beyond them.
func (b *balances) sendAll(from, to int32) {
	source, sink := &b.nodes[from], &b.nodes[to]
	size := math.Abs(source.excess.Value())
	sink.excess.Merge(source.excess)
	source.excess = vec.Total{}
	source.throughput += size
	sink.throughput += size
}

// excess is what a node has still to send, and imbalance is that with what it keeps.
func (b *balances) excess(i int32) float64 { return b.nodes[i].excess.Value() }

func (b *balances) imbalance(i int32) float64 {
	if b.kept == nil {
		return b.excess(i)
	}
	return b.excess(i) + b.kept[i]
}

// allowances returns the imbalance that each node may have.
func (b *balances) allowances(in *Input, x []float64) []float64 {
	allowed := make([]float64, len(b.nodes))
	for i, node := range b.nodes {
		allowed[i] = node.throughput
	}
	kkt.Allowances(allowed, allowed, in.Supply, in.Lower, in.Upper, x, max(in.Tol, leastTol))
	floats.Scale(allowedShare, allowed)
	return allowed
}

// areMet reports whether every node is within its allowance. Most flows pass on rounding alone, which is quicker to test.
func (b *balances) areMet(in *Input, x []float64) bool {
	var allowed []float64
	for i, node := range b.nodes {
		size := math.Abs(b.imbalance(int32(i)))
		if size <= unitRoundoff*node.throughput {
			continue
		}
		if allowed == nil {
			allowed = b.allowances(in, x)
		}
		if !(size <= allowed[i]) {
			return false
		}
	}
	return true
}
