package model

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// ipoptPrefix makes the name of an option Ipopt's.
const ipoptPrefix = "ipopt."

// Ipopt is what Ipopt's options ask for beyond the other fields of Options. It concerns how a problem is stated,
// so the solver does not read it: the door that states the problem does.
type Ipopt struct {
	// Ignored names the options that only tune Ipopt's own method.
	Ignored    []string
	OptionFile string
	// WarmStart takes the starting point and multipliers for an earlier answer.
	WarmStart bool
	// Maximise is a negative obj_scaling_factor. UserScaling says that the sign of the caller's own scaling counts too.
	Maximise, UserScaling bool
	// A lower limit up to LowerInfinity is none, and nor is an upper one from UpperInfinity.
	LowerInfinity, UpperInfinity float64
	// These derivatives are to be differenced even if they are given.
	DifferenceGradient, DifferenceJacobian bool
	// WallTime says that the time limit is that of max_wall_time.
	WallTime bool

	clocks [3]float64 // max_cpu_time, max_wall_time and time_limit
}

func defaultIpopt() Ipopt {
	never := math.Inf(1)
	return Ipopt{LowerInfinity: -1e19, UpperInfinity: 1e19, clocks: [...]float64{never, never, never}}
}

// IpoptJSON describes what Ipopt's options have set, for a door in another language.
func (o *Options) IpoptJSON() string {
	text, _ := json.Marshal(struct { // its numbers are finite
		Ipopt
		Verbose bool
		Hessian string
	}{o.Ipopt, o.Verbose, o.Hessian})
	return string(text)
}

type ipoptSetter func(o *Options, value string) error

// ipoptOptions are those that have a counterpart, or that need none.
var ipoptOptions = map[string]ipoptSetter{
	"max_cpu_time": clock(0), "max_wall_time": clock(1), "time_limit": clock(2),
	"maxit":       func(o *Options, value string) error { return o.setOwn("max_iter", value) },
	"print_level": printLevel, "outlev": printLevel,
	"hessian_approximation": func(o *Options, value string) error {
		return o.setOwn("hessian", cmp.Or(map[string]string{"exact": "auto", "limited-memory": "quasi_newton"}[value], value))
	},
	"linear_solver": func(o *Options, value string) error {
		if slices.Contains(ipoptLinearSolvers, strings.ToLower(value)) {
			value = "auto"
		}
		return o.setOwn("linear_solver", value)
	},
	"derivative_test":        byWord(func(o *Options, word string) { o.CheckDerivatives = word != "none" }),
	"gradient_approximation": byWord(func(o *Options, word string) { o.Ipopt.DifferenceGradient = word == "finite-difference-values" }),
	"jacobian_approximation": byWord(func(o *Options, word string) { o.Ipopt.DifferenceJacobian = word == "finite-difference-values" }),
	"nlp_scaling_method":     byWord(func(o *Options, word string) { o.Ipopt.UserScaling = word == "user-scaling" }),
	"warm_start_init_point":  byWord(func(o *Options, word string) { o.Ipopt.WarmStart = word == "yes" }),
	"option_file_name":       func(o *Options, path string) error { o.Ipopt.OptionFile = path; return nil },
	"obj_scaling_factor":     byNumber(func(o *Options, factor float64) { o.Ipopt.Maximise = factor < 0 }),
	"nlp_lower_bound_inf":    byNumber(func(o *Options, limit float64) { o.Ipopt.LowerInfinity = limit }),
	"nlp_upper_bound_inf":    byNumber(func(o *Options, limit float64) { o.Ipopt.UpperInfinity = limit }),
	// There is no banner to suppress, and a .sol file is always written.
	"sb": byWord(func(*Options, string) {}), "wantsol": byWord(func(*Options, string) {}),
}

// Ipopt's other options only tune its own method. They go by these beginnings, so that a slip in one of ours is still an error.
var ipoptTuning = strings.Fields(`accept adaptive_mu alpha_ barrier_tol bound_ check_derivatives_for compl_ constr_ corrector_ delta
	dependency_ derivative_test_ diverging_ dual_inf eta_phi evaluate_orig expect_infeasible fast_step file_ filter_ findiff_ first_hessian
	fixed_ gamma_ grad_f_ halt_on hessian_ hono hsllib inf_pr jac_ jacobian_ kappa_ least_square limited_memory_ line_search_method
	linear_scaling linear_system ma27 ma28 ma57 ma77 ma86 ma97 max_filter max_hessian max_refinement max_resto max_soc max_soft mehrotra
	min_hessian min_refinement mu_ mumps_ neg_curv nlp_ nu_in num_linear obj_max output_file pardiso perturb_ point_pert print_
	quality_function recalc_y replace_bounds required_infeas residual_ resto rho s_max s_phi s_theta sigma_ skip_ slack_ soc_ soft_resto
	spral_ start_with_resto tau_min theta_ timing_stat tiny_step warm_start_ watchdog_ wsmp_`)

var ipoptLinearSolvers = strings.Fields("custom ma27 ma57 ma77 ma86 ma97 mumps pardiso pardisomkl spral wsmp")

// setIpopt takes an option of Ipopt, or one of ours.
func (o *Options) setIpopt(name, value string) error {
	if set, found := ipoptOptions[name]; found {
		if err := set(o, value); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		return nil
	}
	if !slices.ContainsFunc(ipoptTuning, func(beginning string) bool { return strings.HasPrefix(name, beginning) }) {
		return o.setOwn(name, value)
	}
	if !slices.Contains(o.Ipopt.Ignored, name) {
		o.Ipopt.Ignored = append(slices.Clip(o.Ipopt.Ignored), name)
	}
	return nil
}

// clock sets one of the limits on time, of which the least holds.
func clock(k int) ipoptSetter {
	return func(o *Options, value string) error {
		if err := o.setOwn("time_limit", value); err != nil {
			return err
		}
		clocks := &o.Ipopt.clocks
		clocks[k] = o.TimeLimit
		o.TimeLimit, o.Ipopt.WallTime = slices.Min(clocks[:]), clocks[1] < min(clocks[0], clocks[2])
		return nil
	}
}

// printLevel prints the iterations from level 5, as Ipopt does.
var printLevel = byNumber(func(o *Options, level float64) { o.Verbose = level >= 5 })

func byWord(set func(o *Options, word string)) ipoptSetter {
	return func(o *Options, value string) error {
		set(o, strings.ToLower(strings.TrimSpace(value)))
		return nil
	}
}

func byNumber(set func(o *Options, number float64)) ipoptSetter {
	return func(o *Options, value string) error {
		number, err := strconv.ParseFloat(strings.TrimSpace(value), 64)
		if err != nil || math.IsNaN(number) {
			return fmt.Errorf("the value is %q, but must be a number", value)
		}
		set(o, max(-math.MaxFloat64, min(number, math.MaxFloat64)))
		return nil
	}
}
