package inp

import (
	"fmt"

	"nlpnet/core/internal/format/text"
)

// Control moves a link to a position at a Time, or while a Node's head is beyond a Level above its elevation.
type Control struct {
	Link     int
	Position Position
	Trigger  Trigger
	Time     int64
	Node     int
	Level    float64
}

// Trigger is what a control waits for.
type Trigger int

// The triggers. AtClockTime comes round every day.
const (
	Below Trigger = iota
	Above
	AtTime
	AtClockTime
)

// readStatus reads: link position.
func (p *parser) readStatus(r *record) {
	if r.has(2) {
		r.fail("a status line has a link and its status, or the first and last links of a range and theirs")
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
		return Speed(1)
	case r.is(k, "CLOSED"):
		return Speed(0)
	case link.Kind == GPV:
		r.fail("valve %s follows a curve, so it can only be OPEN or CLOSED", text.Quote(link.ID))
	}
	return p.setting(r, k, link.Kind)
}

func (p *parser) setting(r *record, k int, kind Kind) Position {
	switch kind {
	case Pipe, Pump:
		return Speed(r.nonnegative(k, "the setting"))
	case PRV, PSV:
		return Position{Active, r.number(k, "the setting") / p.Units.Setting(kind)}
	}
	return Position{Active, r.nonnegative(k, "the setting") / p.Units.Setting(kind)}
}

// readControl reads: LINK link position, and then IF NODE node ABOVE|BELOW value or AT TIME|CLOCKTIME time.
func (p *parser) readControl(r *record) {
	k := lookUp(r, 1, "link", p.linkIndex)
	if r.err != nil || r.is(len(r.fields)-1, "DISABLED") {
		return
	}
	c := Control{Link: k, Position: p.position(r, 2, &p.Links[k])}
	switch {
	case r.is(4, "TIME"):
		c.Trigger, c.Time = AtTime, r.seconds(5)
	case r.is(4, "CLOCKTIME"):
		c.Trigger, c.Time = AtClockTime, r.seconds(5)%Day
	default:
		c.Node, c.Trigger = lookUp(r, 5, "node", p.nodeIndex), Trigger(r.choice(6, "the comparison", "BELOW", "ABOVE"))
		node, value := &p.Nodes[c.Node], r.number(7, "the level")
		if !node.Fixed {
			c.Level = value / p.Units.Pressure.Size
			p.Switches = append(p.Switches, c)
			return
		}
		c.Level = p.feet(value)
		if node.Tank == nil || node.Tank.Area == 0 && node.Tank.Curve == nil {
			message := fmt.Sprintf("as in EPANET, the control of link %s acts at any level of reservoir %s", text.Quote(p.Links[k].ID), text.Quote(node.ID))
			p.Notes = append(p.Notes, Note{"reservoir_control", message, []string{p.Links[k].ID, node.ID}})
		}
	}
	p.Controls = append(p.Controls, c)
}
