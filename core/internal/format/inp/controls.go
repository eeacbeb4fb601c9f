package inp

import (
	"math"

	"nlpnet/core/internal/format/text"
)

// readStatus reads: link position.
func (p *parser) readStatus(r *record) {
	if r.has(2) {
		r.fail("a status for a range of links is not modelled; give each link its own line")
	}
	k := lookUp(r, 0, "link", p.linkIndex)
	if r.err != nil || r.is(1, "ACTIVE") {
		return
	}
	// Here, though not in a control, EPANET ignores a number given to a pipe.
	if position := p.position(r, 1, &p.Links[k]); p.Links[k].Kind != Pipe || r.is(1, "OPEN") || r.is(1, "CLOSED") {
		p.Links[k].Position = position
	}
}

// position reads OPEN, CLOSED or a setting.
func (p *parser) position(r *record, k int, link *Link) Position {
	switch {
	case link.Kind == CheckValve:
		r.fail("pipe %s has a check valve, whose status cannot be set", text.Quote(link.ID))
	case r.is(k, "OPEN"):
		return speed(1)
	case r.is(k, "CLOSED"):
		return speed(0)
	case link.Kind == GPV:
		r.fail("valve %s follows a curve, so it can only be OPEN or CLOSED", text.Quote(link.ID))
	}
	return p.setting(r, k, link.Kind)
}

func (p *parser) setting(r *record, k int, kind Kind) Position {
	switch kind {
	case Pipe, Pump:
		return speed(r.nonnegative(k, "the setting"))
	case PRV, PSV:
		return Position{Active, r.number(k, "the setting") / p.Units.Pressure.Size}
	case PBV:
		return Position{Active, r.nonnegative(k, "the setting") / p.Units.Pressure.Size}
	case FCV:
		return Position{Active, r.nonnegative(k, "the setting") / p.Units.Flow.Size}
	}
	return Position{Active, r.nonnegative(k, "the setting")}
}

// readControls lets the pumps' patterns override their statuses, and the controls override both.
func (p *parser) readControls(lines []line) error {
	for k, value := range p.speeds {
		p.Links[k].Position = speed(value)
	}
	return p.each(lines, p.readControl)
}

// readControl reads: LINK link position, and then IF NODE node ABOVE|BELOW value or AT TIME|CLOCKTIME time.
func (p *parser) readControl(r *record) {
	k := lookUp(r, 1, "link", p.linkIndex)
	if r.err != nil || r.is(len(r.fields)-1, "DISABLED") {
		return
	}
	position, holds := p.position(r, 2, &p.Links[k]), false
	switch {
	case r.is(4, "TIME"):
		holds = r.seconds(5) == 0
	case r.is(4, "CLOCKTIME"):
		holds = math.Mod(r.seconds(5)-p.startOfDay, secondsPerDay) == 0
	default:
		i, above := lookUp(r, 5, "node", p.nodeIndex), r.choice(6, "the comparison", "BELOW", "ABOVE") == 1
		node, value := p.Nodes[i], r.number(7, "the level")
		if !node.Fixed {
			p.Switches = append(p.Switches, Switch{k, i, above, node.Elevation + value/p.Units.Pressure.Size, position})
			return
		}
		level := node.Elevation + p.feet(value)
		if holds = node.Head == level || (node.Head > level) == above; !holds && !p.finite[i] {
			r.fail("a control on the level of reservoir %s is not modelled: EPANET lets it act at any level", text.Quote(node.ID))
		}
	}
	if holds {
		p.Links[k].Position = position
	}
}
