package maxflow

import "golang.org/x/sys/cpu"

var vectors = cpu.X86.HasAVX2

//go:noescape
func largestBitsAVX2(weights *float32, n int, mask uint32) uint32

//go:noescape
func exportAVX2(r *relaxation, at, above int, surplus, residual *int64, open *uint8, n int)

//go:noescape
func markRootsAVX2(nodes *node, surplus *int64) uint64

//go:noescape
func scaleAVX2(dst, src *float32, n int, a, b, limit float32)

//go:noescape
func relaxRowsAVX2(a, b, flow, capacity *float32, n int, share float32) int

//go:noescape
func relaxPairsAVX2(surplus, flow, capacity *float32, n int, share float32) int
