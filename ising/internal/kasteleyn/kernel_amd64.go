package kasteleyn

import "golang.org/x/sys/cpu"

var vectors = cpu.X86.HasAVX2 && cpu.X86.HasFMA

//go:noescape
func updateAVX2(front, alpha, b *float64, from, to int)

//go:noescape
func multiplyAVX2(adjoint, alpha, b, u, v, dots *float64, from, to int) float64
