package model

import "cmp"

// Sensitivity gives the derivatives of a solution by its problem's data. It calls none of the
// problem's functions, outlasts later solves, and serves one goroutine at a time.
type Sensitivity interface {
	// JVP returns how the answer moves with a change of the data.
	JVP(change *DataChange) (*AnswerChange, error)
	// VJP is the transpose of JVP: the gradient, by the data, of the weighted sum of the answer's parts.
	VJP(weights *AnswerChange) (*DataChange, error)
	// Caveat says why the answer has no derivative, and what stands in for one. It is empty if it has.
	Caveat() string
}

// DataChange is a change of a problem's data, or a gradient by them. As an input, a nil slice is zero.
type DataChange struct {
	// Supply must sum to zero over each component that has no gains. In a gradient it is zero where the potential is.
	Supply []float64
	// Slope adds Slope'x to the objective.
	Slope, Lower, Upper []float64
	// Limits moves both limits of each row.
	Limits []float64
}

// AnswerChange is a change of a result, or a weight for each of its numbers. As an input, a nil slice is zero.
type AnswerChange struct {
	X, Potentials, Multipliers []float64
	Objective                  float64
}

// Validate names the first part that is not finite, or does not fit a problem of these sizes.
func (c *DataChange) Validate(variables, nodes, rows int) error {
	return cmp.Or(
		checkGiven("supply", c.Supply, nodes), checkGiven("slope", c.Slope, variables),
		checkGiven("lower", c.Lower, variables), checkGiven("upper", c.Upper, variables), checkGiven("limits", c.Limits, rows),
	)
}

// Validate names the first part that is not finite, or does not fit a problem of these sizes.
func (c *AnswerChange) Validate(variables, nodes, rows int) error {
	return cmp.Or(
		checkGiven("x", c.X, variables), checkGiven("potentials", c.Potentials, nodes),
		checkGiven("multipliers", c.Multipliers, rows), checkGiven("objective", []float64{c.Objective}, 1),
	)
}

func checkGiven(name string, values []float64, length int) error {
	if values == nil {
		return nil
	}
	return checkFinite(name, values, length)
}
