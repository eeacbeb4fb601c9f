package app

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"nlpnet/core/app/water"
	"nlpnet/core/model"
)

// Water is a water network as the command, C and Python use it: by the name of an edit or a study, with
// its arguments as a JSON object. docs/water-reference.md lists the names.
type Water struct {
	Network *water.Network
}

func openWater(path string, options readerOptions) (*File, error) {
	network, err := water.ReadAs(path, options["epanet"])
	if err != nil {
		return nil, err
	}
	return &File{Water: &Water{network}, solve: func(options *model.Options) (*Report, error) {
		result, err := network.Solve(options)
		if err != nil {
			return nil, err
		}
		return steadyReport(network, result), nil
	}}, nil
}

// Edit changes the network, or nothing if it fails.
func (w *Water) Edit(edit, id string, properties []byte) (err error) {
	defer guard(&err)
	n := w.Network
	withProperties := map[string]func(string, water.Properties) error{
		"set_node": n.SetNode, "set_link": n.SetLink, "add_node": n.AddNode, "add_link": n.AddLink,
		"set_options": func(_ string, options water.Properties) error { return n.SetOptions(options) },
	}
	if change := withProperties[edit]; change != nil {
		return decoded(edit, properties, func(given water.Properties) error { return change(id, given) })
	}
	switch edit {
	case "remove_node":
		return decoded(edit, properties, func(struct{}) error { return n.RemoveNode(id) })
	case "remove_link":
		return decoded(edit, properties, func(struct{}) error { return n.RemoveLink(id) })
	case "set_pattern":
		return decoded(edit, properties, func(given patternJSON) error { return n.SetPattern(id, given.Multipliers) })
	case "set_curve":
		return decoded(edit, properties, func(given curveJSON) error { return n.SetCurve(id, given.X, given.Y) })
	case "set_section":
		return decoded(edit, properties, func(given sectionJSON) error { return n.SetSection(id, given.Text) })
	}
	return fmt.Errorf("there is no edit %q; the edits are set_node, add_node, remove_node, set_link, add_link, remove_link, "+
		"set_pattern, set_curve, set_section and set_options", edit)
}

type (
	patternJSON struct {
		Multipliers []float64 `json:"multipliers"`
	}
	curveJSON struct {
		X []float64 `json:"x"`
		Y []float64 `json:"y"`
	}
	sectionJSON struct {
		Text string `json:"text"`
	}
)

// Get returns a part of the network as JSON, or for the part "file" as an input file.
func (w *Water) Get(part, id string) (content []byte, err error) {
	defer guard(&err)
	n := w.Network
	var found any
	switch part {
	case "file":
		return n.Bytes(), nil
	case "network":
		return appendJSON(nil, []Value{{"nodes", n.Nodes}, {"links", n.Links}, waterUnits(n)}), nil
	case "node":
		found, err = n.Node(id)
	case "link":
		found, err = n.Link(id)
	case "pattern":
		var pattern patternJSON
		pattern.Multipliers, err = n.Pattern(id)
		found = pattern
	case "curve":
		var curve curveJSON
		curve.X, curve.Y, err = n.Curve(id)
		found = curve
	case "section":
		var section sectionJSON
		section.Text, err = n.Section(id)
		found = section
	default:
		err = fmt.Errorf("there is no part %q; the parts are node, link, pattern, curve, section, network and file", part)
	}
	if err != nil {
		return nil, err
	}
	return json.Marshal(found)
}

// decoded calls use with the JSON object that was given to an edit or a study. No text at all is an empty object.
func decoded[T any](name string, given []byte, use func(T) error) error {
	var arguments T
	if len(bytes.TrimSpace(given)) == 0 {
		return use(arguments)
	}
	decoder := json.NewDecoder(bytes.NewReader(given))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(&arguments)
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && mismatch.Field != "" {
		return fmt.Errorf("%s: %s has a %s where it needs a %s", name, strings.ToLower(mismatch.Field), mismatch.Value, jsonName(mismatch.Type.Kind().String()))
	}
	if err == nil && len(bytes.TrimSpace(given[decoder.InputOffset():])) > 0 {
		err = errors.New("there is text after it")
	}
	if err != nil {
		return fmt.Errorf("%s cannot take this JSON object: %s", name, strings.TrimPrefix(err.Error(), "json: "))
	}
	return use(arguments)
}

// jsonName returns JSON's name for a kind of Go value.
func jsonName(kind string) string {
	return map[string]string{"float64": "number", "string": "string", "bool": "boolean", "slice": "list", "map": "mapping", "struct": "mapping"}[kind]
}
