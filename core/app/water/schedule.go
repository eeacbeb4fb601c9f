package water

import (
	"math"

	"nlpnet/core/internal/format/inp"
)

// schedule is all that changes with time: the clock, the patterns, the tanks' levels and the controls that wait on them.
type schedule struct {
	input *inp.Network
	// time is in seconds, and period is the last one whose patterns were applied.
	time, period int64
	tanks        []tank
	// tankOf has, for each node whose level moves, its place in tanks.
	tankOf map[int]int
	// paced lists the pumps whose speeds follow patterns.
	paced []int
	// rationed lists the junctions whose demands the last step had to cut.
	rationed []int
	// wanted is workspace for the links' new positions.
	wanted []placement
}

func newSchedule(input *inp.Network) *schedule {
	c := &schedule{input: input, period: -1, tankOf: map[int]int{}}
	for i := range input.Nodes {
		if node := &input.Nodes[i]; node.Stores() {
			c.tankOf[i], c.tanks = len(c.tanks), append(c.tanks, newTank(i, node))
		}
	}
	for k := range input.Links {
		if drive := input.Links[k].Drive; drive != nil && drive.Speeds != nil {
			c.paced = append(c.paced, k)
		}
	}
	return c
}

// apply gives a solver the demands, the fixed heads and the positions of the present time.
// As in EPANET, a pump's pattern overrides what was set before, and a control that holds overrides both.
func (c *schedule) apply(s *solver) {
	for _, i := range c.rationed {
		s.net.firm[i] = s.net.asked[i]
	}
	c.rationed = c.rationed[:0]
	if period := c.input.Times.Period(c.time); period != c.period {
		c.period = period
		c.applyPatterns(s)
	}
	for t := range c.tanks {
		c.tanks[t].apply(s)
	}
	c.wanted = c.wanted[:0]
	for _, k := range c.paced {
		c.wanted = append(c.wanted, placement{k, inp.Speed(c.input.Links[k].Drive.Speeds.At(c.period))})
	}
	for k := range c.input.Controls {
		if control := &c.input.Controls[k]; c.holds(control) {
			c.wanted = overrule(c.wanted, placement{control.Link, control.Position})
		}
	}
	for _, next := range c.wanted {
		s.move(next.link, next.position)
	}
}

func (c *schedule) applyPatterns(s *solver) {
	for i := range c.input.Nodes {
		node := &c.input.Nodes[i]
		if node.Fixed {
			s.point.heads[i] = node.Head * node.Pattern.At(c.period)
			continue
		}
		demand := 0.0
		for _, category := range node.Demands {
			demand += category.Base * category.Pattern.At(c.period)
		}
		if demand == s.net.asked[i] {
			continue
		}
		outlet := s.net.ask(i, demand)
		if outlet >= 0 {
			s.restate(outlet)
		}
	}
}

// apply gives a solver the tank's head, and bounds its links if it is empty or full.
func (t *tank) apply(s *solver) {
	net := s.net
	s.point.heads[t.node] = t.head
	if net.empty[t.node] == t.isEmpty() && net.full[t.node] == t.isFull() {
		return
	}
	net.empty[t.node], net.full[t.node] = t.isEmpty(), t.isFull()
	for _, j := range net.incidence.At(int32(t.node)) {
		k := int(net.arcs[j].link)
		s.place(k, net.positions[k])
	}
}

// holds reports whether a control acts now. A level within a second's flow of the tank's counts as reached.
func (c *schedule) holds(control *inp.Control) bool {
	switch control.Trigger {
	case inp.AtTime:
		return control.Time == c.time
	case inp.AtClockTime:
		return control.Time == c.input.Times.OfDay(c.time)
	}
	node := &c.input.Nodes[control.Node]
	if node.Tank == nil {
		return true
	}
	head, margin := node.Head, 0.0
	if t, moves := c.tankOf[control.Node]; moves {
		head, margin = c.tanks[t].head, math.Abs(c.tanks[t].inflow)
	}
	excess := node.Tank.Volume(head) - node.Tank.Volume(node.Elevation+control.Level)
	return control.Trigger == inp.Above && excess >= -margin || control.Trigger == inp.Below && excess <= margin
}

// secondsTo returns how long it is until a control acts, or 0 if that is not in sight.
func (c *schedule) secondsTo(control *inp.Control) int64 {
	switch control.Trigger {
	case inp.AtTime:
		return max(control.Time-c.time, 0)
	case inp.AtClockTime:
		return (control.Time - c.input.Times.OfDay(c.time) + inp.Day) % inp.Day
	}
	at, moves := c.tankOf[control.Node]
	if !moves || (c.tanks[at].inflow > 0) != (control.Trigger == inp.Above) {
		return 0
	}
	t := &c.tanks[at]
	return t.secondsTo(t.shape.Volume(c.input.Nodes[control.Node].Elevation + control.Level))
}

// nextStep returns the seconds to the next event: a hydraulic step, a pattern's period, a report, a tank
// that fills or empties, or a control that would change what its link is doing. Periods and reports are
// counted from time zero, as in EPANET.
func (c *schedule) nextStep(s *solver) int64 {
	times := &c.input.Times
	step := times.HydraulicStep
	shorten := func(seconds int64) {
		if seconds > 0 {
			step = min(step, seconds)
		}
	}
	shorten((times.Period(c.time)+1)*times.PatternStep - c.time)
	shorten(times.ReportStep - c.time%times.ReportStep)
	for t := range c.tanks {
		shorten(c.tanks[t].secondsToLimit())
	}
	for k := range c.input.Controls {
		control := &c.input.Controls[k]
		if s.wouldMove(control.Link, control.Position) || s.status(control.Link) != control.Position.Status {
			shorten(c.secondsTo(control))
		}
	}
	return step
}

// measureInflows takes each tank's inflow from a steady state.
func (c *schedule) measureInflows(p *point) {
	for k := range c.tanks {
		t := &c.tanks[k]
		t.inflow = p.net.demand[t.node] - p.imbalance[t.node]
	}
}

// advance moves the clock and the tanks.
func (c *schedule) advance(seconds int64) {
	c.time += seconds
	for t := range c.tanks {
		c.tanks[t].fill(seconds)
	}
}
