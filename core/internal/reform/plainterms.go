package reform

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"nlpnet/core/cost"
	"nlpnet/core/internal/law"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// restateTerms gives the problem its smooth terms, without weights or targets, and returns the piecewise costs by variable.
// Every term lists its arcs.
func (s *Plain) restateTerms(terms []model.Term) (pieces []piecewise, err error) {
	s.problem.Terms = nil
	for _, term := range terms {
		switch {
		case law.IsPlain(term):
			s.problem.Terms = append(s.problem.Terms, term)
			continue
		case term.Law == "constant":
			err = s.addConstant(term)
		default:
			err = cmp.Or(checkColumn("weight", term.Weight, len(term.Arcs)), checkColumn("target", term.Target, len(term.Arcs)))
		}
		switch {
		case err != nil || term.Law == "constant":
		case term.Law == "piecewise" || term.Law == "absolute":
			if pieces == nil {
				pieces = make([]piecewise, len(s.owner))
			}
			err = s.addPiecewise(pieces, term)
		default:
			err = s.addTransformed(term)
		}
		if err != nil {
			return nil, fmt.Errorf("cost.%s: %w", term.Law, err)
		}
	}
	return pieces, nil
}

func (s *Plain) addConstant(term model.Term) error {
	if len(term.Parameters) != 1 || len(term.Parameters[0]) != 1 || len(term.Weight) > 1 {
		return errors.New("takes one number")
	}
	s.Constant += vec.Entry(term.Weight, 0, 1) * term.Parameters[0][0]
	return cmp.Or(checkColumn("value", term.Parameters[0], 1), checkColumn("weight", term.Weight, 1))
}

func checkColumn(name string, column []float64, count int) error {
	if column != nil && len(column) != 1 && len(column) != count {
		return fmt.Errorf("%s has %d entries, but the term covers %d", name, len(column), count)
	}
	if k := vec.FirstNonFinite(column); k >= 0 {
		return fmt.Errorf("%s[%d] is %v, but must be finite", name, k, column[k])
	}
	return nil
}

// addTransformed adds weight law(x - target), as built-in laws where their parameters can say that.
func (s *Plain) addTransformed(term model.Term) error {
	r, count := s.problem, len(term.Arcs)
	byArc := func(of func(k int, weight, target float64) float64) []float64 {
		column := make([]float64, count)
		for k := range column {
			column[k] = of(k, vec.Entry(term.Weight, k, 1), vec.Entry(term.Target, k, 0))
		}
		return column
	}
	bare := term
	bare.Arcs, bare.Weight, bare.Target = nil, nil, nil
	alone, err := law.Compile([]model.Term{bare},
		byArc(func(k int, _, target float64) float64 { return r.Lower[term.Arcs[k]] - target }),
		byArc(func(k int, _, target float64) float64 { return r.Upper[term.Arcs[k]] - target }))
	if err != nil {
		return cmp.Or(errors.Unwrap(err), err)
	}
	add := func(added model.Term) {
		added.Arcs = term.Arcs
		r.Terms = append(r.Terms, added)
	}
	weighted := func(power float64, parameters ...int) {
		bare.Parameters = slices.Clone(bare.Parameters)
		for _, parameter := range parameters {
			bare.Parameters[parameter] = byArc(func(k int, weight, _ float64) float64 {
				return math.Pow(weight, power) * vec.Entry(term.Parameters[parameter], k, 0)
			})
		}
		add(bare)
	}
	scalable := term.Target == nil && !slices.ContainsFunc(term.Weight, func(weight float64) bool { return weight <= 0 })
	switch {
	case alone.IsQuadratic():
		c, q := alone.Linear, func(k int) float64 { return vec.Entry(alone.Quadratic, k, 0) }
		add(cost.Linear(byArc(func(k int, weight, target float64) float64 { return weight * (c[k] - 2*q(k)*target) })))
		add(cost.Quadratic(byArc(func(k int, weight, _ float64) float64 { return weight * q(k) })))
		s.Constant += vec.Sum(byArc(func(k int, weight, target float64) float64 { return weight * target * (q(k)*target - c[k]) }))
	case scalable && (term.Law == "power" || term.Law == "bpr" || term.Law == "conical"):
		weighted(1, 0)
	case scalable && term.Law == "akcelik":
		weighted(1, 0, 2)
	case scalable && term.Law == "pump":
		weighted(2, 1)
	case scalable && term.Law == "entropy":
		add(model.Term{Law: "weighted_entropy", Parameters: [][]float64{term.Parameters[0], term.Weight}})
	default:
		add(cost.Separable(transformed(alone, term), true))
	}
	for k, j := range term.Arcs { // the law's domain
		if target := vec.Entry(term.Target, k, 0); alone.Lower[k] > r.Lower[j]-target {
			r.Lower[j] = alone.Lower[k] + target
		}
		if target := vec.Entry(term.Target, k, 0); alone.Upper[k] < r.Upper[j]-target {
			r.Upper[j] = alone.Upper[k] + target
		}
	}
	return nil
}

// transformed evaluates weight law(x - target) from the law alone.
func transformed(alone *law.Sum, term model.Term) func(x, value, slope, curvature []float64) error {
	shifted := make([]float64, len(term.Arcs))
	return func(x, value, slope, curvature []float64) error {
		for k, flow := range x {
			shifted[k] = vec.Clamp(flow-vec.Entry(term.Target, k, 0), alone.Lower[k], alone.Upper[k])
		}
		err := alone.Evaluate(shifted, value, slope, curvature)
		for k := range x {
			weight := vec.Entry(term.Weight, k, 1)
			value[k], slope[k], curvature[k] = weight*value[k], weight*slope[k], weight*curvature[k]
		}
		return err
	}
}
