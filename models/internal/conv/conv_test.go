package conv

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// eachVersion runs f with every version of the loops that this CPU has.
func eachVersion(f func()) {
	defer func() { InUse = fastest() }()
	for InUse = Plain; InUse <= fastest(); InUse++ {
		f()
	}
}

func randomValues[T any](n int, draw func() T) []T {
	values := make([]T, n)
	for i := range values {
		values[i] = draw()
	}
	return values
}

// randomGeometry returns a geometry with the sizes of its two tensors.
func randomGeometry(rng *rand.Rand, runUnit int) (g Geometry, in, out int) {
	g = Geometry{InChannels: 2 * (1 + rng.IntN(12)), OutChannels: Block * (1 + rng.IntN(5)), Run: runUnit * (1 + rng.IntN(9))}
	g.Rows = randomValues(1+rng.IntN(3), func() int { return rng.IntN(200) - 10 })
	from, to := int32(5), int32(0)
	for range []int{1 + rng.IntN(30), 300}[rng.IntN(8)/7] {
		from, to = from+rng.Int32N(3), to+1+rng.Int32N(2)
		g.From, g.To = append(g.From, from), append(g.To, to)
	}
	return g, int(from)*g.InChannels + slices.Max(g.Rows) + g.Run, int(to+1) * g.OutChannels
}

// eachProduct calls visit with the index of the input, weight and output of every product.
func (g *Geometry) eachProduct(visit func(in, weight, out int)) {
	for i, pixel := range g.From {
		for k := range g.inputs() {
			for c := range g.OutChannels {
				visit(int(pixel)*g.InChannels+g.Rows[k/g.Run]+k%g.Run, k*g.OutChannels+c, int(g.To[i])*g.OutChannels+c)
			}
		}
	}
}

func (g *Geometry) eachOutput(visit func(out, channel int)) {
	for _, pixel := range g.To {
		for c := range g.OutChannels {
			visit(int(pixel)*g.OutChannels+c, c)
		}
	}
}

func TestIntegerLoopsFollowTheDefinition(t *testing.T) {
	for seed := range uint64(150) {
		rng := rand.New(rand.NewPCG(seed, 1))
		g, in, out := randomGeometry(rng, 2)
		value := func() int16 { return int16(rng.IntN(2*Ceiling+1) - Ceiling) }
		weights := randomValues(g.inputs()*g.OutChannels, func() int16 { return value() / int16(g.inputs()) })
		c := Integer{
			Geometry: g, In: randomValues(in, value), Weights: Interleave(weights, g.OutChannels), Floor: -Ceiling * rng.Int32N(2),
			Bias:   randomValues(g.OutChannels, func() int32 { return int32(value()) << 10 }),
			Shifts: randomValues(g.OutChannels, func() int32 { return rng.Int32N(20) }),
		}
		if seed%2 == 0 {
			c.Add = randomValues(out, value)
		}
		sums, want := make([]int64, out), make([]int16, out)
		g.eachProduct(func(in, weight, out int) { sums[out] += int64(c.In[in]) * int64(weights[weight]) })
		g.eachOutput(func(out, channel int) {
			sum := (sums[out] + int64(c.Bias[channel])) >> c.Shifts[channel]
			if c.Add != nil {
				sum += int64(c.Add[out])
			}
			want[out] = int16(min(max(sum, int64(c.Floor)), Ceiling))
		})
		eachVersion(func() {
			c.Out = make([]int16, out)
			c.Compute()
			if !slices.Equal(c.Out, want) {
				t.Fatalf("seed %d: %s gives other outputs", seed, InUse)
			}
		})
	}
}

// holdEqual checks each version's result. Small whole numbers are summed without
// rounding, so all must be exact. For other numbers the vector versions must agree.
func holdEqual(t *testing.T, seed uint64, whole bool, want []float64, compute func() []float32) {
	t.Helper()
	var vector []float32
	eachVersion(func() {
		got := compute()
		for i, v := range got {
			if diff := math.Abs(float64(v) - want[i]); diff > 1e-3 || whole && diff != 0 {
				t.Fatalf("seed %d: %s gives %v at %d, want %v", seed, InUse, v, i, want[i])
			}
		}
		if vector != nil && !slices.Equal(got, vector) {
			t.Fatalf("seed %d: %s and AVX2 round differently", seed, InUse)
		}
		if InUse > Plain {
			vector = got
		}
	})
}

func floatSource(rng *rand.Rand, whole bool) func() float32 {
	if whole {
		return func() float32 { return float32(rng.IntN(21) - 10) }
	}
	return func() float32 { return float32(rng.NormFloat64()) }
}

func TestFloatLoopsFollowTheDefinition(t *testing.T) {
	for seed := range uint64(160) {
		rng, whole := rand.New(rand.NewPCG(seed, 2)), seed&1 == 0
		g, in, out := randomGeometry(rng, 1)
		value := floatSource(rng, whole)
		c := Float{Geometry: g, In: randomValues(in, value), Weights: randomValues(g.inputs()*g.OutChannels, value), Rectify: seed&2 == 0}
		want := make([]float64, out)
		g.eachProduct(func(in, weight, out int) { want[out] += float64(c.In[in]) * float64(c.Weights[weight]) })
		if seed&4 == 0 {
			c.Bias = randomValues(g.OutChannels, value)
			g.eachOutput(func(out, channel int) { want[out] += float64(c.Bias[channel]) })
		}
		if seed&8 == 0 {
			c.Add = randomValues(out, value)
			g.eachOutput(func(out, _ int) { want[out] += float64(c.Add[out]) })
		}
		if seed&16 == 0 {
			c.Gate = randomValues(out, value)
		}
		for i := range want {
			if c.Rectify && want[i] < 0 || c.Gate != nil && c.Gate[i] <= 0 {
				want[i] = 0
			}
		}
		holdEqual(t, seed, whole, want, func() []float32 {
			c.Out = make([]float32, out)
			c.Compute()
			return c.Out
		})
	}
}

func TestGradientLoopsFollowTheDefinition(t *testing.T) {
	for seed := range uint64(60) {
		rng, whole := rand.New(rand.NewPCG(seed, 3)), seed&1 == 0
		g, in, out := randomGeometry(rng, GradientRun)
		value := floatSource(rng, whole)
		c := Gradient{Geometry: g, In: randomValues(in, value), Out: randomValues(out, value)}
		before := randomValues(g.inputs()*g.OutChannels, value)
		want := make([]float64, len(before))
		for i, v := range before {
			want[i] = float64(v)
		}
		g.eachProduct(func(in, weight, out int) { want[weight] += float64(c.In[in]) * float64(c.Out[out]) })
		holdEqual(t, seed, whole, want, func() []float32 {
			c.Weights = slices.Clone(before)
			c.Compute()
			return c.Weights
		})
	}
}

func TestALoopNeverLeavesItsSlices(t *testing.T) {
	g, in, out := randomGeometry(rand.New(rand.NewPCG(1, 4)), 1)
	for short := range 5 {
		sizes := []int{in, g.inputs() * g.OutChannels, out, out, out}
		sizes[short]--
		slice := func(i int) []float32 { return make([]float32, sizes[i]) }
		func() {
			defer func() {
				if recover() == nil {
					t.Errorf("slice %d is too short, but it was used", short)
				}
			}()
			(&Float{Geometry: g, In: slice(0), Weights: slice(1), Out: slice(2), Add: slice(3), Gate: slice(4)}).Compute()
		}()
	}
}

func BenchmarkLoops(b *testing.B) {
	const side = 64
	for _, channels := range []int{16, 32, 48, 64} {
		g := Geometry{InChannels: channels, OutChannels: channels, Rows: []int{0, side * channels, 2 * side * channels}, Run: 3 * channels}
		for i := range int32(side * side) {
			g.From = append(g.From, i)
		}
		g.To = g.From
		size, weights := side*(side+3)*channels, g.inputs()*channels
		floats := func(n int) []float32 { return slices.Repeat([]float32{1}, n) }
		integers := func(n int) []int16 { return slices.Repeat([]int16{1}, n) }
		loops := []interface{ Compute() }{
			&Integer{Geometry: g, In: integers(size), Weights: integers(weights), Bias: make([]int32, channels), Shifts: make([]int32, channels), Out: integers(size)},
			&Float{Geometry: g, In: floats(size), Weights: floats(weights), Out: floats(size)},
			&Gradient{Geometry: g, In: floats(size), Weights: floats(weights), Out: floats(size)},
		}
		for _, loop := range loops {
			eachVersion(func() {
				b.Run(fmt.Sprintf("%T/%d/%s", loop, channels, InUse), func(b *testing.B) {
					for b.Loop() {
						loop.Compute()
					}
					b.ReportMetric(float64(b.N*side*side*weights)/b.Elapsed().Seconds()/1e9, "Gproducts/s")
				})
			})
		}
	}
}
