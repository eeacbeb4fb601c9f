package water

import (
	"math"
	"slices"

	"nlpnet/core/internal/format/inp"
)

// ruleTolerance is how near EPANET takes two values in a rule to be equal.
const ruleTolerance = 1e-3

// rulebook tests the rules between steady states, while the tanks move and all else stands as it was last solved.
type rulebook struct {
	solver *solver
	plan   *schedule
	// outflows is what left each node in the last steady state, and since is the time of the last test.
	outflows []float64
	since    int64
	// chosen holds one action for each link: that of the first rule with the highest priority.
	chosen []rankedAction
}

type rankedAction struct {
	action   inp.Action
	priority float64
}

func newRulebook(s *solver, plan *schedule) *rulebook {
	return &rulebook{solver: s, plan: plan, outflows: make([]float64, len(plan.input.Nodes))}
}

// advance moves the schedule by a step, or only as far as the first multiple of the rule step at which a rule acts.
func (b *rulebook) advance(step int64) error {
	in, end := b.plan.input, b.plan.time+step
	if len(in.Rules) == 0 {
		b.plan.advance(step)
		return nil
	}
	b.solver.point.outflows(b.outflows)
	for acted := false; !acted && b.plan.time < end; acted = b.act() {
		if err := b.solver.job.Monitor.Poll(); err != nil {
			return err
		}
		b.since = b.plan.time
		b.plan.advance(min(in.Times.RuleStep-b.since%in.Times.RuleStep, end-b.since))
	}
	return nil
}

// act takes the actions that the rules call for, and reports whether any changed its link.
func (b *rulebook) act() (acted bool) {
	b.chosen = b.chosen[:0]
	for k := range b.plan.input.Rules {
		rule := &b.plan.input.Rules[k]
		actions := rule.Else
		if b.holds(rule.Premises) {
			actions = rule.Then
		}
		for _, action := range actions {
			at := slices.IndexFunc(b.chosen, func(other rankedAction) bool { return other.action.Link == action.Link })
			if at < 0 {
				b.chosen = append(b.chosen, rankedAction{action, rule.Priority})
			} else if rule.Priority > b.chosen[at].priority {
				b.chosen[at] = rankedAction{action, rule.Priority}
			}
		}
	}
	for _, next := range b.chosen {
		if b.isNeeded(next.action) {
			b.solver.command(next.action.Link, next.action.Position)
			acted = true
		}
	}
	return acted
}

// isNeeded reports whether an action would change its link. As in EPANET, that goes by what the link is
// doing: one that the heads hold shut is not closed, and a valve that is working is not opened.
func (b *rulebook) isNeeded(action inp.Action) bool {
	s, k := b.solver, action.Link
	switch {
	case action.IsSetting:
		return !(math.Abs(s.setting(k)-action.Position.Setting) <= ruleTolerance)
	case action.Position.Status == inp.Active:
		return false
	}
	return (s.status(k) == inp.Closed) != (action.Position.Status == inp.Closed)
}

// setting returns a pump's speed or the setting of a valve that works to one, and otherwise NaN.
func (s *solver) setting(k int) float64 {
	if position := s.commanded(k); position.Status == inp.Active || s.net.input.Links[k].Kind == inp.Pump {
		return position.Setting
	}
	return math.NaN()
}

// holds evaluates premises, in which OR binds more tightly than AND.
func (b *rulebook) holds(premises []inp.Premise) bool {
	result := true
	for k := range premises {
		premise := &premises[k]
		if !premise.Or && !result {
			return false
		}
		result = premise.Or && result || b.isTrue(premise)
	}
	return result
}

func (b *rulebook) isTrue(premise *inp.Premise) bool {
	times, relation := &b.plan.input.Times, premise.Relation
	switch premise.Variable {
	case inp.SystemTime:
		return compareTimes(b.since+1, b.plan.time, relation, int64(premise.Value))
	case inp.SystemClockTime:
		return compareTimes(times.OfDay(b.since+1), times.OfDay(b.plan.time), relation, int64(premise.Value))
	case inp.LinkStatus:
		same := b.solver.status(premise.Index) == inp.Status(premise.Value)
		return relation == inp.Equal && same || relation == inp.Unequal && !same
	}
	// The tolerance widens the strict relations and narrows the others, as it does in EPANET.
	switch excess := b.value(premise) - premise.Value; relation {
	case inp.Equal:
		return math.Abs(excess) <= ruleTolerance
	case inp.Unequal:
		return math.Abs(excess) >= ruleTolerance
	case inp.Less:
		return excess <= ruleTolerance
	case inp.AtMost:
		return excess <= -ruleTolerance
	case inp.Greater:
		return excess >= -ruleTolerance
	default:
		return excess >= ruleTolerance
	}
}

// compareTimes relates a time to the interval from first to now, which may wrap round midnight.
// It is equal if it lies anywhere inside, and is otherwise compared with now.
func compareTimes(first, now int64, relation inp.Relation, time int64) bool {
	switch relation {
	case inp.Less:
		return now < time
	case inp.AtMost:
		return now <= time
	case inp.Greater:
		return now > time
	case inp.AtLeast:
		return now >= time
	}
	inside := first <= time && time <= now || now < first && (first <= time || time <= now)
	return inside == (relation == inp.Equal)
}

// value returns a premise's variable in the file's units, or NaN, which satisfies no relation.
func (b *rulebook) value(premise *inp.Premise) float64 {
	s, at, units := b.solver, premise.Index, &b.plan.input.Units
	switch premise.Variable {
	case inp.NodeDemand:
		return b.outflows[at] * units.Flow.Size
	case inp.NodeHead:
		return b.head(at) * units.Length.Size
	case inp.NodeLevel:
		return (b.head(at) - s.net.elevation[at]) * units.Length.Size
	case inp.NodePressure:
		return (b.head(at) - s.net.elevation[at]) * units.Pressure.Size
	case inp.LinkFlow:
		return math.Abs(s.point.linkFlow(at)) * units.Flow.Size
	case inp.LinkSetting:
		return s.setting(at) * units.Setting(b.plan.input.Links[at].Kind)
	case inp.SystemDemand:
		total := 0.0
		for _, demand := range s.net.asked {
			total += max(demand, 0)
		}
		return total * units.Flow.Size
	}
	place, moves := b.plan.tankOf[at]
	if !moves {
		return math.NaN()
	}
	switch t := &b.plan.tanks[place]; {
	case premise.Variable == inp.FillTime && t.inflow > leastInflow:
		return (t.most - t.volume) / t.inflow
	case premise.Variable == inp.DrainTime && t.inflow < -leastInflow:
		return (t.least - t.volume) / t.inflow
	}
	return math.NaN()
}

// head is a tank's present head, or another node's last. That of demand which is cut off has fallen without end.
func (b *rulebook) head(node int) float64 {
	if place, moves := b.plan.tankOf[node]; moves {
		return b.plan.tanks[place].head
	}
	if cutOff := b.solver.reach.cutOff; cutOff.has(node) {
		return cutOff.limitingHead()
	}
	return b.solver.point.heads[node]
}
