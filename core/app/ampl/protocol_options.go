package ampl

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"unicode"

	"nlpnet/core/internal/format/text"
	"nlpnet/core/model"
)

// settings is what a modelling system asks of one solve.
type settings struct {
	*model.Options
	// optionFile is named by the caller, or else is empty.
	optionFile string
	// warm takes the model's starting values and multipliers for an earlier answer.
	warm bool
	// ignored lists Ipopt's options that have no counterpart.
	ignored []string
}

const (
	// ipoptOptionFile is read from the working folder, if it is there and no other is named.
	ipoptOptionFile = "ipopt.opt"
	// tablePrintLevel is the one at which Ipopt prints its iterations.
	tablePrintLevel = 5
)

// ipoptOptions have a counterpart.
var ipoptOptions = map[string]func(s *settings, value string) error{
	"max_cpu_time": limitTime, "max_wall_time": limitTime,
	"maxit":       func(s *settings, value string) error { return s.Set("max_iter", value) },
	"print_level": setPrintLevel, "outlev": setPrintLevel,
	"hessian_approximation": func(s *settings, value string) error {
		return s.Set("hessian", cmp.Or(map[string]string{"exact": "auto", "limited-memory": "quasi_newton"}[value], value))
	},
	"derivative_test":       func(s *settings, value string) error { return s.Set("check_derivatives", fmt.Sprint(value != "none")) },
	"option_file_name":      func(s *settings, value string) error { s.optionFile = value; return nil },
	"warm_start_init_point": func(s *settings, value string) error { s.warm = value == "yes"; return nil },
	"obj_scaling_factor": func(_ *settings, value string) error {
		if factor, ok := text.ParseNumber(value); !ok || factor <= 0 {
			return fmt.Errorf("option obj_scaling_factor is %q, but must be above 0; to maximise, say so in the model", value)
		}
		return nil
	},
}

// Ipopt's other options only tune its own method. They go by these beginnings, so that a slip in one of ours is still an error.
var ipoptPrefixes = strings.Fields(`accept adaptive_mu alpha_ barrier_tol bound_ check_derivatives_for compl_ constr_ corrector_ delta
	dependency_ derivative_test_ diverging_ dual_inf eta_phi evaluate_orig expect_infeasible fast_step file_ filter_ findiff_ first_hessian
	fixed_ gamma_ grad_f_ gradient_approx halt_on hessian_ hono inf_pr jac_ jacobian_ kappa_ least_square limited_memory_ line_search_method
	linear_scaling linear_system ma27 ma28 ma57 ma77 ma86 ma97 max_filter max_hessian max_refinement max_resto max_soc max_soft mehrotra
	min_hessian min_refinement mu_ mumps_ neg_curv nlp_ nu_in obj_max output_file pardiso perturb_ point_pert print_ quality_function
	recalc_y replace_bounds required_infeas residual_ resto rho s_max s_phi s_theta sb sigma_ skip_ slack_ soc_ soft_resto spral_ start_with_resto
	tau_min theta_ timing_stat tiny_step wantsol warm_start_ watchdog_ wsmp_ hsllib`)

var ipoptLinearSolvers = strings.Fields("ma27 ma57 ma77 ma86 ma97 mumps pardiso pardisomkl spral wsmp")

func limitTime(s *settings, value string) error {
	earlier := s.TimeLimit
	err := s.Set("time_limit", value)
	s.TimeLimit = min(s.TimeLimit, earlier)
	return err
}

func setPrintLevel(s *settings, value string) error {
	level, ok := text.ParseNumber(value)
	if !ok {
		return fmt.Errorf("option print_level is %q, but must be a number", value)
	}
	s.Verbose = level >= tablePrintLevel
	return nil
}

func (s *settings) set(name, value string) error {
	if translate, isIpopts := ipoptOptions[name]; isIpopts {
		return translate(s, value)
	}
	err := s.Set(name, value)
	isUnknown := err != nil && strings.HasPrefix(err.Error(), "unknown option")
	switch {
	case isUnknown && slices.ContainsFunc(ipoptPrefixes, func(prefix string) bool { return strings.HasPrefix(name, prefix) }),
		name == "linear_solver" && slices.Contains(ipoptLinearSolvers, strings.ToLower(value)):
		if !slices.Contains(s.ignored, name) {
			s.ignored = append(s.ignored, name)
		}
		return nil
	}
	return err
}

// words splits at blanks and equals signs, except inside quotation marks.
func words(line string) (found []string) {
	var quote rune
	for word := range strings.FieldsFuncSeq(line, func(r rune) bool {
		if r == quote || quote == 0 && (r == '"' || r == '\'') {
			quote ^= r
			return true
		}
		return quote == 0 && (unicode.IsSpace(r) || r == '=')
	}) {
		found = append(found, word)
	}
	return found
}

// setPairs reads words that are each name and then its value.
func (s *settings) setPairs(words []string) error {
	for pair := range slices.Chunk(words, 2) {
		if err := s.set(strings.ToLower(pair[0]), strings.Join(pair[1:], "")); err != nil {
			return err
		}
	}
	return nil
}

// readFile reads Ipopt's option file, which has a name and a value on each line, and comments after #.
func (s *settings) readFile(named string) error {
	file, err := text.Read(cmp.Or(named, ipoptOptionFile))
	if named == "" && errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	for number, line := range file.Lines() {
		line, _, _ = strings.Cut(line, "#")
		if err := s.setPairs(words(line)); err != nil {
			return file.Errorf(number, "%w", err)
		}
	}
	return nil
}

// readSettings reads the option file, the environment and the arguments, each of which overrides the one before.
func readSettings(getenv func(string) string, arguments []string) (*settings, error) {
	var given []string
	for _, argument := range arguments {
		if name, value, _ := strings.Cut(argument, "="); name == "option_file_name" {
			given = append(given, name, strings.Trim(value, `"'`)) // a path may have blanks
		} else {
			given = append(given, words(argument)...)
		}
	}
	read := func(s *settings) error {
		for _, variable := range []string{"ipopt_options", "nlpnet_options"} {
			if err := s.setPairs(words(getenv(variable))); err != nil {
				return fmt.Errorf("in %s: %w", variable, err)
			}
		}
		return s.setPairs(given)
	}
	// The first reading finds the file's name.
	first, s := &settings{Options: model.DefaultOptions()}, &settings{Options: model.DefaultOptions()}
	if err := read(first); err != nil {
		return nil, err
	}
	s.Verbose = true // as Ipopt is; Pyomo shows it under tee=True
	if err := s.readFile(first.optionFile); err != nil {
		return nil, err
	}
	return s, read(s)
}
