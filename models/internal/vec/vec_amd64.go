package vec

import "golang.org/x/sys/cpu"

// useAVX2 is read by the kernels below, which return how many values they have
// done: none if it is false.
var useAVX2 = cpu.X86.HasAVX2

//go:noescape
func addConstantBlocks(dst []float32, k float32) int

//go:noescape
func addScaledBlocks(dst, a []float32, k float32) int

//go:noescape
func addDistanceBlocks(dst, a, b []float32, k float32) int

//go:noescape
func addStepBlocks(dst, a, b []float32, k, origin, gain float32) int

//go:noescape
func addAgreementBlocks(dst, a, b []float32, k float32) int

//go:noescape
func rampBlocks(dst, a []float32, origin, gain, low, high float32) int

//go:noescape
func tanhBlocks(dst, a []float32) int

//go:noescape
func minBlocks(dst, a, b []float32) int

//go:noescape
func maxBlocks(dst, a, b []float32) int

//go:noescape
func absBlocks(dst, a []float32) int

//go:noescape
func mixBlocks(dst []float32, rows [][]float32, weights []float32) int

//go:noescape
func finiteBlocks(dst []float32) int
