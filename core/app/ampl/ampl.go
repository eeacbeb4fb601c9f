// Package ampl solves models in AMPL's .nl format, and speaks the protocol by which AMPL,
// Pyomo and JuMP call a solver.
package ampl

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"nlpnet/core"
	"nlpnet/core/internal/deriv/expr"
	"nlpnet/core/internal/format/nl"
	"nlpnet/core/internal/format/text"
	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// Model is the content of a .nl file. It serves one goroutine at a time.
type Model struct{ file *nl.Model }

// Load reads a .nl file, text or binary.
func Load(path string) (*Model, error) { return load(path, 1) }

func load(path string, threads int) (*Model, error) {
	data, err := text.ReadBytes(path)
	if err != nil {
		return nil, err
	}
	if data, err = plain(path, data); err != nil {
		return nil, err
	}
	file, err := nl.Parse(threads, path, data)
	if err != nil {
		return nil, err
	}
	return &Model{file}, nil
}

// plain decodes a text model that a shell or an editor has saved as UTF-16, or with other line ends.
// The files that modelling systems write are left as they are, since decoding copies them.
func plain(path string, data []byte) ([]byte, error) {
	const headerBytes = 256
	head := data[:min(headerBytes, len(data))]
	if len(head) < 2 || (head[1] != 0 && (head[0] == 'b' || (head[0] == 'g' && bytes.IndexByte(head, '\n') >= 0))) {
		return data, nil
	}
	file, err := text.Decode(path, data)
	if err != nil {
		return nil, err
	}
	return []byte(file.Text), nil
}

// VariableName returns the name of variable j in the .col file beside the model, or else _svar[j+1].
func (m *Model) VariableName(j int) string { return printable(m.file.VariableName(j)) }

// RowName returns the name of constraint i in the .row file beside the model, or else _scon[i+1].
func (m *Model) RowName(i int) string { return printable(m.file.RowName(i)) }

// printable escapes whatever in a name is not text: bytes that are not UTF-8, and characters that would
// steer a terminal or end a line of a .sol file.
func printable(name string) string {
	if utf8.ValidString(name) && !strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsGraphic(r) }) {
		return name
	}
	quoted := strconv.QuoteToGraphic(name)
	return quoted[1 : len(quoted)-1]
}

// Solve solves the model; nil options are the defaults. The objective and the multipliers, in
// the result, the iterates and a warm start alike, have the model's own sense.
func (m *Model) Solve(options *model.Options) (*model.Result, error) {
	if options == nil {
		options = model.DefaultOptions()
	}
	if result := m.crossedBounds(options); result != nil {
		return result, nil
	}
	problem, constant, err := m.preferredProblem(options)
	if errors.Is(err, model.ErrStop) {
		return m.unsolved(options, run.Interrupted, "stopped on request before the first iteration"), nil
	}
	if err != nil {
		return nil, err
	}
	sense := Sense{m.file.Maximise, constant}
	result, err := core.Solve(problem, sense.Minimising(*options))
	if err != nil {
		return nil, err
	}
	if found := result.Infeasibility; found != nil && len(found.Rows) > 0 {
		result.Message = fmt.Sprintf("%s cannot be met: the shortfall is %.6g", m.listRows(found.Rows), found.Shortfall) + kkt.Caveat(result)
	}
	if result.Unproven && m.isLinear() { // the samples of a linear function hold everywhere
		result.Message, result.Unproven = strings.TrimSuffix(result.Message, kkt.Caveat(result)), false
	}
	return sense.Restore(result), nil
}

func (m *Model) isLinear() bool {
	return m.file.Objective == expr.None && !slices.ContainsFunc(m.file.Rows, func(row expr.Ref) bool { return row != expr.None })
}

func (m *Model) listRows(rows []int) string {
	names := make([]string, len(rows))
	for k, i := range rows {
		names[k] = m.RowName(i)
	}
	return text.List("constraint", names)
}

// crossedBounds answers a model with a lower bound above its upper one. Modelling systems pass
// such data on, and expect to hear that it is infeasible.
func (m *Model) crossedBounds(options *model.Options) *model.Result {
	answer := func(name string, lower, upper float64, rows ...int) *model.Result {
		result := m.unsolved(options, run.LeastViolation, fmt.Sprintf("the lower bound of %s, %v, is above its upper bound, %v", name, lower, upper))
		result.Infeasibility = &model.Infeasibility{Rows: rows, Shortfall: lower - upper}
		return result
	}
	for j, lower := range m.file.Lower {
		if upper := m.file.Upper[j]; lower > upper {
			return answer(m.VariableName(j), lower, upper)
		}
	}
	for i, lower := range m.file.RowLower {
		if upper := m.file.RowUpper[i]; lower > upper {
			return answer(m.RowName(i), lower, upper, i)
		}
	}
	return nil
}

// unsolved is the result of a run that ends before any method starts.
func (m *Model) unsolved(options *model.Options, reason run.Reason, message string) *model.Result {
	n, infinity := len(m.file.Lower), math.Inf(1)
	result := &model.Result{
		Message: message, Method: options.Method, Objective: math.NaN(),
		X: make([]float64, n), ReducedCosts: make([]float64, n), Multipliers: make([]float64, len(m.file.RowLower)),
		Residuals: model.Residuals{Feasibility: infinity, Stationarity: infinity, Complementarity: infinity},
	}
	result.Status = kkt.Grant(reason, result.Residuals, options.Tol)
	copy(result.X, m.file.Start)
	for j, x := range result.X {
		result.X[j] = min(max(x, m.file.Lower[j]), m.file.Upper[j])
	}
	return result
}
