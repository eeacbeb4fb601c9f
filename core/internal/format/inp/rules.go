package inp

import (
	"fmt"
	"slices"
	"strings"

	"nlpnet/core/internal/format/text"
)

// Rule moves links when its premises hold, or when they do not.
type Rule struct {
	ID         string
	Premises   []Premise
	Then, Else []Action
	Priority   float64
}

// Premise compares a variable with a value. OR binds more tightly than AND.
type Premise struct {
	Or       bool
	Variable Variable
	// Index is that of the node or the link.
	Index    int
	Relation Relation
	// Value is in the file's units, in seconds for a time, or a Status.
	Value float64
}

// Variable is what a premise looks at.
type Variable int

// The variables of a node, of a link and of the system.
const (
	NodeDemand Variable = iota
	NodeHead
	NodeLevel
	NodePressure
	FillTime
	DrainTime
	LinkFlow
	LinkStatus
	LinkSetting
	SystemDemand
	SystemTime
	SystemClockTime
)

// Relation is a comparison.
type Relation int

// The relations.
const (
	Equal Relation = iota
	Unequal
	Less
	AtMost
	Greater
	AtLeast
)

var relations = map[string]Relation{
	"=": Equal, "IS": Equal, "<>": Unequal, "NOT": Unequal, "<": Less, "BELOW": Less, "<=": AtMost, ">": Greater, "ABOVE": Greater, ">=": AtLeast,
}

// Action gives a link a position: a setting if IsSetting, and otherwise a status.
type Action struct {
	Link      int
	Position  Position
	IsSetting bool
}

// The clauses of a rule, in the order of ruleKeywords.
const (
	ruleClause = iota
	ifClause
	thenClause
	elseClause
	priorityClause
	disabledClause
	andClause
	orClause
)

var ruleKeywords = []string{"RULE", "IF", "THEN", "ELSE", "PRIORITY", "DISABLED", "AND", "OR"}

// readRules reads the rules, and leaves out those that are disabled.
func (p *parser) readRules(lines []*line) error {
	var rules []Rule
	part, disabled := disabledClause, map[int]bool{}
	var start record // the last RULE line
	requireAction := func() {
		if len(rules) > 0 && part < thenClause {
			start.fail("rule %s has no THEN", text.Quote(rules[len(rules)-1].ID))
		}
	}
	err := p.each(lines, func(r *record) {
		clause := r.choice(0, "the first word of a rule's clause", ruleKeywords...)
		switch {
		case r.err != nil:
		case clause == ruleClause:
			requireAction()
			r.err = start.err
			rules, part, start = append(rules, Rule{ID: r.field(1, "the rule's ID")}), ruleClause, *r
		case !mayFollow(clause, part):
			r.fail("%s is out of place; a rule has RULE, IF, THEN, ELSE and PRIORITY, in that order", ruleKeywords[clause])
		default:
			if clause < andClause {
				part = clause
			}
			disabled[len(rules)-1] = clause == disabledClause
			p.readClause(r, &rules[len(rules)-1], part, clause == orClause)
		}
	})
	if err != nil {
		return err
	}
	requireAction()
	if start.err != nil {
		return start.err
	}
	for k, rule := range rules {
		if !disabled[k] {
			p.Rules = append(p.Rules, rule)
		}
	}
	return nil
}

func mayFollow(clause, part int) bool {
	switch clause {
	case andClause:
		return part >= ifClause && part <= elseClause
	case orClause:
		return part == ifClause
	case priorityClause, disabledClause:
		return part >= thenClause && part < clause
	}
	return clause == part+1
}

func (p *parser) readClause(r *record, rule *Rule, part int, or bool) {
	switch part {
	case ifClause:
		rule.Premises = append(rule.Premises, p.premise(r, or))
	case thenClause:
		rule.Then = append(rule.Then, p.action(r))
	case elseClause:
		rule.Else = append(rule.Else, p.action(r))
	case priorityClause:
		rule.Priority = r.number(1, "the priority")
	}
}

// premise reads, after its first word: object [ID] variable relation value.
func (p *parser) premise(r *record, or bool) Premise {
	const firstLink, system = 4, 8
	premise, k := Premise{Or: or}, 4
	switch object := r.choice(1, "the object", "NODE", "JUNC", "RESE", "TANK", "LINK", "PIPE", "PUMP", "VALVE", "SYST"); {
	case object == system:
		premise.Variable, k = SystemDemand+Variable(r.choice(2, "the system's variable", "DEMA", "TIME", "CLOCKTIME")), 3
	case object >= firstLink:
		premise.Index = lookUp(r, 2, "link", p.linkIndex)
		premise.Variable = LinkFlow + Variable(r.choice(3, "the link's variable", "FLOW", "STAT", "SETT"))
	case r.is(3, "GRADE"):
		premise.Index, premise.Variable = lookUp(r, 2, "node", p.nodeIndex), NodeHead
	default:
		premise.Index = lookUp(r, 2, "node", p.nodeIndex)
		premise.Variable = Variable(r.choice(3, "the node's variable", "DEMA", "HEAD", "LEVEL", "PRES", "FILLTIME", "DRAINTIME"))
	}
	relation, known := relations[strings.ToUpper(r.field(k, "the relation"))]
	if !known {
		r.fail("the relation is %s, but must be one of =, <>, <, <=, >, >=, IS, NOT, BELOW, ABOVE", text.Quote(r.field(k, "the relation")))
	}
	premise.Relation = relation
	switch premise.Variable {
	case SystemTime, SystemClockTime:
		premise.Value = float64(r.seconds(k + 1))
	case FillTime, DrainTime:
		premise.Value = r.number(k+1, "the time in hours") * Hour
	case LinkStatus:
		premise.Value = float64(r.choice(k+1, "the status", "OPEN", "CLOSED", "ACTIVE"))
	default:
		premise.Value = r.number(k+1, "the value")
	}
	return premise
}

// action reads, after its first word: object ID STATUS|SETTING IS value.
func (p *parser) action(r *record) Action {
	k := lookUp(r, 2, "link", p.linkIndex)
	if r.err != nil {
		return Action{}
	}
	if r.is(5, "ACTIVE") {
		message := fmt.Sprintf("as in EPANET, a rule cannot make link %s ACTIVE; give it a SETTING", text.Quote(r.fields[2]))
		p.Notes = append(p.Notes, Note{"passed_over", message, []string{r.fields[2]}})
		return Action{Link: k, Position: Position{Status: Active}}
	}
	isStatus := slices.ContainsFunc([]string{"OPEN", "CLOSED"}, func(word string) bool { return r.is(5, word) })
	return Action{k, p.position(r, 5, &p.Links[k]), !isStatus && p.Links[k].Kind != Pipe}
}
