package vec

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestKernelsEqualThePlainLoops(t *testing.T) {
	if !useAVX2 {
		t.Skip("this CPU has no AVX2")
	}
	defer func() { useAVX2 = true }()
	rng := rand.New(rand.NewPCG(1, 2))
	awkward := []float32{0, float32(math.Copysign(0, -1)), 1, -1, 3, -3, 1e-41, 1e12}
	row := func(n int) []float32 {
		values := make([]float32, n)
		for i := range values {
			values[i] = float32(2 * rng.NormFloat64())
			if rng.IntN(3) == 0 {
				values[i] = awkward[rng.IntN(len(awkward))]
			}
		}
		return values
	}
	for name, apply := range map[string]func(dst, a, b []float32){
		"AddConstant":  func(dst, _, _ []float32) { AddConstant(dst, 0.3) },
		"AddScaled":    func(dst, a, _ []float32) { AddScaled(dst, a, -0.3) },
		"AddDistance":  func(dst, a, b []float32) { AddDistance(dst, a, b, 0.3) },
		"AddStep":      func(dst, a, b []float32) { AddStep(dst, a, b, 0.3, 1.5, 0.9) },
		"AddAgreement": func(dst, a, b []float32) { AddAgreement(dst, a, b, 0.3) },
		"Rectify":      func(dst, _, _ []float32) { Rectify(dst) },
		"Ramp":         func(dst, a, _ []float32) { Ramp(dst, a, 1, -0.7, 0, 2) },
		"Tanh":         func(dst, a, _ []float32) { Tanh(dst, a) },
		"Abs":          func(dst, a, _ []float32) { Abs(dst, a) },
		"Min":          Min,
		"Max":          Max,
		"Mix":          func(dst, a, b []float32) { Mix(dst, [][]float32{a, b, a[1:]}, []float32{0.3, -0.7, 1.1}) },
	} {
		for n := range 140 {
			// The value after the row shows a kernel that writes too far.
			plain, a, b := row(n+1), row(n+1), row(n)
			vector := slices.Clone(plain)
			useAVX2 = false
			apply(plain[:n], a, b)
			useAVX2 = true
			apply(vector[:n], a, b)
			for i := range plain {
				if math.Float32bits(plain[i]) != math.Float32bits(vector[i]) {
					t.Fatalf("%s, value %d of %d: the kernel gives %g, the loop %g", name, i, n, vector[i], plain[i])
				}
			}
		}
	}
}
