package kkt

import (
	"math"

	"nlpnet/core/model"
)

// SupplyTotal sums the supplies of one component: with their signs, without, and the largest magnitude.
type SupplyTotal struct{ Net, Gross, Largest float64 }

// SupplyTotals has the total of each component of a network, at the index of its lowest node.
type SupplyTotals struct {
	ByComponent []SupplyTotal
	lowest      []int32
	largest     float64
}

// SupplyTotals sums the supplies of the checker's network. A component with gains has no total to meet, and is left at zero.
func (c *Checker) SupplyTotals() *SupplyTotals {
	if c.totals != nil {
		return c.totals
	}
	t := &SupplyTotals{ByComponent: make([]SupplyTotal, len(c.problem.Network.Supply)), lowest: c.components()}
	for i, supply := range c.problem.Network.Supply {
		if c.lossy[i] {
			continue
		}
		total := &t.ByComponent[t.lowest[i]]
		total.Net, total.Gross, total.Largest = total.Net+supply, total.Gross+math.Abs(supply), max(total.Largest, math.Abs(supply))
		t.largest = max(t.largest, total.Largest)
	}
	c.totals = t
	return t
}

// Of returns the total of a node's component.
func (t *SupplyTotals) Of(node int) SupplyTotal { return t.ByComponent[t.lowest[node]] }

// Disagreement returns the first component whose supplies are too far from a sum of zero for any flow to
// be acceptable, or nil. A supply computed as a difference may carry the rounding of the largest one.
func (t *SupplyTotals) Disagreement(tol float64) *model.Infeasibility {
	for component, total := range t.ByComponent {
		if math.Abs(total.Net) <= max(AcceptableFactor*tol*total.Gross, rounding/2*t.largest) {
			continue
		}
		found := &model.Infeasibility{Shortfall: math.Abs(total.Net)}
		for i, lowest := range t.lowest {
			if int(lowest) == component {
				found.Nodes = append(found.Nodes, i)
			}
		}
		return found
	}
	return nil
}
