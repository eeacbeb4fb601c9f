package water

import (
	"cmp"
	"math"

	"nlpnet/core/internal/format/inp"
)

// PumpUse is what one pump did in a run. Energy is in kilowatt-hours, PeakPower in kilowatts,
// and Efficiency is the mean percentage while it ran, or NaN.
type PumpUse struct {
	Pump                                       string
	Hours, Energy, Cost, PeakPower, Efficiency float64
	Starts                                     int
}

// meter sums the pumps' use of energy.
type meter struct {
	input *inp.Network
	pumps []meteredPump
	// peak is the most power, in kilowatts, that they have drawn together.
	peak float64
}

type meteredPump struct {
	link int
	use  PumpUse
	// running, power, efficiency and price hold from the last steady state to the next.
	running                  bool
	power, efficiency, price float64
}

func newMeter(input *inp.Network) *meter {
	m := &meter{input: input}
	for k := range input.Links {
		if input.Links[k].Kind == inp.Pump {
			m.pumps = append(m.pumps, meteredPump{link: k, use: PumpUse{Pump: input.Links[k].ID}, running: true})
		}
	}
	return m
}

// read takes each pump's power from a steady state.
func (m *meter) read(p *point, period int64) {
	global := &m.input.Energy
	for k := range m.pumps {
		pump := &m.pumps[k]
		drive, flow := m.input.Links[pump.link].Drive, p.linkFlow(pump.link)
		if flow > leastInflow && !pump.running {
			pump.use.Starts++
		}
		pump.running = flow > leastInflow
		if !pump.running {
			continue
		}
		pump.efficiency = efficiency(drive, global.Efficiency, flow, p.net.positions[pump.link].Setting)
		pump.power = m.input.Kilowatts(flow, math.Abs(p.loss[pump.link])) * 100 / pump.efficiency
		pattern := drive.Tariff.Pattern
		if pattern == nil {
			pattern = global.Tariff.Pattern
		}
		pump.price = cmp.Or(drive.Tariff.Price, global.Tariff.Price) * pattern.At(period)
	}
}

// efficiency returns a percentage. A curve is read at the flow for full speed, and its
// loss is scaled by speed^-0.1, which is Sarbu and Borza's rule as EPANET applies it.
func efficiency(drive *inp.Drive, percent, flow, speed float64) float64 {
	if drive.Efficiency != nil {
		percent = 100 - (100-drive.Efficiency.At(flow/speed))*math.Pow(speed, -0.1)
	}
	return min(max(percent, 1), 100)
}

// add counts the last reading for a time.
func (m *meter) add(seconds int64) {
	hours, total := float64(seconds)/inp.Hour, 0.0
	for k := range m.pumps {
		if pump := &m.pumps[k]; pump.running {
			use := &pump.use
			use.Hours += hours
			use.Energy += hours * pump.power
			use.Cost += hours * pump.power * pump.price
			use.Efficiency += hours * pump.efficiency
			use.PeakPower, total = max(use.PeakPower, pump.power), total+pump.power
		}
	}
	m.peak = max(m.peak, total)
}

// totals returns each pump's use, and the whole cost with the charge on the peak.
func (m *meter) totals() (uses []PumpUse, cost float64) {
	cost = m.peak * m.input.Energy.DemandCharge
	for _, pump := range m.pumps {
		pump.use.Efficiency /= pump.use.Hours
		uses, cost = append(uses, pump.use), cost+pump.use.Cost
	}
	return uses, cost
}
