package network_test

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"image"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/integer"
	"github.com/isingd/isingd/internal/testing/filetest"
	"github.com/isingd/isingd/internal/testing/testaid"
	"github.com/isingd/isingd/models/internal/conv"
	"github.com/isingd/isingd/models/internal/feature"
	"github.com/isingd/isingd/models/internal/network"
	"github.com/isingd/isingd/models/internal/testing/networktest"
)

// randomNetwork draws only integers, so it is the same on every CPU.
func randomNetwork(t testing.TB, shape network.Shape, rng *rand.Rand) *network.Network {
	t.Helper()
	n := network.Network{Shape: shape}
	n.Input.Channels = imageio.Channels{Kind: imageio.BandChannels, Count: shape.Tensors[0].Channels / network.FoldPixels}
	n.Input.Background = make([]float64, n.Input.Channels.Count)
	for i, spec := range shape.Layers {
		var p network.Parameters
		for range shape.Weights(i + 1) {
			p.Weights = append(p.Weights, int16(rng.IntN(401)-200))
		}
		for range spec.Channels {
			p.Bias, p.Shifts = append(p.Bias, rng.Int32N(1<<18)-1<<17), append(p.Shifts, 8+rng.Int32N(4))
		}
		filetest.Must(t, p.Check(spec.Kind))
		n.Parameters = append(n.Parameters, p)
	}
	return network.New(n)
}

func randomSource(size image.Point, channels int, rng *rand.Rand) network.Source {
	s := network.Source{Size: size}
	for range channels {
		plane := make([]float32, size.X*size.Y)
		for i := range plane {
			plane[i] = float32(rng.IntN(4096)) / 4096
		}
		s.Planes, s.Levels = append(s.Planes, plane), append(s.Levels, network.Level{Background: 0.25, Gain: 2})
	}
	return s
}

// tensor is a whole layer's output, as [y][x][channel].
type tensor [][][]int64

func newTensor(width, height, channels int, value func(x, y, c int) int64) tensor {
	t := make(tensor, height)
	for y := range t {
		for x := range width {
			t[y] = append(t[y], make([]int64, channels))
			for c := range channels {
				t[y][x][c] = value(x, y, c)
			}
		}
	}
	return t
}

// byDefinition follows docs/network.md, on the whole picture and one value at a time.
func byDefinition(n *network.Network, s network.Source) (out network.Outputs) {
	m := n.Shape.Multiple()
	width, height := integer.CeilDiv(s.Size.X, m)*m/2, integer.CeilDiv(s.Size.Y, m)*m/2
	tensors := []tensor{newTensor(width, height, 4*len(s.Planes), func(x, y, c int) int64 {
		v := s.Planes[c/4][integer.Mirror(2*y+c/2%2, s.Size.Y)*s.Size.X+integer.Mirror(2*x+c%2, s.Size.X)]
		return s.Levels[c/4].Quantize(v)
	})}
	for i, spec := range n.Shape.Layers {
		in, p, level := tensors[i], n.Parameters[i], n.Shape.Tensors[i+1].Level
		tensors = append(tensors, newTensor(width>>level, height>>level, spec.Channels, func(x, y, c int) int64 {
			sum := int64(p.Bias[c])
			for tap := range spec.Kind.Taps() {
				u, v := x, y
				switch {
				case spec.Kind == network.Square:
					u, v = x+tap%3-1, y+tap/3-1
				case spec.Kind == network.Down:
					u, v = 2*x+tap%2, 2*y+tap/2
				case spec.Kind == network.Up && tap == y%2*2+x%2:
					u, v = x/2, y/2
				case spec.Kind == network.Up:
					continue
				}
				if u < 0 || v < 0 || v >= len(in) || u >= len(in[0]) {
					continue
				}
				for k, value := range in[v][u] {
					sum += value * int64(p.Weights[(tap*len(in[v][u])+k)*spec.Channels+c])
				}
			}
			sum >>= p.Shifts[c]
			if spec.Add > 0 {
				sum += tensors[spec.Add][y][x][c]
			}
			if i < len(n.Shape.Layers)-1 {
				sum = max(sum, 0)
			}
			return min(max(sum, -16383), 16383)
		}))
	}
	for v := range out {
		for i := range s.Size.X * s.Size.Y {
			x, y := i%s.Size.X, i/s.Size.X
			out[v] = append(out[v], int16(tensors[len(tensors)-1][y/2][x/2][4*v+y%2*2+x%2]))
		}
	}
	return out
}

func eachVersion(f func()) {
	fastest := conv.InUse
	defer func() { conv.InUse = fastest }()
	for conv.InUse = conv.Plain; conv.InUse <= fastest; conv.InUse++ {
		f()
	}
}

func TestAnyTilingOnAnyCPUEqualsTheDefinition(t *testing.T) {
	var runner network.Runner // reused, so what one picture leaves must not reach the next
	seeds := uint64(120)
	if testing.Short() {
		seeds = 20
	}
	for seed := range seeds {
		rng := rand.New(rand.NewPCG(seed, 1))
		channels := 1 + rng.IntN(3)
		n := randomNetwork(t, networktest.RandomShape(channels, rng), rng)
		size := image.Pt(1+rng.IntN(60), 1+rng.IntN(90))
		source := randomSource(size, channels, rng)
		want := byDefinition(n, source)
		if values := slices.Concat(want[:]...); slices.Min(values) == slices.Max(values) {
			t.Fatalf("seed %d: the outputs are all alike, so they show nothing", seed)
		}
		eachVersion(func() {
			for _, tiles := range []image.Point{{1, 1}, {1 + rng.IntN(min(4, (size.X+1)/2)), 1 + rng.IntN(min(4, (size.Y+1)/2))}} {
				for _, plane := range runner.Outputs {
					clear(plane)
				}
				filetest.Must(t, runner.RunTiles(t.Context(), n, source, 1+rng.IntN(3), tiles))
				if !slices.EqualFunc(runner.Outputs[:], want[:], slices.Equal) {
					t.Fatalf("seed %d, %s: %v pixels in %v tiles differ, with the layers %v", seed, conv.InUse, size, tiles, n.Shape.Layers)
				}
			}
		})
	}
}

func smallUNet(t testing.TB, channels int) *network.Network {
	t.Helper()
	shape, err := network.NewShape(channels,
		network.Spec{Kind: network.Square, Channels: 16}, network.Spec{Kind: network.Down, Channels: 32}, network.Spec{Kind: network.Square, Channels: 32},
		network.Spec{Kind: network.Up, Channels: 16, Add: 1}, network.Spec{Kind: network.Point, Channels: 16})
	filetest.Must(t, err)
	return randomNetwork(t, shape, rand.New(rand.NewPCG(1, 2)))
}

func analyze(ctx context.Context, n *network.Network, s network.Source, workers int) (*network.Analysis, error) {
	gray := &imageio.Gray{Width: s.Size.X, Height: s.Size.Y, Pix: s.Planes[0]}
	a, err := network.Family{Network: n}.Analyze(ctx, feature.Input{Picture: gray, Kind: n.Input.Channels.Kind, Planes: s.Planes, Workers: workers}, nil)
	return a.(*network.Analysis), err
}

func TestLargePicturesAreTheSameForAnyWorkersAndFitTheirEstimate(t *testing.T) {
	n := smallUNet(t, 1)
	for _, size := range []image.Point{{301, 1203}, {8301, 21}, {1, 5000}, {3, 2}} {
		source := randomSource(size, 1, rand.New(rand.NewPCG(1, 3)))
		var untiled, tiled network.Runner
		filetest.Must(t, untiled.RunTiles(t.Context(), n, source, 1, image.Pt(1, 1)))
		for _, workers := range []int{1, 2, 3, 64} {
			filetest.Must(t, tiled.Run(t.Context(), n, source, workers))
			if !slices.EqualFunc(tiled.Outputs[:], untiled.Outputs[:], slices.Equal) {
				t.Errorf("%v pixels differ with %d workers", size, workers)
			}
			var before, after runtime.MemStats
			runtime.GC()
			runtime.ReadMemStats(&before)
			a, err := analyze(t.Context(), n, source, workers)
			filetest.Must(t, err)
			runtime.GC()
			runtime.ReadMemStats(&after)
			runtime.KeepAlive(a)
			const rounding = 64 << 10 // of allocations to the heap's sizes
			if held, foretold := int64(after.HeapAlloc-before.HeapAlloc), (network.Family{Network: n}).Memory(nil, size.X, size.Y); held > foretold+rounding {
				t.Errorf("%v pixels with %d workers hold %d bytes, but %d were foretold", size, workers, held, foretold)
			}
		}
	}
}

func TestCancellingStopsWithinARow(t *testing.T) {
	n, source := smallUNet(t, 1), randomSource(image.Pt(40, 4000), 1, rand.New(rand.NewPCG(1, 4)))
	var runner network.Runner
	ctx := &testaid.Countdown{Context: t.Context(), Left: 100}
	if err := runner.Run(ctx, n, source, 1); !errors.Is(err, context.Canceled) || ctx.Left < -5 {
		t.Errorf("error = %v, %d questions after the end", err, -ctx.Left)
	}
	if slices.ContainsFunc(runner.Outputs[network.White][40*200:], func(v int16) bool { return v != 0 }) {
		t.Error("rows far beyond the end were computed")
	}
}

// Saved models depend on these bits: the statistics, the levels, the layers and the probabilities.
func TestProbabilitiesNeverChange(t *testing.T) {
	for kind, want := range map[imageio.ChannelKind]string{
		imageio.ColorChannels: "fbc26f4b5a88da91",
		imageio.BandChannels:  "fcde42958b1c9420",
	} {
		n := smallUNet(t, 3)
		n.Input = network.Input{Channels: imageio.Channels{Kind: kind, Count: 3}, Background: []float64{0.9, 0.9, 0.9}, LevelFloor: 0.5, NoiseFloor: 1.2}
		source := randomSource(image.Pt(263, 151), 3, rand.New(rand.NewPCG(1, 5)))
		for i := range source.Planes[0] {
			source.Planes[1][i] = float32(source.Planes[1][i]/8) + float32(i%263/100)
			source.Planes[2][i] = float32(source.Planes[2][i]/64) + 5
		}
		source.Planes[0][7], source.Planes[1][9], source.Planes[2][11] = float32(math.NaN()), float32(math.Inf(1)), -math.MaxFloat32
		a, err := analyze(t.Context(), n, source, 2)
		filetest.Must(t, err)
		hash := sha256.New()
		filetest.Must(t, binary.Write(hash, binary.LittleEndian, a.Probability(nil)))
		if got := fmt.Sprintf("%x", hash.Sum(nil)[:8]); got != want {
			t.Errorf("%s: hash %s, want %s", kind, got, want)
		}
	}
}
