package backprop

import (
	"image"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/testing/filetest"
	"github.com/isingd/isingd/models/internal/network"
	"github.com/isingd/isingd/models/internal/testing/networktest"
)

// problem is a random model with a crop.
type problem struct {
	*Model
	side    int
	planes  [][]float32
	targets []float32
}

func randomProblem(seed uint64, leastSide int) problem {
	rng := rand.New(rand.NewPCG(seed, 1))
	channels := 1 + rng.IntN(3)
	p := problem{Model: Random(networktest.RandomShape(channels, rng), rng), planes: make([][]float32, channels)}
	p.side = max(leastSide, p.Shape.Multiple())
	for _, l := range p.Layers {
		for c := range l.Channels {
			l.Bias(p.Parameters)[c] = float32(rng.NormFloat64() / 5)
		}
	}
	p.ShiftWhite(10, 0) // the last layer starts small
	for range p.side * p.side {
		for c := range p.planes {
			p.planes[c] = append(p.planes[c], float32(rng.NormFloat64()/2))
		}
		p.targets = append(p.targets, []float32{0, 1, Unknown, rng.Float32()}[rng.IntN(4)])
	}
	return p
}

func (p problem) gradient(workers int) (loss float64, gradient []float32) {
	pass := NewPass(p.Model, p.side)
	pass.Workers, gradient = workers, slices.Repeat([]float32{7}, len(p.Parameters))
	pass.Forward(p.Model, p.planes)
	loss, _ = pass.Loss(p.targets)
	pass.Backward(p.Model, gradient)
	return loss, gradient
}

// exactLoss is the loss by its definition, in float64.
func (p problem) exactLoss(parameters []float64) (loss float64) {
	type tensor = map[image.Point][]float64 // which is empty beyond its border
	tensors, side := []tensor{{}}, p.side/2
	for i := range side * side {
		at := image.Pt(i%side, i/side)
		for c := range 4 * len(p.planes) {
			tensors[0][at] = append(tensors[0][at], float64(network.Compress(p.planes[c/4][(2*at.Y+c/2%2)*p.side+2*at.X+c%2])))
		}
	}
	for i, l := range p.Layers {
		out, side := tensor{}, side>>p.Shape.Tensors[i+1].Level
		for k := range side * side {
			at := image.Pt(k%side, k/side)
			sums := slices.Clone(parameters[l.first+l.weightCount():][:l.Channels])
			for tap := range l.Kind.Taps() {
				from := map[network.Kind]image.Point{
					network.Square: at.Add(image.Pt(tap%3-1, tap/3-1)), network.Point: at, network.Down: at.Mul(2).Add(image.Pt(tap%2, tap/2)), network.Up: at.Div(2),
				}[l.Kind]
				if l.Kind == network.Up && tap != at.Y%2*2+at.X%2 {
					continue
				}
				for input, v := range tensors[i][from] {
					for c := range sums {
						sums[c] += v * parameters[l.first+(tap*l.Inputs+input)*l.Channels+c]
					}
				}
			}
			for c := range sums {
				if l.Add > 0 {
					sums[c] += tensors[l.Add][at][c]
				}
				if i < len(p.Layers)-1 {
					sums[c] = max(sums[c], 0)
				}
			}
			out[at] = sums
		}
		tensors = append(tensors, out)
	}
	for i, target := range p.targets {
		x, y := i%p.side, i/p.side
		crossEntropy := func(value int, target float32) float64 {
			z := tensors[len(p.Layers)][image.Pt(x/2, y/2)][4*value+y%2*2+x%2]
			return math.Log1p(math.Exp(z)) - float64(target)*z
		}
		if target == Unknown {
			continue
		}
		loss += crossEntropy(network.White, target)
		if x+1 < p.side && p.targets[i+1] != Unknown {
			loss += EdgeWeight * crossEntropy(network.AgreeRight, agreement(target, p.targets[i+1]))
		}
		if y+1 < p.side && p.targets[i+p.side] != Unknown {
			loss += EdgeWeight * crossEntropy(network.AgreeDown, agreement(target, p.targets[i+p.side]))
		}
	}
	return loss
}

func TestEveryLayersGradientMatchesFiniteDifferences(t *testing.T) {
	checked := map[network.Kind]int{}
	for seed := range uint64(16) {
		p, rng := randomProblem(seed, 8), rand.New(rand.NewPCG(seed, 2))
		loss, gradient := p.gradient(1)
		parameters := make([]float64, len(p.Parameters))
		for i, v := range p.Parameters {
			parameters[i] = float64(v)
		}
		if want := p.exactLoss(parameters); math.Abs(loss-want) > 1e-4*want {
			t.Fatalf("seed %d: loss %g, want %g", seed, loss, want)
		}
		for i, l := range p.Layers {
			// One random direction moves all of a layer's weights, and another all its biases.
			for _, part := range [][2]int{{l.first, l.weightCount()}, {l.first + l.weightCount(), l.Channels}} {
				const step = 1e-7
				ahead, behind := slices.Clone(parameters), slices.Clone(parameters)
				var slope, squares float64
				for k := part[0]; k < part[0]+part[1]; k++ {
					direction := rng.NormFloat64()
					ahead[k], behind[k] = ahead[k]+step*direction, behind[k]-step*direction
					slope, squares = slope+direction*float64(gradient[k]), squares+float64(gradient[k]*gradient[k])
				}
				if want := (p.exactLoss(ahead) - p.exactLoss(behind)) / (2 * step); math.Abs(slope-want) > 1e-3*math.Sqrt(squares) || want == 0 {
					t.Errorf("seed %d, layer %d (%v): slope %g, want %g", seed, i+1, l.Spec, slope, want)
				}
			}
			checked[l.Kind]++
			if l.Add > 0 {
				checked["adding "+l.Kind]++
			}
		}
	}
	if len(checked) < 7 {
		t.Errorf("the shapes had only these layers: %v", checked)
	}
}

func TestWorkersChangeNoBit(t *testing.T) {
	for seed := range uint64(4) {
		var want []float32
		for _, workers := range []int{1, 3} {
			p := randomProblem(seed, 64)
			o := NewOptimizer(p.Model)
			for range 2 {
				_, first := p.gradient(workers)
				o.Step(p.Model, [][]float32{first, slices.Clone(first)}, 0.01, workers)
			}
			if want != nil && !slices.Equal(p.Parameters, want) {
				t.Errorf("seed %d: %d workers give other parameters", seed, workers)
			}
			want = p.Parameters
		}
	}
}

func TestStepsLowerTheLoss(t *testing.T) {
	p := randomProblem(3, 16)
	for i, v := range p.planes[0] {
		p.targets[i] = agreement(v+0.5, 1)
	}
	o := NewOptimizer(p.Model)
	before, _ := p.gradient(1)
	for range 300 {
		_, gradient := p.gradient(1)
		o.Step(p.Model, [][]float32{gradient}, 0.02, 1)
	}
	if after, _ := p.gradient(1); after > before/10 {
		t.Errorf("the loss goes from %g to %g", before, after)
	}
}

func TestOrthogonalizingEvensOutSingularValues(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 3))
	for _, size := range [][2]int{{144, 32}, {16, 48}} {
		rows, columns := size[0], size[1]
		x, original, result := make([]float32, rows*columns), mat.NewDense(rows, columns, nil), mat.NewDense(rows, columns, nil)
		for i := range x {
			x[i] = float32(rng.NormFloat64() * float64(1+i%columns))
			original.Set(i/columns, i%columns, float64(x[i]))
		}
		for i, v := range new(matrices).orthogonalize(x, columns) {
			result.Set(i/columns, i%columns, float64(v))
		}
		// In the bases of the original's singular vectors, the result must be nearly the identity.
		var svd mat.SVD
		var u, v, inner mat.Dense
		svd.Factorize(original, mat.SVDThin)
		svd.UTo(&u)
		svd.VTo(&v)
		inner.Product(u.T(), result, &v)
		inner.Apply(func(i, j int, value float64) float64 {
			if i == j && math.Abs(value-1) > 0.35 || i != j && math.Abs(value) > 0.01 {
				t.Fatalf("%dx%d: %g at (%d, %d)", rows, columns, value, i, j)
			}
			return value
		}, &inner)
	}
}

func TestIntegersFollowTheFloats(t *testing.T) {
	for seed := range uint64(20) {
		p := randomProblem(seed, 32)
		input := network.Input{Channels: imageio.Channels{Kind: imageio.BandChannels, Count: len(p.planes)}}
		n, err := p.Quantize(input, false)
		filetest.Must(t, err)
		var runner network.Runner
		source := network.Source{Size: image.Pt(p.side, p.side), Planes: p.planes, Levels: slices.Repeat([]network.Level{{Gain: 1}}, len(p.planes))}
		filetest.Must(t, runner.Run(t.Context(), n, source, 1))
		for name, m := range map[string]*Model{"the floats": p.Model, "the floats of the integers": FromNetwork(n)} {
			pass := NewPass(m, p.side)
			pass.Forward(m, p.planes)
			for value, plane := range runner.Outputs {
				// Rounding errors grow with the values, and with the depth.
				tolerance := (1 + 0.005*float64(max(slices.Max(plane), -slices.Min(plane)))) / network.Unit
				for i, output := range plane {
					if got, want := network.LogOdds(output), pass.Output(value, i%p.side, i/p.side); math.Abs(float64(got-want)) > tolerance {
						t.Fatalf("seed %d: value %d of pixel %d is %g, but %g in %s", seed, value, i, got, want, name)
					}
				}
			}
		}
	}
}

func TestWeightsThatCannotBeRoundedAreAnError(t *testing.T) {
	for _, bad := range []float64{1e9, math.NaN(), math.Inf(-1)} {
		for _, at := range []func(Layer, []float32) []float32{Layer.Weights, Layer.Bias} {
			p := randomProblem(1, 8)
			at(p.Layers[0], p.Parameters)[0] = float32(bad)
			if _, err := p.Quantize(network.Input{}, false); err == nil {
				t.Errorf("%g was rounded", bad)
			}
		}
	}
}
