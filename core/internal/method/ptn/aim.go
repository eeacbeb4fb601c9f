package ptn

import "gonum.org/v1/gonum/floats"

// aimAtMinimum points the projection at the model's unconstrained minimum, x - D⁻¹(g - A'π), with D inflated.
func (p *projection) aimAtMinimum(m *quadratic, inflation float64) {
	rows := p.system.penalty
	for j, entry := range m.hessian.metric {
		p.arcs.invMetric[j] = 1 / (inflation * entry)
		p.arcs.target[j] = p.x[j] - p.arcs.invMetric[j]*m.predicted[j]
	}
	p.arcs.low, p.arcs.high = m.box.low, m.box.high
	for i, scale := range p.system.rowScale {
		p.aimSlack(i, 0, m.proximal.floor)
		if scale > 0 {
			p.multipliers[i] = (rows.Multiplier[i] - rows.Predicted[i]) / scale
			p.slacks.target[i] = p.slacks.invMetric[i] * rows.Predicted[i] / scale
		}
	}
}

// aimAlong points the projection at x + length d, within a box. The active rows change as they do along d.
func (p *projection) aimAlong(m *quadratic, length float64, d []float64, within box) {
	floats.AddScaledTo(p.arcs.target, p.x, length, d)
	for j, entry := range m.hessian.metric {
		p.arcs.invMetric[j] = 1 / entry
	}
	p.arcs.low, p.arcs.high = within.low, within.high
	for i, scale := range p.system.rowScale {
		change := scale * length * p.system.penalty.Dot(i, d)
		p.aimSlack(i, change, m.proximal.floor)
		if p.system.penalty.Active(i) {
			p.slacks.low[i], p.slacks.high[i] = change, change
		}
	}
}

// aimSlack lets a row's z move within its bounds, as a linear arc would, with no multiplier yet.
func (p *projection) aimSlack(i int, target, floor float64) {
	slacks, rows := &p.slacks, p.system.penalty
	p.multipliers[i], slacks.target[i], slacks.invMetric[i], slacks.low[i], slacks.high[i] = 0, target, 1/floor, 0, 0
	if scale := p.system.rowScale[i]; scale > 0 {
		slacks.low[i], slacks.high[i] = scale*rows.Below[i], scale*rows.Above[i]
	}
}

// predictMultipliers writes the rows' predicted multipliers after a solve. A row whose slack is free has none.
func (p *projection) predictMultipliers(rows *Penalty) {
	for i, scale := range p.system.rowScale {
		rows.Predicted[i] = rows.Multiplier[i] - scale*p.multipliers[i]
		if scale > 0 && p.slacks.value(i) == p.slacks.target[i] && rows.Below[i] < rows.Above[i] {
			rows.Predicted[i] = 0
		}
	}
}

// solveOrKeep is solve, but leaves the potentials as they were unless it succeeds.
func (p *projection) solveOrKeep(y, potentials []float64, accuracy float64) (bool, error) {
	p.saved = append(p.saved[:0], potentials...)
	found, err := p.solve(y, potentials, accuracy)
	if err != nil || !found {
		copy(potentials, p.saved)
	}
	return found, err
}
