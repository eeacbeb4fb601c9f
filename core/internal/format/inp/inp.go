// Package inp reads, changes and writes EPANET input files. A Model keeps the file's own lines, so that
// whatever is not changed is written back whole, and a change is read by the code that reads a file.
// In its Network every quantity is in feet and cubic feet per second, in which EPANET defines its laws.
package inp

import (
	"cmp"
	"fmt"
	"strings"
	"unicode"

	"nlpnet/core/internal/format/text"
)

// Model is a file and the network that it describes.
type Model struct {
	*document
	*parser
	// version is the release of EPANET whose reading is followed, or "" where none was asked for.
	version string
}

// parser holds what later sections, and later edits, need from earlier ones.
type parser struct {
	Network
	file                 *text.File
	nodeIndex, linkIndex map[string]int
	patterns             map[string]Pattern
	curves               map[string]*Curve
	// converted shares one copy of a curve, in feet, among its links.
	converted map[*Curve]*Curve
	// defaultPattern and demandMultiplier scale demands.
	defaultPattern   string
	demandMultiplier float64
	// emitterPressure is how many of the unit of an emitter's coefficient make a foot.
	emitterPressure float64
	// categorised marks the junctions whose own demand has given way to the [DEMANDS] section.
	categorised map[int]bool
}

// Parse reads a file, whose sections may come in any order, as EPANET "2.2" or "2.3" does.
// With "" it follows 2.3, and notes where the two differ.
func Parse(file *text.File, version string) (*Model, error) {
	if version != "" && version != "2.2" && version != "2.3" {
		return nil, fmt.Errorf("option epanet is %q, but must be 2.2 or 2.3", version)
	}
	m, err := parseText(file, version)
	if err == nil || !strings.ContainsFunc(file.Text, isWideSpace) {
		return m, err
	}
	// To EPANET a wide or non-breaking space is part of an ID, but text from a page has them between fields.
	respaced := *file
	respaced.Text = strings.Map(func(r rune) rune {
		if isWideSpace(r) {
			return ' '
		}
		return r
	}, file.Text)
	if m, again := parseText(&respaced, version); again == nil {
		return m, nil
	}
	return nil, err
}

func isWideSpace(r rune) bool { return r != ' ' && r != '\t' && r != '\n' && unicode.IsSpace(r) }

func parseText(file *text.File, version string) (*Model, error) {
	d, err := split(file)
	if err != nil {
		return nil, err
	}
	m := &Model{document: d, version: version}
	m.modernise()
	m.parser, err = m.parse()
	return m, err
}

// parse reads the whole document afresh.
func (m *Model) parse() (*parser, error) {
	p := &parser{
		file: m.source, patterns: map[string]Pattern{}, curves: map[string]*Curve{}, converted: map[*Curve]*Curve{}, categorised: map[int]bool{},
		nodeIndex: make(map[string]int, len(m.sections["JUNCTIONS"])), linkIndex: make(map[string]int, len(m.sections["PIPES"])),
	}
	p.Nodes, p.Links = make([]Node, 0, len(m.sections["JUNCTIONS"])), make([]Link, 0, len(m.sections["PIPES"]))
	if err := p.readOptions(m.sections["OPTIONS"], m.version, m.has("EMITTERS")); err != nil {
		return nil, err
	}
	for _, section := range readingOrder {
		if err := p.each(m.sections[section], p.reader(section)); err != nil {
			return nil, err
		}
	}
	if len(p.Nodes) == 0 {
		return nil, m.source.Errorf(0, "there are no [JUNCTIONS], [RESERVOIRS] or [TANKS], so this is not an EPANET network")
	}
	p.Times.complete()
	p.RunFault = cmp.Or(p.RunFault, p.each(m.sections["ENERGY"], p.readEnergy), p.readRules(m.sections["RULES"]))
	return p, nil
}

// readingOrder has each section after those whose IDs it uses.
var readingOrder = strings.Fields("TIMES PATTERNS CURVES JUNCTIONS RESERVOIRS TANKS DEMANDS EMITTERS COORDINATES PIPES PUMPS VALVES LEAKAGE STATUS CONTROLS")

// reader returns the function that reads one line of a section, or nil.
func (p *parser) reader(section string) func(*record) {
	switch section {
	case "TIMES":
		return p.readTime
	case "PATTERNS":
		return p.readFactors
	case "CURVES":
		return p.readPoint
	case "JUNCTIONS", "RESERVOIRS", "TANKS":
		return func(r *record) { r.define("node", p.nodeIndex); p.Nodes = append(p.Nodes, p.node(section, r)) }
	case "DEMANDS":
		return p.readDemand
	case "EMITTERS":
		return p.readEmitter
	case "COORDINATES":
		return p.readPlace
	case "PIPES", "PUMPS", "VALVES":
		return func(r *record) { r.define("link", p.linkIndex); p.Links = append(p.Links, p.link(section, r)) }
	case "LEAKAGE":
		return p.readLeak
	case "STATUS":
		return p.readStatus
	case "CONTROLS":
		return p.readControl
	}
	return nil
}

// forRun reads what only a run through time needs, and keeps an error in it from stopping a steady state.
func (p *parser) forRun(r *record, read func()) {
	if r.err == nil {
		read()
		p.RunFault, r.err = cmp.Or(p.RunFault, r.err), nil
	}
}

// NodeIndex returns the number of a node.
func (m *Model) NodeIndex(id string) (int, error) { return find("node", m.nodeIndex, id) }

// LinkIndex returns the number of a link.
func (m *Model) LinkIndex(id string) (int, error) { return find("link", m.linkIndex, id) }

func find[T any](what string, defined map[string]T, id string) (T, error) {
	value, ok := defined[id]
	if !ok {
		return value, fmt.Errorf("the network has no %s %s", what, text.Quote(id))
	}
	return value, nil
}
