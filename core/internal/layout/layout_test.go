package layout

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"nlpnet/core/internal/testenv"
)

// levels lists the folders from the top down. A package imports from its own level or a lower one.
var levels = [][]string{
	{"capi", "cmd"},
	{"core/app"},
	{"core", "core/internal/format"},
	{"core/internal/driver", "core/internal/sensitivity"},
	{"core/internal/reform", "core/internal/method"},
	{"core/internal/kkt", "core/internal/run"},
	{"core/internal/eval", "core/internal/recognise", "core/internal/deriv/difference"},
	{"core/internal/law", "core/internal/deriv", "core/internal/graph", "core/internal/linalg"},
	{"core/internal/vec", "core/internal/parallel", "core/internal/memory", "core/cost", "core/model"},
}

// tools serve tests and benchmarks, and may import anything.
var tools = []string{"core/internal/testnet", "core/internal/testenv", "core/internal/layout"}

func isWithin(folder string, parents ...string) bool {
	return slices.ContainsFunc(parents, func(parent string) bool { return folder == parent || strings.HasPrefix(folder, parent+"/") })
}

// levelOf returns the level of the nearest listed folder, or -1. core stands for itself alone.
func levelOf(folder string) int {
	for nearest := folder; nearest != "." && (nearest != "core" || folder == "core"); nearest = path.Dir(nearest) {
		if level := slices.IndexFunc(levels, func(level []string) bool { return slices.Contains(level, nearest) }); level >= 0 {
			return level
		}
	}
	return -1
}

type source struct {
	folder string
	syntax *ast.File
	at     func(ast.Node) token.Position
}

// sources parses the product's Go files.
func sources(t *testing.T) (all []source) {
	root, files := testenv.Root(t), token.NewFileSet()
	for _, top := range []string{"capi", "cmd", "core"} {
		err := filepath.WalkDir(filepath.Join(root, top), func(name string, _ fs.DirEntry, err error) error {
			folder := filepath.ToSlash(filepath.Dir(name[len(root)+1:]))
			if err != nil || !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") || isWithin(folder, tools...) {
				return err
			}
			syntax, err := parser.ParseFile(files, name, nil, parser.SkipObjectResolution)
			all = append(all, source{folder, syntax, func(n ast.Node) token.Position { return files.Position(n.Pos()) }})
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	if len(all) == 0 {
		t.Fatal("no Go files were found")
	}
	return all
}

func TestImportsPointDown(t *testing.T) {
	for _, file := range sources(t) {
		if levelOf(file.folder) < 0 {
			t.Errorf("%s has no level", file.folder)
		}
		for _, spec := range file.syntax.Imports {
			imported, ours := strings.CutPrefix(strings.Trim(spec.Path.Value, `"`), "nlpnet/")
			switch {
			case !ours:
			case levelOf(imported) < levelOf(file.folder):
				t.Errorf("%s: %s is above %s", file.at(spec), imported, file.folder)
			case isWithin(imported, "core/internal/format") && !isWithin(file.folder, "core/app", "core/internal/format"):
				t.Errorf("%s: only the jobs in core/app read files", file.at(spec))
			case isWithin(imported, "core/internal/method", "core/internal/reform") && isWithin(file.folder, "core/app"):
				t.Errorf("%s: a job reaches the methods through package core", file.at(spec))
			case isWithin(imported, "core/internal/method") && isWithin(file.folder, "core/internal/reform"),
				isWithin(imported, "core/internal/reform") && isWithin(file.folder, "core/internal/method"):
				t.Errorf("%s: steps and methods meet only in the driver", file.at(spec))
			}
		}
	}
}

// Elsewhere a verdict may be compared, be a case or be a map's key, but is never a value.
func TestOnlyTheCheckGrantsAVerdict(t *testing.T) {
	for _, file := range sources(t) {
		if file.folder == "core/internal/kkt" {
			continue
		}
		ast.PreorderStack(file.syntax, nil, func(node ast.Node, stack []ast.Node) bool {
			if name := selected(node, "model"); slices.Contains([]string{"Optimal", "Acceptable", "Infeasible", "Unbounded"}, name) && !isOnlyRead(node, stack[len(stack)-1]) {
				t.Errorf("%s: model.%s must come from package kkt", file.at(node), name)
			}
			return true
		})
	}
}

func isOnlyRead(node, parent ast.Node) bool {
	switch parent := parent.(type) {
	case *ast.BinaryExpr, *ast.CaseClause:
		return true
	case *ast.KeyValueExpr:
		return parent.Key == node
	}
	return false
}

// selected returns the name in from.name, whether from stands alone or ends a longer selector, or else "".
func selected(node ast.Node, from string) string {
	selector, ok := node.(*ast.SelectorExpr)
	if !ok {
		return ""
	}
	owner := selector.X
	if inner, ok := owner.(*ast.SelectorExpr); ok {
		owner = inner.Sel
	}
	if name, ok := owner.(*ast.Ident); ok && name.Name == from {
		return selector.Sel.Name
	}
	return ""
}

// A job with a method of its own, such as RAS, is its own driver.
func TestOnePlaceSpendsIterations(t *testing.T) {
	var places []token.Position
	for _, file := range sources(t) {
		for node := range ast.Preorder(file.syntax) {
			if selected(node, "Budget") == "Spend" && !isWithin(file.folder, "core/app", "core/internal/run") {
				places = append(places, file.at(node))
			}
		}
	}
	if len(places) != 1 {
		t.Errorf("iterations are spent at %v", places)
	}
}
