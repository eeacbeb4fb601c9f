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

// definition returns the fields of the line that defines an element.
func (e *element) definition() ([]string, error) {
	fields := []string{e.id}
	for _, name := range e.form.columns {
		value, isCurved := e.values[name], e.values["type"] == "gpv"
		switch {
		case name == "type" || name == "status" || name == "overflow":
			value = strings.ToUpper(value)
		case name == "volume_curve":
			value = cmp.Or(value, "*")
		case name == "setting" && isCurved:
			name, value = "curve", e.values["curve"]
		case (name == "curve" || name == "pattern") && (value == "" || name == "curve" && e.values["type"] != "pcv"):
			continue
		}
		if value == "" {
			return nil, fmt.Errorf("a %s needs the property %q", e.values["type"], name)
		}
		fields = append(fields, value)
	}
	if e.form == tankForm && slices.Equal(fields[7:], []string{"*", "NO"}) { // which EPANET 2.0 would not read
		fields = fields[:7]
	}
	for _, pair := range pumpKeywords {
		if value := e.values[pair[0]]; e.form == pumpForm && value != "" && value != defaults[pair[0]] {
			fields = append(fields, pair[1], value)
		}
	}
	return fields, nil
}

// putOthers writes an element's lines in the sections that do not define it.
func (m *Model) putOthers(e *element, changed Properties) error {
	v := e.values
	putIf := func(wanted bool, section string, fields ...string) {
		if wanted {
			m.put(e.owner, section, fields)
		} else {
			m.put(e.owner, section)
		}
	}
	putIf(v["tag"] != "", "TAGS", strings.ToUpper(e.class), e.id, v["tag"])
	if e.class == "link" {
		putIf(v["leak_area"] != "0" || v["leak_expansion"] != "0", "LEAKAGE", e.id, v["leak_area"], v["leak_expansion"])
		putIf(e.form == pumpForm && v["status"] == "closed" || e.form == valveForm && v["status"] != "active", "STATUS", e.id, strings.ToUpper(v["status"]))
		var energy [][]string
		for _, pair := range energyKeywords {
			if v[pair[0]] != "" {
				energy = append(energy, []string{"PUMP", e.id, pair[1], v[pair[0]]})
			}
		}
		m.put(e.owner, "ENERGY", energy...)
		return nil
	}
	if (changed["x"] != nil || changed["y"] != nil) && (numberOrNil(v["x"]) == nil || numberOrNil(v["y"]) == nil) {
		return fmt.Errorf("x and y are %q and %q, but must both be finite numbers", v["x"], v["y"])
	}
	putIf(v["x"] != "" && v["y"] != "", "COORDINATES", e.id, v["x"], v["y"])
	putIf(v["emitter"] != "0", "EMITTERS", e.id, v["emitter"])
	var demands [][]string
	for _, category := range e.demands {
		row := append([]string{e.id}, category...)
		if len(row) > 2 && row[2] == "" {
			row = row[:2]
		}
		demands = append(demands, row)
	}
	m.put(e.owner, "DEMANDS", demands...)
	return nil
}
