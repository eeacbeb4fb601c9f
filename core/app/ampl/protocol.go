package ampl

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"nlpnet/core"
	"nlpnet/core/internal/format/nl"
	"nlpnet/core/internal/format/text"
	"nlpnet/core/internal/parallel"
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

// IsCall reports whether a command line is for Run. The flag -o says so only before the stub, where a command would stand.
func IsCall(arguments []string) bool {
	return len(arguments) > 0 && strings.HasPrefix(arguments[0], "-o") ||
		slices.ContainsFunc(arguments, func(argument string) bool { return slices.Contains([]string{"-AMPL", "-s", "-=", "-?"}, argument) })
}

const help = `usage: nlpnet [-oFILE] STUB -AMPL [name=value ...]

-s is the same as -AMPL, and -oFILE writes FILE in place of STUB.sol. -= and -? print this, and -v the version.
The options are nlpnet's own, such as tol, max_iter, time_limit, method and verbose, and Ipopt's.
They may also be in the file ipopt.opt, or in the variables ipopt_options and nlpnet_options.
`

// Run answers the command line "STUB -AMPL [name=value ...]": it solves STUB.nl and writes
// STUB.sol. docs/ampl.md says where else options come from.
// poll, which may be nil, becomes Options.Poll. Run returns an error only if it wrote no
// solution file; every other outcome is reported in that file.
func Run(arguments []string, out io.Writer, poll func() error) error {
	if slices.Contains(arguments, "-=") || slices.Contains(arguments, "-?") {
		_, err := io.WriteString(out, help)
		return err
	}
	c, err := parseCall(os.Getenv, arguments)
	if err != nil {
		return err
	}
	defer runtime.KeepAlive(warmHeap(c.stub + ".nl"))
	m, err := load(c.stub+".nl", parallel.Threads(c.options.Threads))
	if err != nil {
		return err
	}
	options := c.options
	if ignored := options.Ipopt.Ignored; len(ignored) > 0 && options.Verbose {
		_, _ = fmt.Fprintf(out, "nlpnet ignores Ipopt's %s\n", text.List("option", ignored))
	}
	options.Poll, options.Log = poll, marked{out}
	if options.Ipopt.WarmStart {
		options.WarmStart = m.earlierAnswer()
	}
	solution, reducedCosts := m.answer(options)
	if err := text.WriteAtomic(c.solution, func(file *bufio.Writer) error {
		_, err := file.Write(m.appendBoundMultipliers(m.file.FormatSolution(solution), reducedCosts))
		return err
	}); err != nil {
		return err
	}
	_, _ = fmt.Fprintln(out, strings.ReplaceAll(solution.Message, "\n", "; ")) // the file is the answer, and has the message too
	return nil
}

// marked puts a bar before each line of the log, since Pyomo's ipopt_v2 reads any that begins with a number as one of Ipopt's.
type marked struct{ io.Writer }

func (w marked) Write(lines []byte) (int, error) {
	for line := range bytes.Lines(lines) {
		if _, err := fmt.Fprintf(w.Writer, "| %s", line); err != nil {
			return 0, err
		}
	}
	return len(lines), nil
}

// earlierAnswer is the model's starting values, its duals and Ipopt's suffixes for the bounds' multipliers, all in its own sense.
func (m *Model) earlierAnswer() *model.Result {
	n := len(m.file.Lower)
	warm := &model.Result{X: make([]float64, n), ReducedCosts: make([]float64, n), Multipliers: make([]float64, len(m.file.RowLower))}
	copy(warm.X, m.file.Start)
	copy(warm.ReducedCosts, m.file.BoundDuals)
	for i, dual := range m.file.Duals {
		warm.Multipliers[i] = m.file.Sense() * dual
	}
	return warm
}

func (m *Model) answer(options *model.Options) (solution nl.Solution, reducedCosts []float64) {
	message := "nlpnet " + core.Version + ": "
	result, err := m.Solve(options)
	if err != nil {
		return nl.Solution{Message: message + err.Error(), Code: refusedCode}, nil
	}
	message += fmt.Sprintf("%s: %s", result.Status, result.Message)
	if !math.IsNaN(result.Objective) {
		message += fmt.Sprintf("\n%d %s iterations, objective %.12g", result.Iterations, result.Method, result.Objective)
	}
	return nl.Solution{Message: message, Code: resultCodes[result.Status], X: result.X, Duals: result.Multipliers}, result.ReducedCosts
}

// appendBoundMultipliers writes the suffixes that Ipopt does: each is the derivative of the objective by one bound.
func (m *Model) appendBoundMultipliers(out []byte, reducedCosts []float64) []byte {
	const realOnVariables = 4
	for _, suffix := range []struct {
		name   string
		bounds []float64
		side   float64
	}{{"ipopt_zL_out", m.file.Lower, 1}, {"ipopt_zU_out", m.file.Upper, -1}} {
		var entries []byte
		count := 0
		for j, value := range reducedCosts {
			if math.IsInf(suffix.bounds[j], 0) {
				continue
			}
			if suffix.side*m.file.Sense()*value <= 0 {
				value = 0
			}
			entries = append(strconv.AppendInt(entries, int64(j), 10), ' ')
			entries, count = append(strconv.AppendFloat(entries, value, 'g', -1, 64), '\n'), count+1
		}
		if count > 0 {
			out = append(fmt.Appendf(out, "suffix %d %d %d 0 0\n%s\n", realOnVariables, count, len(suffix.name)+1, suffix.name), entries...)
		}
	}
	return out
}

// call is a parsed command line. solution is the path to write.
type call struct {
	stub, solution string
	options        *model.Options
}

func parseCall(getenv func(string) string, arguments []string) (c call, err error) {
	var given []string
	for k := 0; k < len(arguments); k++ {
		switch argument := arguments[k]; {
		case slices.Contains([]string{"-AMPL", "-s", "-e", "--"}, argument): // a .sol file is always written, and no option is echoed
		case argument == "-o":
			k++
			if k == len(arguments) || arguments[k] == "-AMPL" {
				return c, errors.New("-o names no file")
			}
			c.solution = arguments[k]
		case strings.HasPrefix(argument, "-o"):
			c.solution = argument[len("-o"):]
		case c.stub == "":
			c.stub = strings.TrimSuffix(argument, ".nl")
		default:
			given = append(given, argument)
		}
	}
	if c.stub == "" {
		return c, errors.New("no model is named; the form is nlpnet MODEL.nl -AMPL [name=value ...]")
	}
	c.solution = cmp.Or(c.solution, c.stub+".sol")
	if isSameFile(c.solution, c.stub+".nl") {
		return c, fmt.Errorf("the solution would overwrite the model %s.nl", c.stub)
	}
	c.options, err = readOptions(getenv, given)
	return c, err
}

func isSameFile(a, b string) bool {
	first, errFirst := os.Stat(a)
	second, errSecond := os.Stat(b)
	return errFirst == nil && errSecond == nil && os.SameFile(first, second)
}
