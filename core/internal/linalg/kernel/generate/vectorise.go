package main

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"strconv"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// vectoriseLoops translates each function of the network barrier's loops.go. One takes float64 numbers and slices, and is
// a single range loop over independent elements. Its statements are
//
//	name := value                        slice[j] = value, or += or -=
//	result += value                      result = vec.Max(result, value)
//
// and a value is made of numbers, names, slice[j], + - * /, math.Abs, vec.Min, vec.Max and zeroIf(a == b, otherwise).
func vectoriseLoops() {
	file, err := parser.ParseFile(token.NewFileSet(), "../../../method/barrier/flow/loops/loops.go", nil, 0)
	if err != nil {
		panic(err)
	}
	for _, declaration := range file.Decls {
		if f, ok := declaration.(*ast.FuncDecl); ok {
			both(f.Name.Name+"Vector", types.ExprString(f.Type), func(s isa) { s.vectorise(f) })
		}
	}
}

// loop is the state of one function's translation.
type loop struct {
	isa
	index   Register
	slices  map[string]Register
	locals  map[string]VecVirtual
	results map[string]*accumulator
	tail    Register // the mask of the last elements, or nil before them
}

type accumulator struct {
	VecVirtual
	combine func(...Op)
}

func (s isa) vectorise(f *ast.FuncDecl) {
	l := &loop{isa: s, index: GP64(), slices: map[string]Register{}, locals: map[string]VecVirtual{}, results: map[string]*accumulator{}}
	left := GP64() // the shortest length, so that no slice is overrun
	MOVQ(I32(-1), left)
	for _, field := range f.Type.Params.List {
		if _, isSlice := field.Type.(*ast.ArrayType); isSlice {
			for _, name := range field.Names {
				l.slices[name.Name] = Load(Param(name.Name).Base(), GP64())
				CMPQ(address(Param(name.Name).Len()), left)
				CMOVQCS(address(Param(name.Name).Len()), left)
			}
		}
	}
	var results []*ast.Ident
	if f.Type.Results != nil {
		results = f.Type.Results.List[0].Names
	}
	for _, name := range results {
		l.results[name.Name] = &accumulator{VecVirtual: s.zero()}
	}
	body := func() {
		for _, statement := range f.Body.List[0].(*ast.RangeStmt).Body.List {
			l.assign(statement.(*ast.AssignStmt))
		}
	}
	XORQ(l.index, l.index)
	whileAtLeast(left, s.lanes+1, func() {
		body()
		advance(left, s.lanes, l.index)
	})
	l.tail = s.mask(left)
	body()
	for k, name := range results {
		total := l.results[name.Name]
		result(s.reduce(total.VecVirtual, total.combine), k)
	}
}

func (l *loop) element(e *ast.IndexExpr) Mem {
	return Mem{Base: l.slices[e.X.(*ast.Ident).Name], Index: l.index, Scale: 1}
}

func (l *loop) assign(statement *ast.AssignStmt) {
	value := statement.Rhs[0]
	switch target := statement.Lhs[0].(type) {
	case *ast.IndexExpr:
		if operator, ok := map[token.Token]token.Token{token.ADD_ASSIGN: token.ADD, token.SUB_ASSIGN: token.SUB}[statement.Tok]; ok {
			value = &ast.BinaryExpr{X: target, Op: operator, Y: value}
		}
		l.store(l.value(value), l.element(target), l.tail)
	case *ast.Ident:
		if statement.Tok == token.DEFINE {
			l.locals[target.Name] = l.value(value)
			return
		}
		total := l.results[target.Name]
		total.combine = VADDPD
		if statement.Tok == token.ASSIGN {
			total.combine, value = VMAXPD, value.(*ast.CallExpr).Args[1]
		}
		term := l.vector()
		VMOVAPD(l.value(value), term)
		l.keep(term, l.tail)
		total.combine(total.VecVirtual, term, total.VecVirtual)
	}
}

// value emits an expression, and returns a register that must not be changed.
func (l *loop) value(expression ast.Expr) VecVirtual {
	apply := func(instruction func(...Op), second, first Op) VecVirtual {
		v := l.vector()
		instruction(second, first, v)
		return v
	}
	switch e := expression.(type) {
	case *ast.ParenExpr:
		return l.value(e.X)
	case *ast.BasicLit:
		if number, err := strconv.ParseFloat(e.Value, 64); err == nil {
			return l.load(constant(number), nil)
		}
	case *ast.Ident:
		if v, ok := l.locals[e.Name]; ok {
			return v
		}
		return l.scalar(e.Name)
	case *ast.IndexExpr:
		return l.load(l.element(e), l.tail)
	case *ast.UnaryExpr:
		if e.Op == token.SUB {
			return apply(VXORPD, bits(1<<63), l.value(e.X))
		}
	case *ast.BinaryExpr:
		if instruction, ok := map[token.Token]func(...Op){token.ADD: VADDPD, token.SUB: VSUBPD, token.MUL: VMULPD, token.QUO: VDIVPD}[e.Op]; ok {
			return apply(instruction, l.value(e.Y), l.value(e.X))
		}
	case *ast.CallExpr:
		// Beside a NaN, the instructions return their second operand, and package vec its first.
		switch types.ExprString(e.Fun) {
		case "math.Abs":
			return apply(VANDPD, bits(magnitudeBits), l.value(e.Args[0]))
		case "vec.Min":
			return apply(VMINPD, l.value(e.Args[0]), l.value(e.Args[1]))
		case "vec.Max":
			return apply(VMAXPD, l.value(e.Args[0]), l.value(e.Args[1]))
		case "zeroIf":
			if test, ok := e.Args[0].(*ast.BinaryExpr); ok && test.Op == token.EQL {
				return l.zeroIfEqual(l.value(test.X), l.value(test.Y), l.value(e.Args[1]))
			}
		}
	}
	panic(fmt.Sprint("cannot vectorise ", types.ExprString(expression)))
}

func (s isa) zeroIfEqual(a, b, otherwise VecVirtual) VecVirtual {
	const unequal = U8(4)
	v, mask := s.vector(), Register(s.vector())
	if s == avx512 {
		mask = K()
	}
	VCMPPD(unequal, a, b, mask)
	VMOVAPD(otherwise, v)
	s.keep(v, mask)
	return v
}
