package water

import (
	"errors"
	"math"

	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/linalg/laplacian"
	"nlpnet/core/model"
)

const (
	// leastSlope, in feet per cubic foot a second, keeps the weights finite. As in EPANET, no pipe has less resistance.
	leastSlope = 1e-7
	// leastFlow keeps a law that is steep at zero finite there.
	leastFlow = 1e-12
	// linearTolerance is for the iterative form of the Laplacian solver.
	linearTolerance = 1e-10
)

// newton holds the step. With w = 1 / slope and the gap e = head[tail] - head[head] - loss, the
// flows change by w (e + A' dh), and conservation gives the Laplacian system A W A' dh = -imbalance - A W e.
// Solving for changes, not for the heads themselves, lets each step mend the rounding of the last.
type newton struct {
	// typicalLoss is each arc's loss at its typical flow.
	typicalLoss        []float64
	weight, ground     []float64
	flowStep, headStep []float64
	// moved is the largest entry of flowStep.
	moved float64
}

// analyse orders the junctions. A link to a fixed head only adds to the diagonal, so it is given as a loop.
func (s *solver) analyse() (err error) {
	joining := len(s.input.Links) + len(s.returns)
	tail, head := make([]int32, joining), make([]int32, joining)
	for j := range joining {
		if !s.fixed[s.tail[j]] && !s.fixed[s.head[j]] {
			tail[j], head[j] = s.tail[j], s.head[j]
		}
	}
	s.system, err = laplacian.NewForm(len(s.fixed), tail, head, laplacian.FormNamed(s.job.Options.LinearSolver), s.job.Limits)
	return err
}

func (s *solver) step() error {
	s.linearise()
	if err := s.system.Factor(s.weight[:len(s.input.Links)+len(s.returns)], s.ground); err != nil {
		return err
	}
	if err := s.solveHeads(s.headStep); err != nil {
		return err
	}
	if err := s.couple(); err != nil {
		return err
	}
	length := s.advance()
	s.iterations++
	iterate := model.Iterate{Iteration: s.iterations, Objective: math.NaN(), Step: length}
	if s.job.Monitor.Watched() {
		iterate.X, iterate.Residuals = s.linkFlows(), s.verify()
	}
	return s.job.Monitor.Report(iterate)
}

// linearise sets the weights, puts w e in flowStep, and the right-hand side in headStep.
func (s *solver) linearise() {
	clear(s.ground)
	s.active = s.active[:0]
	for i, lack := range s.imbalance {
		s.headStep[i] = -lack
	}
	for j, state := range s.state {
		tail, head := s.tail[j], s.head[j]
		s.weight[j], s.flowStep[j] = 0, 0
		switch state {
		case flowing:
			if s.fresh[j] {
				s.slope[j], s.fresh[j] = s.firstSlope(j), false
			}
			w := 1 / leastSlope
			if s.slope[j] > leastSlope {
				w = 1 / s.slope[j]
			}
			push := w * (s.heads[tail] - s.heads[head] - s.loss[j])
			s.weight[j], s.flowStep[j] = w, push
			s.headStep[tail] -= push
			s.headStep[head] += push
			if s.fixed[tail] || s.fixed[head] {
				s.ground[tail] += w
				s.ground[head] += w
			}
		case regulating:
			s.pin(j)
		}
	}
}

// firstSlope is that of the chord from an arc's flow to its typical flow, or the tangent where they are one.
func (s *solver) firstSlope(j int) float64 {
	if s.flow[j] != 0 {
		return s.slope[j]
	}
	return (s.typicalLoss[j] - s.loss[j]) / s.arcs[j].typical
}

// solveHeads turns inflows into changes of head, in place.
func (s *solver) solveHeads(x []float64) error {
	for i, fixed := range s.fixed {
		if fixed {
			x[i] = 0
		}
	}
	if _, err := s.system.Solve(x, x, linearTolerance); !errors.Is(err, laplacian.ErrStalled) {
		return err
	}
	return nil // the next step mends what is left
}

// advance takes the step, and returns the share of it that the flows took.
func (s *solver) advance() (length float64) {
	for i, change := range s.headStep {
		s.heads[i] += change
	}
	s.moved = 0
	descent := 0.0
	for j, w := range s.weight {
		change := s.flowStep[j] + w*(s.headStep[s.tail[j]]-s.headStep[s.head[j]])
		s.flowStep[j] = change
		s.flow[j] += change
		if math.Abs(change) > s.moved {
			s.moved = math.Abs(change)
		}
		if w > 0 {
			descent += change * change / w
		}
	}
	guided := s.guidePumps()
	s.evaluate()
	length = 1
	if s.balanced && !guided && s.misfit > s.job.Options.Tol {
		length = s.shorten(descent)
	}
	s.balanced = !guided
	return length
}

// shorten cuts back a step that has overshot, as at a corner of a curve. Along a step that
// conserves water, the sum of (loss - drop) * change is the slope of the convex content
// (Collins and others, 1978), which starts at -descent; bisection brings it near zero.
func (s *solver) shorten(descent float64) (length float64) {
	const enough, mostCuts = 0.5, 30
	low, high := 0.0, 1.0
	length = 1
	for range mostCuts {
		slope := 0.0
		for j, w := range s.weight {
			if w > 0 {
				slope += (s.loss[j] - s.heads[s.tail[j]] + s.heads[s.head[j]]) * s.flowStep[j]
			}
		}
		switch {
		case !(slope <= enough*descent):
			high = length
		case slope < -enough*descent && length < 1:
			low = length
		default:
			return length
		}
		next := (low + high) / 2
		kernel.Axpy(next-length, s.flowStep, s.flow)
		length = next
		s.evaluate()
	}
	return length
}

// guidePumps holds back a constant-power pump, since Newton's method on power / q overshoots zero.
func (s *solver) guidePumps() (guided bool) {
	const mostShrinkage = 4
	for _, j := range s.switchable {
		if power, ok := s.arcs[j].law.(constantPower); ok {
			if old := s.flow[j] - s.flowStep[j]; old > float64(power)/highestLift && s.flow[j] < old/mostShrinkage {
				s.flow[j], guided = old/mostShrinkage, true
			}
		}
	}
	return guided
}
