package model

import (
	"strings"
	"testing"
)

func TestParametersAreSetTogetherOrNotAtAll(t *testing.T) {
	options, want := DefaultOptions(), Parameters{Ndecr: 5, Rho0: 10, Xi: 4}
	if err := options.Set("parameters", "rho0=10, XI = 4,ndecr=5"); err != nil || options.Parameters != want {
		t.Fatal(err, options.Parameters)
	}
	for _, bad := range []string{"rho0=1,xi=1", "rho=1", "eta", "nsub=2.5", "eps2=nan", "mu0=-1", "segments=1e6"} {
		if err := options.Set("parameters", bad); err == nil || !strings.Contains(err.Error(), "xi (above 1)") || options.Parameters != want {
			t.Errorf("%s: %v, with %v", bad, err, options.Parameters)
		}
	}
	options.Parameters.Eta = 2
	if options.Validate() == nil {
		t.Error("a fraction of 2 is valid")
	}
}
