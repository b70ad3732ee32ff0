package transfer

import "golang.org/x/sys/cpu"

// vectorStates is the least number of states that fills the AVX2 registers.
const vectorStates = 8

func advance(next, before []float64, st *step) float64 {
	if cpu.X86.HasAVX2 && len(before) >= vectorStates {
		return advanceAVX2(&next[0], &before[0], len(before)/2, st)
	}
	return advancePlain(next, before, st)
}

func retreat(earlier, after, before []float64, st *step, j *joint) float64 {
	if cpu.X86.HasAVX2 && len(before) >= vectorStates {
		return retreatAVX2(&earlier[0], &after[0], &before[0], len(before)/2, st, j)
	}
	return retreatPlain(earlier, after, before, st, j)
}

//go:noescape
func advanceAVX2(next, before *float64, half int, st *step) float64

//go:noescape
func retreatAVX2(earlier, after, before *float64, half int, st *step, j *joint) float64
