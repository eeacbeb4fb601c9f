package reform

import (
	"fmt"
	"math"
	"slices"

	"nlpnet/core/internal/graph"
	"nlpnet/core/internal/law"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// sameGain is the relative error within which the gains round a cycle multiply to 1.
const sameGain = 1e-12

// nodeArcs has the arcs and nodes that stand for the nodes' limits. Each slice is by the original's node, has -1 where
// there is none, and is nil if the network has no such limits.
type nodeArcs struct {
	count int
	// The arcs that enter a node with a throughput end at its entrance, and the arc through leads on to the node.
	entrance, through []int
	// supply is the arc whose flow is the node's supply. It comes from the node outside, of which each component has one.
	// With gains it is a self-loop of gain 2 instead, as no balance holds outside.
	supply, outside []int
}

// restateNodes returns the terms, with those on nodes moved to the supplies' arcs.
func (s *Plain) restateNodes() ([]model.Term, error) {
	stated, terms := s.original.Network, slices.Clone(s.original.Terms)
	if stated != nil {
		n := &model.Network{Tail: slices.Clone(stated.Tail), Head: slices.Clone(stated.Head), Supply: slices.Clone(stated.Supply)}
		if slices.ContainsFunc(stated.Gain, func(gain float64) bool { return gain != 1 }) {
			n.Gain = slices.Clone(stated.Gain)
		}
		s.problem.Network, s.nodes.count = n, len(n.Supply)
		if err := checkReference(stated); err != nil {
			return nil, err
		}
		s.limitThroughputs()
	}
	var everyArc []int // shared by the terms
	// A NodeObjective sees every supply, so each has an arc, and those arcs are in a row.
	priced := slices.Repeat([]bool{s.original.NodeObjective != nil}, s.nodes.count)
	for k := range terms {
		term := &terms[k]
		if term.OnNodes && (stated == nil || stated.MostSupply == nil) {
			return nil, fmt.Errorf("cost.%s: a cost on nodes needs a network with a supply range", term.Law)
		}
		noun, count := "arcs", len(s.original.Lower)
		if term.OnNodes {
			noun, count = "nodes", s.nodes.count
		}
		if term.Arcs == nil && !term.OnNodes {
			if everyArc == nil {
				everyArc = upTo(count)
			}
			term.Arcs = everyArc
			continue
		}
		if term.Arcs == nil {
			term.Arcs = upTo(count)
		}
		for position, index := range term.Arcs {
			if index < 0 || index >= count {
				return nil, fmt.Errorf("cost.%s: %s[%d] is %d, but there are %d %s, counted from 0", term.Law, noun, position, index, count, noun)
			}
			if term.OnNodes {
				priced[index] = true
			}
		}
	}
	if stated != nil && stated.MostSupply != nil {
		s.openSupplies(priced)
	}
	return s.ontoSupplies(terms)
}

// ontoSupplies moves the terms on nodes to the supplies' arcs. It checks them first, so that an error names the node.
func (s *Plain) ontoSupplies(terms []model.Term) ([]model.Term, error) {
	for k, term := range terms {
		if !term.OnNodes {
			continue
		}
		if err := law.CheckParameters(&term); err != nil {
			return nil, fmt.Errorf("cost.%s: %w", term.Law, err)
		}
		terms[k].Arcs, terms[k].OnNodes = vec.Gather(s.nodes.supply, term.Arcs), false
	}
	return terms, nil
}

// name calls a variable what the caller does.
func (s *Plain) name(variable int) string {
	if node := slices.Index(s.nodes.supply, variable); node >= 0 {
		return fmt.Sprint("node ", node)
	}
	if s.original.Network == nil {
		return fmt.Sprint("variable ", variable)
	}
	return fmt.Sprint("arc ", variable)
}

func checkReference(n *model.Network) error {
	if len(n.Reference) < 2 {
		return nil
	}
	lowest, taken := graph.Components(n), map[int32]int{}
	for _, node := range n.Reference {
		if other, twice := taken[lowest[node]]; twice && other != node {
			return fmt.Errorf("reference has nodes %d and %d, but they are connected, and a component takes only one", other, node)
		}
		taken[lowest[node]] = node
	}
	return nil
}

func (s *Plain) limitThroughputs() {
	stated, n, a := s.original.Network, s.problem.Network, &s.nodes
	if stated.Throughput == nil {
		return
	}
	a.entrance, a.through = slices.Repeat([]int{-1}, a.count), slices.Repeat([]int{-1}, a.count)
	for j, head := range stated.Head {
		if most := stated.Throughput[head]; !math.IsInf(most, 1) {
			if a.entrance[head] < 0 {
				a.entrance[head], a.through[head] = s.addNode(), s.addVariable(-1, math.Inf(-1), most)
				s.addArc(a.entrance[head], head, 1)
			}
			n.Head[j] = a.entrance[head]
		}
	}
}

func (s *Plain) openSupplies(priced []bool) {
	stated, n, a := s.original.Network, s.problem.Network, &s.nodes
	a.supply, a.outside = slices.Repeat([]int{-1}, a.count), slices.Repeat([]int{-1}, a.count)
	var lowest []int32
	if n.Gain == nil {
		lowest = graph.Components(stated)
	}
	for i, least := range stated.Supply {
		if least == stated.MostSupply[i] && !priced[i] {
			continue
		}
		a.supply[i], n.Supply[i] = s.addVariable(-1, least, stated.MostSupply[i]), 0
		if n.Gain != nil {
			s.addArc(i, i, 2)
			continue
		}
		if a.outside[lowest[i]] < 0 {
			a.outside[lowest[i]] = s.addNode()
		}
		s.addArc(a.outside[lowest[i]], i, 1)
	}
	fixed := make([][]float64, len(n.Supply)) // by outside node
	for i, component := range lowest {
		a.outside[i] = a.outside[component]
		if outside := a.outside[i]; outside >= 0 && n.Supply[i] != 0 {
			fixed[outside] = append(fixed[outside], n.Supply[i])
		}
	}
	for outside, supplies := range fixed {
		n.Supply[outside] -= vec.Sum(supplies)
	}
}

// fill sets the flows on the nodes' arcs from those on the original's.
func (a *nodeArcs) fill(stated *model.Network, x []float64) {
	if a.supply != nil {
		for e := range graph.Entries(stated) {
			if arc := a.supply[e.Node]; arc >= 0 {
				x[arc] += e.Value * x[e.Arc]
			}
		}
	}
	for j := 0; a.through != nil && j < len(stated.Head); j++ {
		if arc := a.through[stated.Head[j]]; arc >= 0 {
			x[arc] += graph.Gain(stated, j) * x[j]
		}
	}
}

func (a *nodeArcs) fillPotentials(potentials []float64) {
	for i, entrance := range a.entrance {
		if entrance >= 0 {
			potentials[entrance] = potentials[i]
		}
	}
}

// grounded returns the potentials of the original's nodes, with zero outside.
func (a *nodeArcs) grounded(potentials []float64) []float64 {
	own := slices.Clone(potentials[:a.count])
	for i, outside := range a.outside {
		if outside >= 0 {
			own[i] -= potentials[outside]
		}
	}
	return own
}

func (a *nodeArcs) throughputPrices(potentials []float64) []float64 {
	if a.entrance == nil {
		return nil
	}
	prices := make([]float64, a.count)
	for i, entrance := range a.entrance {
		if entrance >= 0 {
			prices[i] = min(0, potentials[i]-potentials[entrance])
		}
	}
	return prices
}

// referred makes each reference's potential zero, if its component's are not fixed by a supply range or by gains.
func (a *nodeArcs) referred(stated *model.Network, potentials []float64) []float64 {
	if stated == nil || len(stated.Reference) == 0 {
		return potentials
	}
	incidence, weight := graph.NewIncidence(a.count, graph.Narrow(stated.Tail), graph.Narrow(stated.Head)), make([]float64, a.count)
	fixed := make([]bool, a.count)
	for i, most := range stated.MostSupply {
		fixed[i] = stated.Supply[i] < most
	}
	for j, gain := range stated.Gain {
		fixed[stated.Tail[j]] = fixed[stated.Tail[j]] || stated.Tail[j] == stated.Head[j] && gain != 1
	}
	// Adding the weights changes no arc's potential[tail] - gain potential[head], if such weights exist.
	for _, reference := range stated.Reference {
		component, free, shift := []int{reference}, true, potentials[reference]
		weight[reference] = 1
		for k := 0; k < len(component) && free; k++ {
			node := component[k]
			for _, j := range incidence.At(int32(node)) {
				other, implied := stated.Tail[j], weight[node]*graph.Gain(stated, int(j))
				if other == node {
					other, implied = stated.Head[j], weight[node]/graph.Gain(stated, int(j))
				}
				if weight[other] == 0 {
					component, weight[other] = append(component, other), implied
				}
				free = free && math.Abs(weight[other]-implied) < sameGain*implied
			}
			free = free && !fixed[node]
		}
		for k := 0; k < len(component) && free; k++ {
			potentials[component[k]] -= shift * weight[component[k]]
		}
	}
	return potentials
}

func upTo(count int) []int {
	all := make([]int, count)
	for k := range all {
		all[k] = k
	}
	return all
}
