package ptn

import (
	"cmp"
	"math"
	"slices"

	"nlpnet/core/internal/method/simplex"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
)

// usualSegments is the number of pieces in each arc's approximation, which is fastest in the paper's Tables 4.10 and 4.11.
const usualSegments = 2

// piecewiseStart solves a piecewise-linear approximation by the network simplex. Each arc
// becomes parallel arcs that fill in turn, priced at the slope in the middle of each piece.
func (s *Solver) piecewiseStart() (bool, error) {
	net, x, middle := s.tree.net, s.point.x, &s.search.trial
	segments := cmp.Or(s.problem.task.Options.Parameters.Segments, usualSegments)
	arcs, reach := len(x), 4*s.model.typical.stated
	in := &simplex.Input{
		Tail: slices.Repeat(net.tail, segments), Head: slices.Repeat(net.head, segments), Supply: net.supply, Tol: s.problem.task.Options.Tol,
		Lower: make([]float64, 0, segments*arcs), Upper: make([]float64, 0, segments*arcs), Cost: make([]float64, 0, segments*arcs),
	}
	for k := range segments {
		for j := range arcs {
			from := max(net.lower[j], min(-reach, net.upper[j]-2*reach))
			width := (min(net.upper[j], max(reach, from+2*reach)) - from) / float64(segments)
			from += float64(k) * width
			middle.x[j] = vec.Clamp(from+width/2, net.lower[j], net.upper[j])
			lower, upper := 0.0, width
			switch {
			case segments == 1:
				lower, upper = net.lower[j], net.upper[j]
			case k == 0:
				lower, upper = net.lower[j], from+width
			case k == segments-1:
				upper = max(0, net.upper[j]-from)
			}
			in.Lower, in.Upper = append(in.Lower, lower), append(in.Upper, upper)
		}
		if err := middle.evaluate(s.problem.objective); err != nil {
			return false, err
		}
		for j, slope := range middle.gradient {
			if k > 0 { // the pieces fill in order only if their prices rise
				slope = math.Max(slope, in.Cost[(k-1)*arcs+j])
			}
			in.Cost = append(in.Cost, slope)
		}
		if err := s.problem.monitor.Poll(); err != nil {
			return false, err
		}
	}
	out, err := simplex.Flow(in, s.problem.task.Limits)
	if err != nil || out.Reason != run.Converged {
		return false, err
	}
	clear(x)
	for k, flow := range out.X {
		x[k%arcs] += flow
	}
	for j, flow := range x {
		x[j] = vec.Clamp(flow, net.lower[j], net.upper[j])
		if math.Abs(flow-net.upper[j]) < float64(segments)*epsilon*(reach+math.Abs(flow)) {
			x[j] = net.upper[j]
		}
	}
	if err := s.phaseOne(nil); err != nil { // adding the pieces up leaves rounding
		return false, err
	}
	copy(s.point.potentials, out.Potentials)
	return true, nil
}
