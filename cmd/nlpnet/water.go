package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"nlpnet/core/app"
	"nlpnet/core/model"
)

// argumentReader turns the text of a flag into a study's argument.
type argumentReader func(string) (any, error)

// waterCommands has each command on a water network, with the flags that are its study's arguments.
var waterCommands = map[string]map[string]argumentReader{
	"simulate":    {"hours": readNumber, "nodes": readIDs, "links": readIDs},
	"fire-flow":   {"flow": readNumber, "min_pressure": readNumber, "nodes": readIDs},
	"closures":    {"links": readIDs},
	"derivatives": {"heads": readIDs, "flows": readIDs},
	"calibrate":   {"measurements": readPath, "pressure_error": readNumber, "flow_error": readNumber, "lower": readNumber, "upper": readNumber},
	"edit":        {},
}

func readNumber(text string) (any, error) {
	value, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
		return nil, fmt.Errorf("%q is not a finite number", text)
	}
	return value, nil
}

func readIDs(text string) (any, error) {
	ids := []string{}
	for id := range strings.SplitSeq(text, ",") {
		if id := strings.TrimSpace(id); id != "" {
			ids = append(ids, id)
		}
	}
	return ids, nil
}

func readPath(text string) (any, error) { return text, nil }

// waterRequest is a command line with the flags that only a water network has.
type waterRequest struct {
	*request
	study     string
	arguments map[string]any
	edits     []string
	// networks are the outputs that get the network itself.
	networks []string
}

func parseWaterRequest(arguments []string) (*waterRequest, error) {
	command := arguments[0]
	r := &waterRequest{study: strings.ReplaceAll(command, "-", "_"), arguments: map[string]any{}}
	rest := []string{"solve", "--format=inp"}
	for k := 1; k < len(arguments); k++ {
		flag, value, hasValue := strings.Cut(arguments[k], "=")
		name := strings.ReplaceAll(strings.TrimLeft(flag, "-"), "-", "_")
		read := waterCommands[command][name]
		if arguments[k] == "--" {
			rest = append(rest, arguments[k:]...)
			break
		} else if !strings.HasPrefix(flag, "-") || read == nil && name != "edit" {
			rest = append(rest, arguments[k])
			continue
		}
		if !hasValue && (k+1 == len(arguments) || strings.HasPrefix(arguments[k+1], "--")) {
			return nil, fmt.Errorf("%s: this flag needs a value", flag)
		} else if !hasValue {
			k++
			value = arguments[k]
		}
		if name == "edit" {
			r.edits = append(r.edits, value)
			continue
		}
		argument, err := read(value)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", flag, err)
		}
		r.arguments[name] = argument
	}
	var err error
	r.request, err = parseRequest(rest)
	if err != nil {
		return nil, errors.New(strings.Replace(err.Error(), "solve takes", command+" takes", 1))
	}
	return r, r.sortOutputs()
}

// sortOutputs sets apart those named *.inp, and checks that the command has what it needs.
func (r *waterRequest) sortOutputs() error {
	if table, given := r.arguments["measurements"].(string); given {
		r.reader["measurements"] = table // so that no output replaces it
		defer delete(r.reader, "measurements")
	}
	if err := r.checkOutputs(); err != nil {
		return err
	}
	isNetwork := func(path string) bool { return strings.EqualFold(filepath.Ext(path), ".inp") || r.study == "edit" }
	for _, output := range r.outputs {
		if isNetwork(output) {
			r.networks = append(r.networks, output)
		}
	}
	r.outputs = slices.DeleteFunc(r.outputs, isNetwork)
	switch {
	case r.study == "edit" && r.networks == nil:
		return errors.New("edit needs -o OUT.inp")
	case r.study == "fire_flow" && r.arguments["flow"] == nil:
		return errors.New("fire-flow needs --flow")
	case r.study == "calibrate" && r.arguments["measurements"] == nil:
		return errors.New("calibrate needs --measurements")
	case r.study == "calibrate":
		r.arguments["apply"] = true
	}
	return nil
}

// studyWater serves the commands in waterCommands.
func studyWater(arguments []string, stdout, stderr io.Writer) (code int, err error) {
	r, err := parseWaterRequest(arguments)
	if err != nil {
		return 0, err
	}
	file, err := app.Open(r.path, r.reader)
	if err != nil {
		return 0, err
	}
	if file.Water == nil {
		return 0, fmt.Errorf("%s takes an EPANET file, not one of format %s", arguments[0], file.Format)
	}
	for _, edit := range r.edits {
		if err := applyEdit(file.Water, edit); err != nil {
			return 0, fmt.Errorf("--edit %q: %w", edit, err)
		}
	}
	if r.study == "edit" {
		return exitSolved, r.saveNetwork(file.Water, stdout)
	}
	report, err := r.run(file.Water, stdout, stderr)
	if err != nil {
		return 0, err
	}
	err = errors.Join(r.print(report, stdout, stderr), r.save(report, stdout))
	if !report.Result.Status.Success() {
		code = exitUnsolved
	}
	// A fit that failed has changed nothing, and the file would pass for a calibrated one.
	if code == exitSolved || r.study != "calibrate" {
		err = errors.Join(err, r.saveNetwork(file.Water, stdout))
	}
	return code, err
}

func (r *waterRequest) run(network *app.Water, stdout, stderr io.Writer) (*app.Report, error) {
	r.options.Poll, r.options.Log = catchInterrupt(), stdout
	if r.printsData() {
		r.options.Log = stderr
	}
	if isTerminal(stderr) && !r.options.Verbose && slices.Contains([]string{"simulate", "fire_flow", "closures"}, r.study) {
		bar := newProgressBar(stderr)
		defer bar.erase()
		r.options.Callback = func(it *model.Iterate) error { bar.show(it.Step); return nil }
	}
	arguments, _ := json.Marshal(r.arguments) // text and finite numbers cannot fail
	return network.Study(r.study, arguments, r.options)
}

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	if !ok {
		return false
	}
	info, err := file.Stat()
	return err == nil && info.Mode()&os.ModeCharDevice != 0
}

func (r *waterRequest) saveNetwork(network *app.Water, stdout io.Writer) (err error) {
	for _, path := range r.networks {
		if path == standardOutput {
			_, err = stdout.Write(network.Network.Bytes())
		} else {
			err = network.Network.Write(path)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// applyEdit takes the words: edit [ID] name=value ... A value in brackets is a JSON list, and an empty one is none.
func applyEdit(network *app.Water, edit string) error {
	words, id := strings.Fields(edit), ""
	if len(words) == 0 {
		return errors.New("an edit is its name, an ID and then name=value pairs")
	}
	name, words := words[0], words[1:]
	if name != "set_options" && len(words) > 0 {
		id, words = words[0], words[1:]
	}
	properties := map[string]any{}
	for _, word := range words {
		switch property, value, found := strings.Cut(word, "="); {
		case !found:
			return fmt.Errorf("%q is not name=value", word)
		case strings.HasPrefix(value, "["):
			properties[property] = json.RawMessage(value)
		case value == "":
			properties[property] = nil
		default:
			properties[property] = value
		}
	}
	encoded, err := json.Marshal(properties)
	if err != nil {
		return errors.New("a list must be written as in JSON, with no spaces, such as [1,0.5]")
	}
	return network.Edit(name, id, encoded)
}
