package kkt

import (
	"math"
	"slices"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/kkt/linear"
	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// tangentError is the relative error allowed in a Jacobian's entries, which may be differenced.
const tangentError = 1e-7

func (c *Checker) infeasibilityEvidence(o *run.Outcome, claimed run.Evidence, tol float64) (run.Evidence, error) {
	found := o.Infeasibility
	switch {
	case claimed == run.LocalMinimum:
		if c.problem.Rows != nil && o.Residuals.Feasibility > AcceptableFactor*tol {
			return run.LocalMinimum, nil
		}
	case found == nil:
	case len(found.Nodes) > 0 && (c.problem.Network.Gain == nil || found.Potentials == nil):
		if cut := c.cutAround(found.Nodes); cut != nil {
			o.Infeasibility = cut
			return run.Proof, nil
		}
	case len(found.Multipliers) == len(o.Multipliers) && len(found.Potentials) == len(o.Potentials):
		constraints, err := c.linearConstraints(o.X)
		if err != nil {
			return run.NoEvidence, err
		}
		if _, proven := constraints.Shortfall(slices.Concat(found.Multipliers, found.Potentials), o.X); proven {
			return run.Proof, nil
		}
	}
	return run.NoEvidence, nil
}

// cutAround verifies that no flow can serve a set of nodes, or else the rest of their components, whose terms
// may be far smaller. It returns nil if neither is proven. A cut is a Farkas vector of ones, or of minus ones.
func (c *Checker) cutAround(nodes []int) *model.Infeasibility {
	lowest, constraints := c.components(), linear.Of(c.problem)
	given, touched, rows := make([]bool, len(lowest)), make([]bool, len(lowest)), len(c.problem.RowLower)
	for _, node := range nodes {
		given[node], touched[lowest[node]] = true, true
	}
	for _, side := range [...]bool{true, false} {
		for _, sign := range [...]float64{1, -1} {
			y := make([]float64, rows+len(lowest))
			cut := &model.Infeasibility{Multipliers: y[:rows:rows], Potentials: y[rows:]}
			for node, inside := range given {
				if inside == side && touched[lowest[node]] {
					cut.Nodes, cut.Potentials[node] = append(cut.Nodes, node), sign
				}
			}
			var proven bool
			cut.Shortfall, proven = constraints.Shortfall(y, nil)
			if proven {
				cut.Arcs = constraints.BoundsUsed(y)
				return cut
			}
		}
	}
	return nil
}

// ProveInfeasible returns a judged outcome as a proof of infeasibility, if its multipliers and potentials
// can be purified into a Farkas vector. Otherwise it returns nil.
func (c *Checker) ProveInfeasible(o *run.Outcome, tol float64, limits linalg.Limits) (*run.Outcome, error) {
	constraints, err := c.linearConstraints(o.X)
	if err != nil {
		return nil, eval.IgnoreUndefined(err)
	}
	y, err := c.farkasVector(constraints, o, limits)
	if y == nil {
		return nil, err
	}
	rows := len(o.Multipliers)
	found := &model.Infeasibility{Multipliers: y[:rows:rows], Potentials: y[rows:]}
	proof := withoutMultipliers(o, run.LeastViolation)
	proof.Infeasibility = found
	if err := c.Judge(proof, tol); err != nil {
		return nil, err
	}
	found.Rows = support(found.Multipliers)
	found.Shortfall, _ = constraints.Shortfall(y, nil)
	if found.Rows == nil && c.problem.Network.Gain != nil {
		found.Nodes, found.Arcs = support(found.Potentials), constraints.BoundsUsed(y)
	} else if violated := c.violatedRows(o.X, tol); violated != nil {
		found.Rows, found.Shortfall = violated.Rows, violated.Shortfall
	}
	return proof, nil
}

// support lists the entries that are not zero.
func support(values []float64) (indices []int) {
	for k, value := range values {
		if value != 0 {
			indices = append(indices, k)
		}
	}
	return indices
}

func (c *Checker) farkasVector(constraints *linear.Constraints, o *run.Outcome, limits linalg.Limits) (proof []float64, err error) {
	rough := slices.Concat(o.Multipliers, c.groundedAtLargestSupplies(o.Potentials))
	err = constraints.PurifyFarkas(rough, o.X, limits, func(y []float64) (bool, error) {
		if _, proven := constraints.Shortfall(y, o.X); proven {
			proof = y
		}
		return proof != nil, nil
	})
	return proof, err
}

// groundedAtLargestSupplies shifts each component's potentials so that its largest supply plays no part in a proof.
func (c *Checker) groundedAtLargestSupplies(potentials []float64) []float64 {
	if c.problem.Network == nil {
		return nil
	}
	supply, lowest := c.problem.Network.Supply, c.components()
	ground, shifted := slices.Clone(lowest), slices.Clone(potentials)
	for node, component := range lowest {
		if math.Abs(supply[node]) > math.Abs(supply[ground[component]]) {
			ground[component] = int32(node)
		}
	}
	for node, component := range lowest {
		if !c.lossy[node] {
			shifted[node] -= potentials[ground[component]]
		}
	}
	return shifted
}

// ConfirmLocalMinimum takes the solution of an elastic problem, carried back and judged, and returns it as
// evidence that nonlinear rows cannot be met nearby, or else nil. The optimality check has vouched for the
// variables in which the rows are curved. With those held, the others must fail by a Farkas vector, since a
// slope too small for that check still leads to a feasible point if the variable can go far enough.
func (c *Checker) ConfirmLocalMinimum(o *run.Outcome, tol float64, limits linalg.Limits) (*run.Outcome, error) {
	if c.functions.HasJacobian() {
		constraints, err := c.tangentConstraints(o)
		if err != nil {
			return nil, eval.IgnoreUndefined(err)
		}
		if y, err := c.farkasVector(constraints, o, limits); y == nil {
			return nil, err
		}
	}
	minimum := withoutMultipliers(o, run.LeastViolation)
	minimum.Evidence = run.LocalMinimum
	if err := c.Judge(minimum, tol); err != nil || minimum.Evidence == run.NoEvidence {
		return nil, err
	}
	return minimum, nil
}

// tangentConstraints linearises the rows at a point, and fixes the variables in which those with a multiplier are curved.
func (c *Checker) tangentConstraints(o *run.Outcome) (*linear.Constraints, error) {
	tangent, err := c.functions.RowTangent(o.X)
	if err != nil {
		return nil, err
	}
	t := linear.Of(c.problem)
	t.Lower, t.Upper, t.Tolerance = slices.Clone(t.Lower), slices.Clone(t.Upper), tangentError
	constant, a, heaviest := tangent.Values, &t.Matrix, vec.Largest(o.Multipliers)
	for k, entry := range tangent.Jacobian.Values {
		if i, j := tangent.Jacobian.Rows[k], tangent.Jacobian.Cols[k]; !tangent.Curved[k] {
			a.Rows, a.Cols, a.Values = append(a.Rows, i), append(a.Cols, j), append(a.Values, entry)
			constant[i] -= entry * o.X[j]
		} else if math.Abs(o.Multipliers[i]) > tangentError*heaviest {
			t.Lower[j], t.Upper[j] = o.X[j], o.X[j]
		}
	}
	for i, value := range constant {
		t.RowLower[i] -= value
		t.RowUpper[i] -= value
	}
	return t, nil
}

// withoutMultipliers returns an outcome at the same x, for another reason.
func withoutMultipliers(o *run.Outcome, reason run.Reason) *run.Outcome {
	return &run.Outcome{Reason: reason, Method: o.Method, Point: run.Point{
		X: slices.Clone(o.X), ReducedCosts: make([]float64, len(o.X)), Penalty: o.Penalty,
		Multipliers: make([]float64, len(o.Multipliers)), Potentials: make([]float64, len(o.Potentials)),
	}}
}
