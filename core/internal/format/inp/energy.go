package inp

import "nlpnet/core/internal/format/text"

// Tariff is the price of a kilowatt-hour, and its multiplier in each period.
type Tariff struct {
	Price   float64
	Pattern Pattern
}

// Energy holds for every pump that has nothing of its own.
type Energy struct {
	Tariff Tariff
	// Efficiency is a percentage, and DemandCharge the price of each kilowatt at the peak.
	Efficiency, DemandCharge float64
}

// defaultEfficiency is EPANET's, as a percentage.
const defaultEfficiency = 75

// Kilowatts returns the power that lifts a flow of the network's fluid through a head.
func (n *Network) Kilowatts(flow, head float64) float64 {
	return flow * head * n.SpecificGravity / footFlowsPerHP * kilowattsPerHP
}

// readEnergy reads: GLOBAL, or PUMP and an ID, and then PRICE, PATTERN or EFFICIENCY and a value; or DEMAND CHARGE and a price.
func (p *parser) readEnergy(r *record) {
	tariff, k := &p.Energy.Tariff, 1
	var drive *Drive
	switch r.choice(0, "the energy setting", "GLOB", "PUMP", "DEMA") {
	case 1:
		link := lookUp(r, 1, "pump", p.linkIndex)
		if r.err != nil {
			return
		}
		drive = p.Links[link].Drive
		if drive == nil {
			r.fail("link %s is not a pump", text.Quote(r.fields[1]))
			return
		}
		tariff, k = &drive.Tariff, 2
	case 2:
		p.Energy.DemandCharge = r.nonnegative(2, "the demand charge")
		return
	}
	switch what := r.choice(k, "the energy setting", "PRIC", "PATT", "EFFI"); {
	case what == 0:
		tariff.Price = r.nonnegative(k+1, "the price")
	case what == 1:
		tariff.Pattern = p.pattern(r, k+1)
	case drive == nil:
		p.Energy.Efficiency = r.positive(k+1, "the efficiency")
	default:
		drive.Efficiency = p.curve(r, k+1).scaled(p.Units.Flow.Size, 1)
	}
}

// IsPriced reports whether energy costs anything.
func (n *Network) IsPriced() bool {
	for k := range n.Links {
		if drive := n.Links[k].Drive; drive != nil && drive.Tariff.Price > 0 {
			return true
		}
	}
	return n.Energy.Tariff.Price > 0 || n.Energy.DemandCharge > 0
}
