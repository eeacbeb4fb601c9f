package reform

import (
	"math"
	"slices"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/model"
)

// negligibleImbalance, times the tolerance and a component's largest supply, is an imbalance
// that passes the optimality check at whichever node a method leaves it.
const negligibleImbalance = 1e-4

// BalanceSupplies shares each component's imbalance, as from rounded data, among its nodes in proportion
// to their supplies. It returns nil if every imbalance is negligible.
func BalanceSupplies(p *model.Problem, totals *kkt.SupplyTotals, tol float64) Step {
	if !slices.ContainsFunc(totals.ByComponent, func(t kkt.SupplyTotal) bool { return math.Abs(t.Net) > negligibleImbalance*tol*t.Largest }) {
		return nil
	}
	balanced := *p
	balanced.Network = new(*p.Network)
	balanced.Network.Supply = slices.Clone(p.Network.Supply)
	for i, supply := range p.Network.Supply {
		if total := totals.Of(i); total.Net != 0 {
			balanced.Network.Supply[i] -= total.Net * (math.Abs(supply) / total.Gross)
		}
	}
	return altered{equivalent{&balanced}}
}
