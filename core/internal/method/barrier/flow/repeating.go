package flow

import (
	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/periodic"
)

// repeating is the whole Newton matrix of a model over many periods, as B W B'. B stacks the incidence
// matrix on the side rows' Jacobian, and has a column for each arc and each slack.
type repeating struct {
	net      *layout
	jacobian *jacobian // nil if there are no rows; none is dense
	periodic *periodic.Factor
	values   []float64 // of B
	loaded   int       // the sum of the revisions that values has
}

// newRepeating returns a nil system if the model is not of that kind.
func newRepeating(net *layout, rows *jacobian, limits linalg.Limits) (system, error) {
	r, most := &repeating{net: net, jacobian: rows, loaded: -1}, 2*net.arcs+net.rows
	if rows != nil {
		most += len(rows.row)
	}
	pattern := &periodic.Pattern{Unknowns: net.nodes + net.rows, Start: linalg.Large[int32](len(net.tail) + 1), Entries: linalg.Large[int32](most)[:0]}
	for j, head := range net.head {
		if j < net.arcs && net.tail[j] != head {
			pattern.Entries = append(pattern.Entries, net.tail[j])
		}
		pattern.Entries = append(pattern.Entries, head)
		for _, slot := range r.slotsOf(j) {
			pattern.Entries = append(pattern.Entries, int32(net.nodes)+rows.row[slot])
		}
		pattern.Start[j+1] = int32(len(pattern.Entries))
	}
	var err error
	r.periodic, err = periodic.New(pattern, limits)
	if r.periodic == nil {
		return nil, err
	}
	r.values = linalg.Large[float64](len(pattern.Entries))
	return r, nil
}

func (r *repeating) slotsOf(j int) []int32 {
	if r.jacobian == nil || j >= r.net.arcs {
		return nil
	}
	return r.jacobian.byArc.at(j)
}

func (r *repeating) setLimits(limits linalg.Limits) { r.periodic.SetLimits(limits) }

func (r *repeating) factor(weights, proximal []float64) error {
	revision := r.net.revision
	if r.jacobian != nil {
		revision += r.jacobian.revision
	}
	if revision != r.loaded {
		r.load()
		r.loaded = revision
	}
	return withLeastShift(func(shift float64) error { return r.periodic.Factor(weights, shift, proximal) })
}

func (r *repeating) load() {
	net, values := r.net, r.values[:0]
	for j, head := range net.head {
		switch gain := net.gainOf(j); {
		case j >= net.arcs:
			values = append(values, -1)
		case net.tail[j] == head:
			values = append(values, 1-gain)
		default:
			values = append(values, 1, -gain)
		}
		for _, slot := range r.slotsOf(j) {
			values = append(values, r.jacobian.values[slot])
		}
	}
	r.periodic.Load(values)
}

func (r *repeating) solve(b []float64, _ float64) (steps int, err error) {
	r.periodic.Solve(b)
	return 0, nil
}
