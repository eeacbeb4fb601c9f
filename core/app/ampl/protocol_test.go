package ampl

import (
	"io"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"nlpnet/core/model"
)

// circle maximises x + y + 10 subject to x^2 + y^2 <= 2. At (1, 1) the dual is 1/2.
const circle = "g3 1 1 0|2 1 1 0 0|1 0|0 0|2 0 0|0 0 0 1|0 0 0 0 0|2 2|0 0|0 0 0 0 0|" +
	"C0|o0|o5|v0|n2|o5|v1|n2|O0 1|n10|r|1 2|b|3|3|k1|1|J0 2|0 0|1 0|G0 2|0 1|1 1|"

// pipes maximises 10 - x^2 - 2 y^2 subject to -2 x - 2 y = -6. At (2, 1) the dual is 2.
const pipes = "g3 1 1 0|2 1 1 0 1|0 1|0 0|0 2 0|0 0 0 1|0 0 0 0 0|2 2|0 0|0 0 0 0 0|" +
	"C0|n0|O0 1|o1|n10|o0|o5|v0|n2|o2|n2|o5|v1|n2|r|4 -6|b|2 0|2 0|k1|1|J0 2|0 -2|1 -2|G0 2|0 0|1 0|"

func write(t *testing.T, records string) (stub string) {
	stub = filepath.Join(t.TempDir(), "my model")
	must(t, os.WriteFile(stub+".nl", []byte(strings.ReplaceAll(records, "|", "\n")), 0o600))
	return stub
}

// answerTo runs the protocol, and returns the message, the duals and values, and the result code.
func answerTo(t *testing.T, records string, settings ...string) (message string, numbers []float64, code string) {
	t.Helper()
	stub := write(t, records)
	must(t, Run(append([]string{stub, "-AMPL"}, settings...), io.Discard, nil))
	text, err := os.ReadFile(stub + ".sol")
	must(t, err)
	message, rest, _ := strings.Cut(string(text), "\n\nOptions\n")
	rest, code, _ = strings.Cut(rest, "objno 0 ")
	for _, field := range strings.Fields(rest)[8:] {
		number, err := strconv.ParseFloat(field, 64)
		must(t, err)
		numbers = append(numbers, number)
	}
	return message, numbers, strings.Fields(code)[0]
}

func TestSolutionsHaveTheModelsOwnSense(t *testing.T) {
	for _, c := range []struct {
		records, method string
		want            []float64
	}{
		{circle, "auto", []float64{0.5, 1, 1}}, {circle, "ngtn", []float64{0.5, 1, 1}},
		{pipes, "auto", []float64{2, 2, 1}}, {pipes, "ptn", []float64{2, 2, 1}}, {pipes, "barrier", []float64{2, 2, 1}},
	} {
		if message, got, code := answerTo(t, c.records, "method="+c.method); code != "0" || relativeGap(got, c.want) > 1e-6 {
			t.Errorf("%s: got %v with code %s (%s), want %v", c.method, got, code, message, c.want)
		}
	}
}

func TestModelsSavedByOtherPrograms(t *testing.T) {
	wide := "\xff\xfe" + strings.Join(strings.Split(circle, ""), "\x00") + "\x00"
	for _, records := range []string{wide, strings.ReplaceAll(circle, "|", "\r"), "\ufeff" + strings.ReplaceAll(circle, "|", "\r|")} {
		if message, got, code := answerTo(t, records); code != "0" || relativeGap(got, []float64{0.5, 1, 1}) > 1e-6 {
			t.Errorf("%.12q: got %v with code %s (%s)", records, got, code, message)
		}
	}
}

func TestObjectiveKeepsItsConstantAndSense(t *testing.T) {
	for records, want := range map[string]float64{circle: 12, pipes: 4} {
		m, err := Load(write(t, records) + ".nl")
		must(t, err)
		options, last := model.DefaultOptions(), math.NaN()
		options.Callback = func(iterate *model.Iterate) error { last = iterate.Objective; return nil }
		result, err := m.Solve(options)
		must(t, err)
		if !(math.Abs(result.Objective-want) < 1e-6 && math.Abs(last-want) < 1e-3) {
			t.Errorf("the objective is %v, and %v in the last callback; want %v", result.Objective, last, want)
		}
		options.WarmStart, options.Method = result, "ngtn"
		again, err := m.Solve(options)
		must(t, err)
		if again.Iterations > 0 {
			t.Errorf("a warm start took %d iterations", again.Iterations)
		}
	}
}

func TestResultCodes(t *testing.T) {
	for _, c := range []struct{ records, setting, code, message string }{
		{circle, "max_iter=1", "400", "iteration_limit"},
		{circle, "time_limit=0", "401", "time_limit"},
		{circle, "method=simplex", "502", "takes only linear"},
		{strings.Replace(circle, "r|1 2", "r|1 -1", 1), "", "200", `constraint "_scon[1]" cannot be met`},
		{strings.Replace(pipes, "r|4 -6", "r|4 6", 1), "", "200", `constraint "_scon[1]" cannot be met`},
		{strings.Replace(circle, "b|3", "b|0 2 1", 1), "", "200", "the lower bound of _svar[1], 2, is above its upper bound, 1"},
		{strings.Replace(circle, "r|1 2", "r|3", 1), "", "300", "unbounded"},
		{strings.Replace(circle, "n10", "o43|o1|n-1|o5|v0|n2", 1), "", "501", "evaluation_error"},
	} {
		if message, _, code := answerTo(t, c.records, c.setting); code != c.code || !strings.Contains(message, c.message) {
			t.Errorf("got %s (%s), want %s (%s)", code, message, c.code, c.message)
		}
	}
}

func TestArgumentsOverrideTheEnvironment(t *testing.T) {
	environment := map[string]string{"ipopt_options": "tol=1e-3 max_cpu_time 8", "nlpnet_options": `tol 1e-5 METHOD = "ngtn" max_iter=7`}
	t.Chdir(t.TempDir())
	must(t, os.WriteFile("ipopt.opt", []byte("# for Ipopt\r\nmu_init 0.1\r\ntol 1e-2\r\nhessian_approximation limited-memory # cheap\r\n"), 0o600))
	c, err := parseCall(func(name string) string { return environment[name] }, []string{"-s", "a.b.nl", "-AMPL", "max_iter=9", "output_file=my log"})
	must(t, err)
	if options := c.options; c.stub != "a.b" || c.solution != "a.b.sol" || options.Tol != 1e-5 || options.Method != "ngtn" || options.MaxIter != 9 || options.TimeLimit != 8 ||
		options.Hessian != "quasi_newton" || strings.Join(options.Ipopt.Ignored, " ") != "mu_init output_file" {
		t.Errorf("got %q and %+v", c.stub, options)
	}
}

func TestTheFlagONamesTheSolution(t *testing.T) {
	stub := write(t, circle)
	for _, arguments := range [][]string{{"-o" + stub + ".a", stub}, {"-e", "-o", stub + ".b", stub, "-AMPL"}} {
		if !IsCall(arguments) {
			t.Fatalf("%q is no call", arguments)
		}
		must(t, Run(arguments, io.Discard, nil))
	}
	for extension, want := range map[string]bool{".a": true, ".b": true, ".sol": false} {
		if text, _ := os.ReadFile(stub + extension); strings.Contains(string(text), "objno 0 0") != want {
			t.Errorf("%s holds %q", extension, text)
		}
	}
	if IsCall([]string{"solve", "model.nl", "-o", "values.csv"}) {
		t.Error("the command's own -o was taken for AMPL's")
	}
}

func TestNamesStayText(t *testing.T) {
	stub := write(t, circle)
	must(t, os.WriteFile(stub+".col", []byte("débit[%d, 'a b']\r\nx\rOptions\r3\x1b[2J\xff\u2028y\n"), 0o600))
	m, err := Load(stub + ".nl")
	must(t, err)
	if name := m.VariableName(0); name != "débit[%d, 'a b']" {
		t.Errorf("a plain name became %q", name)
	}
	m.file.Lower[1], m.file.Upper[1] = 2, 1
	solution, _ := m.answer(nil)
	if text := string(m.file.FormatSolution(solution)); !strings.Contains(text, `of x\rOptions\r3\x1b[2J\xff\u2028y, 2,`) {
		t.Errorf("the file is %q", text)
	}
}

func TestBadInputWritesNoSolution(t *testing.T) {
	good, cut := write(t, circle), write(t, circle[:90])
	for want, arguments := range map[string][]string{
		`unknown option "max_iters"`: {good, "-AMPL", "max_iters=1"},
		"to maximise":                {good, "-AMPL", "obj_scaling_factor=-1"},
		"absent.opt":                 {good, "-AMPL", "option_file_name=absent.opt"},
		`option tol is ""`:           {good, "-AMPL", "tol"},
		"the file ends":              {cut, "-AMPL"},
		"absent.nl":                  {good + "absent", "-AMPL"},
		"-o names no file":           {good, "-s", "-o"},
		"would overwrite the model":  {good, "-o" + good + ".nl"},
		"no model is named":          {"-AMPL"},
	} {
		err := Run(arguments, io.Discard, nil)
		if _, missing := os.Stat(arguments[0] + ".sol"); err == nil || !strings.Contains(err.Error(), want) || missing == nil {
			t.Errorf("got %v, want %q and no file", err, want)
		}
	}
}
