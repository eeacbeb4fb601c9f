package main

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"nlpnet/core/app"
)

// standardOutput is the value of -o that names no file.
const standardOutput = "-"

// gmnsFiles are those that are read from a folder, for which the first may stand.
var gmnsFiles = []string{"link.csv", "node.csv", "demand.csv", "movement.csv", "config.csv", "use_group.csv"}

// checkOutputs finds before a long solve what would lose its answer, or the user's own data.
func (r *request) checkOutputs() error {
	if r.json && slices.Contains(r.outputs, standardOutput) {
		return errors.New("--json and -o - cannot share standard output")
	}
	inputs := slices.AppendSeq([]string{r.path}, maps.Values(r.reader))
	for _, name := range gmnsFiles {
		inputs = append(inputs, filepath.Join(r.path, name))
		if strings.EqualFold(filepath.Base(r.path), gmnsFiles[0]) {
			inputs = append(inputs, filepath.Join(filepath.Dir(r.path), name))
		}
	}
	for k, output := range r.outputs {
		if slices.Contains(r.outputs[:k], output) && output != os.DevNull {
			return fmt.Errorf("-o %s is given twice", output)
		}
		if folder, err := os.Stat(filepath.Dir(output)); err != nil || !folder.IsDir() {
			return fmt.Errorf("cannot write %s: there is no folder %s", output, filepath.Dir(output))
		}
		old, err := os.Stat(output)
		if err != nil {
			continue
		}
		if old.IsDir() {
			return fmt.Errorf("cannot write %s: it is a folder", output)
		}
		for _, input := range inputs {
			if source, err := os.Stat(input); err == nil && old.Mode().IsRegular() && os.SameFile(source, old) {
				return fmt.Errorf("-o %s would replace the input file", output)
			}
		}
	}
	return nil
}

// printsData reports whether standard output is for a program, and so must hold nothing else.
func (r *request) printsData() bool { return r.json || slices.Contains(r.outputs, standardOutput) }

func (r *request) print(report *app.Report, stdout, stderr io.Writer) error {
	if r.json {
		return report.WriteJSON(stdout)
	}
	summary := report.Summary()
	if r.printsData() {
		lines := slices.Collect(strings.Lines(summary))
		warnings := slices.DeleteFunc(lines[1:], func(line string) bool { return !strings.HasPrefix(line, "warning ") })
		stdout, summary = stderr, lines[0]+strings.Join(warnings, "")
	}
	_, err := io.WriteString(stdout, summary)
	return err
}

// save gives the whole report to each output named *.json, and the next table to each other one.
func (r *request) save(report *app.Report, stdout io.Writer) (err error) {
	tables := report.Tables
	for _, output := range r.outputs {
		switch {
		case strings.EqualFold(filepath.Ext(output), ".json"):
			err = report.SaveJSON(output)
		case len(tables) == 0:
			err = fmt.Errorf("-o %s has no table left to hold: this answer has %d", output, len(report.Tables))
		case output == standardOutput:
			err, tables = tables[0].WriteCSV(stdout), tables[1:]
		default:
			err, tables = tables[0].Save(output), tables[1:]
		}
		if err != nil {
			return err
		}
	}
	return nil
}
