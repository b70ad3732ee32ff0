#include "go_asm.h"
#include "textflag.h"
#include "loops_amd64.h"

// The sums are in Y0 to Y7: two registers for each of four pixels, or in a gradient
// for each of four inputs. Y8 and Y9 hold what the four share, and Y12 to Y15 the
// limits and shifts.

// EACH applies F to each pixel's number, input address and sums.
#define EACH(F) F(0, R8, Y0, Y1); F(1, R9, Y2, Y3); F(2, R10, Y4, Y5); F(3, R11, Y6, Y7)

#define BIAS(i, r, a, b) VMOVUPS (BX), a; VMOVUPS 32(BX), b
#define BEGIN LOCATE4; EACH(BIAS)
#define SHARE(r) VMOVUPS (r), Y8; VMOVUPS 32(r), Y9

// Integers.

#define INTEGER(i, r, a, b) \
	VPBROADCASTD (r)(AX*1), Y10; \
	VPMADDWD     Y10, Y8, Y11; \
	VPMADDWD     Y10, Y9, Y10; \
	VPADDD       Y11, a, a; \
	VPADDD       Y10, b, b
#define STEP_INTEGER SHARE(SI); EACH(INTEGER)

// The floor and the ceiling are applied after narrowing, which saturates.
#define LIMITS \
	VPBROADCASTW call_floor(DI), Y12; \
	MOVL         $const_Ceiling, AX; \
	VMOVD        AX, X13; \
	VPBROADCASTW X13, Y13; \
	MOVQ         call_shifts(DI), AX; \
	VMOVUPS      (AX), Y14; \
	VMOVUPS      32(AX), Y15

#define WIDEN_ADD(at, a) VPMOVSXWD at(R9)(AX*1), Y10; VPADDD Y10, a, a

#define SHIFT(i, r, a, b) VPSRAVD Y14, a, a; VPSRAVD Y15, b, b
#define ADD_INTEGER(i, r, a, b) OFFSET(i); WIDEN_ADD(0, a); WIDEN_ADD(16, b)

// Packing works within the halves of a register, so the quarters are put back in order.
#define STORE_INTEGER(i, r, a, b) \
	OFFSET(i); \
	VPACKSSDW b, a, a; \
	VPERMQ    $0xd8, a, a; \
	VPMAXSW   Y12, a, a; \
	VPMINSW   Y13, a, a; \
	VMOVUPS   a, (R8)(AX*1)
#define END_INTEGERS LIMITS; END_INTEGER(EACH, SHIFT, ADD_INTEGER, STORE_INTEGER)

// func integerAVX2x16(c *call)
TEXT ·integerAVX2x16(SB), NOSPLIT, $16-8
	CONVOLVE(4, BEGIN, STEP_INTEGER, END_INTEGERS)

// Floats.

#define MULTIPLY_ADD(a, b) VFMADD231PS Y10, Y8, a; VFMADD231PS Y10, Y9, b
#define FLOAT(i, r, a, b) VBROADCASTSS (r)(AX*1), Y10; MULTIPLY_ADD(a, b)
#define STEP_FLOAT SHARE(SI); EACH(FLOAT)

#define FLOOR VBROADCASTSS call_floor(DI), Y12; VPXOR Y13, Y13, Y13

// PASS keeps the sums whose gate is above zero. Comparison 1 is "less than".
#define PASS(at, a) VCMPPS $1, at(R10)(AX*1), Y13, Y10; VANDPS Y10, a, a
#define RAISE(at, a) VMAXPS a, Y12, a; VMOVUPS a, at(R8)(AX*1)

#define ADD_FLOAT(i, r, a, b) OFFSET(i); VADDPS (R9)(AX*1), a, a; VADDPS 32(R9)(AX*1), b, b
#define GATE(i, r, a, b) OFFSET(i); PASS(0, a); PASS(32, b)
#define STORE_FLOAT(i, r, a, b) OFFSET(i); RAISE(0, a); RAISE(32, b)
#define END_FLOATS FLOOR; END_FLOAT(EACH, ADD_FLOAT, GATE, STORE_FLOAT)

// func floatAVX2x16(c *call)
TEXT ·floatAVX2x16(SB), NOSPLIT, $16-8
	CONVOLVE(4, BEGIN, STEP_FLOAT, END_FLOATS)

// Gradients.

#define LOAD(i, r, a, b) VMOVUPS (SI), a; VMOVUPS 32(SI), b; ADDQ DX, SI
#define PRODUCT(i, r, a, b) VBROADCASTSS (4*i)(AX), Y10; MULTIPLY_ADD(a, b)
#define SAVE(i, r, a, b) VMOVUPS a, (SI); VMOVUPS b, 32(SI); ADDQ DX, SI
#define STEP_GRADIENT SHARE(BX); EACH(PRODUCT)

// func gradientAVX2x16(c *call)
TEXT ·gradientAVX2x16(SB), NOSPLIT, $0-8
	GRADIENT(EACH(LOAD), STEP_GRADIENT, EACH(SAVE))
