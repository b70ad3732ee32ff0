//go:build !amd64

package transfer

const vectors = false

func stepForwardAVX2(_, _ *float64, _ int, _ *step) float64           { panic("unreachable") }
func stepBackAVX2(_, _, _ *float64, _ int, _ *step, _ *joint) float64 { panic("unreachable") }
