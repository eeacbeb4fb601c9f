package ptn

import (
	"math"
	"slices"

	"nlpnet/core/internal/method/simplex"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
)

// segments is the number of pieces in each arc's approximation, as in the paper's section 4.5.
const segments = 4

// piecewiseStart solves a piecewise-linear approximation by the network simplex. Each arc
// becomes parallel arcs that fill in turn, priced at the slope in the middle of each piece.
func (s *Solver) piecewiseStart() (bool, error) {
	arcs, reach := len(s.x), segments*s.model.unit
	in := &simplex.Input{
		Tail: slices.Repeat(s.tail, segments), Head: slices.Repeat(s.head, segments), Supply: s.supply, Tol: s.task.Options.Tol,
		Lower: make([]float64, 0, segments*arcs), Upper: make([]float64, 0, segments*arcs), Cost: make([]float64, 0, segments*arcs),
	}
	for k := range segments {
		for j := range arcs {
			from := max(s.lower[j], min(-reach, s.upper[j]-2*reach))
			width := (min(s.upper[j], max(reach, from+2*reach)) - from) / segments
			from += float64(k) * width
			s.search.trial[j] = vec.Clamp(from+width/2, s.lower[j], s.upper[j])
			lower, upper := 0.0, width
			switch k {
			case 0:
				lower, upper = s.lower[j], from+width
			case segments - 1:
				upper = max(0, s.upper[j]-from)
			}
			in.Lower, in.Upper = append(in.Lower, lower), append(in.Upper, upper)
		}
		if _, err := s.objective.Evaluate(s.search.trial, s.gradient); err != nil {
			return false, err
		}
		for j, slope := range s.gradient {
			if k > 0 { // the pieces fill in order only if their prices rise
				slope = math.Max(slope, in.Cost[(k-1)*arcs+j])
			}
			in.Cost = append(in.Cost, slope)
		}
		if err := s.monitor.Poll(); err != nil {
			return false, err
		}
	}
	out, err := simplex.Flow(in, s.task.Limits)
	if err != nil || out.Reason != run.Converged {
		return false, err
	}
	clear(s.x)
	for k, flow := range out.X {
		s.x[k%arcs] += flow
	}
	for j, flow := range s.x {
		s.x[j] = vec.Clamp(flow, s.lower[j], s.upper[j])
		if math.Abs(flow-s.upper[j]) < segments*epsilon*(reach+math.Abs(flow)) {
			s.x[j] = s.upper[j]
		}
	}
	if err := s.phaseOne(nil); err != nil { // adding the pieces up leaves rounding
		return false, err
	}
	copy(s.potentials, out.Potentials)
	return true, nil
}
