package law

import "nlpnet/core/model"

// IsPlain reports whether Compile takes a term as it stands. Package reform restates the others.
func IsPlain(term model.Term) bool {
	return !term.OnNodes && term.Weight == nil && term.Target == nil && term.Law != "piecewise" && term.Law != "absolute" && term.Law != "constant"
}
