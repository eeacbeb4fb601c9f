package layout

import (
	"go/ast"
	"go/token"
	"testing"
)

// The header of an if or a switch may declare variables, or take a call's results together with its error.
// Any other statement there is easy to miss.
func TestHeadersChangeNoState(t *testing.T) {
	for _, file := range sources(t) {
		for node := range ast.Preorder(file.syntax) {
			var header ast.Stmt
			switch node := node.(type) {
			case *ast.IfStmt:
				header = node.Init
			case *ast.SwitchStmt:
				header = node.Init
			}
			if header != nil && changesState(header) {
				t.Errorf("%s: move this statement out of the header", file.at(header))
			}
		}
	}
}

func changesState(header ast.Stmt) bool {
	assignment, ok := header.(*ast.AssignStmt)
	if !ok {
		return true
	}
	last, _ := assignment.Lhs[len(assignment.Lhs)-1].(*ast.Ident)
	return assignment.Tok != token.DEFINE && (last == nil || last.Name != "err" || len(assignment.Rhs) > 1)
}
