package flow

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/vec"
)

const (
	// narrowBox is the width, in typical flows, up to which an arc starts midway between its bounds.
	narrowBox = 20
	// mostlyFree is the share of the arcs that may start at a bound, for Newton's method to be
	// tried without the barrier.
	mostlyFree = 0.1
)

// guessScale sets length and price before any flow is known, from the supplies and from
// what the bounds force, else from what they allow.
func (s *solver) guessScale() {
	forced, allowed, finite := floats.Norm(s.supply, 1), 0.0, 0.0
	for j, lower := range s.lower[:s.arcs] {
		forced += math.Abs(clip(0, lower, s.upper[j]))
	}
	s.length, s.price = forced/float64(s.nodes), 1
	if mean := floats.Norm(s.cost.Linear, 1) / float64(s.arcs); mean > 0 {
		s.price = mean
	}
	if forced > 0 {
		return
	}
	for j, lower := range s.lower[:s.arcs] {
		if width := s.upper[j] - lower; width > 0 && width <= math.MaxFloat64 {
			allowed, finite = allowed+math.Log(width), finite+1
		}
	}
	s.length = math.Exp(allowed/max(finite, 1)) / narrowBox
}

// rest puts each arc at the flow that it takes when all potentials are zero, or at zero
// if that is not known. It reports whether the bounds then seem to matter little.
func (s *solver) rest() bool {
	clear(s.potential)
	clear(s.x)
	if s.responsive != nil {
		s.sweep((*solver).respondInPlace)
	}
	bounded, straight := 0, 0
	curved := s.cost.Curved()
	for j, x := range s.x[:s.arcs] {
		if s.responsive == nil || !s.responsive[j] || !vec.IsFinite(x) {
			x = 0
		}
		if s.cost.Quadratic != nil && s.cost.Quadratic[j] > 0 {
			x = -s.cost.Linear[j] / (2 * s.cost.Quadratic[j])
		}
		lower, upper := s.lower[j], s.upper[j]
		if s.x[j] = clip(x, lower, upper); lower < upper && (x <= lower || x >= upper) {
			bounded++
		} else if lower < upper && !curved[j] {
			straight++
		}
	}
	return float64(bounded) <= mostlyFree*float64(s.arcs) && 2*straight < s.arcs
}

func (s *solver) respondInPlace(from, to int, l *lane) {
	all := l.listed[:to-from]
	for k := range all {
		all[k] = int32(from + k)
	}
	s.cost.RespondAt(from, all, s.x, s.x, &l.scratch)
}

// evaluateAtRest evaluates the resting flows. An arc with no flow may have a curvature of
// zero or infinity, so it is given the curvature of a typical flow.
func (s *solver) evaluateAtRest() error {
	resting, typical := s.weight, s.push
	copy(resting, s.x)
	empty := false
	for j, x := range s.x[:s.arcs] {
		if x == 0 && s.lower[j] < s.upper[j] {
			s.x[j], empty = vec.Min(s.length, s.upper[j]/2), true
			if s.upper[j] == 0 {
				s.x[j] = vec.Max(-s.length, s.lower[j]/2)
			}
		}
	}
	if err := s.evaluate(); err != nil || !empty {
		return err
	}
	length, price := s.length, s.price
	copy(typical, s.curvature)
	copy(s.x, resting)
	err := s.evaluate()
	copy(s.curvature, typical)
	s.length, s.price = length, price
	return err
}

// startInterior finds a point well inside the bounds, with every product room*multiplier alike.
func (s *solver) startInterior() error {
	s.guessScale()
	s.rest()
	if wide := s.moveInside(); wide {
		if err := s.project(); err != nil {
			return err
		}
		s.moveInside()
	}
	if err := s.evaluate(); err != nil {
		return err
	}
	if s.side != nil {
		s.startSlacks()
		if err := s.evaluate(); err != nil {
			return err
		}
	}
	s.centreBounds()
	return s.task.Monitor.Poll()
}

// centreBounds gives each finite bound the multiplier that makes its product a typical cost.
func (s *solver) centreBounds() {
	b, mu, arcs := &s.barrier, s.price*s.length, len(s.x)
	array := linalg.Large[float64]
	*b = barrier{leastScale: vanished * mu, firstLength: s.length, savedFlow: array(arcs), ground: array(s.nodes + s.rows)}
	b.predicted, b.savedPotential = array(len(s.potential)), array(len(s.potential))
	for _, sign := range [...]float64{1, -1} {
		limits := s.limits(sign)
		if !slices.ContainsFunc(limits, func(limit float64) bool { return math.Abs(limit) < farthest }) {
			continue
		}
		side := bound{sign, array(arcs), array(arcs), array(arcs)}
		for j, x := range s.x {
			side.room[j] = farthest
			if room := vec.Max(sign*(x-limits[j]), 1/farthest); room < farthest && s.lower[j] < s.upper[j] {
				side.room[j], side.multiplier[j] = room, mu/room
				b.finite++
			}
		}
		b.bounds = append(b.bounds, side)
	}
}

// moveInside moves each flow away from its bounds, and reports whether any box is wide.
func (s *solver) moveInside() (wide bool) {
	for j, x := range s.x[:s.arcs] {
		s.x[j] = inside(x, s.lower[j], s.upper[j], s.length)
		wide = wide || s.upper[j]-s.lower[j] > narrowBox*s.length
	}
	return wide
}

func inside(x, lower, upper, length float64) float64 {
	if width := upper - lower; width <= narrowBox*length {
		return lower + width/2
	}
	margin := vec.Max(length, 1e-8*math.Abs(clip(x, lower, upper)))
	return clip(x, lower+margin, upper-margin)
}

// project moves to the nearest balanced flow, whatever the bounds, to learn how large flows must be.
func (s *solver) project() error {
	if err := s.evaluate(); err != nil {
		return err
	}
	clear(s.push)
	for j := range s.weight {
		s.weight[j] = vec.Min(1, (s.upper[j]-s.lower[j])/(narrowBox*s.length))
		if j >= s.arcs {
			s.weight[j], s.imbalance[s.nodes+j-s.arcs] = 1e6*s.side.size[j-s.arcs]*s.side.size[j-s.arcs], 0
		}
	}
	s.remembered = false
	if err := s.system.factor(s.weight, nil); err != nil {
		return err
	}
	if err := s.solveChange(0.1); err != nil {
		return err
	}
	for j := range s.arcs {
		s.x[j] += s.weight[j] * (s.change[s.tail[j]] - s.change[s.head[j]])
	}
	s.length = max(s.length, floats.Norm(s.x[:s.arcs], 1)/float64(s.arcs))
	return nil
}

// startSlacks puts each row's slack near the row's value, and well inside its bounds.
func (s *solver) startSlacks() {
	for i, value := range s.side.values {
		j := s.arcs + i
		reach := max(s.side.size[i]*s.length, math.Abs(value-clip(value, s.lower[j], s.upper[j])))
		s.x[j] = inside(value, s.lower[j], s.upper[j], reach)
	}
}
