// The outer loops, which all instruction sets share. DI points to the call.

// LOCATE sets r to the address of the input of the group's pixel i.
#define LOCATE(i, r) \
	MOVLQSX (4*i)(AX), r; \
	IMULQ   call_inPixelSize(DI), r; \
	ADDQ    call_in(DI), r

#define LOCATE4 LOCATE(0, R8); LOCATE(1, R9); LOCATE(2, R10); LOCATE(3, R11)
#define LOCATE8 LOCATE4; LOCATE(4, R12); LOCATE(5, R13); LOCATE(6, R14); LOCATE(7, R15)

// CONVOLVE goes through the pixels in groups of n. For each it runs BEGIN, then STEP
// for every four bytes of the window, then END. It uses 16 bytes of the stack.
//
// In STEP, a pixel's input is at AX from its register, and the weights are at SI.
// In END, BX points to the group's output pixels, and R8, R9 and R10 are the call's
// out, add and gate.
#define CONVOLVE(n, BEGIN, STEP, END) \
	MOVQ c+0(FP), DI; \
	MOVQ call_weightRowSize(DI), DX; \
	MOVQ $0, done-8(SP); \
group: \
	MOVQ done-8(SP), CX; \
	MOVQ call_inPixels(DI), AX; \
	LEAQ (AX)(CX*4), AX; \
	MOVQ call_bias(DI), BX; \
	BEGIN; \
	MOVQ call_weights(DI), SI; \
	MOVQ $0, row-16(SP); \
nextRow: \
	MOVQ call_rows(DI), AX; \
	MOVQ row-16(SP), BX; \
	MOVQ (AX)(BX*8), AX; \
	MOVQ call_valueShift(DI), CX; \
	SHLQ CX, AX; \
	MOVQ call_runSize(DI), BX; \
	ADDQ AX, BX; \
	PCALIGN $32; \
step: \
	STEP; \
	ADDQ DX, SI; \
	ADDQ $4, AX; \
	CMPQ AX, BX; \
	JLT  step; \
	INCQ row-16(SP); \
	MOVQ row-16(SP), AX; \
	CMPQ AX, call_rowCount(DI); \
	JLT  nextRow; \
	MOVQ done-8(SP), CX; \
	MOVQ call_outPixels(DI), BX; \
	LEAQ (BX)(CX*4), BX; \
	MOVQ call_out(DI), R8; \
	MOVQ call_add(DI), R9; \
	MOVQ call_gate(DI), R10; \
	END; \
	ADDQ $n, CX; \
	MOVQ CX, done-8(SP); \
	CMPQ CX, call_pixels(DI); \
	JLT  group; \
	VZEROUPPER; \
	RET

// OFFSET sets AX to where the group's pixel i lies in out, add and gate.
#define OFFSET(i) \
	MOVLQSX (4*i)(BX), AX; \
	IMULQ   call_outPixelSize(DI), AX

// END_INTEGER and END_FLOAT are the ENDs of the two kinds of convolution. EACH applies
// a macro to every pixel of the group.
#define END_INTEGER(EACH, SHIFT, ADD, STORE) \
	EACH(SHIFT); \
	TESTQ R9, R9; \
	JEQ   store; \
	EACH(ADD); \
store: \
	EACH(STORE)

#define END_FLOAT(EACH, ADD, GATE, STORE) \
	TESTQ R9, R9; \
	JEQ   gate; \
	EACH(ADD); \
gate: \
	TESTQ R10, R10; \
	JEQ   store; \
	EACH(GATE); \
store: \
	EACH(STORE)

// GRADIENT runs LOAD, then STEP for every pixel, then STORE. In LOAD and STORE the
// weights are at SI, with rows of DX bytes. In STEP the inputs are at AX, and the
// outputs' gradients at BX.
#define GRADIENT(LOAD, STEP, STORE) \
	MOVQ c+0(FP), DI; \
	MOVQ call_weightRowSize(DI), DX; \
	MOVQ call_weights(DI), SI; \
	LOAD; \
	MOVQ call_rows(DI), AX; \
	MOVQ (AX), AX; \
	MOVQ call_in(DI), R8; \
	LEAQ (R8)(AX*4), R8; \
	MOVQ call_out(DI), R9; \
	MOVQ call_inPixels(DI), R10; \
	MOVQ call_outPixels(DI), R11; \
	MOVQ call_inPixelSize(DI), R12; \
	MOVQ call_outPixelSize(DI), R13; \
	MOVQ call_pixels(DI), SI; \
	XORQ CX, CX; \
	PCALIGN $32; \
step: \
	MOVLQSX (R10)(CX*4), AX; \
	MOVLQSX (R11)(CX*4), BX; \
	IMULQ   R12, AX; \
	IMULQ   R13, BX; \
	ADDQ    R8, AX; \
	ADDQ    R9, BX; \
	STEP; \
	INCQ CX; \
	CMPQ CX, SI; \
	JLT  step; \
	MOVQ call_weights(DI), SI; \
	STORE; \
	VZEROUPPER; \
	RET
