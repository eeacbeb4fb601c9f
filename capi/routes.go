package main

// #include "host.h"
import "C"

import (
	"cmp"
	"errors"
	"math"

	"nlpnet/core"
	"nlpnet/core/model"
)

// routing is the part of a handle that holds many commodities.
type routing struct {
	demand       *model.Demand // nil unless the problem is one of routing
	warm, routes *core.Routes
	paths        []core.Path // of the last nlpnet_find_paths
}

func (h *handle) zones() int {
	if h.routing.demand.Zones == nil {
		return h.nodes()
	}
	return len(h.routing.demand.Zones)
}

// withDemand is withParts for a body that needs the zones.
func withDemand(key C.uintptr_t, body func(h *handle, in *arguments) error) C.int {
	return withParts(key, func(h *handle) error {
		if h.routing.demand == nil {
			return errors.New("the problem has no zones; call nlpnet_set_zones first")
		}
		in := h.arguments()
		return body(h, &in)
	})
}

// withRoutes is with for a body that reads one class of the routes, which it is given from zero.
func withRoutes(key C.uintptr_t, class C.int64_t, body func(h *handle, in *arguments, class int) error) C.int {
	return with(key, func(h *handle) error {
		if h.routing.routes == nil || h.result != &h.routing.routes.Result {
			return errors.New("the problem has no routes; give it trips and solve it first")
		}
		in := h.arguments()
		classes, _ := h.routing.routes.Shape()
		index := in.index("class_index", class, classes, "classes")
		if in.err != nil {
			return in.err
		}
		return body(h, &in, index)
	})
}

// index is indices for a single one.
func (in *arguments) index(name string, value C.int64_t, limit int, things string) int {
	if int(value) < in.base || int(value)-in.base >= limit {
		in.fail("%s is %d, but there are %d %s, counted from %d", name, value, limit, things, in.base)
		return 0
	}
	return int(value) - in.base
}

func (h *handle) zone(in *arguments, name string, value C.int64_t) int {
	_, zones := h.routing.routes.Shape()
	return in.index(name, value, zones, "zones")
}

//export goSetZones
func goSetZones(key C.uintptr_t, count C.int64_t, zones *C.int64_t, centroidCount C.int64_t, centroids *C.int64_t) C.int {
	return withParts(key, func(h *handle) error {
		if h.problem.Network == nil {
			return errors.New("the problem has no network; call nlpnet_set_network first")
		}
		in := h.arguments()
		d := &model.Demand{Centroids: in.indices("centroids", centroids, in.size("centroid_count", centroidCount), h.nodes(), "nodes")}
		if zones != nil || int(count) != h.nodes() {
			d.Zones = in.indices("zones", zones, in.size("count", count), h.nodes(), "nodes")
		}
		return in.commit(func() { h.routing.demand = d })
	})
}

//export goSetTurns
func goSetTurns(key C.uintptr_t, count C.int64_t, arcs, nextArcs *C.int64_t, penalties *C.double) C.int {
	return withDemand(key, func(h *handle, in *arguments) error {
		size := in.size("count", count)
		from, to := in.indices("arcs", arcs, size, h.variables, "arcs"), in.indices("next_arcs", nextArcs, size, h.variables, "arcs")
		costs := in.borrow("penalties", penalties, size)
		return in.commit(func() {
			turns := make([]model.Turn, size)
			for k := range turns {
				turns[k] = model.Turn{From: from[k], To: to[k], Penalty: costs[k]}
			}
			h.routing.demand.Turns = turns
		})
	})
}

//export goAddTrips
func goAddTrips(key C.uintptr_t, count C.int64_t, rowStart, columns *C.int64_t, trips *C.double, weight C.double, toll *C.double) C.int {
	return withDemand(key, func(h *handle, in *arguments) error {
		size := in.size("count", count)
		class := model.Trips{Values: in.reals("trips", trips, size), Weight: float64(weight), Toll: in.optionalReals("toll", toll, h.variables)}
		if rowStart != nil || columns != nil {
			class.RowStart = in.indices("row_start", rowStart, h.zones()+1, size+1, "places for a row to start")
			class.Columns = in.indices("columns", columns, size, h.zones(), "zones")
		}
		if !(weight > 0 && weight <= math.MaxFloat64) {
			in.fail("weight is %v, but must be positive and finite", weight)
		}
		return in.commit(func() { h.routing.demand.Classes = append(h.routing.demand.Classes, class) })
	})
}

//export goSetWarmRoutes
func goSetWarmRoutes(key, earlier C.uintptr_t) C.int {
	return withDemand(key, func(h *handle, _ *arguments) error {
		routes := h.routing.routes
		if earlier != key {
			routes = nil
			with(earlier, func(other *handle) error { routes = other.routing.routes; return nil })
		}
		if routes == nil {
			return errors.New("earlier must be a problem of routing that has been solved, and is not in use")
		}
		h.routing.warm = routes
		return nil
	})
}

// solveRouting starts from the last routes if it is given their result.
func (h *handle) solveRouting(warm *model.Result, status *C.int) error {
	r := &h.routing
	from := r.warm
	if r.routes != nil && warm == &r.routes.Result {
		from, warm = r.routes, nil
	}
	r.warm, r.routes, r.paths = nil, nil, nil
	return h.run(h.partsBy(func(problem *model.Problem, options *model.Options) (_ *model.Result, err error) {
		if r.routes, err = core.Route(problem, r.demand, options, from); err != nil {
			return nil, err
		}
		return &r.routes.Result, nil
	}), warm, status)
}

// fill copies an answer into the host's array.
func fill(in *arguments, name string, array *C.double, values []float64, err error) error {
	if err != nil || in.err != nil {
		return cmp.Or(in.err, err)
	}
	copy(in.borrow(name, array, len(values)), values)
	return in.err
}

//export goGetClassFlows
func goGetClassFlows(key C.uintptr_t, class C.int64_t, flows *C.double) C.int {
	return withRoutes(key, class, func(h *handle, in *arguments, class int) error {
		values, err := h.routing.routes.ClassFlows(class)
		return fill(in, "flows", flows, values, err)
	})
}

//export goGetOriginFlows
func goGetOriginFlows(key C.uintptr_t, class, origin C.int64_t, flows *C.double) C.int {
	return withRoutes(key, class, func(h *handle, in *arguments, class int) error {
		values, err := h.routing.routes.OriginFlows(class, h.zone(in, "origin", origin))
		return fill(in, "flows", flows, values, err)
	})
}

//export goSkim
func goSkim(key C.uintptr_t, class C.int64_t, values, matrix *C.double) C.int {
	return withRoutes(key, class, func(h *handle, in *arguments, class int) error {
		skim, err := h.routing.routes.Skim(class, in.optionalReals("values", values, h.variables))
		return fill(in, "matrix", matrix, skim, err)
	})
}

//export goSelect
func goSelect(key C.uintptr_t, class, count C.int64_t, arcs *C.int64_t, matrix *C.double) C.int {
	return withRoutes(key, class, func(h *handle, in *arguments, class int) error {
		trips, err := h.routing.routes.Select(class, in.indices("arcs", arcs, in.size("count", count), h.variables, "arcs"))
		return fill(in, "matrix", matrix, trips, err)
	})
}

//export goFindPaths
func goFindPaths(key C.uintptr_t, class, origin, destination, most C.int64_t) C.int {
	return withRoutes(key, class, func(h *handle, in *arguments, class int) (err error) {
		h.routing.paths, err = h.routing.routes.Paths(class, h.zone(in, "origin", origin), h.zone(in, "destination", destination), in.size("most", most))
		return cmp.Or(in.err, err)
	})
}

func (h *handle) routingReals(name string) (values []float64, found bool) {
	r := h.routing.routes
	switch {
	case r == nil:
		return nil, false
	case name == "relative_gap":
		values = []float64{r.RelativeGap}
	case name == "share":
		values = []float64{r.Share}
	case name == "unreachable_trips":
		for _, pair := range r.Unreachable {
			values = append(values, pair.Trips)
		}
	case name == "path_flows":
		for _, path := range h.routing.paths {
			values = append(values, path.Flow)
		}
	default:
		return nil, false
	}
	return values, true
}

func (h *handle) routingIntegers(name string) (values []int, found bool) {
	r := h.routing.routes
	switch {
	case r == nil:
		return nil, false
	case name == "unreachable_pairs":
		for _, pair := range r.Unreachable {
			values = append(values, h.rebased([]int{pair.Class, pair.Origin, pair.Destination})...)
		}
	case name == "path_lengths":
		for _, path := range h.routing.paths {
			values = append(values, len(path.Arcs))
		}
	case name == "path_arcs":
		for _, path := range h.routing.paths {
			values = append(values, h.rebased(path.Arcs)...)
		}
	default:
		return nil, false
	}
	return values, true
}
