package flow

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/graph"
	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	// A linear arc has no Newton step of its own. As in Levenberg's method, its offset is
	// trustRooms times the way to its bound, and no more than its own flow and a typical one.
	trustRooms = 10
	// releaseShare is the part of the tolerance by which a held arc's reduced cost may have the wrong sign.
	releaseShare = 0.1
	// A linear arc whose reduced cost is under negligibleShare of the tolerance, in typical costs, is left so.
	// Its weight is huge, and chasing that cost would carry other arcs through their bounds.
	negligibleShare = 0.3
	// leastSecant is the relative step below which the tangent is as good as the secant.
	leastSecant = 1e-3
	// newtonAccuracy, times the square of the error, bounds the imbalance that an iterative solve leaves.
	// It need never be below finalAccuracy times the tolerance.
	newtonAccuracy, finalAccuracy = 1e-3, 0.01
	// rowAccuracy is the part of the tolerance to which side rows, and nodes with gains, are met, since no tree balances them.
	rowAccuracy = 1e-3
	// A step from the path that leaves an imbalance of misjudgedImbalance, or any step that leaves a reduced cost of
	// misjudgedPrice, has held the wrong arcs.
	misjudgedImbalance, misjudgedPrice = 0.05, 100
)

// activeSet is the state of the phase without a barrier: which arcs are free, and which held on a bound.
// Its passes, after the first of an iteration, touch only the free arcs, which are often few.
type activeSet struct {
	free   [][]int32 // by block
	tol    float64
	errors activeErrors
	// keepsTies leaves free an arc on a bound until a step pushes it outwards.
	keepsTies bool
	// factored holds the weights behind the system's factor, while hasFactor is set.
	factored  []float64
	hasFactor bool
	// These are nil until they are needed.
	components *components
	tree       *graph.Forest
}

// activeErrors measures a point's free arcs and its nodes, relative to its scale.
type activeErrors struct {
	freeArcs                  int
	feasibility, stationarity float64
	// complementarity is the largest error when each reduced cost is weighed by the room that its arc has.
	complementarity float64
	// total sums the errors, since the largest does not show that ever fewer arcs are wrong.
	total float64
}

func (e activeErrors) merge(f activeErrors) activeErrors {
	return activeErrors{
		e.freeArcs + f.freeArcs, max(e.feasibility, f.feasibility), max(e.stationarity, f.stationarity),
		max(e.complementarity, f.complementarity), e.total + f.total,
	}
}

func (e activeErrors) residuals() model.Residuals {
	return model.Residuals{Feasibility: e.feasibility, Stationarity: e.stationarity}
}

// areWithin reports whether the point is worth checking.
func (e activeErrors) areWithin(tol float64, pure bool) bool {
	return e.residuals().Max() <= tol && (pure || e.feasibility <= rowAccuracy*tol)
}

// showWrongBounds reports a step from which only a pure network recovers, by the dual simplex rule.
func (e activeErrors) showWrongBounds(fromPath bool) bool {
	return fromPath && e.feasibility > misjudgedImbalance || e.stationarity > misjudgedPrice
}

// solveAccuracy is the relative imbalance that an iterative solve may leave.
func (e activeErrors) solveAccuracy(tol float64) float64 {
	worst := min(e.residuals().Max(), 1)
	return max(newtonAccuracy*worst*worst, finalAccuracy*tol)
}

func (a *activeSet) allocate(p *problem) {
	storage := linalg.Large[int32](len(p.lower))
	a.free, a.factored = make([][]int32, p.net.blocks), p.net.arcArray()
	sweep(func(a *activeSet, _ *problem, _ *point, _ *step, b block, _ *nothing) {
		a.free[b.number] = storage[b.from:b.from:b.to]
	}, a, p, nil, nil)
}

// update lists the free arcs, measures the errors, and sets the step's weights and offsets.
func (a *activeSet) update(p *problem, at *point, d *step, tol float64) {
	if a.free == nil {
		a.allocate(p)
	}
	feasibility := at.feasibility(p)
	a.tol, a.errors = tol, activeErrors{
		feasibility: feasibility, complementarity: feasibility, total: floats.Norm(at.imbalance[:p.net.nodes], 1) / at.scale.flow,
	}
	a.errors = a.errors.merge(sweep((*activeSet).updateBlock, a, p, at, d))
}

func (a *activeSet) updateBlock(p *problem, at *point, d *step, b block, e *activeErrors) {
	unit := p.scaleOf(b.from, at.scale)
	drop, _ := b.scratch()
	p.net.drops(b, drop, at.potential)
	free := a.listFree(p, at, b, drop, releaseShare*a.tol*unit.price)
	if a.keepsTies {
		free = a.addTies(p, at, d, b, finalAccuracy*a.tol*unit.flow)
	}
	clear(b.of(d.offset))
	clear(b.of(d.weight))
	total, stationarity, complementarity := 0.0, e.stationarity, e.complementarity
	negligible := negligibleShare * a.tol * unit.price * min(1, p.typicalCost/at.scale.price)
	gradient, curvature, weight, offset := at.gradient, at.curvature, d.weight, d.offset
	for _, j := range free {
		reduced := gradient[j] - drop[int(j)-b.from]
		// Beside a pole, the rounding of the flow leaves more than the tolerance in the slope.
		size, room := vec.Max(0, math.Abs(reduced)-rounding*curvature[j]*math.Abs(at.x[j])), at.room(p, j, reduced)
		total += size
		if size > complementarity*unit.price {
			relative := size / vec.Max(unit.price, math.Abs(at.slope[j]))
			stationarity, complementarity = vec.Max(stationarity, relative), vec.Max(complementarity, relative*vec.Min(1, room/unit.flow))
		}
		weight[j] = 1 / max(curvature[j], a.damping(at.x[j], room, reduced, unit))
		offset[j] = -weight[j] * reduced
		if curvature[j] == 0 && size <= negligible {
			offset[j] = 0
		}
	}
	if p.invertible != nil {
		a.takeSecants(p, at, d, b, drop)
	}
	*e = e.merge(activeErrors{freeArcs: len(free), stationarity: stationarity, complementarity: complementarity, total: total / unit.price})
}

// listFree frees each arc that is inside its bounds, or whose reduced cost points inside by more than margin.
func (a *activeSet) listFree(p *problem, at *point, b block, drop []float64, margin float64) []int32 {
	lower, upper, gradient := b.of(p.lower), b.of(p.upper), b.of(at.gradient)
	list, count := &a.free[b.number], 0
	free := (*list)[:b.to-b.from]
	for j, x := range b.of(at.x) {
		reduced := gradient[j] - drop[j]
		free[count] = int32(b.from + j)
		count += (vec.Bit(x > lower[j]) | vec.Bit(-margin > reduced)) & (vec.Bit(upper[j] > x) | vec.Bit(reduced > margin))
	}
	*list = free[:count]
	return *list
}

// addTies lists also the arcs that the last step left free on a bound, and pushed outwards by no more than noise.
func (a *activeSet) addTies(p *problem, at *point, d *step, b block, noise float64) []int32 {
	free := a.free[b.number]
	for _, j := range free {
		d.weight[j] = 0
	}
	for j := b.from; j < b.to; j++ {
		if d.weight[j] > 0 && (at.x[j] < p.upper[j] && d.flow[j] >= -noise || at.x[j] > p.lower[j] && d.flow[j] <= noise) {
			free = append(free, int32(j))
		}
	}
	a.free[b.number] = free
	return free
}

// damping is the least curvature that an arc is credited with.
func (a *activeSet) damping(x, room, reduced float64, unit scale) float64 {
	size := unit.flow + math.Abs(x)
	reach := min(size, trustRooms*room+(a.errors.feasibility+rounding)*size)
	return leastCurvature*unit.price/size + math.Abs(reduced)/reach
}

// takeSecants gives each arc with far to go the mean curvature between its flow and the flow
// whose slope is its drop. Newton's step then lands on that flow if the drop stays.
func (a *activeSet) takeSecants(p *problem, at *point, d *step, b block, drop []float64) {
	listed, count := &b.lane.listed, 0
	x, gradient, curvature := at.x, at.gradient, at.curvature
	for _, j := range a.free[b.number] {
		listed[count] = j
		count += vec.Bit(p.invertible[j]) & vec.Bit(math.Abs(gradient[j]-drop[int(j)-b.from]) > leastSecant*math.Abs(curvature[j]*x[j]))
	}
	_, inverse := b.scratch()
	p.cost.InvertSlopesAt(b.from, listed[:count], drop, inverse, &b.lane.laws)
	for _, j := range listed[:count] {
		reduced := gradient[j] - drop[int(j)-b.from]
		if mean := reduced / (x[j] - inverse[int(j)-b.from]); mean >= 0 && mean <= math.MaxFloat64 {
			d.weight[j] = 1 / max(mean, a.damping(x[j], at.room(p, j, reduced), reduced, at.scale))
			d.offset[j] = -d.weight[j] * reduced
		}
	}
}

// reconnect frees held arcs until each component of the free arcs can be balanced.
func (a *activeSet) reconnect(p *problem, at *point, d *step) {
	if a.errors.freeArcs >= p.net.arcs || !(a.errors.feasibility > negligibleImbalance) {
		return
	}
	if a.components == nil {
		a.components = newComponents(p.net)
	}
	for _, j := range a.components.connect(p, at, a.free[:(p.net.arcs+blockArcs-1)/blockArcs]) {
		reduced, list := at.reducedCost(p.net, j), &a.free[j/blockArcs]
		d.weight[j] = 1 / max(at.curvature[j], (leastCurvature*at.scale.price+math.Abs(reduced))/(at.scale.flow+math.Abs(at.x[j])))
		d.offset[j], *list = -d.weight[j]*reduced, append(*list, j)
	}
}

// balanceOnTree sends what imbalance is left along a spanning tree of the heaviest free arcs,
// whose slopes it disturbs least. It leaves the point in need of evaluation.
func (a *activeSet) balanceOnTree(p *problem, at *point, weight []float64) {
	net := p.net
	if a.tree == nil {
		a.tree = graph.NewForest(net.nodes, net.tail[:net.arcs], net.head[:net.arcs])
	}
	a.tree.Grow(weight[:net.arcs], p.largest)
	for _, node := range a.tree.Order {
		j, amount := a.tree.Arc[node], at.imbalance[node]
		at.imbalance[a.tree.Parent[node]] += amount
		if node == net.head[j] {
			amount = -amount
		}
		at.x[j] = vec.Clamp(at.x[j]+amount, p.lower[j], p.upper[j])
	}
}
