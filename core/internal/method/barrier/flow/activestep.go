package flow

import (
	"math"

	"nlpnet/core/internal/vec"
)

const (
	// staleWeight is the relative change at which a weight counts as another.
	staleWeight = 0.1
	// staleShare is the part of the free arcs whose weights may have changed since a factor that is used again.
	staleShare = 0.01
)

// weightChanges compares the weights with those of the last factor.
type weightChanges struct {
	stale int
	// residual is the largest reduced cost that a step with the old weights would leave. It is infinite if other arcs are free.
	residual float64
}

func (c weightChanges) merge(d weightChanges) weightChanges {
	return weightChanges{c.stale + d.stale, max(c.residual, d.residual)}
}

// factorStillServes reports whether the weights of the last factor are as good as the step's. That is
// so for the last step of a run, and for the first after its supplies have changed.
func (a *activeSet) factorStillServes(p *problem, at *point, d *step) bool {
	if !a.hasFactor || p.side != nil {
		return false
	}
	changes := sweep((*activeSet).compareWeights, a, p, at, d)
	return !(float64(changes.stale) > staleShare*float64(a.errors.freeArcs) || changes.residual > a.tol*at.scale.price)
}

func (a *activeSet) compareWeights(_ *problem, at *point, d *step, b block, c *weightChanges) {
	weight, old, offset := b.of(d.weight), b.of(a.factored), b.of(d.offset)
	stale, worst, allowed := 0, c.residual, a.tol*at.scale.price
	for j := 0; j < len(weight) && worst <= allowed; j++ {
		if w := weight[j]; w != old[j] {
			change := math.Abs(w-old[j]) / vec.Min(w, old[j])
			stale += vec.Bit(change > staleWeight)
			worst = vec.Max(worst, change*math.Abs(offset[j]/w))
			if w == 0 || old[j] == 0 {
				worst = math.Inf(1)
			}
		}
	}
	*c = c.merge(weightChanges{stale, worst})
}

// restoreWeights gives the step the weights of the last factor.
func (a *activeSet) restoreWeights(p *problem, d *step) {
	sweep((*activeSet).restoreBlock, a, p, nil, d)
}

func (a *activeSet) restoreBlock(_ *problem, _ *point, d *step, b block, _ *nothing) {
	for _, j := range a.free[b.number] {
		d.offset[j], d.weight[j] = d.offset[j]*(a.factored[j]/d.weight[j]), a.factored[j]
	}
}

// forgetFactor notes that the system is about to be factored anew.
func (a *activeSet) forgetFactor() { a.hasFactor = false }

// beginStep spreads the offsets, and remembers the weights as those of the system's factor.
func (a *activeSet) beginStep(p *problem, d *step) {
	sweep((*activeSet).beginBlock, a, p, nil, d)
	a.hasFactor = true
}

func (a *activeSet) beginBlock(p *problem, _ *point, d *step, b block, _ *nothing) {
	if p.side != nil {
		p.spreadOffsets(b, d)
	} else {
		p.net.spreadAt(b, a.free[b.number], b.of(d.offset))
	}
	copy(b.of(a.factored), b.of(d.weight))
}

// completeStep takes the change of potentials, and finds the free arcs' steps.
func (a *activeSet) completeStep(p *problem, d *step) {
	d.energy = float64(sweep((*activeSet).completeBlock, a, p, nil, d))
	d.primalLength, d.dualLength = 1, 1
}

func (a *activeSet) completeBlock(p *problem, _ *point, d *step, b block, total *sum) {
	clear(b.of(d.flow))
	net, change, weight, offset, flows := p.net, d.potential, d.weight, d.offset, d.flow
	force, _ := b.scratch()
	clear(force)
	p.addRowForces(b, force, 1, change)
	energy := 0.0
	for _, j := range a.free[b.number] {
		flow := offset[j] + weight[j]*(net.drop(change, j)+force[int(j)-b.from])
		flows[j] = flow
		energy += flow * flow / weight[j]
	}
	*total += sum(energy)
}

// mover returns the faster way to take a step.
func (a *activeSet) mover(p *problem) mover {
	if p.side != nil || p.cost.HasCallbacks() || 2*a.errors.freeArcs > p.net.arcs {
		return denseMove{a}
	}
	return sparseMove{a}
}

// denseMove evaluates every arc, and spreads the flows.
type denseMove struct{ active *activeSet }

func (m denseMove) move(p *problem, at *point, d *step, b block, sums *costSums) {
	m.active.project(p, at, d, b)
	at.evaluateBlock(p, d, b, sums)
}

func (denseMove) baseImbalance(p *problem, _ *point) []float64 { return p.supply }

// sparseMove evaluates the free arcs alone, and spreads their changes of flow.
type sparseMove struct{ active *activeSet }

func (m sparseMove) move(p *problem, at *point, d *step, b block, sums *costSums) {
	m.active.project(p, at, d, b)
	free, t := m.active.free[b.number], &at.trial
	change, _ := b.scratch()
	for _, j := range free {
		change[int(j)-b.from] = t.x[j] - at.x[j]
	}
	p.net.spreadAt(b, free, change)
	copy(b.of(t.slope), b.of(at.slope))
	p.cost.EvaluateAt(b.from, free, t.x, at.value, t.slope, at.curvature, &b.lane.laws)
	t.sumCosts(p, at, d, b, sums)
}

func (sparseMove) baseImbalance(_ *problem, at *point) []float64 { return at.imbalance }

// project sets a block's trial flows. An arc that the step would carry past a bound stops on it,
// unless the flow whose slope is its new drop lies inside, as that of entropy always does.
func (a *activeSet) project(p *problem, at *point, d *step, b block) {
	x, trial, step, lower, upper, length := at.x, at.trial.x, d.flow, p.lower, p.upper, d.primalLength
	copy(b.of(trial), b.of(x))
	stopped := b.lane.listed[:0]
	drop, inverse := b.scratch()
	for _, j := range a.free[b.number] {
		moved := x[j] + length*step[j]
		trial[j] = vec.Clamp(moved, lower[j], upper[j])
		if trial[j] != moved && p.isInvertible(j) {
			drop[int(j)-b.from] = p.net.drop(at.potential, j) + d.dualLength*p.net.drop(d.potential, j)
			stopped = append(stopped, j)
		}
	}
	p.cost.InvertSlopesAt(b.from, stopped, drop, inverse, &b.lane.laws)
	for _, j := range stopped {
		if flow := inverse[int(j)-b.from]; (flow-x[j])*(trial[j]-flow) > 0 {
			trial[j] = flow
		}
	}
}
