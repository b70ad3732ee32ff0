package train

import (
	"image"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/testing/filetest"
	"github.com/isingd/isingd/ising"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/score"
	"github.com/isingd/isingd/models/synth"
)

func networkOptions(n NetworkOptions) Options {
	o := DefaultOptions(MaxMargin)
	o.Network, o.Holdout, o.Pixels, o.Workers = &n, DefaultNetworkHoldout, DefaultNetworkPixels, 2
	return o
}

// fitOn searches θ on pictures whose network is stood in for by the given log odds.
func fitOn(t *testing.T, parameters []parameter, truth func(x, y int) uint8, logOdds func(label uint8, rng *rand.Rand) float32) (base, best trial) {
	t.Helper()
	const side = 60
	f := &solverFit{workspaces: make([]workspace, 2), positive: score.White, objects: 1}
	var names []string
	var theta []float64
	var l layout
	for _, p := range parameters {
		section, _, _ := strings.Cut(p.name, ".")
		names, theta, l = append(names, p.name), append(theta, p.value), append(l, kinds[section])
	}
	for seed := range uint64(4) {
		rng, area := rand.New(rand.NewPCG(seed, 1)), image.Rect(0, 0, side, side)
		mask, z, ones := &imageio.Mask{Width: side, Height: side}, []float32{}, slices.Repeat([]float32{1}, side*side)
		for i := range side * side {
			mask.Pix = append(mask.Pix, truth(i%side, i/side))
			z = append(z, logOdds(mask.Pix[i], rng))
		}
		agreement := func(stride int) (values []float32) {
			for i, here := range z {
				there := z[(i+stride)%len(z)]
				values = append(values, max(min(here, there), min(-here, -there)))
			}
			return values
		}
		p := newSample(l, mask, nil, area)
		for k, name := range names {
			values := &ising.Grid{Width: side, Field: z, Right: agreement(1), Down: agreement(side)}
			if strings.HasSuffix(name, "constant") || name == "edge.network" {
				values = &ising.Grid{Width: side, Field: ones, Right: ones, Down: ones}
			}
			p.setFeature(k, values, area)
		}
		f.add(p)
	}
	best, err := f.search(t.Context(), names, theta)
	filetest.Must(t, err)
	return f.base, best
}

func TestThetaRemovesSpecksButKeepsSmallObjects(t *testing.T) {
	blocks := func(x, y int) uint8 { return uint8(x / 15 & (y / 15) & 1) }
	dots := func(x, y int) uint8 { return uint8(1 - min(x%5+y%5, 1)) }
	specked := func(label uint8, rng *rand.Rand) float32 {
		if rng.IntN(100) == 0 {
			return 0.5 - float32(label)
		}
		return 6*float32(label) - 3
	}
	timid := func(label uint8, _ *rand.Rand) float32 { return 3.1*float32(label) - 3 }
	for _, parameters := range [][]parameter{graphCutStart, planarStart} {
		if base, best := fitOn(t, parameters, blocks, specked); base.Miscounted < 100 || best.Miscounted > 5 || best.F < base.F {
			t.Errorf("%s, specks: %+v become %+v", parameters[0].name, base.Shapes, best.Shapes)
		}
		if _, best := fitOn(t, parameters, dots, timid); best.F != 1 {
			t.Errorf("%s, dots: θ = %v gives %+v", parameters[0].name, best.theta, best.Shapes)
		}
		// Scribbles on the ground alone would not mind if every dot were erased.
		ground := func(x, y int) uint8 { return 2 * dots(x, y) }
		if base, best := fitOn(t, parameters, ground, func(label uint8, rng *rand.Rand) float32 { return timid(label/2, rng) }); best.Regions != base.Regions {
			t.Errorf("%s, scribbles: %+v become %+v", parameters[0].name, base.Shapes, best.Shapes)
		}
	}
}

func TestAPlanarThetaKeepsAMarginBeforeObjectsVanish(t *testing.T) {
	// The network is unsure at the rims of the blocks, so a little smoothing erases them whole.
	var rim bool
	blocks := func(x, y int) uint8 {
		rim = min((x+1)%15, (y+1)%15) < 2
		return uint8(x / 15 & (y / 15) & 1)
	}
	_, best := fitOn(t, planarStart, blocks, func(label uint8, rng *rand.Rand) float32 {
		switch {
		case rim:
			return 0.6*float32(label) - 0.3
		case rng.IntN(100) == 0:
			return (0.5 - float32(label)) * 0.58 * rng.Float32()
		}
		return 6*float32(label) - 3
	})
	if smoothing := best.theta[2] + best.theta[3]; smoothing <= 0 || smoothing > 0.15 {
		t.Errorf("θ = %v, and the blocks vanish at a smoothing of 0.3", best.theta)
	}
}

func TestFineTuningKeepsTheKindOfModel(t *testing.T) {
	if testing.Short() {
		t.Skip("draws hundreds of pictures")
	}
	start, err := models.Load("../testdata/format2.json")
	filetest.Must(t, err)
	start, err = extend(start, []string{"edge.difference"})
	filetest.Must(t, err)
	start, err = start.WithTraining(map[string]any{"options": map[string]any{"network": map[string]any{"upright": true}}})
	filetest.Must(t, err)
	shapes := synth.Recipe{Width: 128, Height: 128, Scene: synth.Shapes, Black: 0.2, White: 0.5, Gaussian: 0.5}
	r, err := Run(t.Context(), draw(shapes, 3), start, networkOptions(NetworkOptions{Steps: 100}))
	filetest.Must(t, err)
	c, err := r.Compare(t.Context())
	filetest.Must(t, err)
	if !slices.Equal(r.Model.Parameters(), start.Parameters()) || !r.record.Network.FineTuned || !r.record.Options.Network.Upright || r.Model.Temperature() == 1 {
		t.Errorf("the model is of another kind:\n%.2000s", r.Model.Bytes())
	}
	if c.Fault != "" || c.Parts == 0 || c.Trained.F < c.Start.F || c.Trained.F < 0.95 {
		t.Errorf("%+v", c)
	}
}

func TestThetaAloneCanBeFittedAroundANetworkOfAnyPolarity(t *testing.T) {
	start, err := models.Load("../testdata/format2.json")
	filetest.Must(t, err)
	start, err = start.WithTheta([]float64{0, 0, 1, 1}) // which swaps the colours
	filetest.Must(t, err)
	sources := draw(gaussianFigures, 5)
	for _, source := range sources {
		for i := range source.(*dataset.Example).Truth.Pix {
			source.(*dataset.Example).Truth.Pix[i] ^= 1
		}
	}
	r, err := Run(t.Context(), sources, start, quick(MaxMargin))
	filetest.Must(t, err)
	if c, err := r.Compare(t.Context()); err != nil || c.Trained.PixelError > 0.05 || !r.Model.HasNetwork() {
		t.Errorf("%+v, %v", c, err)
	}
}

func TestWrongNetworkOptionsShowBeforeTraining(t *testing.T) {
	for want, change := range map[string]func(*Options){
		"it is to be planar":        func(o *Options) { o.Network.Planar, o.Add = true, []string{"field.estimate"} },
		`unknown edge feature "no"`: func(o *Options) { o.Add = []string{"edge.no"} },
		"--name":                    func(o *Options) { o.Name = "a\nb" },
		"--steps":                   func(o *Options) { o.Network.Steps = -1 },
	} {
		o := networkOptions(NetworkOptions{})
		change(&o)
		if err := o.Check(parse(t, paperTheta)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
	}
}
