package inp

import (
	"maps"
	"slices"
	"strings"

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
