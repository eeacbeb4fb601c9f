// Package app opens any supported file as a problem, solves it, and reports the answer under
// the file's own names and in its own units. The command, C and Python all come through here.
package app

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"runtime/debug"
	"slices"
	"strings"

	"nlpnet/core"
	"nlpnet/core/internal/format/text"
	"nlpnet/core/model"
)

// format is one kind of file.
type format struct {
	name string
	// extensions, in lower case and with the dot, select the format when none is named.
	extensions []string
	// options names the reader options that open takes.
	options []string
	// open reads the file, and sets the Data and solve of its result.
	open func(path string, options readerOptions) (*File, error)
}

// readerOptions holds the options that were given, as text.
type readerOptions map[string]string

// number returns an option's finite value, or fallback if it was not given.
func (o readerOptions) number(name string, fallback float64) (float64, error) {
	given, ok := o[name]
	if !ok {
		return fallback, nil
	}
	if value, ok := text.ParseNumber(given); ok && value-value == 0 {
		return value, nil
	}
	return 0, fmt.Errorf("option %s is %q, but must be a finite number", name, given)
}

// File is a problem read from a file. One File serves one goroutine at a time.
type File struct {
	// Format names the kind of file.
	Format string
	// Data is the problem itself, for the formats that hold a plain network: a table "arcs"
	// (tail, head, lower, upper, linear and, with laws, law, a, b, c, d) and a table "nodes" (node, supply).
	// docs/traffic.md lists those that a road network adds.
	Data []*Table
	// Trips is nil, or returns the table of a road network's trips, which is large and so is made on request.
	Trips func() *Table
	// Water is the network of an .inp file, which can be changed and studied, and is otherwise nil.
	Water *Water

	solve func(*model.Options) (*Report, error)
}

// IsReaderOption reports whether Open takes an option of this name, for some format.
func IsReaderOption(name string) bool {
	return name == "format" || slices.ContainsFunc(formats, func(f format) bool { return slices.Contains(f.options, name) })
}

// Open reads a file, whose format is the option "format" or else is told by its extension.
// docs/files.md lists each format's other options. options may be nil.
func Open(path string, options map[string]string) (file *File, err error) {
	defer guard(&err)
	kind, err := findFormat(path, cmp.Or(options["format"], roadFormat(path, options)))
	if err != nil {
		return nil, err
	}
	for _, name := range slices.Sorted(maps.Keys(options)) {
		if name != "format" && !slices.Contains(kind.options, name) {
			return nil, fmt.Errorf("%s: the %s reader has no option %q; it takes %s",
				path, kind.name, name, strings.Join(append([]string{"format"}, kind.options...), ", "))
		}
	}
	if file, err = kind.open(path, options); err != nil {
		return nil, err
	}
	file.Format = kind.name
	return file, nil
}

// roadFormat tells the road networks that their extension does not: a folder, or a table that comes with trips.
func roadFormat(path string, options readerOptions) string {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return "gmns"
	}
	if kind, err := findFormat(path, ""); err == nil && kind.name == "csv" && options["trips"]+options["trips_sheet"] != "" {
		return "links"
	}
	return ""
}

func findFormat(path, name string) (*format, error) {
	var names, extensions []string
	endsPath := func(extension string) bool { return strings.HasSuffix(strings.ToLower(path), extension) }
	for k, kind := range formats {
		if strings.EqualFold(name, kind.name) || name == "" && slices.ContainsFunc(kind.extensions, endsPath) {
			return &formats[k], nil
		}
		names, extensions = append(names, kind.name), append(extensions, kind.extensions...)
	}
	if name != "" {
		return nil, fmt.Errorf("option format is %q, but must be one of %s", name, strings.Join(names, ", "))
	}
	return nil, fmt.Errorf("%s: the extension is none of %s; set the option format to one of %s",
		path, strings.Join(extensions, ", "), strings.Join(names, ", "))
}

// Solve solves the file's problem; nil options are the defaults.
func (f *File) Solve(options *model.Options) (report *Report, err error) {
	defer guard(&err)
	if options == nil {
		options = model.DefaultOptions()
	}
	if err := options.Validate(); err != nil {
		return nil, err
	}
	return f.solve(options)
}

// guard turns a panic into an error.
func guard(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("%w: %v\n%s", core.ErrInternal, cause, debug.Stack())
	}
}
