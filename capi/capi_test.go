package main

// The tests that need a C host are in tests/. These need Go: to cause a panic, and for the race detector.

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"reflect"
	"strings"
	"sync"
	"testing"

	"nlpnet/core/model"
)

// A test cannot import "C", so it uses the names that cgo gives these types.
type (
	cInt    = _Ctype_int
	cInt64  = _Ctype_int64_t
	cDouble = _Ctype_double
	cKey    = _Ctype_uintptr_t
)

// ring makes a problem through the entry points: a ring with chords, a cubic cost and, for auglag, a side row.
func ring(t *testing.T, nodes int, method string) (key cKey) {
	arcs := 2 * nodes
	tail, head, supply := make([]cInt64, arcs), make([]cInt64, arcs), make([]cDouble, nodes)
	weight, power := make([]cDouble, arcs), make([]cDouble, arcs)
	for j := range arcs {
		tail[j], head[j] = cInt64(j/2), cInt64((j/2+1+j%2*7)%nodes)
		weight[j], power[j] = cDouble(1+j%5), 3
		supply[tail[j]] += cDouble(1 + j%3)
		supply[head[j]] -= cDouble(1 + j%3)
	}
	text := func(s string) *_Ctype_char {
		letters := make([]_Ctype_char, len(s)+1)
		for k := range len(s) {
			letters[k] = _Ctype_char(s[k])
		}
		return &letters[0]
	}
	code := goCreate(cInt64(arcs), &key)
	code |= goSetNetwork(key, cInt64(nodes), &tail[0], &head[0], &supply[0])
	code |= goSetOption(key, text("method"), text(method)) | goSetNumber(key, text("threads"), 3)
	if method == "simplex" {
		code |= goAddCost(key, text("linear"), cInt64(arcs), nil, &weight[0], nil, nil, nil)
	} else {
		code |= goAddCost(key, text("power"), cInt64(arcs), nil, &weight[0], &power[0], nil, nil)
		code |= goSetNumber(key, text("max_iter"), 4)
	}
	if method == "auglag" {
		code |= goSetRows(key, 1, &weight[0], &weight[0]) | goSetLinearRows(key, 1, &tail[0], &tail[0], &weight[0])
	}
	if code != 0 {
		t.Errorf("describing the problem gave %d", code)
	}
	return key
}

func solveRing(t *testing.T, nodes int, method string) (x []float64) {
	key := ring(t, nodes, method)
	code := goSolve(key, new(cInt)) | goSolveAgain(key, new(cInt))
	code |= with(key, func(h *handle) error { x = h.result.X; return nil }) | goFree(key)
	if code != 0 {
		t.Errorf("%s gave %d", method, code)
	}
	return x
}

func TestEightThreadsGetTheSerialAnswers(t *testing.T) {
	for _, method := range []string{"simplex", "ptn", "auglag", "barrier", "ngtn"} {
		var serial, together [8][]float64
		var group sync.WaitGroup
		for k := range serial {
			serial[k] = solveRing(t, 50+10*k, method)
		}
		for k := range together {
			group.Go(func() { together[k] = solveRing(t, 50+10*k, method) })
		}
		if group.Wait(); !reflect.DeepEqual(serial, together) {
			t.Errorf("%s gave other answers on eight threads", method)
		}
	}
}

// The problem is large enough for the laws, the check and the barrier's passes to be shared among threads.
func TestALargeSolveRepeats(t *testing.T) {
	var answers [2][]float64
	var group sync.WaitGroup
	for k := range answers {
		group.Go(func() { answers[k] = solveRing(t, 20_000, "barrier") })
	}
	if group.Wait(); !reflect.DeepEqual(answers[0], answers[1]) {
		t.Error("two solves of one problem differ")
	}
}

func TestThreadsThatFightOverOneProblemGetErrors(t *testing.T) {
	key := ring(t, 50, "ptn")
	var group sync.WaitGroup
	var mutex sync.Mutex
	frees := 0
	for range 8 {
		group.Go(func() {
			for turn := 0; ; turn++ {
				code := goSolve(key, new(cInt))
				if turn > 20 && goFree(key) == 0 {
					mutex.Lock()
					frees++
					mutex.Unlock()
				}
				if code != 0 && code != codeOf(errBusy) {
					if code != codeOf(errHandle) {
						t.Errorf("a solve gave %d", code)
					}
					return
				}
			}
		})
	}
	if group.Wait(); frees != 1 {
		t.Errorf("the problem was freed %d times", frees)
	}
}

func TestAPanicIsAnErrorAndLeavesTheProblemUsable(t *testing.T) {
	const internal = 8
	key := ring(t, 50, "ptn")
	if code := with(key, func(h *handle) error { return h.options.Set(h.file.Format, "") }); code != internal {
		t.Errorf("a nil pointer in an entry point gave %d", code)
	}
	with(key, func(h *handle) error {
		h.options.Callback = func(*model.Iterate) error { panic("a fault inside a method") }
		return nil
	})
	if code := goSolve(key, new(cInt)); code != internal {
		t.Errorf("a panic in a solve gave %d", code)
	}
	if code := goSetIterateCallback(key, _Ctype_host_callback{}) | goSolve(key, new(cInt)) | goFree(key); code != 0 {
		t.Errorf("the next solve gave %d", code)
	}
}

// Package parallel carries a worker's panic back to the caller. On any other goroutine, one would end the host.
func TestOnlyPackageParallelStartsGoroutines(t *testing.T) {
	files := token.NewFileSet()
	err := filepath.WalkDir("../core", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(files, path, nil, parser.SkipObjectResolution)
		if err != nil || file.Name.Name == "parallel" {
			return err
		}
		for node := range ast.Preorder(file) {
			_, starts := node.(*ast.GoStmt)
			if call, ok := node.(*ast.SelectorExpr); starts || ok && (call.Sel.Name == "Go" || call.Sel.Name == "AfterFunc") {
				t.Errorf("%s starts a goroutine", files.Position(node.Pos()))
			}
		}
		return nil
	})
	if err != nil || files.Base() == 1 {
		t.Fatalf("the sources were not read: %v", err)
	}
}
