package reform

import (
	"slices"

	"nlpnet/core/internal/graph"
	"nlpnet/core/model"
)

// link says that a number of the plain problem gains weight times one of the original's data, or gives that to its answer.
type link struct {
	original, plain int
	weight          float64
}

type links []link

func sameFirst(count int) links {
	same := make(links, count)
	for k := range same {
		same[k] = link{k, k, 1}
	}
	return same
}

// spread adds the original's numbers, which may be nil, to the plain problem's.
func (l links) spread(original, plain []float64) []float64 {
	for k := 0; original != nil && k < len(l); k++ {
		plain[l[k].plain] += l[k].weight * original[l[k].original]
	}
	return plain
}

// gather is the transpose of spread.
func (l links) gather(plain, original []float64) []float64 {
	for _, own := range l {
		original[own.original] += own.weight * plain[own.plain]
	}
	return original
}

// plainSensitivity carries derivatives through the step, which is linear in the data and in the answer.
type plainSensitivity struct {
	model.Sensitivity
	original, plain sizes

	// flows serves x and the slopes, and nodes the potentials. least and most lead from a supply to the bounds of its arc.
	flows, lower, upper, rows, nodes, fixed, least, most links
	// references lead from each node to the one whose potential it is measured from.
	references links
}

type sizes struct{ variables, nodes, rows int }

// Sensitivity restates the derivatives of the plain problem's solution as the original's.
func (s *Plain) Sensitivity(inner model.Sensitivity) model.Sensitivity {
	n, m := len(s.original.Lower), len(s.original.RowLower)
	d := &plainSensitivity{
		Sensitivity: inner, original: sizes{n, s.nodes.count, m}, plain: sizes{len(s.problem.Lower), 0, len(s.problem.RowLower)},
		flows: sameFirst(n), rows: sameFirst(m),
	}
	// The bounds of an arc whose pieces lie in parallel are those of its outermost pieces.
	lowest, highest := upTo(d.plain.variables), upTo(d.plain.variables)
	for _, t := range s.tariffs {
		if t.inSeries {
			continue
		}
		lowest[t.arc], highest[t.arc] = t.pieces[0].variable, t.pieces[len(t.pieces)-1].variable
		for _, p := range t.pieces {
			if t.arc < n && p.variable != t.arc {
				d.flows = append(d.flows, link{t.arc, p.variable, 1})
			}
		}
	}
	for j := range n {
		d.lower, d.upper = append(d.lower, link{j, lowest[j], 1}), append(d.upper, link{j, highest[j], 1})
	}
	for i := range s.nodes.count {
		own := links{{i, i, 1}}
		if s.nodes.outside != nil && s.nodes.outside[i] >= 0 {
			own = append(own, link{i, s.nodes.outside[i], -1})
		}
		d.nodes = append(d.nodes, own...)
		if s.nodes.supply == nil || s.nodes.supply[i] < 0 {
			d.fixed = append(d.fixed, own...)
			continue
		}
		arc := s.nodes.supply[i]
		d.least, d.most = append(d.least, link{i, lowest[arc], 1}), append(d.most, link{i, highest[arc], 1})
	}
	if s.original.Network != nil {
		d.plain.nodes, d.references = len(s.problem.Network.Supply), s.referenceLinks()
	}
	return d
}

// referenceLinks reads the weights of the shift from what it does to a potential of 1 at each reference.
func (s *Plain) referenceLinks() (shifts links) {
	stated := s.original.Network
	if len(stated.Reference) == 0 {
		return nil
	}
	component, reference, units := graph.Components(stated), make([]int, s.nodes.count), make([]float64, s.nodes.count)
	for _, node := range stated.Reference {
		reference[component[node]], units[node] = node, 1
	}
	for i, shifted := range s.nodes.referred(stated, slices.Clone(units)) {
		if shifted != units[i] {
			shifts = append(shifts, link{i, reference[component[i]], shifted - units[i]})
		}
	}
	return shifts
}

func zeros(count int) []float64 { return make([]float64, count) }

func (d *plainSensitivity) referred(nodes []float64) []float64 {
	return d.references.gather(nodes, slices.Clone(nodes))
}

func (d *plainSensitivity) JVP(change *model.DataChange) (*model.AnswerChange, error) {
	o, p := d.original, d.plain
	if err := change.Validate(o.variables, o.nodes, o.rows); err != nil {
		return nil, err
	}
	moved, err := d.Sensitivity.JVP(&model.DataChange{
		Supply: d.fixed.spread(change.Supply, zeros(p.nodes)),
		Slope:  d.flows.spread(change.Slope, zeros(p.variables)),
		Lower:  d.least.spread(change.Supply, d.lower.spread(change.Lower, zeros(p.variables))),
		Upper:  d.most.spread(change.Supply, d.upper.spread(change.Upper, zeros(p.variables))),
		Limits: d.rows.spread(change.Limits, zeros(p.rows)),
	})
	if err != nil {
		return nil, err
	}
	return &model.AnswerChange{
		X:           d.flows.gather(moved.X, zeros(o.variables)),
		Potentials:  d.referred(d.nodes.gather(moved.Potentials, zeros(o.nodes))),
		Multipliers: d.rows.gather(moved.Multipliers, zeros(o.rows)),
		Objective:   moved.Objective,
	}, nil
}

func (d *plainSensitivity) VJP(weights *model.AnswerChange) (*model.DataChange, error) {
	o, p := d.original, d.plain
	if err := weights.Validate(o.variables, o.nodes, o.rows); err != nil {
		return nil, err
	}
	by, err := d.Sensitivity.VJP(&model.AnswerChange{
		X:           d.flows.spread(weights.X, zeros(p.variables)),
		Potentials:  d.nodes.spread(d.references.spread(weights.Potentials, slices.Clone(weights.Potentials)), zeros(p.nodes)),
		Multipliers: d.rows.spread(weights.Multipliers, zeros(p.rows)),
		Objective:   weights.Objective,
	})
	if err != nil {
		return nil, err
	}
	return &model.DataChange{
		Supply: d.referred(d.most.gather(by.Upper, d.least.gather(by.Lower, d.fixed.gather(by.Supply, zeros(o.nodes))))),
		Slope:  d.flows.gather(by.Slope, zeros(o.variables)),
		Lower:  d.lower.gather(by.Lower, zeros(o.variables)),
		Upper:  d.upper.gather(by.Upper, zeros(o.variables)),
		Limits: d.rows.gather(by.Limits, zeros(o.rows)),
	}, nil
}
