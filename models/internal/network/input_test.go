package network

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/isingd/isingd/imageio"
)

func TestQuantileIsTheValueOfItsRank(t *testing.T) {
	for seed := range uint64(200) {
		rng := rand.New(rand.NewPCG(seed, 1))
		values := make([]float32, 1+rng.IntN(300))
		for i := range values {
			values[i] = []float32{float32(rng.NormFloat64()), float32(rng.IntN(5) - 2), math.Float32frombits(rng.Uint32() &^ (1 << 23))}[seed%3]
		}
		share := []float64{0, 1, rng.Float64()}[rng.IntN(3)]
		if got, want := quantile(values, share), slices.Sorted(slices.Values(values))[min(int(share*float64(len(values))), len(values)-1)]; got != want {
			t.Fatalf("seed %d: quantile %g is %g, want %g", seed, share, got, want)
		}
	}
}

func TestQuantizingRoundsTheCompressedValue(t *testing.T) {
	level := Level{Background: 3, Gain: 0.5}
	for v, want := range map[float32]int16{
		3: 0, 5: 5461, 1: -5461, 7: 8192, 3.001: 4, 2.999: -4, math.MaxFloat32: 16383, -math.MaxFloat32: -16383, float32(math.Inf(1)): 0, float32(math.NaN()): 0,
	} {
		if got := level.quantize(v); got != want {
			t.Errorf("%g becomes %d, want %d", v, got, want)
		}
	}
}

// normalize returns a plane of 300×300 pixels, which is more than a sample, as the first layer reads it.
func normalize(in Input, value func(x, y int) float32) []int16 {
	const side = 300
	plane, out := make([]float32, side*side), make([]int16, side*side)
	for i := range plane {
		plane[i] = value(i%side, i/side)
	}
	level := in.Levels(nil, []Statistics{new(Measurer).Measure(plane, side, in.Background[0])})[0]
	for i, v := range plane {
		out[i] = level.quantize(v)
	}
	return out
}

func noiseAt(x, y int) float32 {
	return float32(rand.New(rand.NewPCG(uint64(x), uint64(y))).NormFloat64())
}

func TestNormalizingIgnoresDepthOffsetAndOutliers(t *testing.T) {
	in := Input{Background: []float64{0.1}, LevelFloor: 0.1, NoiseFloor: 10}
	scene := func(x, y int) float32 { return float32(x/30%2*(y/30%2)) + 0.02*noiseAt(x, y) }
	want := normalize(in, scene)
	for name, change := range map[string]func(v float32, x, y int) float32{
		"12 bits in 16": func(v float32, _, _ int) float32 { return (100 + 3000*v) / 65535 },
		"decibels":      func(v float32, _, _ int) float32 { return 12*v - 25 },
		"hot pixels":    func(v float32, x, y int) float32 { return v + float32(1e4*(1-min(x%100+y%50, 1))) },
		"no data":       func(v float32, x, y int) float32 { return v / float32(min(x%100+y%50, 1)) },
	} {
		for i, got := range normalize(in, func(x, y int) float32 { return change(scene(x, y), x, y) }) {
			if changed := i%100+i/300%50 == 0; !changed && math.Abs(float64(got-want[i])) > 0.01*InputUnit {
				t.Fatalf("%s: pixel %d becomes %d, not %d", name, i, got, want[i])
			}
		}
	}
}

func TestEmptyPicturesStayNearZero(t *testing.T) {
	in := Input{Background: []float64{0.9}, LevelFloor: 0.5, NoiseFloor: 20}
	for name, value := range map[string]func(x, y int) float32{
		"black":  func(int, int) float32 { return 0 },
		"white":  func(int, int) float32 { return 1 },
		"noise":  func(x, y int) float32 { return 0.01 * noiseAt(x, y) },
		"shaded": func(x, _ int) float32 { return 0.9 - float32(x)/5000 },
		"absent": func(int, int) float32 { return float32(math.NaN()) },
	} {
		if out := normalize(in, value); max(slices.Max(out), -slices.Min(out)) > InputUnit {
			t.Errorf("%s: from %d to %d, where an object would have %d", name, slices.Min(out), slices.Max(out), Level{Gain: 1}.quantize(1))
		}
	}
}

func TestColoursShareTheirGainAndBandsDoNot(t *testing.T) {
	statistics := []Statistics{{High: 1}, {Background: 1, High: 1.5, Low: 1}, {Low: -4}}
	for kind, want := range map[imageio.ChannelKind][]Level{
		imageio.ColorChannels: {{0, 0.25}, {1, 0.25}, {0, 0.25}},
		imageio.BandChannels:  {{0, 1}, {1, 2}, {0, 0.25}},
	} {
		if got := (Input{Channels: imageio.Channels{Kind: kind, Count: 3}}).Levels(nil, statistics); !slices.Equal(got, want) {
			t.Errorf("%s: levels %v, want %v", kind, got, want)
		}
	}
}

func TestOtherChannelsAreConvertedOrRefused(t *testing.T) {
	gray, colour := imageio.Channels{Kind: imageio.GrayChannel, Count: 1}, imageio.Channels{Kind: imageio.ColorChannels, Count: 3}
	bands := imageio.Channels{Kind: imageio.BandChannels, Count: 2}
	for _, c := range []struct {
		network, picture imageio.Channels
		want             []float32 // the gray is 9, and plane i is i
		fault            string
	}{
		{gray, imageio.Channels{}, []float32{9}, ""},
		{gray, gray, []float32{0}, ""},
		{gray, colour, []float32{9}, ""},
		{colour, gray, []float32{0, 0, 0}, ""},
		{colour, colour, []float32{0, 1, 2}, ""},
		{bands, bands, []float32{0, 1}, ""},
		{bands, colour, nil, "the network reads 2 channels, but the picture has colour"},
		{gray, bands, nil, "the network reads gray, but the picture has 2 channels"},
	} {
		picture := &imageio.Picture{Gray: imageio.Gray{Width: 1, Height: 1, Pix: []float32{9}}, Kind: c.picture.Kind}
		for i := range c.picture.Count {
			picture.Planes = append(picture.Planes, []float32{float32(i)})
		}
		planes, err := Input{Channels: c.network}.Planes(picture)
		if !slices.Equal(slices.Concat(planes...), c.want) || (err == nil) != (c.fault == "") || err != nil && !strings.Contains(err.Error(), c.fault) {
			t.Errorf("%v for %v: %v, %v", c.picture, c.network, planes, err)
		}
	}
}
