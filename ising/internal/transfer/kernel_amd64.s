#include "go_asm.h"
#include "textflag.h"

// LARGEST leaves the largest of the four lanes of Y8 in X8.
#define LARGEST \
	VEXTRACTF128 $1, Y8, X0; \
	VMAXPD       X0, X8, X8; \
	VUNPCKHPD    X8, X8, X0; \
	VMAXSD       X0, X8, X8

// func stepForwardAVX2(next, before *float64, half int, st *step) float64
TEXT ·stepForwardAVX2(SB), NOSPLIT, $0-40
	MOVQ         next+0(FP), DI
	MOVQ         before+8(FP), SI
	MOVQ         half+16(FP), CX
	MOVQ         st+24(FP), AX
	LEAQ         (SI)(CX*8), DX
	VBROADCASTSD step_scale(AX), Y0
	VBROADCASTSD step_up(AX), Y10
	VBROADCASTSD step_up+8(AX), Y11
	VMULPD       Y0, Y10, Y10          // same
	VMULPD       Y0, Y11, Y11          // differ
	VMOVUPD      step_side(AX), Y12
	VXORPD       Y8, Y8, Y8
	VXORPD       Y9, Y9, Y9

loop:
	VPERMPD   $0xd8, (SI), Y0 // states 0 2 1 3, so that unpacking restores the order
	VPERMPD   $0xd8, (DX), Y1
	VMULPD    Y10, Y0, Y2
	VMULPD    Y11, Y1, Y3
	VMULPD    Y11, Y0, Y4
	VMULPD    Y10, Y1, Y5
	VADDPD    Y3, Y2, Y2      // label 0
	VADDPD    Y5, Y4, Y4      // label 1
	VUNPCKLPD Y4, Y2, Y0
	VUNPCKHPD Y4, Y2, Y1
	VMULPD    Y12, Y0, Y0
	VMULPD    Y12, Y1, Y1
	VMOVUPD   Y0, (DI)
	VMOVUPD   Y1, 32(DI)
	VMAXPD    Y0, Y8, Y8
	VMAXPD    Y1, Y9, Y9
	ADDQ      $32, SI
	ADDQ      $32, DX
	ADDQ      $64, DI
	SUBQ      $4, CX
	JNZ       loop

	VMAXPD Y9, Y8, Y8
	LARGEST
	VMOVSD X8, ret+32(FP)
	VZEROUPPER
	RET

// func stepBackAVX2(earlier, after, before *float64, half int, st *step, j *joint) float64
TEXT ·stepBackAVX2(SB), NOSPLIT, $0-56
	MOVQ         earlier+0(FP), DI
	MOVQ         after+8(FP), BX
	MOVQ         before+16(FP), SI
	MOVQ         half+24(FP), CX
	MOVQ         st+32(FP), AX
	MOVQ         CX, DX
	VBROADCASTSD step_scale(AX), Y0
	VBROADCASTSD step_up(AX), Y10       // same
	VBROADCASTSD step_up+8(AX), Y11     // differ
	VMULPD       step_side(AX), Y0, Y12
	VXORPD       Y6, Y6, Y6
	VXORPD       Y7, Y7, Y7
	VXORPD       Y8, Y8, Y8
	VXORPD       Y13, Y13, Y13
	VXORPD       Y14, Y14, Y14

loop:
	VMULPD    (BX), Y12, Y2
	VMULPD    32(BX), Y12, Y3
	VUNPCKLPD Y3, Y2, Y0            // label 0 after states 0 2 1 3
	VUNPCKHPD Y3, Y2, Y1            // label 1
	VMULPD    Y10, Y0, Y2
	VMULPD    Y11, Y1, Y3
	VMULPD    Y11, Y0, Y4
	VMULPD    Y10, Y1, Y5
	VADDPD    Y3, Y2, Y2
	VADDPD    Y5, Y4, Y4
	VMAXPD    Y2, Y4, Y3
	VMAXPD    Y3, Y8, Y8
	VPERMPD   $0xd8, Y2, Y2
	VPERMPD   $0xd8, Y4, Y4
	VMOVUPD   Y2, (DI)
	VMOVUPD   Y4, (DI)(DX*8)
	VPERMPD   $0xd8, (SI), Y2
	VPERMPD   $0xd8, (SI)(DX*8), Y3
	VMULPD    Y0, Y2, Y4
	VMULPD    Y1, Y2, Y5
	VMULPD    Y0, Y3, Y0
	VMULPD    Y1, Y3, Y1
	VADDPD    Y4, Y6, Y6
	VADDPD    Y5, Y7, Y7
	VADDPD    Y0, Y13, Y13
	VADDPD    Y1, Y14, Y14
	ADDQ      $32, SI
	ADDQ      $32, DI
	ADDQ      $64, BX
	SUBQ      $4, CX
	JNZ       loop

	MOVQ    j+40(FP), AX
	VHADDPD Y7, Y6, Y0   // the joint weights with label 0 above, from lanes 0 2 1 3
	VHADDPD Y14, Y13, Y1 // with label 1 above
	VMOVUPD Y0, (AX)
	VMOVUPD Y1, 32(AX)
	LARGEST
	VMOVSD  X8, ret+48(FP)
	VZEROUPPER
	RET
