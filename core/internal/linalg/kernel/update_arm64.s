//go:build !purego

#include "textflag.h"

// Go's assembler lacks these two, so they are encoded from the numbers of their registers.
// FMLA Vd.2D, Vn.2D, Vm.D[lane]: d += n m[lane].
#define FMLA(d, n, m, lane) WORD $(0x4fc01000 | (m)<<16 | (lane)<<11 | (n)<<5 | (d))
// FSUB Vd.2D, Vd.2D, Vm.2D: d -= m.
#define FSUB(d, m) WORD $(0x4ee0d400 | (m)<<16 | (d)<<5 | (d))

// Sums are in V0 to V23, six to a column. V24 to V29 hold a column of L, and V30 and V31 one of W.

// ADD_ROWS adds the products of two rows, which are in register 24+i, to all four columns.
#define ADD_ROWS(i) \
	FMLA(i, 24+i, 30, 0); \
	FMLA(6+i, 24+i, 30, 1); \
	FMLA(12+i, 24+i, 31, 0); \
	FMLA(18+i, 24+i, 31, 1)

#define ZERO(a, b, c, d) \
	VEOR a.B16, a.B16, a.B16; \
	VEOR b.B16, b.B16, b.B16; \
	VEOR c.B16, c.B16, c.B16; \
	VEOR d.B16, d.B16, d.B16

// ARGUMENTS turns the strides into bytes.
#define ARGUMENTS \
	MOVD cols+0(FP), R0; \
	MOVD depth+8(FP), R1; \
	MOVD l+16(FP), R2; \
	MOVD ldl+24(FP), R3; \
	MOVD w+32(FP), R4; \
	MOVD ldw+40(FP), R5; \
	MOVD src+48(FP), R6; \
	MOVD lds+56(FP), R7; \
	MOVD dst+64(FP), R8; \
	MOVD ldd+72(FP), R9; \
	LSL  $3, R3; \
	LSL  $3, R5; \
	LSL  $3, R7; \
	LSL  $3, R9

// NEXT_COLUMN leaves if that was the last one asked for.
#define NEXT_COLUMN \
	ADD R7, R6; \
	ADD R9, R8; \
	SUB $1, R0; \
	CBZ R0, done

// STORE_TALL and STORE_SHORT store a column of src, less the sums that begin at a register.
#define STORE_TALL(sums) \
	FLDPQ (R6), (F24, F25); \
	FLDPQ 32(R6), (F26, F27); \
	FLDPQ 64(R6), (F28, F29); \
	FSUB(24, sums); \
	FSUB(25, sums+1); \
	FSUB(26, sums+2); \
	FSUB(27, sums+3); \
	FSUB(28, sums+4); \
	FSUB(29, sums+5); \
	FSTPQ (F24, F25), (R8); \
	FSTPQ (F26, F27), 32(R8); \
	FSTPQ (F28, F29), 64(R8)

#define STORE_SHORT(sums) \
	FLDPQ (R6), (F24, F25); \
	FSUB(24, sums); \
	FSUB(25, sums+1); \
	FSTPQ (F24, F25), (R8)

// func tallUpdate(cols, depth int, l *float64, ldl int, w *float64, ldw int, src *float64, lds int, dst *float64, ldd int)
TEXT ·tallUpdate(SB), NOSPLIT, $0-80
	ARGUMENTS
	ZERO(V0, V6, V12, V18)
	ZERO(V1, V7, V13, V19)
	ZERO(V2, V8, V14, V20)
	ZERO(V3, V9, V15, V21)
	ZERO(V4, V10, V16, V22)
	ZERO(V5, V11, V17, V23)

products:
	FLDPQ (R4), (F30, F31)
	FLDPQ (R2), (F24, F25)
	FLDPQ 32(R2), (F26, F27)
	FLDPQ 64(R2), (F28, F29)
	ADD   R3, R2
	ADD   R5, R4
	ADD_ROWS(0)
	ADD_ROWS(1)
	ADD_ROWS(2)
	ADD_ROWS(3)
	ADD_ROWS(4)
	ADD_ROWS(5)
	SUB   $1, R1
	CBNZ  R1, products

	STORE_TALL(0)
	NEXT_COLUMN
	STORE_TALL(6)
	NEXT_COLUMN
	STORE_TALL(12)
	NEXT_COLUMN
	STORE_TALL(18)

done:
	RET

// func shortUpdate(cols, depth int, l *float64, ldl int, w *float64, ldw int, src *float64, lds int, dst *float64, ldd int)
TEXT ·shortUpdate(SB), NOSPLIT, $0-80
	ARGUMENTS
	ZERO(V0, V6, V12, V18)
	ZERO(V1, V7, V13, V19)

products:
	FLDPQ (R4), (F30, F31)
	FLDPQ (R2), (F24, F25)
	ADD   R3, R2
	ADD   R5, R4
	ADD_ROWS(0)
	ADD_ROWS(1)
	SUB   $1, R1
	CBNZ  R1, products

	STORE_SHORT(0)
	NEXT_COLUMN
	STORE_SHORT(6)
	NEXT_COLUMN
	STORE_SHORT(12)
	NEXT_COLUMN
	STORE_SHORT(18)

done:
	RET
