package inp

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"

	"nlpnet/core/internal/format/text"
)

// Properties describe a node or a link by name, in the file's units. A value is a number, a string, a bool,
// or nil for none. A junction's "demands" is a list of pairs, each a base demand and a pattern or nil.
type Properties map[string]any

// form is one type of node or link: the section that defines it, the properties on that line, and those on others.
type form struct {
	class, section  string
	columns, others []string
}

func newForm(class, section, columns, others string) *form {
	return &form{class, section, strings.Fields(columns), strings.Fields(others)}
}

var (
	junctionForm  = newForm("node", "JUNCTIONS", "elevation demand pattern", "demands emitter x y tag")
	reservoirForm = newForm("node", "RESERVOIRS", "head pattern", "x y tag")
	tankForm      = newForm("node", "TANKS", "elevation level min_level max_level diameter min_volume volume_curve overflow", "x y tag")
	pipeForm      = newForm("link", "PIPES", "tail head length diameter roughness minor_loss status", "leak_area leak_expansion tag")
	pumpForm      = newForm("link", "PUMPS", "tail head", "curve power speed pattern status price price_pattern efficiency_curve tag")
	valveForm     = newForm("link", "VALVES", "tail head diameter type setting minor_loss curve", "status tag")
)

// formOf returns the form of a type of node or link, or nil.
func formOf(class, kind string) *form {
	found := map[string]*form{"junction": junctionForm, "reservoir": reservoirForm, "tank": tankForm, "pipe": pipeForm, "pump": pumpForm}[kind]
	if slices.Index(kindNames, kind) >= int(PRV) {
		found = valveForm
	}
	if found == nil || found.class != class {
		return nil
	}
	return found
}

// defaults stand in a line for the properties that may be left out.
var defaults = map[string]string{
	"elevation": "0", "demand": "0", "emitter": "0", "min_volume": "0", "overflow": "no", "minor_loss": "0", "status": "open",
	"speed": "1", "leak_area": "0", "leak_expansion": "0",
}

// The keywords of a pump's properties, in [PUMPS] and in [ENERGY].
var (
	pumpKeywords   = [][2]string{{"curve", "HEAD"}, {"power", "POWER"}, {"speed", "SPEED"}, {"pattern", "PATTERN"}}
	energyKeywords = [][2]string{{"price", "PRICE"}, {"price_pattern", "PATTERN"}, {"efficiency_curve", "EFFIC"}}
)

// element is a node or a link as the text of its properties, in which "" is none.
type element struct {
	owner
	form   *form
	values map[string]string
	// demands holds a junction's categories, each a base demand and perhaps a pattern.
	demands [][]string
}

func newElement(o owner, kind string) *element {
	e := &element{owner: o, form: formOf(o.class, kind), values: maps.Clone(defaults)}
	e.values["type"] = kind
	if e.form == valveForm {
		e.values["status"] = "active"
	}
	return e
}

// element gathers a node or a link from its lines.
func (m *Model) element(o owner) (*element, error) {
	index, err := m.indexOf(o)
	if err != nil {
		return nil, err
	}
	kind := "pipe"
	if o.class == "node" {
		kind = m.Nodes[index].Type()
	} else if m.Links[index].Kind >= Pump {
		kind = m.Links[index].Kind.String()
	}
	e := newElement(o, kind)
	for _, l := range m.linesOf(o) {
		if !l.deleted {
			e.take(l.section, &record{fields: l.fields()})
		}
	}
	e.values["type"] = kind
	if e.values["volume_curve"] == "*" {
		e.values["volume_curve"] = ""
	}
	if e.form == pipeForm && m.Links[index].Kind == Pipe || e.form == pumpForm {
		e.values["status"] = []string{Open: "open", Closed: "closed"}[m.Links[index].Status]
	}
	return e, nil
}

func (m *Model) indexOf(o owner) (int, error) {
	if o.class == "node" {
		return m.NodeIndex(o.id)
	}
	return m.LinkIndex(o.id)
}

// take notes what one line says.
func (e *element) take(section string, r *record) {
	columns := func(first int, names ...string) {
		for k, name := range names {
			if r.has(first + k) {
				e.values[name] = r.fields[first+k]
			}
		}
	}
	keyword := func(k int, keywords [][2]string) {
		for _, pair := range keywords {
			if r.is(k, pair[1][:4]) {
				columns(k+1, pair[0])
			}
		}
	}
	switch section {
	case "JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "VALVES":
		columns(1, e.form.columns...)
		if section == "PIPES" && (r.is(6, "O") || r.is(6, "C")) {
			e.values["minor_loss"], e.values["status"] = "0", r.fields[6]
		}
		if section == "VALVES" && r.is(4, "GPV") {
			e.values["curve"], e.values["setting"] = r.fields[5], ""
		}
	case "PUMPS":
		columns(1, e.form.columns...)
		for k := 3; r.has(k); k += 2 {
			keyword(k, pumpKeywords)
		}
	case "ENERGY":
		keyword(2, energyKeywords)
	case "DEMANDS":
		e.demands = append(e.demands, r.fields[1:min(3, len(r.fields))])
	case "EMITTERS":
		columns(1, "emitter")
	case "COORDINATES":
		columns(1, "x", "y")
	case "LEAKAGE":
		columns(1, "leak_area", "leak_expansion")
	case "TAGS":
		columns(2, "tag")
	case "STATUS":
		e.takeStatus(r)
	}
}

func (e *element) takeStatus(r *record) {
	switch {
	case r.is(1, "ACTIVE"):
	case r.is(1, "CLOSED"):
		e.values["status"] = "closed"
	case r.is(1, "OPEN"):
		e.values["status"], e.values["speed"] = "open", "1"
	case e.form == pumpForm:
		e.values["speed"] = r.fields[1]
	case e.form == valveForm:
		e.values["status"], e.values["setting"] = "active", r.fields[1]
	}
}

// isText lists the properties that are IDs or words. A link's head is one too.
var isText = strings.Fields("tail type status pattern curve volume_curve price_pattern efficiency_curve tag")

func (e *element) properties() Properties {
	found := Properties{"type": e.values["type"]}
	for _, name := range slices.Concat(e.form.columns, e.form.others) {
		switch value := e.values[name]; {
		case value == "":
			found[name] = nil
		case name == "overflow":
			found[name] = value[0] == 'y' || value[0] == 'Y'
		case name == "status":
			found[name] = strings.ToLower(value)
		case slices.Contains(isText, name) || name == "head" && e.class == "link":
			found[name] = value
		default:
			found[name] = numberOrNil(value)
		}
	}
	if e.form == junctionForm {
		e.describeDemands(found)
	}
	return found
}

func numberOrNil(field string) any {
	if value, ok := text.ParseNumber(field); ok && value-value == 0 {
		return value
	}
	return nil
}

// describeDemands gives every junction its list of categories, their sum, and the first one's pattern.
func (e *element) describeDemands(found Properties) {
	categories, total := e.demands, 0.0
	if categories == nil {
		categories = [][]string{{e.values["demand"], e.values["pattern"]}}
	}
	var list []any
	for _, category := range categories {
		base, _ := text.ParseNumber(category[0])
		pair := []any{base, nil}
		if len(category) > 1 && category[1] != "" {
			pair[1] = category[1]
		}
		list, total = append(list, pair), total+base
	}
	found["demands"], found["demand"], found["pattern"] = list, total, list[0].([]any)[1]
}

// change lays new properties over the old.
func (e *element) change(properties Properties) error {
	known := slices.Concat(e.form.columns, e.form.others)
	for _, name := range slices.Sorted(maps.Keys(properties)) {
		if name != "type" && !slices.Contains(known, name) {
			return fmt.Errorf("a %s has no property %q; it has %s", e.values["type"], name, strings.Join(known, ", "))
		}
		if name == "demands" {
			continue
		}
		value, err := token(name, properties[name])
		if err != nil {
			return err
		}
		e.values[name] = cmp.Or(value, defaults[name])
	}
	e.values["type"], e.values["status"] = strings.ToLower(e.values["type"]), strings.ToLower(e.values["status"])
	if formOf(e.class, e.values["type"]) != e.form {
		return fmt.Errorf("the type cannot become %q; remove the %s and add another", e.values["type"], e.class)
	}
	if e.form == junctionForm {
		return e.changeDemands(properties)
	}
	return e.changePosition(properties)
}

// changeDemands lets one demand replace a junction's categories, and one pattern be that of them all.
func (e *element) changeDemands(properties Properties) (err error) {
	_, hasDemand := properties["demand"]
	_, hasPattern := properties["pattern"]
	switch list, hasList := properties["demands"]; {
	case hasList:
		e.values["demand"], e.values["pattern"] = "0", ""
		e.demands, err = pairs("demands", list)
	case hasDemand && e.demands != nil:
		if !hasPattern {
			e.values["pattern"] = (&record{fields: e.demands[0]}).optional(1)
		}
		e.demands = nil
	case hasPattern:
		for k, category := range e.demands {
			e.demands[k] = []string{category[0], e.values["pattern"]}
		}
	}
	return err
}

// changePosition lets a new setting put a valve to work and a new speed start a pump, unless a status is given too.
func (e *element) changePosition(properties Properties) error {
	_, hasStatus := properties["status"]
	speed, _ := text.ParseNumber(e.values["speed"])
	switch {
	case !hasStatus && properties["setting"] != nil:
		e.values["status"] = "active"
	case !hasStatus && properties["speed"] != nil:
		e.values["status"] = "open"
	case hasStatus && e.values["status"] == "open" && speed == 0 && properties["speed"] == nil:
		e.values["speed"] = "1"
	}
	if properties["power"] != nil && properties["curve"] == nil {
		e.values["curve"] = ""
	}
	allowed := map[*form][]string{pipeForm: {"open", "closed", "cv"}, pumpForm: {"open", "closed"}, valveForm: {"active", "open", "closed"}}[e.form]
	if hasStatus && !slices.Contains(allowed, e.values["status"]) {
		return fmt.Errorf("the status is %q, but must be one of %s", e.values["status"], strings.Join(allowed, ", "))
	}
	return nil
}

// token writes a value as one field, or as "" if it is nil.
func token(name string, value any) (string, error) {
	switch value := value.(type) {
	case nil:
		return "", nil
	case bool:
		return map[bool]string{true: "yes", false: "no"}[value], nil
	case int:
		return fmt.Sprint(value), nil
	case float64:
		return string(text.AppendNumber(nil, value)), nil
	case string:
		if strings.ContainsAny(value, `;"`) || strings.ContainsFunc(value, func(r rune) bool { return r < ' ' || r == unicode.MaxASCII || r == '\ufeff' }) {
			return "", fmt.Errorf("%s is %s, but cannot hold a semicolon, a quotation mark or a control character", name, text.Quote(value))
		}
		return value, nil
	}
	return "", fmt.Errorf("%s is %v, but must be a number or text", name, value)
}

// pairs writes a list of pairs as rows of two fields.
func pairs(name string, list any) (rows [][]string, err error) {
	items, isList := list.([]any)
	if !isList && list != nil {
		return nil, fmt.Errorf("%s must be a list of pairs", name)
	}
	for _, item := range items {
		pair, _ := item.([]any)
		if len(pair) != 2 {
			return nil, fmt.Errorf("%s holds %v, but must be a list of pairs", name, item)
		}
		first, firstErr := token(name, pair[0])
		second, err := token(name, pair[1])
		if err := cmp.Or(firstErr, err); err != nil {
			return nil, err
		}
		rows = append(rows, []string{first, second})
	}
	return rows, nil
}
