package auglag

import (
	"cmp"
	"strings"

	"nlpnet/core/model"
)

// The sources of the reduced Hessian in a superlinear update: the last letter of its name.
const (
	exact, byDifferences, quasiNewton = 'h', 'd', 'q'
)

// policy is one value of the option multiplier_update.
type policy struct {
	superlinear bool
	// twoStep is US2 (section 2.4): Newton's step from the first-order estimate, without the penalty's curvature.
	twoStep bool
	hessian byte
	// eager tries the superlinear update from the first iteration, without the activation rule.
	// Its penalty starts large, so it is raised only while the multipliers are still changing much.
	eager bool
	// The first penalty, in units of a typical slope over a typical flow, and its growth ξ.
	penalty, growth float64
}

func newPolicy(options *model.Options) policy {
	p, given := policyNamed(options.MultiplierUpdate), options.Parameters
	p.penalty, p.growth = min(cmp.Or(given.Rho0, p.penalty), mostPenalty), cmp.Or(given.Xi, p.growth)
	return p
}

func policyNamed(name string) policy {
	if name == "auto" {
		return policy{superlinear: true, twoStep: true, hessian: exact, eager: true, penalty: 300, growth: 4}
	}
	p := policy{penalty: 0.1, growth: 2}
	if name != "uo" {
		p.superlinear, p.twoStep, p.hessian = true, strings.HasPrefix(name, "us2"), name[len(name)-1]
	}
	return p
}
