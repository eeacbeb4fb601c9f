package model

import (
	"slices"
	"strings"
	"testing"
)

func TestIpoptsOptions(t *testing.T) {
	o := DefaultOptions()
	for setting := range strings.FieldsSeq(`max_cpu_time=1 max_wall_time=5 max_cpu_time=9 print_level=5 tol=1e-3 linear_solver=MA27
		mu_init=1 mu_init=2 acceptable_tol=1 sb=yes hessian_approximation=limited-memory obj_scaling_factor=-2 nlp_upper_bound_inf=inf`) {
		name, value, _ := strings.Cut(setting, "=")
		if err := o.Set("ipopt."+name, value); err != nil {
			t.Fatal(err)
		}
	}
	if o.TimeLimit != 5 || !o.Ipopt.WallTime || !o.Verbose || o.Tol != 1e-3 || o.LinearSolver != "auto" || o.Hessian != "quasi_newton" ||
		!slices.Equal(o.Ipopt.Ignored, []string{"mu_init", "acceptable_tol"}) || !strings.Contains(o.IpoptJSON(), `"Maximise":true`) {
		t.Errorf("got %+v", o)
	}
	before := o.IpoptJSON()
	for name, want := range map[string]string{
		"ipopt.max_iters": "unknown option", "mu_init": "unknown option", "ipopt.print_level": "print_level: the value is",
		"ipopt.linear_solver": "must be one of", "ipopt.max_wall_time": "max_wall_time",
	} {
		if err := o.Set(name, "x"); err == nil || !strings.Contains(err.Error(), want) || o.IpoptJSON() != before {
			t.Errorf("%s gave %v", name, err)
		}
	}
}
