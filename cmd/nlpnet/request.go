package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"nlpnet/core/app"
	"nlpnet/core/model"
)

// request is a parsed command line.
type request struct {
	path    string
	reader  map[string]string
	options *model.Options
	json    bool
	outputs []string
}

// switches are the flags that need no value.
var switches = []string{"json", "verbose", "check_derivatives"}

// parseRequest stands in for package flag, which takes no flag after the file and none by a name it was not told.
func parseRequest(arguments []string) (*request, error) {
	r := &request{reader: map[string]string{}, options: model.DefaultOptions()}
	switch arguments[0] {
	case "solve":
	case "balance", "rake":
		r.reader["format"] = arguments[0]
	default:
		return nil, fmt.Errorf("%q is not a command; try nlpnet solve FILE, or nlpnet --help", arguments[0])
	}
	var paths []string
	for k := 1; k < len(arguments); k++ {
		if arguments[k] == "--" {
			paths = append(paths, arguments[k+1:]...)
			break
		}
		if !strings.HasPrefix(arguments[k], "-") || arguments[k] == "-" {
			paths = append(paths, arguments[k])
			continue
		}
		flag, value, hasValue := strings.Cut(arguments[k], "=")
		name := strings.ReplaceAll(strings.TrimLeft(flag, "-"), "-", "_")
		switch {
		case hasValue:
		case slices.Contains(switches, name):
			value = "yes"
		case k+1 < len(arguments) && !strings.HasPrefix(arguments[k+1], "--"):
			k++
			value = arguments[k]
		}
		if err := r.set(name, value); err != nil {
			return nil, fmt.Errorf("%s: %w", flag, err)
		}
	}
	if len(paths) != 1 {
		return nil, fmt.Errorf("%s takes one file, but was given %d; see nlpnet --help", arguments[0], len(paths))
	}
	r.path = paths[0]
	return r, r.checkOutputs()
}

func (r *request) set(name, value string) error {
	isOutput := name == "o" || name == "output"
	switch {
	case name == "json" && value != "yes":
		return errors.New("this flag takes no value")
	case name == "json":
		r.json = true
	case !isOutput && !app.IsReaderOption(name):
		return r.options.Set(name, value)
	case value == "":
		return errors.New("this flag needs a value")
	case isOutput:
		r.outputs = append(r.outputs, value)
	default:
		r.reader[name] = value
	}
	return nil
}
