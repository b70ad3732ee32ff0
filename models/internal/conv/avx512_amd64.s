#include "go_asm.h"
#include "textflag.h"
#include "loops_amd64.h"

// The sums are in Z0 to Z15: two registers for each of eight pixels, or in a gradient
// for each of eight inputs. The loops for 16 channels use the first of each two.
// Z16 and Z17 hold what the eight share, and Z20 to Z23 the limits and shifts.

// EACH applies F to each pixel's number, input address and sums.
#define EACH(F) \
	F(0, R8, Z0, Z1); F(1, R9, Z2, Z3); F(2, R10, Z4, Z5); F(3, R11, Z6, Z7); \
	F(4, R12, Z8, Z9); F(5, R13, Z10, Z11); F(6, R14, Z12, Z13); F(7, R15, Z14, Z15)

#define BIAS16(i, r, a, b) VMOVUPS (BX), a
#define BIAS32(i, r, a, b) VMOVUPS (BX), a; VMOVUPS 64(BX), b
#define BEGIN16 LOCATE8; EACH(BIAS16)
#define BEGIN32 LOCATE8; EACH(BIAS32)

#define SHARE16(r) VMOVUPS (r), Z16
#define SHARE32(r) VMOVUPS (r), Z16; VMOVUPS 64(r), Z17

// Integers.

#define INTEGER16(i, r, a, b) VPDPWSSD.BCST (r)(AX*1), Z16, a
#define INTEGER32(i, r, a, b) VPBROADCASTD (r)(AX*1), Z18; VPDPWSSD Z18, Z16, a; VPDPWSSD Z18, Z17, b
#define STEP_INTEGER16 SHARE16(SI); EACH(INTEGER16)
#define STEP_INTEGER32 SHARE32(SI); EACH(INTEGER32)

#define LIMITS \
	VPBROADCASTD call_floor(DI), Z20; \
	MOVL         $const_Ceiling, AX; \
	VPBROADCASTD AX, Z21; \
	MOVQ         call_shifts(DI), AX; \
	VMOVUPS      (AX), Z22

#define WIDEN_ADD(at, a) VPMOVSXWD at(R9)(AX*1), Z18; VPADDD Z18, a, a
#define NARROW(at, a) VPMAXSD Z20, a, a; VPMINSD Z21, a, a; VPMOVDW a, at(R8)(AX*1)

#define SHIFT16(i, r, a, b) VPSRAVD Z22, a, a
#define SHIFT32(i, r, a, b) VPSRAVD Z22, a, a; VPSRAVD Z23, b, b
#define ADD_INTEGER16(i, r, a, b) OFFSET(i); WIDEN_ADD(0, a)
#define ADD_INTEGER32(i, r, a, b) OFFSET(i); WIDEN_ADD(0, a); WIDEN_ADD(32, b)
#define STORE_INTEGER16(i, r, a, b) OFFSET(i); NARROW(0, a)
#define STORE_INTEGER32(i, r, a, b) OFFSET(i); NARROW(0, a); NARROW(32, b)
#define END_INTEGER16 LIMITS; END_INTEGER(EACH, SHIFT16, ADD_INTEGER16, STORE_INTEGER16)
#define END_INTEGER32 LIMITS; VMOVUPS 64(AX), Z23; END_INTEGER(EACH, SHIFT32, ADD_INTEGER32, STORE_INTEGER32)

// func integerAVX512x16(c *call)
TEXT ·integerAVX512x16(SB), NOSPLIT, $16-8
	CONVOLVE(8, BEGIN16, STEP_INTEGER16, END_INTEGER16)

// func integerAVX512x32(c *call)
TEXT ·integerAVX512x32(SB), NOSPLIT, $16-8
	CONVOLVE(8, BEGIN32, STEP_INTEGER32, END_INTEGER32)

// Floats.

#define FLOAT16(i, r, a, b) VFMADD231PS.BCST (r)(AX*1), Z16, a
#define FLOAT32(i, r, a, b) VBROADCASTSS (r)(AX*1), Z18; VFMADD231PS Z18, Z16, a; VFMADD231PS Z18, Z17, b
#define STEP_FLOAT16 SHARE16(SI); EACH(FLOAT16)
#define STEP_FLOAT32 SHARE32(SI); EACH(FLOAT32)

#define FLOOR VBROADCASTSS call_floor(DI), Z20; VPXORD Z21, Z21, Z21

// PASS keeps the sums whose gate is above zero. Comparison 1 is "less than".
#define PASS(at, a) VCMPPS $1, at(R10)(AX*1), Z21, K1; VMOVAPS.Z a, K1, a
#define RAISE(at, a) VMAXPS a, Z20, a; VMOVUPS a, at(R8)(AX*1)

#define ADD_FLOAT16(i, r, a, b) OFFSET(i); VADDPS (R9)(AX*1), a, a
#define ADD_FLOAT32(i, r, a, b) ADD_FLOAT16(i, r, a, b); VADDPS 64(R9)(AX*1), b, b
#define GATE16(i, r, a, b) OFFSET(i); PASS(0, a)
#define GATE32(i, r, a, b) OFFSET(i); PASS(0, a); PASS(64, b)
#define STORE_FLOAT16(i, r, a, b) OFFSET(i); RAISE(0, a)
#define STORE_FLOAT32(i, r, a, b) OFFSET(i); RAISE(0, a); RAISE(64, b)
#define END_FLOAT16 FLOOR; END_FLOAT(EACH, ADD_FLOAT16, GATE16, STORE_FLOAT16)
#define END_FLOAT32 FLOOR; END_FLOAT(EACH, ADD_FLOAT32, GATE32, STORE_FLOAT32)

// func floatAVX512x16(c *call)
TEXT ·floatAVX512x16(SB), NOSPLIT, $16-8
	CONVOLVE(8, BEGIN16, STEP_FLOAT16, END_FLOAT16)

// func floatAVX512x32(c *call)
TEXT ·floatAVX512x32(SB), NOSPLIT, $16-8
	CONVOLVE(8, BEGIN32, STEP_FLOAT32, END_FLOAT32)

// Gradients.

#define LOAD16(i, r, a, b) VMOVUPS (SI), a; ADDQ DX, SI
#define LOAD32(i, r, a, b) VMOVUPS (SI), a; VMOVUPS 64(SI), b; ADDQ DX, SI
#define PRODUCT16(i, r, a, b) VFMADD231PS.BCST (4*i)(AX), Z16, a
#define PRODUCT32(i, r, a, b) VBROADCASTSS (4*i)(AX), Z18; VFMADD231PS Z18, Z16, a; VFMADD231PS Z18, Z17, b
#define SAVE16(i, r, a, b) VMOVUPS a, (SI); ADDQ DX, SI
#define SAVE32(i, r, a, b) VMOVUPS a, (SI); VMOVUPS b, 64(SI); ADDQ DX, SI
#define STEP_GRADIENT16 SHARE16(BX); EACH(PRODUCT16)
#define STEP_GRADIENT32 SHARE32(BX); EACH(PRODUCT32)

// func gradientAVX512x16(c *call)
TEXT ·gradientAVX512x16(SB), NOSPLIT, $0-8
	GRADIENT(EACH(LOAD16), STEP_GRADIENT16, EACH(SAVE16))

// func gradientAVX512x32(c *call)
TEXT ·gradientAVX512x32(SB), NOSPLIT, $0-8
	GRADIENT(EACH(LOAD32), STEP_GRADIENT32, EACH(SAVE32))
