package sensitivity

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/graph"
	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// system solves the conditions K for the unknowns that are not held. Where K is singular it applies a pseudo-inverse.
//
// A factor of K + D, with a small diagonal D, serves iterative refinement. (K + D)^-1 D is the identity
// on the null space of K and nearly zero on the rest, so its square projects on to that space.
type system struct {
	*conditions
	held []bool
	// scale has a number for each unknown that brings the rows of K to one size.
	scale []float64
	flat  []bool // by variable: it has no curvature to speak of
	// floating has, for each node, the lowest node that free arcs join it to; or -1 if one of those has a gain.
	// The potentials of such a set can all shift together.
	floating []int32
	members  []float64 // by lowest node

	// inverse overwrites a vector, which is zero where it is held, with its product by (K + D)^-1.
	inverse func(r []float64) error
	pins    []entry // are added to K, to fix the potentials of each floating set
	shift   []float64
	// ties and redundant say that K has a null space, beyond the floating potentials, in x and in the multipliers.
	ties, redundant bool
}

// flatShare of a typical curvature is taken for none.
const flatShare = 1e-10

func newSystem(c *conditions, network *model.Network, held []bool, limits linalg.Limits) (*system, error) {
	s := &system{conditions: c, held: held, scale: make([]float64, c.size), flat: make([]bool, c.variables)}
	s.equilibrate()
	if network != nil {
		s.findFloating(network)
	}
	if s.suitsLaplacian(network) {
		return s, s.factorLaplacian(network, limits)
	}
	return s, s.factorIndefinite(limits)
}

func (s *system) equilibrate() {
	sizes := s.scale[:s.variables]
	for j, curvature := range s.curvature {
		sizes[j] = math.Abs(curvature)
	}
	for _, e := range s.hessian {
		vec.Raise(&sizes[e.row], math.Abs(e.value))
		vec.Raise(&sizes[e.col], math.Abs(e.value))
	}
	s.clearHeld(sizes)
	usual := typical(sizes)
	if usual == 0 {
		usual = 1
	}
	for j, size := range sizes {
		s.flat[j] = !s.held[j] && size <= flatShare*usual
		if s.held[j] || s.flat[j] {
			size = usual
		}
		sizes[j] = 1 / math.Sqrt(size)
	}
	for _, entries := range [...][]entry{s.balances, s.rows} {
		for _, e := range entries {
			if !s.held[e.col] {
				vec.Raise(&s.scale[e.row], math.Abs(e.value)*s.scale[e.col])
			}
		}
	}
	for i := s.variables; i < s.size; i++ {
		if s.scale[i] == 0 {
			s.scale[i] = math.Sqrt(usual)
		} else {
			s.scale[i] = 1 / s.scale[i]
		}
	}
}

func (s *system) findFloating(network *model.Network) {
	loose := &model.Network{Supply: network.Supply}
	for j, held := range s.held[:s.variables] {
		if !held {
			loose.Tail, loose.Head = append(loose.Tail, network.Tail[j]), append(loose.Head, network.Head[j])
			loose.Gain = append(loose.Gain, graph.Gain(network, j))
		}
	}
	s.floating, s.members = graph.Components(loose), make([]float64, s.nodes)
	for i, lossy := range graph.Lossy(loose, s.floating) {
		s.members[s.floating[i]]++
		if lossy {
			s.floating[i] = -1
		}
	}
}

func (s *system) clearHeld(u []float64) {
	for i := range u {
		if s.held[i] {
			u[i] = 0
		}
	}
}

// centre takes from the nodes of each floating set their mean.
func (s *system) centre(u []float64) {
	nodes, totals := u[s.variables:][:s.nodes], make([]float64, s.nodes)
	for i, lowest := range s.floating {
		if lowest >= 0 {
			totals[lowest] += nodes[i]
		}
	}
	for i, lowest := range s.floating {
		if lowest >= 0 {
			nodes[i] -= totals[lowest] / s.members[lowest]
		}
	}
}

// subtractProduct takes K u from r.
func (s *system) subtractProduct(u, r []float64) {
	for j, curvature := range s.curvature {
		r[j] -= curvature * u[j]
	}
	for _, entries := range [...][]entry{s.hessian, s.balances, s.rows} {
		for _, e := range entries {
			r[e.row] -= e.value * u[e.col]
			r[e.col] -= e.value * u[e.row]
		}
	}
}

// solve completes u, whose held entries are given and whose others are zero, so that the rest of K u is the target.
func (s *system) solve(target, u []float64) error {
	r := slices.Clone(target)
	if slices.ContainsFunc(u, func(value float64) bool { return value != 0 }) {
		s.subtractProduct(u, r)
	}
	s.clearHeld(r)
	s.centre(r)
	if err := s.removeNull(r, true); err != nil {
		return err
	}
	v, err := s.refine(r)
	if err != nil {
		return err
	}
	if err := s.removeNull(v, false); err != nil {
		return err
	}
	s.centre(v)
	if vec.FirstNonFinite(v) >= 0 {
		return errors.New("the derivative overflows")
	}
	floats.Add(u, v)
	return nil
}

const (
	// refined is the relative residual that ends refinement: a tenth of a solve's default tolerance.
	refined = 1e-9
	// mostRefinements bounds the cost where each step only halves the residual.
	mostRefinements = 30
)

func (s *system) refine(target []float64) ([]float64, error) {
	v, r, first := make([]float64, s.size), slices.Clone(target), s.norm(target)
	for step, last := 0, math.Inf(1); step < mostRefinements; step++ {
		if err := s.inverse(r); err != nil {
			return nil, err
		}
		floats.Add(v, r)
		copy(r, target)
		s.subtractProduct(v, r)
		for _, pin := range s.pins {
			r[pin.row] -= pin.value * v[pin.row]
		}
		s.clearHeld(r)
		size := s.norm(r)
		if size <= refined*first || !(size < last/2) {
			break
		}
		last = size
	}
	return v, nil
}

func (s *system) norm(r []float64) (largest float64) {
	for i, value := range r {
		vec.Raise(&largest, math.Abs(value)*s.scale[i])
	}
	return largest
}

// removeNull takes from a solution its part in the null space, or from a target the part that no solution can meet.
func (s *system) removeNull(u []float64, isTarget bool) error {
	if s.shift == nil {
		return nil
	}
	part, err := s.nullPart(u, isTarget)
	if err == nil {
		floats.Sub(u, part)
	}
	return err
}

func (s *system) nullPart(u []float64, isTarget bool) ([]float64, error) {
	part := slices.Clone(u)
	for range 2 {
		if !isTarget {
			floats.Mul(part, s.shift)
		}
		if err := s.inverse(part); err != nil {
			return nil, err
		}
		if isTarget {
			floats.Mul(part, s.shift)
		}
	}
	return part, nil
}
