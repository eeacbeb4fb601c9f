package table

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strings"

	"nlpnet/core/cost"
	"nlpnet/core/internal/format/text"
	"nlpnet/core/internal/law"
	"nlpnet/core/model"
)

var parameterNames = [4]string{"a", "b", "c", "d"}

// lawDefaults has an entry for each parameter of a law; NaN marks one that must be given.
var lawDefaults = map[string][]float64{
	"none":      {},
	"linear":    {math.NaN()},
	"quadratic": {math.NaN()},
	"power":     {math.NaN(), math.NaN()},
	"entropy":   {math.NaN()},
	"bpr":       {math.NaN(), math.NaN(), 0.15, 4},
	"conical":   {math.NaN(), math.NaN(), 4},
	"akcelik":   {math.NaN(), math.NaN(), math.NaN(), math.NaN()},
	"delay":     {math.NaN()},
	"pump":      {math.NaN(), math.NaN()},
}

// parseCosts makes one term of the linear costs, and one of each law in use.
func (n *Network) parseCosts(arcs *Records) error {
	p := n.Problem
	linear, err := arcs.numbers("linear", 0, 0)
	if err != nil {
		return err
	}
	p.Terms = []model.Term{cost.Linear(linear)}
	lawColumn, columns := arcs.Column("law"), [4]int{}
	for k, name := range parameterNames {
		columns[k] = arcs.Column(name)
		if lawColumn >= 0 {
			n.Parameters[k] = slices.Repeat([]float64{math.NaN()}, len(arcs.rows))
		}
	}
	if lawColumn >= 0 {
		n.Laws = make([]string, 0, len(arcs.rows))
	}
	for j, row := range arcs.rows {
		name := strings.ToLower(row.Cell(lawColumn))
		if name == "" {
			if value, _ := arcs.Number(row, columns[0], "a"); value != 0 {
				return arcs.Errorf(row.Line, "a is %v, but no law is named for it; write none to have it ignored", value)
			}
		}
		if lawColumn >= 0 {
			if err := n.addLaw(arcs, j, cmp.Or(name, "none"), &columns); err != nil {
				return err
			}
		}
	}
	if _, err = law.Compile(p.Terms, p.Lower, p.Upper); err != nil {
		return cmp.Or(n.findBadLaw(arcs), arcs.Errorf(0, "%w", err))
	}
	return nil
}

func (n *Network) addLaw(arcs *Records, arc int, name string, columns *[4]int) (err error) {
	row, p := arcs.rows[arc], n.Problem
	defaults, known := lawDefaults[name]
	if !known {
		return arcs.Errorf(row.Line, "law is %s, but must be none, linear, quadratic, power, entropy, bpr, conical, akcelik, delay or pump", text.Quote(name))
	}
	n.Laws = append(n.Laws, name)
	if name == "none" {
		return nil
	}
	at := 1 + slices.IndexFunc(p.Terms[1:], func(term model.Term) bool { return term.Law == name })
	if at == 0 {
		at, p.Terms = len(p.Terms), append(p.Terms, model.Term{Law: name, Parameters: make([][]float64, len(defaults))})
	}
	term := &p.Terms[at]
	term.Arcs = append(term.Arcs, arc)
	for k, value := range defaults {
		if row.Cell(columns[k]) != "" {
			if value, err = arcs.Finite(row, columns[k], parameterNames[k]); err != nil {
				return err
			}
		} else if math.IsNaN(value) {
			return arcs.Errorf(row.Line, "law %s needs a value in column %s", name, parameterNames[k])
		}
		n.Parameters[k][arc], term.Parameters[k] = value, append(term.Parameters[k], value)
	}
	return nil
}

// findBadLaw compiles the arcs one by one, to put a line to the error of their sum.
func (n *Network) findBadLaw(arcs *Records) error {
	alone := strings.NewReplacer("[0]", "", "arc 0", "the arc")
	for j, name := range n.Laws {
		term, p := model.Term{Law: name}, n.Problem
		for k := range lawDefaults[name] {
			term.Parameters = append(term.Parameters, n.Parameters[k][j:j+1])
		}
		if _, err := law.Compile([]model.Term{term}, p.Lower[j:j+1], p.Upper[j:j+1]); err != nil && name != "none" {
			return arcs.Errorf(arcs.rows[j].Line, "law %s: %s", name, alone.Replace(cmp.Or(errors.Unwrap(err), err).Error()))
		}
	}
	return nil
}
