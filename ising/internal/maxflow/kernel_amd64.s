#include "go_asm.h"
#include "textflag.h"

// START sets Y14 to sign bits, and the count Y13 and the index CX to zero.
#define START \
	VPCMPEQD Y14, Y14, Y14; \
	VPSLLD   $31, Y14, Y14; \
	VPXOR    Y13, Y13, Y13; \
	XORQ     CX, CX

// STEP takes surpluses Y0 and Y1, flow Y2, capacity Y3 and share Y12. It leaves
// the new flow in Y5, updates the surpluses, and counts conflicts.
#define STEP \
	VXORPS Y0, Y1, Y6;     \
	VSUBPS Y1, Y0, Y4;     \
	VMULPS Y12, Y4, Y4;    \
	VADDPS Y2, Y4, Y4;     \
	VMINPS Y3, Y4, Y5;     \
	VXORPS Y14, Y3, Y3;    \
	VMAXPS Y3, Y5, Y5;     \
	VCMPPS $4, Y2, Y5, Y4; \
	VSUBPS Y2, Y5, Y2;     \
	VSUBPS Y2, Y0, Y0;     \
	VADDPS Y2, Y1, Y1;     \
	VANDPS Y4, Y6, Y6;     \
	VPSRLD $31, Y6, Y6;    \
	VPADDD Y6, Y13, Y13

// TOTAL adds up the lanes of the count in AX.
#define TOTAL \
	VEXTRACTI128 $1, Y13, X0; \
	VPADDD       X13, X0, X0; \
	VPHADDD      X0, X0, X0;  \
	VPHADDD      X0, X0, X0;  \
	VMOVD        X0, AX;      \
	VZEROUPPER

// func relaxRowsAVX2(a, b, flow, capacity *float32, n int, share float32) int
TEXT ·relaxRowsAVX2(SB), NOSPLIT, $0-56
	MOVQ         a+0(FP), AX
	MOVQ         b+8(FP), BX
	MOVQ         flow+16(FP), SI
	MOVQ         capacity+24(FP), DI
	MOVQ         n+32(FP), DX
	VBROADCASTSS share+40(FP), Y12
	START

next:
	VMOVUPS (AX)(CX*4), Y0
	VMOVUPS (BX)(CX*4), Y1
	VMOVUPS (SI)(CX*4), Y2
	VMOVUPS (DI)(CX*4), Y3
	STEP
	VMOVUPS Y0, (AX)(CX*4)
	VMOVUPS Y1, (BX)(CX*4)
	VMOVUPS Y5, (SI)(CX*4)
	ADDQ    $8, CX
	CMPQ    CX, DX
	JLT     next
	TOTAL
	MOVQ    AX, ret+48(FP)
	RET

// func relaxPairsAVX2(surplus, flow, capacity *float32, n int, share float32) int
//
// It takes sixteen nodes at a time and deals them into even and odd ones.
TEXT ·relaxPairsAVX2(SB), NOSPLIT, $0-48
	MOVQ         surplus+0(FP), AX
	MOVQ         flow+8(FP), SI
	MOVQ         capacity+16(FP), DI
	MOVQ         n+24(FP), DX
	VBROADCASTSS share+32(FP), Y12
	START

next:
	VMOVUPS   (AX)(CX*4), Y7
	VMOVUPS   32(AX)(CX*4), Y8
	VSHUFPS   $0x88, Y8, Y7, Y0
	VSHUFPS   $0xdd, Y8, Y7, Y1
	VMOVUPS   (SI)(CX*4), Y7
	VMOVUPS   32(SI)(CX*4), Y8
	VSHUFPS   $0x88, Y8, Y7, Y2
	VSHUFPS   $0xdd, Y8, Y7, Y9
	VMOVUPS   (DI)(CX*4), Y3
	VSHUFPS   $0x88, 32(DI)(CX*4), Y3, Y3
	STEP
	VUNPCKLPS Y1, Y0, Y7
	VUNPCKHPS Y1, Y0, Y8
	VMOVUPS   Y7, (AX)(CX*4)
	VMOVUPS   Y8, 32(AX)(CX*4)
	VUNPCKLPS Y9, Y5, Y7
	VUNPCKHPS Y9, Y5, Y8
	VMOVUPS   Y7, (SI)(CX*4)
	VMOVUPS   Y8, 32(SI)(CX*4)
	ADDQ      $16, CX
	CMPQ      CX, DX
	JLT       next
	TOTAL
	MOVQ      AX, ret+40(FP)
	RET

// func scaleAVX2(dst, src *float32, n int, a, b, limit float32)
TEXT ·scaleAVX2(SB), NOSPLIT, $0-36
	MOVQ         dst+0(FP), DI
	MOVQ         src+8(FP), SI
	MOVQ         n+16(FP), DX
	VBROADCASTSS a+24(FP), Y1
	VBROADCASTSS b+28(FP), Y2
	VBROADCASTSS limit+32(FP), Y3
	START
	VXORPS       Y14, Y3, Y4

next:
	VMULPS     (SI)(CX*4), Y1, Y0
	PREFETCHT1 512(SI)(CX*4) // the next tile
	VMULPS     Y2, Y0, Y0
	VMINPS     Y3, Y0, Y0
	VMAXPS     Y4, Y0, Y0
	VROUNDPS   $3, Y0, Y0
	VMOVUPS    Y0, (DI)(CX*4)
	ADDQ       $8, CX
	CMPQ       CX, DX
	JLT        next
	VZEROUPPER
	RET

// WHOLE turns the whole doubles in a register, all below 2^51, into integers.
// Y15 holds 1.5·2^52, which lines their units up with the lowest bit.
#define WHOLE(reg) \
	VADDPD Y15, reg, reg; \
	VPSUBQ Y15, reg, reg

// ARC takes a flow X0 that leaves four nodes, and its capacity. It leaves the
// residuals in reg, lowers the surpluses Y8, and adds the open bits to X9.
#define ARC(reg, direction, capacity) \
	VMOVUPS   capacity, X1;           \
	VSUBPS    X0, X1, X2;             \
	VADDPS    X0, X1, X3;             \
	VPCMPGTD  X14, X2, X2;            \
	VPCMPGTD  X14, X3, X3;            \
	VPADDD    X3, X3, X3;             \
	VPADDD    X3, X2, X2;             \
	VPSLLD    $(8*direction), X2, X2; \
	VPSUBD    X2, X9, X9;             \
	VCVTPS2PD X0, Y0;                 \
	VCVTPS2PD X1, Y1;                 \
	VSUBPD    Y0, Y8, Y8;             \
	VSUBPD    Y0, Y1, reg;            \
	WHOLE(reg)

// func exportAVX2(r *relaxation, at, above int, surplus, residual *int64, open *uint8, n int)
TEXT ·exportAVX2(SB), NOSPLIT, $0-56
	MOVQ         r+0(FP), CX
	MOVQ         at+8(FP), AX
	MOVQ         above+16(FP), BX
	LEAQ         (CX)(AX*4), AX
	LEAQ         (CX)(BX*4), BX
	MOVQ         surplus+24(FP), SI
	MOVQ         residual+32(FP), DI
	MOVQ         open+40(FP), DX
	MOVQ         $0x4338000000000000, CX
	VMOVQ        CX, X15
	VPBROADCASTQ X15, Y15
	VPXOR        X14, X14, X14
	MOVQ         n+48(FP), CX

next:
	VCVTPS2PD relaxation_field(AX), Y8
	VPXOR     X9, X9, X9
	VROUNDPS  $3, relaxation_rightFlow(AX), X0
	ARC(Y4, const_right, relaxation_rightCapacity(AX))
	VROUNDPS  $3, (relaxation_rightFlow-4)(AX), X0
	VSUBPS    X0, X14, X0
	ARC(Y5, const_left, (relaxation_rightCapacity-4)(AX))
	VROUNDPS  $3, relaxation_downFlow(AX), X0
	ARC(Y6, const_down, relaxation_downCapacity(AX))
	VROUNDPS  $3, relaxation_downFlow(BX), X0
	VSUBPS    X0, X14, X0
	ARC(Y7, const_up, relaxation_downCapacity(BX))
	WHOLE(Y8)
	VMOVDQU   Y8, (SI)
	VMOVDQU   X9, (DX)

	// From a register for each direction to one for each node.
	VPUNPCKLQDQ Y5, Y4, Y0
	VPUNPCKHQDQ Y5, Y4, Y1
	VPUNPCKLQDQ Y7, Y6, Y2
	VPUNPCKHQDQ Y7, Y6, Y3
	VPERM2I128  $0x20, Y2, Y0, Y4
	VPERM2I128  $0x20, Y3, Y1, Y5
	VPERM2I128  $0x31, Y2, Y0, Y6
	VPERM2I128  $0x31, Y3, Y1, Y7
	VMOVDQU     Y4, (DI)
	VMOVDQU     Y5, 32(DI)
	VMOVDQU     Y6, 64(DI)
	VMOVDQU     Y7, 96(DI)
	ADDQ        $16, AX
	ADDQ        $16, BX
	ADDQ        $16, DX
	ADDQ        $32, SI
	ADDQ        $128, DI
	SUBQ        $4, CX
	JGT         next
	VZEROUPPER
	RET

// func markRootsAVX2(nodes *node, surplus *int64) uint64
TEXT ·markRootsAVX2(SB), NOSPLIT, $0-24
	MOVQ     nodes+0(FP), DI
	MOVQ     surplus+8(FP), SI
	VPXOR    Y0, Y0, Y0
	VPCMPEQD Y1, Y1, Y1
	VPSRLQ   $33, Y1, Y2 // unreached
	VPSLLQ   $32, Y1, Y1 // noArc
	XORQ     AX, AX
	MOVQ     $60, CX

next:
	VPCMPGTQ  (SI)(CX*8), Y0, Y3
	VMOVMSKPD Y3, BX
	SHLQ      $4, AX
	ORQ       BX, AX
	VPANDN    Y2, Y3, Y3
	VPOR      Y1, Y3, Y3
	VMOVDQU   Y3, (DI)(CX*8)
	SUBQ      $4, CX
	JGE       next
	VZEROUPPER
	MOVQ      AX, ret+16(FP)
	RET

// func largestBitsAVX2(weights *float32, n int, mask uint32) uint32
TEXT ·largestBitsAVX2(SB), NOSPLIT, $0-28
	MOVQ         weights+0(FP), SI
	MOVQ         n+8(FP), CX
	VBROADCASTSS mask+16(FP), Y1
	VPXOR        Y0, Y0, Y0

next:
	PREFETCHT0   2048(SI)
	VPAND        (SI), Y1, Y2
	VPMAXUD      Y2, Y0, Y0
	ADDQ         $32, SI
	SUBQ         $8, CX
	JGT          next
	VEXTRACTI128 $1, Y0, X2
	VPMAXUD      X2, X0, X0
	VPSHUFD      $0x4e, X0, X2
	VPMAXUD      X2, X0, X0
	VPSHUFD      $0xb1, X0, X2
	VPMAXUD      X2, X0, X0
	VMOVD        X0, AX
	VZEROUPPER
	MOVL         AX, ret+24(FP)
	RET
