//go:build !amd64

package kasteleyn

const vectors = false

func updateAVX2(_, _, _ *float64, _, _ int)                    { panic("unreachable") }
func multiplyAVX2(_, _, _, _, _, _ *float64, _, _ int) float64 { panic("unreachable") }
