package ampl

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"runtime"
	"strings"
	"unicode"

	"nlpnet/core"
	"nlpnet/core/internal/format/nl"
	"nlpnet/core/internal/format/text"
	"nlpnet/core/model"
)

// resultCodes are AMPL's solve_result_num, whose hundreds say solved, probably solved,
// infeasible, unbounded, limit and failure.
var resultCodes = map[model.Status]int{
	model.Optimal: 0, model.Acceptable: 100, model.Infeasible: 200, model.Unbounded: 300,
	model.IterationLimit: 400, model.TimeLimit: 401, model.Interrupted: 402,
	model.Stalled: 500, model.EvaluationError: 501,
}

// refusedCode says that the model was read but no method could take it.
const refusedCode = 502

// Run answers the command line "STUB -AMPL [name=value ...]": it solves STUB.nl and writes
// STUB.sol. Options come from the environment variable nlpnet_options, then from the arguments.
// poll, which may be nil, becomes Options.Poll. Run returns an error only if it wrote no
// solution file; every other outcome is reported in that file.
func Run(arguments []string, out io.Writer, poll func() error) error {
	stub, options, err := parseArguments(os.Getenv("nlpnet_options"), arguments)
	if err != nil {
		return err
	}
	defer runtime.KeepAlive(warmHeap(stub + ".nl"))
	m, err := Load(stub + ".nl")
	if err != nil {
		return err
	}
	options.Poll, options.Log = poll, out
	solution := m.answer(options)
	if err := text.WriteAtomic(stub+".sol", func(file *bufio.Writer) error {
		_, err := file.Write(m.file.FormatSolution(solution))
		return err
	}); err != nil {
		return err
	}
	_, _ = fmt.Fprintln(out, solution.Message) // the file is the answer, and has the message too
	return nil
}

func (m *Model) answer(options *model.Options) nl.Solution {
	message := "nlpnet " + core.Version + ": "
	result, err := m.Solve(options)
	if err != nil {
		return nl.Solution{Message: message + err.Error(), Code: refusedCode}
	}
	message += fmt.Sprintf("%s: %s", result.Status, result.Message)
	if !math.IsNaN(result.Objective) {
		message += fmt.Sprintf("\n%d %s iterations, objective %.12g", result.Iterations, result.Method, result.Objective)
	}
	return nl.Solution{Message: message, Code: resultCodes[result.Status], X: result.X, Duals: result.Multipliers}
}

func parseArguments(environment string, arguments []string) (stub string, options *model.Options, err error) {
	var settings []string
	for _, argument := range arguments {
		switch {
		case argument == "-AMPL" || argument == "-s": // AMPL's two ways to ask for a .sol file
		case stub == "":
			stub = strings.TrimSuffix(argument, ".nl")
		default:
			settings = append(settings, argument)
		}
	}
	if stub == "" {
		return "", nil, errors.New("no model is named; the form is nlpnet MODEL.nl -AMPL [name=value ...]")
	}
	options = model.DefaultOptions()
	if err := setOptions(options, environment); err != nil {
		return "", nil, fmt.Errorf("in nlpnet_options: %w", err)
	}
	return stub, options, setOptions(options, strings.Join(settings, " "))
}

// setOptions reads pairs written "name=value" or "name value". No value has a blank in it, so
// quotation marks say nothing.
func setOptions(options *model.Options, settings string) error {
	words := strings.FieldsFunc(settings, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(`="'`, r) })
	for ; len(words) > 0; words = words[min(2, len(words)):] {
		value := ""
		if len(words) > 1 {
			value = words[1]
		}
		if err := options.Set(strings.ToLower(words[0]), value); err != nil {
			return err
		}
	}
	return nil
}
