package transfer

import "golang.org/x/sys/cpu"

var vectors = cpu.X86.HasAVX2

//go:noescape
func stepForwardAVX2(next, before *float64, half int, st *step) float64

//go:noescape
func stepBackAVX2(earlier, after, before *float64, half int, st *step, j *joint) float64
