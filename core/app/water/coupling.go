package water

import (
	"math"
	"slices"

	"nlpnet/core/internal/linalg/kernel"
)

const (
	// pinWeight ties a regulated node to its target, as an open valve would to a reservoir.
	pinWeight = 1 / leastSlope
	// The regulators' flows are found to couplingTolerance, in at most mostDirections solves.
	couplingTolerance, mostDirections = 1e-6, 30
)

// coupling completes the Newton step where valves regulate. Such a valve pins the node on one
// side and passes whatever that takes to its free side, which is not symmetric. So the Laplacian
// has only the pins, and the changes z in the valves' flows solve the small system z = z0 + T z,
// where one product with T is one solve with the same factor.
type coupling struct {
	active     []int32
	remainder  []float64
	directions []direction
}

// direction is a change z in the valves' flows, its effect on the heads, and its image z - T z.
type direction struct {
	flows, heads, image []float64
}

// sides returns a regulator's pinned and free nodes, and +1 if its flow enters the pinned one.
func (s *solver) sides(j int32) (pinned, free int32, inward float64) {
	if pinned = s.arcs[j].pinned; pinned == s.head[j] {
		return pinned, s.tail[j], 1
	}
	return pinned, s.head[j], -1
}

func (s *solver) pin(j int) {
	a := &s.arcs[j]
	s.active = append(s.active, int32(j))
	s.ground[a.pinned] += pinWeight
	s.headStep[a.pinned] += pinWeight * (a.target - s.heads[a.pinned])
}

// couple finds z by conjugate residuals, and adds it and its effect to the step. Zones that
// feed one another in a chain take one direction for each level, and a loop takes a few more.
func (s *solver) couple() error {
	s.remainder = s.remainder[:0]
	for _, j := range s.active {
		pinned, _, inward := s.sides(j)
		s.remainder = append(s.remainder, inward*pinWeight*(s.arcs[j].target-s.heads[pinned]-s.headStep[pinned]))
	}
	enough := max(couplingTolerance*norm(s.remainder), s.job.Options.Tol*s.flowScale/100)
	next := s.remainder
	for k := 0; k < min(len(s.active), mostDirections) && norm(s.remainder) > enough; k++ {
		d, err := s.respond(k, next)
		if err != nil {
			return err
		}
		if !d.orthonormalise(s.directions[:k]) {
			break
		}
		amount := kernel.Dot(d.image, s.remainder)
		kernel.Axpy(-amount, d.image, s.remainder)
		kernel.Axpy(amount, d.heads, s.headStep)
		for v, j := range s.active {
			s.flowStep[j] += amount * d.flows[v]
		}
		next = d.image
	}
	for v, j := range s.active {
		s.flowStep[j] += s.remainder[v]
	}
	return nil
}

// respond makes direction k from a change in the valves' flows.
func (s *solver) respond(k int, flows []float64) (*direction, error) {
	if k == len(s.directions) {
		s.directions = append(s.directions, direction{heads: make([]float64, len(s.heads))})
	}
	d := &s.directions[k]
	d.flows, d.image = append(d.flows[:0], flows...), slices.Grow(d.image[:0], len(flows))
	clear(d.heads)
	for v, j := range s.active {
		_, free, inward := s.sides(j)
		d.heads[free] -= inward * flows[v]
	}
	err := s.solveHeads(d.heads)
	for v, j := range s.active {
		pinned, _, inward := s.sides(j)
		d.image = append(d.image, flows[v]+inward*pinWeight*d.heads[pinned])
	}
	return d, err
}

// orthonormalise reports false if nothing is left of the image but rounding.
func (d *direction) orthonormalise(earlier []direction) bool {
	const rounding = 1e-13
	for _, other := range earlier {
		share := kernel.Dot(d.image, other.image)
		kernel.Axpy(-share, other.image, d.image)
		kernel.Axpy(-share, other.flows, d.flows)
		kernel.Axpy(-share, other.heads, d.heads)
	}
	size := norm(d.image)
	if !(size > rounding*norm(d.flows)) {
		return false
	}
	for _, vector := range [...][]float64{d.flows, d.heads, d.image} {
		for i := range vector {
			vector[i] /= size
		}
	}
	return true
}

func norm(vector []float64) float64 { return math.Sqrt(kernel.Dot(vector, vector)) }
