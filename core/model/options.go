package model

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// Options steers a run. Begin with DefaultOptions. docs/options.md describes each
// option under the name that Set takes.
type Options struct {
	Method      string  // auto, ptn, simplex, auglag, barrier or ngtn
	Tol         float64 // the bound on the three residuals
	MaxIter     int     // -1 leaves the limit to the method
	TimeLimit   float64 // seconds
	Threads     int     // 0 is every core
	Verbose     bool    // print an iteration table to Log
	MemoryLimit float64 // bytes; 0 takes it from the machine or its cgroup

	Hessian          string // where second derivatives come from
	LinearSolver     string // how a network's Newton systems are solved
	LineSearch       string // how barrier accepts a step
	MultiplierUpdate string // how auglag updates its multipliers
	CheckDerivatives bool   // compare the given derivatives with differences first
	Sensitivity      bool   // give a solution its derivatives, in Result.Sensitivity

	// Parameters are for experiments with the papers' methods.
	Parameters Parameters
	// Ipopt is set by the options whose names begin with "ipopt.".
	Ipopt Ipopt

	// WarmStart is the result of a problem of the same shape.
	WarmStart *Result
	// Callback sees each iterate. Poll is called about every 20 ms, even inside a
	// factorisation. Both run on the calling goroutine and may return ErrStop.
	Callback func(*Iterate) error
	Poll     func() error
	// Log receives the iteration table; nil is standard output.
	Log io.Writer
}

// DefaultOptions returns the options of a run with nothing set.
func DefaultOptions() *Options {
	return &Options{
		Method: "auto", Tol: 1e-8, MaxIter: -1, TimeLimit: math.Inf(1),
		Hessian: "auto", LinearSolver: "auto", LineSearch: "auto", MultiplierUpdate: "auto", Ipopt: defaultIpopt(),
	}
}

// table binds each option's name to its field and its allowed values.
func (o *Options) table() []option {
	return []option{
		choice("method", &o.Method, "auto", "ptn", "simplex", "auglag", "barrier", "ngtn"),
		number("tol", &o.Tol, "a number above 0 and below 1", func(v float64) bool { return v > 0 && v < 1 }),
		count("max_iter", &o.MaxIter, -1),
		number("time_limit", &o.TimeLimit, "0 or more seconds", func(v float64) bool { return v >= 0 }),
		count("threads", &o.Threads, 0),
		toggle("verbose", &o.Verbose),
		number("memory_limit", &o.MemoryLimit, "0 or more bytes", func(v float64) bool { return v >= 0 }),
		choice("hessian", &o.Hessian, "auto", "exact", "differences", "quasi_newton", "limited_memory"),
		choice("linear_solver", &o.LinearSolver, "auto", "direct", "iterative", "tree"),
		choice("line_search", &o.LineSearch, "auto", "filter", "penalty"),
		choice("multiplier_update", &o.MultiplierUpdate, "auto", "uo", "us1h", "us1d", "us1q", "us2h", "us2d"),
		toggle("check_derivatives", &o.CheckDerivatives),
		toggle("sensitivity", &o.Sensitivity),
		{"parameters", parametersWanted, o.Parameters.parse, o.Parameters.isValid},
	}
}

// boundOptions is a copy of some options with its table. Making a table takes as long as a small solve, so they are reused.
type boundOptions struct {
	Options
	bound []option
}

var boundPool = sync.Pool{New: func() any {
	b := new(boundOptions)
	b.bound = b.table()
	return b
}}

func bind(o *Options) *boundOptions {
	b := boundPool.Get().(*boundOptions)
	b.Options = *o
	return b
}

func (b *boundOptions) release() {
	b.Options = Options{}
	boundPool.Put(b)
}

// Set gives the named option a value written as text. After an error the options are unchanged.
// A name that begins with "ipopt." is one of Ipopt's, or else ours.
func (o *Options) Set(name, value string) error {
	if own, isIpopts := strings.CutPrefix(name, ipoptPrefix); isIpopts {
		return o.setIpopt(own, value)
	}
	return o.setOwn(name, value)
}

func (o *Options) setOwn(name, value string) error {
	trial := bind(o)
	defer trial.release()
	var names []string
	for _, option := range trial.bound {
		if option.name == name {
			if !option.parse(strings.ToLower(strings.TrimSpace(value))) || !option.valid() {
				return fmt.Errorf("option %s is %q, but must be %s", name, value, option.want)
			}
			*o = trial.Options
			return nil
		}
		names = append(names, option.name)
	}
	return fmt.Errorf("unknown option %q; the options are %s", name, strings.Join(names, ", "))
}

// Validate names the first option whose value is not allowed.
func (o *Options) Validate() error {
	b := bind(o)
	defer b.release()
	for _, option := range b.bound {
		if !option.valid() {
			return fmt.Errorf("option %s must be %s", option.name, option.want)
		}
	}
	return nil
}

type option struct {
	name, want string
	parse      func(text string) bool
	valid      func() bool
}

func choice(name string, field *string, values ...string) option {
	return option{name, "one of " + strings.Join(values, ", "),
		func(text string) bool { *field = text; return true },
		func() bool { return slices.Contains(values, *field) }}
}

func number(name string, field *float64, want string, valid func(float64) bool) option {
	return option{name, want,
		func(text string) bool {
			value, err := strconv.ParseFloat(text, 64)
			*field = value
			return err == nil
		},
		func() bool { return valid(*field) }}
}

// count reads its text as a real number, because hosts write 1000 as 1e3 or 1000.0.
func count(name string, field *int, least int) option {
	return option{name, "a whole number, " + strconv.Itoa(least) + " or more",
		func(text string) bool {
			value, err := strconv.ParseFloat(text, 64)
			*field = int(max(math.MinInt32, min(value, math.MaxInt32)))
			return err == nil && value == math.Trunc(value)
		},
		func() bool { return *field >= least }}
}

func toggle(name string, field *bool) option {
	return option{name, "yes or no",
		func(text string) bool {
			*field = slices.Contains([]string{"1", "true", "yes", "on"}, text)
			return *field || slices.Contains([]string{"0", "false", "no", "off"}, text)
		},
		func() bool { return true }}
}
