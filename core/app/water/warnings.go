package water

import (
	"fmt"
	"maps"
	"slices"

	"nlpnet/core/internal/format/inp"
	"nlpnet/core/internal/format/text"
)

// Warning is something that an engineer should know before trusting an answer. docs/water.md lists the kinds.
type Warning struct {
	Kind, Message string
	// IDs names all the nodes, links, rules or sections concerned; the message names only the first few.
	IDs []string
}

// fault is a kind of thing that can be wrong with a steady state: up to tankOverdrawn at a node, and after it at a link.
type fault int

const (
	cutOff fault = iota
	noWayOut
	negativePressure
	tankOverdrawn
	pumpBeyondCurve
	pumpDeadHeaded
	valveFailing
	faultKinds
)

// faultWords has each fault's kind, what it is found at, and its message.
var faultWords = [faultKinds]struct{ kind, noun, message string }{
	cutOff:           {"cut_off", "junction", "the demand at %s is cut off from every source, and is not met"},
	noWayOut:         {"no_way_out", "junction", "the inflow at %s has no way out, and is left out"},
	negativePressure: {"negative_pressure", "junction", "the pressure is negative at %s, where there is demand"},
	tankOverdrawn:    {"tank_overdrawn", "tank", "as in EPANET, water is drawn from %s for a step after it is empty; a shorter hydraulic step draws less"},
	pumpBeyondCurve:  {"pump_off_curve", "pump", "the flow is beyond the ends of the curve of %s"},
	pumpDeadHeaded:   {"pump_dead_headed", "pump", "there is too much head against %s, which can deliver little or nothing"},
	valveFailing:     {"valve_setting", "valve", "the setting of %s cannot be held"},
}

// highestCredibleLift, in feet, is past what a distribution pump lifts beyond the network's own range of levels.
const highestCredibleLift = 1500

// inspector gathers the faults of one steady state, or of many in turn.
type inspector struct {
	// found has, for each fault, the nodes or links at which it was seen, and the first time.
	found [faultKinds]map[int]int64
	// lowest is the least pressure head at a demand, if that is negative, and highestLift the most of a constant-power pump that is dead-headed.
	lowest, highestLift float64
}

func (in *inspector) note(kind fault, at int, time int64) {
	if in.found[kind] == nil {
		in.found[kind] = map[int]int64{}
	}
	if _, seen := in.found[kind][at]; !seen {
		in.found[kind][at] = time
	}
}

// inspect looks at a steady state.
func (in *inspector) inspect(s *solver, time int64) {
	net, p := s.net, &s.point
	if s.reach.cutOff != nil {
		for _, i := range s.reach.cutOff.Nodes {
			in.note(cutOff, i, time)
		}
	}
	for i, asked := range net.asked {
		if pressure := p.heads[i] - net.elevation[i]; pressure < -inp.HeadTolerance && asked > 0 && s.hasHead(i) {
			in.note(negativePressure, i, time)
			in.lowest = min(in.lowest, pressure)
		}
	}
	for _, was := range s.overrides.displaced {
		if net.input.Links[was.link].Kind == inp.Pump {
			in.note(pumpDeadHeaded, was.link, time)
		} else {
			in.note(valveFailing, was.link, time)
		}
	}
	for _, j := range s.active.switchable { // which has every running pump and every valve that can fail
		if int(j) >= len(net.positions) {
			break
		}
		kind, faulty := s.faultOf(j)
		if faulty {
			in.note(kind, int(j), time)
		}
		if _, constant := net.arcs[j].law.(constantPower); faulty && constant {
			in.highestLift = max(in.highestLift, -p.loss[j])
		}
	}
}

// faultOf says what is wrong with a link that is not closed, if anything.
func (s *solver) faultOf(j int32) (kind fault, faulty bool) {
	const rounding = 1e-6 // relative, in a flow
	net, p := s.net, &s.point
	link, it, q := &net.input.Links[j], &net.arcs[j], p.flow[j]
	switch {
	case link.Kind == inp.Pump && !s.hasHead(link.Tail):
	case link.Kind == inp.Pump && link.Curve == nil:
		return pumpDeadHeaded, -p.loss[j] > p.headScale+highestCredibleLift
	case link.Kind == inp.Pump && q <= rounding*it.typical:
		return pumpDeadHeaded, true
	case link.Kind == inp.Pump:
		least, most := link.Curve.FlowRange()
		speed := net.positions[j].Setting
		return pumpBeyondCurve, q < speed*least*(1-rounding) || q > speed*most*(1+rounding)
	case it.pinned >= 0:
		return valveFailing, !s.hasHead(int(it.pinned)) || p.heads[it.pinned] < it.target-inp.HeadTolerance
	case link.Kind == inp.FCV && net.positions[j].Status == inp.Active:
		return valveFailing, q < net.positions[j].Setting*(1-rounding)
	}
	return 0, false
}

// warnings words the faults. Those of a run through time say when each was first seen.
func (in *inspector) warnings(input *inp.Network, timed bool) (warnings []Warning) {
	for kind, found := range in.found {
		if len(found) == 0 {
			continue
		}
		words, places := faultWords[kind], slices.Sorted(maps.Keys(found))
		var ids []string
		if fault(kind) <= tankOverdrawn {
			ids = nodeIDs(input, places)
		} else {
			ids = linkIDs(input, places)
		}
		message := fmt.Sprintf(words.message, text.List(words.noun, ids))
		if fault(kind) == negativePressure {
			message += fmt.Sprintf("; the lowest is %.4g %s", in.lowest*input.Units.Pressure.Size, input.Units.Pressure.Name)
		}
		if fault(kind) == pumpDeadHeaded && in.highestLift > 0 {
			message += fmt.Sprintf("; at constant power that takes a lift of %.0f %s", in.highestLift*input.Units.Length.Size, input.Units.Length.Name)
		}
		if timed {
			message = fmt.Sprintf("first at %s, %s", clockText(slices.Min(slices.Collect(maps.Values(found)))), message)
		}
		warnings = append(warnings, Warning{words.kind, message, ids})
	}
	return warnings
}

// clockText writes seconds as hours, minutes and seconds.
func clockText(time int64) string {
	return fmt.Sprintf("%d:%02d:%02d", time/inp.Hour, time%inp.Hour/60, time%60)
}

// steadyWarnings returns the faults of an outcome at time zero, and the parts of the file that it leaves out.
func (s *solver) steadyWarnings(o *outcome) []Warning {
	var found inspector
	if o.reason.OffersSolution() {
		found.inspect(s, 0)
	}
	return append(found.warnings(s.net.input, false), fileWarnings(s.net.input, false)...)
}

// fileWarnings returns the reader's notes, and a warning for each part that a steady state, or else a run, passes over.
func fileWarnings(input *inp.Network, isRun bool) (warnings []Warning) {
	for _, note := range input.Notes {
		warnings = append(warnings, Warning(note))
	}
	passOver := func(applies bool, ids []string, format string, arguments ...any) {
		if applies {
			warnings = append(warnings, Warning{"passed_over", fmt.Sprintf(format, arguments...), ids})
		}
	}
	var rules []string
	for _, rule := range input.Rules {
		rules = append(rules, rule.ID)
	}
	passOver(!isRun && input.Times.Duration > 0, []string{"TIMES"},
		"the file's duration of %s is passed over: this is the state at time zero, and simulate runs the rest", clockText(input.Times.Duration))
	passOver(!isRun && rules != nil, rules, "[RULES] is passed over, with %s: rules first act after time zero, in simulate", text.List("rule", rules))
	passOver(!isRun && input.IsPriced(), []string{"ENERGY"}, "the prices in [ENERGY] are passed over: simulate finds the energy and its cost")
	passOver(input.RunFault != nil, []string{}, "a part that only simulate reads is passed over, and has an error: %v", input.RunFault)
	passOver(isRun && input.Statistic != "", []string{"TIMES"}, "the statistic %s is passed over: the run has every report time", text.Quote(input.Statistic))
	passOver(input.Quality != "", []string{"QUALITY"}, "water quality (%s) is passed over: nlpnet finds flows and heads, not what the water carries", input.Quality)
	return warnings
}
