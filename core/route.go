package core

import (
	"fmt"
	"runtime/debug"

	"nlpnet/core/internal/driver/routing"
	"nlpnet/core/model"
)

type (
	// Routes is a model.Result with the flows of many commodities. docs/routing.md describes its fields and methods.
	Routes = routing.Routes
	// Path is one route, with the vehicles that take it.
	Path = routing.Path
)

// Route sends a demand over a problem's network at the least cost. The problem's terms are convex and never
// fall, and they and its upper bounds apply to each arc's total. Nil options are the defaults. warm is nil, or the
// routes of a network whose nodes are numbered alike, whatever its arcs, costs, bounds and trips.
func Route(problem *model.Problem, demand *model.Demand, options *model.Options, warm *Routes) (routes *Routes, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			routes, err = nil, fmt.Errorf("%w: %v\n%s", ErrInternal, cause, debug.Stack())
		}
	}()
	return routing.Solve(problem, demand, options, warm)
}
