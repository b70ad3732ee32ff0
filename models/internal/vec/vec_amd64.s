#include "textflag.h"

// In every kernel DI is the destination, SI and DX are the sources, AX is the
// index and CX is the length of the whole blocks of eight.

// BLOCKS sets DI, AX and CX, and leaves if there is nothing to do or no AVX2.
#define BLOCKS \
	MOVQ dst_base+0(FP), DI; \
	MOVQ dst_len+8(FP), CX; \
	XORQ AX, AX; \
	CMPB ·useAVX2(SB), $0; \
	JEQ  done; \
	ANDQ $-8, CX; \
	JEQ  done

// BLOCKS_A is BLOCKS for a kernel with one source, and BLOCKS_AB for one with two.
#define BLOCKS_A \
	MOVQ a_base+24(FP), SI; \
	BLOCKS
#define BLOCKS_AB \
	MOVQ b_base+48(FP), DX; \
	BLOCKS_A

// NEXT stores Y0 and repeats. At the end it returns how many values are done.
#define NEXT(result) \
	VMOVUPS Y0, (DI)(AX*4); \
	ADDQ    $8, AX; \
	CMPQ    AX, CX; \
	JLT     loop; \
	VZEROUPPER; \
done: \
	MOVQ    AX, result; \
	RET

// ACCUMULATE adds k, which is in Y8, times Y0 to the destination, and repeats.
#define ACCUMULATE(result) \
	VMULPS Y8, Y0, Y0; \
	VADDPS (DI)(AX*4), Y0, Y0; \
	NEXT(result)

// SPLAT fills a register with a bit pattern.
#define SPLAT(bits, x, y) \
	MOVL         bits, BX; \
	VMOVD        BX, x; \
	VPBROADCASTD x, y

// func addConstantBlocks(dst []float32, k float32) int
TEXT ·addConstantBlocks(SB), NOSPLIT, $0-40
	BLOCKS
	VBROADCASTSS k+24(FP), Y8

loop:
	VADDPS (DI)(AX*4), Y8, Y0
	NEXT(ret+32(FP))

// func addScaledBlocks(dst, a []float32, k float32) int
TEXT ·addScaledBlocks(SB), NOSPLIT, $0-64
	BLOCKS_A
	VBROADCASTSS k+48(FP), Y8

loop:
	VMULPS (SI)(AX*4), Y8, Y0
	VADDPS (DI)(AX*4), Y0, Y0
	NEXT(ret+56(FP))

// func addDistanceBlocks(dst, a, b []float32, k float32) int
TEXT ·addDistanceBlocks(SB), NOSPLIT, $0-88
	BLOCKS_AB
	VBROADCASTSS k+72(FP), Y8
	SPLAT($0x7fffffff, X9, Y9)

loop:
	VMOVUPS (SI)(AX*4), Y0
	VSUBPS  (DX)(AX*4), Y0, Y0
	VANDPS  Y9, Y0, Y0
	ACCUMULATE(ret+80(FP))

// func addStepBlocks(dst, a, b []float32, k, origin, gain float32) int
TEXT ·addStepBlocks(SB), NOSPLIT, $0-96
	BLOCKS_AB
	VBROADCASTSS k+72(FP), Y8
	VBROADCASTSS origin+76(FP), Y10
	VBROADCASTSS gain+80(FP), Y11
	SPLAT($0x7fffffff, X9, Y9)
	SPLAT($0xbf800000, X12, Y12) // -1
	SPLAT($0x3f800000, X13, Y13) // 1

loop:
	VMOVUPS (SI)(AX*4), Y0
	VSUBPS  (DX)(AX*4), Y0, Y0
	VANDPS  Y9, Y0, Y0
	VSUBPS  Y10, Y0, Y0
	VMULPS  Y11, Y0, Y0
	VMAXPS  Y12, Y0, Y0
	VMINPS  Y13, Y0, Y0
	ACCUMULATE(ret+88(FP))

// func addAgreementBlocks(dst, a, b []float32, k float32) int
TEXT ·addAgreementBlocks(SB), NOSPLIT, $0-88
	BLOCKS_AB
	VBROADCASTSS k+72(FP), Y8
	SPLAT($0x7fffffff, X9, Y9)

loop:
	VMOVUPS (SI)(AX*4), Y0
	VMOVUPS (DX)(AX*4), Y1
	VXORPS  Y1, Y0, Y2
	VANDNPS Y2, Y9, Y2 // the sign of the product
	VANDPS  Y9, Y0, Y0
	VANDPS  Y9, Y1, Y1
	VMINPS  Y1, Y0, Y0
	VORPS   Y2, Y0, Y0
	ACCUMULATE(ret+80(FP))

// func rampBlocks(dst, a []float32, origin, gain, low, high float32) int
TEXT ·rampBlocks(SB), NOSPLIT, $0-72
	BLOCKS_A
	VBROADCASTSS origin+48(FP), Y8
	VBROADCASTSS gain+52(FP), Y9
	VBROADCASTSS low+56(FP), Y10
	VBROADCASTSS high+60(FP), Y11

loop:
	VMOVUPS (SI)(AX*4), Y0
	VSUBPS  Y8, Y0, Y0
	VMULPS  Y9, Y0, Y0
	VMAXPS  Y10, Y0, Y0
	VMINPS  Y11, Y0, Y0
	NEXT(ret+64(FP))

// func tanhBlocks(dst, a []float32) int
TEXT ·tanhBlocks(SB), NOSPLIT, $0-56
	BLOCKS_A
	SPLAT($0xc0400000, X8, Y8)   // -3
	SPLAT($0x40400000, X9, Y9)   // 3
	SPLAT($0x41100000, X10, Y10) // 9
	SPLAT($0x41d80000, X11, Y11) // 27

loop:
	VMOVUPS (SI)(AX*4), Y0
	VMAXPS  Y8, Y0, Y0
	VMINPS  Y9, Y0, Y0
	VMULPS  Y0, Y0, Y1
	VMULPS  Y10, Y1, Y2
	VADDPS  Y11, Y1, Y1
	VADDPS  Y11, Y2, Y2
	VMULPS  Y1, Y0, Y0
	VDIVPS  Y2, Y0, Y0
	NEXT(ret+48(FP))

// func minBlocks(dst, a, b []float32) int
TEXT ·minBlocks(SB), NOSPLIT, $0-80
	BLOCKS_AB

loop:
	VMOVUPS (SI)(AX*4), Y0
	VMINPS  (DX)(AX*4), Y0, Y0
	NEXT(ret+72(FP))

// func maxBlocks(dst, a, b []float32) int
TEXT ·maxBlocks(SB), NOSPLIT, $0-80
	BLOCKS_AB

loop:
	VMOVUPS (SI)(AX*4), Y0
	VMAXPS  (DX)(AX*4), Y0, Y0
	NEXT(ret+72(FP))

// func absBlocks(dst, a []float32) int
TEXT ·absBlocks(SB), NOSPLIT, $0-56
	BLOCKS_A
	SPLAT($0x7fffffff, X9, Y9)

loop:
	VANDPS (SI)(AX*4), Y9, Y0
	NEXT(ret+48(FP))

// func finiteBlocks(dst []float32) int
//
// It only reads. Blocks have 32 values, and it stops before the first one that
// has a value which is not finite. x − x is NaN for those, and otherwise zero.
TEXT ·finiteBlocks(SB), NOSPLIT, $0-32
	BLOCKS
	ANDQ $-32, CX
	JEQ  done

loop:
	VMOVUPS (DI)(AX*4), Y0
	VMOVUPS 32(DI)(AX*4), Y1
	VMOVUPS 64(DI)(AX*4), Y2
	VMOVUPS 96(DI)(AX*4), Y3
	VSUBPS  Y0, Y0, Y0
	VSUBPS  Y1, Y1, Y1
	VSUBPS  Y2, Y2, Y2
	VSUBPS  Y3, Y3, Y3
	VORPS   Y1, Y0, Y0
	VORPS   Y3, Y2, Y2
	VORPS   Y2, Y0, Y0
	VPTEST  Y0, Y0
	JNE     stop
	ADDQ    $32, AX
	CMPQ    AX, CX
	JLT     loop

stop:
	VZEROUPPER

done:
	MOVQ AX, ret+24(FP)
	RET

// func mixBlocks(dst []float32, rows [][]float32, weights []float32) int
//
// Blocks have 32 values. The last one overlaps the one before it, so a row of
// at least 32 is done whole.
TEXT ·mixBlocks(SB), NOSPLIT, $0-80
	MOVQ dst_base+0(FP), DI
	MOVQ dst_len+8(FP), CX
	MOVQ rows_len+32(FP), R8
	MOVQ weights_base+48(FP), R9
	XORQ AX, AX
	CMPB ·useAVX2(SB), $0
	JEQ  done
	SUBQ $32, CX // where the last block starts
	JLT  done

block:
	MOVQ   rows_base+24(FP), DX
	XORQ   BX, BX
	VXORPS Y0, Y0, Y0
	VXORPS Y1, Y1, Y1
	VXORPS Y2, Y2, Y2
	VXORPS Y3, Y3, Y3

row:
	MOVQ         (DX), SI
	VBROADCASTSS (R9)(BX*4), Y8
	VMULPS       (SI)(AX*4), Y8, Y4
	VMULPS       32(SI)(AX*4), Y8, Y5
	VMULPS       64(SI)(AX*4), Y8, Y6
	VMULPS       96(SI)(AX*4), Y8, Y7
	VADDPS       Y4, Y0, Y0
	VADDPS       Y5, Y1, Y1
	VADDPS       Y6, Y2, Y2
	VADDPS       Y7, Y3, Y3
	ADDQ         $24, DX
	INCQ         BX
	CMPQ         BX, R8
	JLT          row

	VMOVUPS Y0, (DI)(AX*4)
	VMOVUPS Y1, 32(DI)(AX*4)
	VMOVUPS Y2, 64(DI)(AX*4)
	VMOVUPS Y3, 96(DI)(AX*4)
	CMPQ    AX, CX
	LEAQ    32(AX), AX
	JEQ     finish
	CMPQ    AX, CX
	CMOVQGT CX, AX
	JMP     block

finish:
	VZEROUPPER

done:
	MOVQ AX, ret+72(FP)
	RET
