package inp

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"nlpnet/core/internal/format/text"
)

// longestID, in bytes, is the most that EPANET reads.
const longestID = 31

// Get returns the properties of a "node" or a "link".
func (m *Model) Get(class, id string) (Properties, error) {
	e, err := m.element(owner{class, id})
	if err != nil {
		return nil, err
	}
	return e.properties(), nil
}

// Set changes some properties of a "node" or a "link". Like every edit, it changes nothing if it fails.
func (m *Model) Set(class, id string, properties Properties) error {
	e, err := m.element(owner{class, id})
	if err != nil {
		return err
	}
	return about(e.owner, m.conclude(m.store(e, properties)))
}

// Add makes a "node" or a "link", by default of the type junction or pipe.
func (m *Model) Add(class, id string, properties Properties) error {
	o := owner{class, id}
	if _, err := m.indexOf(o); err == nil {
		return fmt.Errorf("the network already has a %s %s", class, text.Quote(id))
	}
	if err := checkID(id); err != nil {
		return err
	}
	kind, _ := token("type", properties["type"])
	e := newElement(o, cmp.Or(strings.ToLower(kind), map[string]string{"node": "junction", "link": "pipe"}[class]))
	if e.form == nil {
		allowed := map[string]string{"node": "junction, reservoir, tank", "link": "pipe, " + strings.Join(kindNames[Pump:], ", ")}
		return about(o, fmt.Errorf("the type is %q, but must be one of %s", kind, allowed[class]))
	}
	for _, l := range m.linesOf(o) { // a file may give a place or a tag to something that it lacks
		m.remove(l)
	}
	return about(o, m.conclude(m.store(e, properties)))
}

// Remove deletes a "node" or a "link" and every line about it alone. No link, control or rule may still use it.
func (m *Model) Remove(class, id string) error {
	o := owner{class, id}
	if _, err := m.indexOf(o); err != nil {
		return err
	}
	if trace := strings.Fields(m.Quality); class == "node" && len(trace) > 1 && strings.EqualFold(trace[0], "TRACE") && trace[1] == id {
		return fmt.Errorf("node %s cannot be removed while the option QUALITY traces it", text.Quote(id))
	}
	for _, l := range m.linesOf(o) {
		m.remove(l)
	}
	for _, l := range m.sections["REPORT"] {
		if r := (record{fields: l.fields()}); r.is(0, class) && slices.Contains(r.fields[1:], id) {
			m.rewrite(l, append(r.fields[:1], slices.DeleteFunc(r.fields[1:], func(listed string) bool { return listed == id })...))
			l.deleted = len(l.fields()) == 1
		}
	}
	if err := m.conclude(m.reparse()); err != nil {
		return fmt.Errorf("%s %s is still in use, and without it: %w", class, text.Quote(id), err)
	}
	return nil
}

func checkID(id string) error {
	if _, err := token("the ID", id); err != nil {
		return err
	}
	if id == "" || len(id) > longestID || id[0] == '[' || strings.Contains(id, " ") || strings.TrimSpace(id) == "" {
		return fmt.Errorf("the ID is %s, but must have 1 to %d bytes and no space, and not begin with [", text.Quote(id), longestID)
	}
	return nil
}

func about(o owner, err error) error {
	if err != nil {
		return fmt.Errorf("%s %s: %w", o.class, text.Quote(o.id), err)
	}
	return nil
}

// reparse reads the whole document again, and keeps the old network if the new one has a fault that it had not.
func (m *Model) reparse() error {
	p, err := m.parse()
	if err == nil && m.RunFault == nil {
		err = p.RunFault
	}
	if err == nil {
		m.parser = p
	}
	return err
}

// store changes an element, writes its lines and reads them back.
func (m *Model) store(e *element, properties Properties) error {
	if err := e.change(properties); err != nil {
		return err
	}
	definition, err := e.definition()
	if err != nil {
		return err
	}
	section := e.form.section
	if e.class == "node" && e.form != junctionForm { // either section may hold either type
		for _, other := range []string{"RESERVOIRS", "TANKS"} {
			if len(m.rows(e.owner, other)) > 0 {
				section = other
			}
		}
	}
	m.put(e.owner, section, definition)
	if err := m.putOthers(e, properties); err != nil {
		return err
	}
	if m.RunFault != nil { // which this edit may mend
		return m.reparse()
	}
	if e.class == "node" {
		return m.rereadNode(e.owner, section)
	}
	return m.rereadLink(e.owner, section)
}

// reread reads one element's lines again, so that an edit takes no longer in a large network.
func (m *Model) reread(o owner, section string, define func(*record)) error {
	for _, l := range m.linesOf(o) {
		if l.section == section {
			if err := m.each([]*line{l}, define); err != nil {
				return err
			}
		}
	}
	for _, l := range m.linesOf(o) {
		read := m.reader(l.section)
		if l.section == "ENERGY" {
			read = m.readEnergy
		}
		if read != nil && l.section != section {
			if err := m.each([]*line{l}, read); err != nil {
				return err
			}
		}
	}
	err := m.RunFault
	m.RunFault = nil
	return err
}

func (m *Model) rereadNode(o owner, section string) error {
	i, exists := m.nodeIndex[o.id]
	if !exists {
		i, m.nodeIndex[o.id], m.Nodes = len(m.Nodes), len(m.Nodes), append(m.Nodes, Node{})
	}
	old := m.Nodes[i]
	delete(m.categorised, i)
	err := m.reread(o, section, func(r *record) { m.Nodes[i] = m.node(section, r) })
	if err != nil {
		m.Nodes[i], m.RunFault = old, nil
	}
	if err != nil && !exists {
		m.Nodes = m.Nodes[:i]
		delete(m.nodeIndex, o.id)
	}
	return err
}

func (m *Model) rereadLink(o owner, section string) error {
	k, exists := m.linkIndex[o.id]
	if !exists {
		k, m.linkIndex[o.id], m.Links = len(m.Links), len(m.Links), append(m.Links, Link{})
	}
	old := m.Links[k]
	err := m.reread(o, section, func(r *record) { m.Links[k] = m.link(section, r) })
	switch {
	case err == nil && exists && m.Links[k].Kind != old.Kind: // its controls now mean something else
		m.Links[k] = old
		return m.reparse()
	case err != nil && exists:
		m.Links[k] = old
	case err != nil:
		m.Links = m.Links[:k]
		delete(m.linkIndex, o.id)
	}
	return err
}

// Tags returns the pipes under each tag.
func (m *Model) Tags() map[string][]string {
	tags := map[string][]string{}
	for _, l := range m.sections["TAGS"] {
		r := record{fields: l.fields()}
		if k, known := m.linkIndex[r.optional(1)]; known && r.has(2) && r.is(0, "LINK") && m.Links[k].Kind < Pump {
			tags[r.fields[2]] = append(tags[r.fields[2]], r.fields[1])
		}
	}
	return tags
}
