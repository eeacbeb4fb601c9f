// Package core solves nonlinear network problems and general sparse nonlinear programs.
// Package model states them, and package cost has the built-in arc cost laws.
package core

import (
	"errors"
	"fmt"
	"runtime/debug"

	"nlpnet/core/internal/method"
	"nlpnet/core/model"
)

// Version is the release of the library, in every language.
const Version = "0.1.0"

// ErrInternal marks a fault in the library itself, which is reported instead of a panic.
var ErrInternal = errors.New("internal error")

// Solve minimises a problem; nil options are the defaults. Malformed input is an error.
// A well-formed problem gives a result, whose status says whether it is a solution.
func Solve(problem *model.Problem, options *model.Options) (*model.Result, error) {
	return new(Solver).Solve(problem, options)
}

// Solver solves a series of problems. While their structure stays the same it keeps its
// orderings, analyses and bases; set Options.WarmStart to begin from an earlier answer too.
// The zero value is ready. One Solver serves one goroutine at a time.
type Solver struct {
	structure uint64
	cache     map[string]any
}

// Solve is the package's Solve, reusing what it can from the last call.
func (s *Solver) Solve(problem *model.Problem, options *model.Options) (result *model.Result, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			s.cache, result, err = nil, nil, fmt.Errorf("%w: %v\n%s", ErrInternal, cause, debug.Stack())
		}
	}()
	if problem == nil {
		return nil, errors.New("problem is nil")
	}
	if options == nil {
		options = model.DefaultOptions()
	}
	task, err := method.NewTask(problem, options)
	if errors.Is(err, model.ErrMemory) && s.cache != nil {
		s.cache = nil // what the last solve left may be all that is in the way
		task, err = method.NewTask(problem, options)
	}
	if err != nil {
		return nil, err
	}
	if structure := fingerprint(problem); s.cache == nil || structure != s.structure {
		s.structure, s.cache = structure, map[string]any{}
	}
	task.Cache = s.cache
	if result, err = solve(task); err != nil {
		s.cache = nil
		return nil, err
	}
	task.Monitor.Note("%s: %s", result.Status, result.Message)
	return result, nil
}

// fingerprint hashes what a cached ordering or analysis depends on.
func fingerprint(p *model.Problem) uint64 {
	var hash uint64
	mix := func(values ...int) {
		for _, value := range values {
			hash = (hash ^ uint64(value)) * 0x9e3779b97f4a7c15
			hash ^= hash >> 29
		}
		hash = (hash + uint64(len(values)) + 1) * 0xbf58476d1ce4e5b9
	}
	mix(len(p.Lower), len(p.RowLower))
	if p.Network != nil {
		mix(len(p.Network.Supply))
		mix(p.Network.Tail...)
		mix(p.Network.Head...)
	}
	patterns := []*model.Pattern{p.JacobianPattern, p.HessianPattern, nil}
	if p.Linear != nil {
		patterns[2] = &p.Linear.Pattern
	}
	for _, pattern := range patterns {
		if mix(); pattern != nil {
			mix(pattern.Rows...)
			mix(pattern.Cols...)
		}
	}
	return hash
}
