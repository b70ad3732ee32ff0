//go:build !amd64

package maxflow

var vectors = false

func largestBitsAVX2(_ *float32, _ int, _ uint32) uint32               { panic("unreachable") }
func exportAVX2(_ *relaxation, _, _ int, _, _ *int64, _ *uint8, _ int) { panic("unreachable") }
func markRootsAVX2(_ *node, _ *int64) uint64                           { panic("unreachable") }
func scaleAVX2(_, _ *float32, _ int, _, _, _ float32)                  { panic("unreachable") }
func relaxRowsAVX2(_, _, _, _ *float32, _ int, _ float32) int          { panic("unreachable") }
func relaxPairsAVX2(_, _, _ *float32, _ int, _ float32) int            { panic("unreachable") }
