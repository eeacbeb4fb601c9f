// Command nlpnet solves the problem in a file. docs/command.md is its manual.
package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"

	"nlpnet/core"
	"nlpnet/core/app"
	"nlpnet/core/app/ampl"
	"nlpnet/core/model"
)

const (
	exitSolved = iota
	exitUnsolved
	exitBadInput
)

func main() { os.Exit(run(os.Args[1:], os.Stdout, os.Stderr)) }

func run(arguments []string, stdout, stderr io.Writer) int {
	var err error
	code := exitSolved
	switch {
	case len(arguments) == 0:
		_, _ = io.WriteString(stderr, usage)
		return exitBadInput
	case arguments[0] == "help" || slices.Contains(arguments, "--help") || slices.Contains(arguments, "-h"):
		_, err = io.WriteString(stdout, usage)
	case slices.Contains([]string{"--version", "-v", "version"}, arguments[0]):
		_, err = fmt.Fprintln(stdout, "nlpnet", core.Version)
	case ampl.IsCall(arguments):
		err = ampl.Run(arguments, stdout, catchInterrupt())
	case waterCommands[arguments[0]] != nil:
		code, err = studyWater(arguments, stdout, stderr)
	default:
		code, err = solve(arguments, stdout, stderr)
	}
	if err != nil {
		_, _ = fmt.Fprintln(stderr, "nlpnet:", err)
		return exitBadInput
	}
	return code
}

func solve(arguments []string, stdout, stderr io.Writer) (code int, err error) {
	request, err := parseRequest(arguments)
	if err != nil {
		return 0, err
	}
	file, err := app.Open(request.path, request.reader)
	if err != nil {
		return 0, err
	}
	// From here Ctrl-C ends the solve, whose best point is still written whole.
	request.options.Poll, request.options.Log = catchInterrupt(), stdout
	if request.printsData() {
		request.options.Log = stderr
	}
	report, err := solveWithProgress(file, request.options, stderr)
	if err != nil {
		return 0, err
	}
	if !report.Result.Status.Success() {
		code = exitUnsolved
	}
	return code, errors.Join(request.print(report, stdout, stderr), request.save(report, stdout))
}

// catchInterrupt returns a poll that stops the solve at the first Ctrl-C. A second one ends the process.
func catchInterrupt() func() error {
	caught := make(chan os.Signal, 1)
	signal.Notify(caught, os.Interrupt)
	return func() error {
		if len(caught) == 0 {
			return nil
		}
		signal.Stop(caught)
		return model.ErrStop
	}
}
