//go:build !amd64

package transfer

func advance(next, before []float64, st *step) float64 {
	return advancePlain(next, before, st)
}

func retreat(earlier, after, before []float64, st *step, j *joint) float64 {
	return retreatPlain(earlier, after, before, st, j)
}
