package learn

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"image"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/testing/filetest"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/internal/network"
	"github.com/isingd/isingd/models/score"
	"github.com/isingd/isingd/models/synth"
)

var smallLayers = []network.Spec{
	{Kind: network.Square, Channels: 16}, {Kind: network.Down, Channels: 16}, {Kind: network.Up, Channels: 16, Add: 1}, {Kind: network.Point, Channels: 16},
}

func options(steps int) *Options {
	return &Options{Layers: smallLayers, Steps: steps, Seed: 1, Holdout: 0.1, Values: 1 << 30, Workers: 2}
}

// cells returns bright cells on a dark ground, under noise.
func cells(seed uint64, side int) *dataset.Example {
	input, truth := synth.Recipe{Seed: seed, Scene: synth.Cells, Width: side, Height: side, Black: 0.3, White: 0.6, Gaussian: 0.15}.Render()
	return &dataset.Example{Name: fmt.Sprint("cells", seed), Input: input, Truth: truth}
}

func examples(count int, draw func(seed uint64) *dataset.Example) (sources []dataset.Source) {
	for seed := range uint64(count) {
		sources = append(sources, draw(seed))
	}
	return sources
}

func smallCells(seed uint64) *dataset.Example { return cells(seed, 64) }

func train(ctx context.Context, sources []dataset.Source, o *Options) (*Result, error) {
	set, err := Survey(ctx, sources, o)
	if err != nil {
		return nil, err
	}
	return Run(ctx, set, o)
}

func mustTrain(t *testing.T, sources []dataset.Source, o *Options) *Result {
	t.Helper()
	r, err := train(t.Context(), sources, o)
	filetest.Must(t, err)
	return r
}

func fileOf(t *testing.T, r *Result) []byte {
	t.Helper()
	text, err := json.Marshal(r.Network)
	filetest.Must(t, err)
	return text
}

// wrongShare returns the share of an example's pixels that the thresholded network gets wrong.
func wrongShare(t *testing.T, n *network.Network, e *dataset.Example) float64 {
	t.Helper()
	e, err := load(t.Context(), e)
	filetest.Must(t, err)
	var p Picture
	var v tally
	filetest.Must(t, p.describe(e, &Options{Start: n}))
	filetest.Must(t, v.count(t.Context(), new(network.Runner), n, p.source(n.Input, p.size, e.Planes), e.Truth.Pix))
	_, falseWhite := v.split(0, middleBin)
	falseBlack, _ := v.split(1, middleBin)
	return float64(falseWhite+falseBlack) / float64(len(e.Truth.Pix))
}

func inverted(e *dataset.Example) *dataset.Example {
	for i := range e.Truth.Pix {
		e.Truth.Pix[i] ^= 1
	}
	return e
}

// scribbled keeps every twelfth row of the truth.
func scribbled(e *dataset.Example) *dataset.Example {
	for i := range e.Truth.Pix {
		if i/e.Truth.Width%12 != 5 {
			e.Truth.Pix[i] = score.Unlabelled
		}
	}
	return e
}

// inHue shows the objects only as a difference between two channels, among three or more.
func inHue(e *dataset.Example, kind imageio.ChannelKind, channels int) *dataset.Example {
	rng := rand.New(rand.NewPCG(uint64(channels), 1))
	e.Kind, e.Planes = kind, make([][]float32, channels)
	for i, v := range e.Input.Pix {
		for c := range e.Planes {
			e.Planes[c] = append(e.Planes[c], []float32{v, 1 - v, 0.5 + rng.Float32()/10}[min(channels-1-c, 2)])
		}
		e.Input.Pix[i] = 0.5
	}
	return e
}

func TestLearnsFromAnyKindOfExample(t *testing.T) {
	same := func(e *dataset.Example) *dataset.Example { return e }
	for name, c := range map[string]struct {
		change, hide func(*dataset.Example) *dataset.Example
		blackObjects bool
	}{
		"masks":     {same, same, false},
		"inverted":  {inverted, same, true},
		"scribbles": {same, scribbled, false},
		"colour":    {func(e *dataset.Example) *dataset.Example { return inHue(e, imageio.ColorChannels, 3) }, same, false},
		"bands":     {func(e *dataset.Example) *dataset.Example { return inHue(e, imageio.BandChannels, 5) }, same, false},
	} {
		r := mustTrain(t, examples(4, func(seed uint64) *dataset.Example { return c.hide(c.change(smallCells(seed))) }), options(150))
		if wrong := wrongShare(t, r.Network, c.change(cells(100, 150))); wrong > 0.01 || r.Network.BlackObjects != c.blackObjects {
			t.Errorf("%s: %.2f%% of a new picture are wrong, and black objects is %t", name, 100*wrong, r.Network.BlackObjects)
		}
	}
}

func TestOnlyTheSeedDecides(t *testing.T) {
	run := func(seed uint64, workers int) []byte {
		o := options(10)
		o.Seed, o.Workers = seed, workers
		return fileOf(t, mustTrain(t, examples(3, smallCells), o))
	}
	want := run(1, 1)
	if !bytes.Equal(run(1, 3), want) || !bytes.Equal(run(1, 3*BatchSize), want) || bytes.Equal(run(2, 1), want) {
		t.Error("the workers change the network, or the seed does not")
	}
}

// interrupt trains until a step, and returns the result and the checkpoint.
func interrupt(t *testing.T, sources []dataset.Source, o Options, step int) (r *Result, saved []byte) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	o.Save = func(checkpoint []byte) { saved = checkpoint }
	o.Step = func(p Progress) {
		if p.Step == step {
			cancel()
		}
	}
	r, err := train(ctx, sources, &o)
	filetest.Must(t, err)
	return r, saved
}

func TestAResumedTrainingEndsLikeAnUnbrokenOne(t *testing.T) {
	sources := examples(12, smallCells)
	streamed, fineTuning := options(70), options(30)
	streamed.Values = 4 * 64 * 64
	fineTuning.Start = mustTrain(t, sources, options(60)).Network
	for name, o := range map[string]*Options{"in memory": options(70), "streamed": streamed, "fine-tuning": fineTuning} {
		if testing.Short() && o.Start != nil {
			continue
		}
		want := fileOf(t, mustTrain(t, sources, o))
		early, saved := interrupt(t, sources, *o, 27)
		if wrong := wrongShare(t, early.Network, cells(100, 150)); early.Steps != 27 || wrong > 0.1 {
			t.Errorf("%s: after %d steps, %.1f%% are wrong", name, early.Steps, 100*wrong)
		}
		var made int
		o.Checkpoint, o.MustResume, o.Step = saved, true, func(Progress) { made++ }
		if got := fileOf(t, mustTrain(t, sources, o)); !bytes.Equal(got, want) || made != o.Steps-27 {
			t.Errorf("%s: %d more steps give another network", name, made)
		}
	}
}

func TestACheckpointOfAnotherTrainingIsNotUsed(t *testing.T) {
	sources := examples(3, smallCells)
	_, saved := interrupt(t, sources, *options(10), 3)
	state := bytes.Index(saved, []byte(`"state": "`)) + 20
	for want, change := range map[string]func(*Options) []dataset.Source{
		"other pictures": func(*Options) []dataset.Source { return sources[:2] },
		"--steps":        func(o *Options) []dataset.Source { o.Steps++; return sources },
		"--seed":         func(o *Options) []dataset.Source { o.Seed++; return sources },
		"no checkpoint":  func(o *Options) []dataset.Source { o.Checkpoint = saved[:1000]; return sources },
		"format 2":       func(o *Options) []dataset.Source { o.Checkpoint = []byte(`{"checkpoint": 2}`); return sources },
		"damaged": func(o *Options) []dataset.Source {
			o.Checkpoint = slices.Concat(saved[:state], []byte("////////"), saved[state+8:])
			return sources
		},
	} {
		o, warnings := options(10), ""
		o.Checkpoint, o.Warn = saved, func(message string) { warnings += message }
		changed := change(o)
		got := fileOf(t, mustTrain(t, changed, o))
		o.MustResume = true
		if _, err := train(t.Context(), changed, o); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(warnings, want) {
			t.Errorf("%s: error %v, and warnings %q", want, err, warnings)
		}
		o.Checkpoint = nil
		if !bytes.Equal(got, fileOf(t, mustTrain(t, changed, o))) {
			t.Errorf("%s: the checkpoint changed the network", want)
		}
	}
}

// stripes is a picture that is the same on every CPU.
func stripes(seed uint64) *dataset.Example {
	const side = 32
	e := &dataset.Example{Input: &imageio.Gray{Width: side, Height: side}, Truth: &imageio.Mask{Width: side, Height: side}}
	for i := range side * side {
		label := uint8((i%side + i/side + int(seed)) % 12 / 8)
		e.Input.Pix, e.Truth.Pix = append(e.Input.Pix, float32(label)/2+float32(i*i%7)/64), append(e.Truth.Pix, label)
	}
	return e
}

func TestCheckpointFormat1StaysReadable(t *testing.T) {
	o := options(600)
	o.Layers = smallLayers[3:]
	saved, err := os.ReadFile("testdata/checkpoint1.json")
	filetest.Must(t, err)
	var made int
	o.Checkpoint, o.MustResume, o.Step = saved, true, func(Progress) { made++ }
	if wrong := wrongShare(t, mustTrain(t, examples(2, stripes), o).Network, stripes(5)); made != 1 || wrong > 0 {
		t.Errorf("after %d more steps, %.1f%% are wrong", made, 100*wrong)
	}
}

// counted is a source that counts how often it is read, and fails after a limit.
type counted struct {
	dataset.Source
	reads atomic.Int32
	limit int32
}

var errGone = errors.New("the file is gone")

func (c *counted) Load(ctx context.Context) (*dataset.Example, error) {
	if c.reads.Add(1) > c.limit {
		return nil, errGone
	}
	return c.Source.Load(ctx)
}

func TestALargeSetIsStreamedWithinItsBudget(t *testing.T) {
	const budget = 30_000
	sources := examples(24, func(seed uint64) *dataset.Example { return cells(seed, 64+336*int(seed/23)) })
	for i := range sources {
		sources[i] = &counted{Source: sources[i], limit: 1000}
	}
	o := options(150)
	o.Values = budget
	if wrong := wrongShare(t, mustTrain(t, sources, o).Network, cells(100, 150)); wrong > 0.01 {
		t.Errorf("%.2f%% of a new picture are wrong", 100*wrong)
	}
	for i, source := range sources {
		if reads := source.(*counted).reads.Load(); reads < 2 || reads > 5 {
			t.Errorf("picture %d was read %d times", i, reads)
		}
	}
	set, err := Survey(t.Context(), sources, o)
	filetest.Must(t, err)
	r := newRounds(set, o, 1000)
	for range 10 {
		r.advance(r.current.end)
		held := 0
		for _, i := range r.current.pictures {
			e, err := load(t.Context(), sources[i])
			filetest.Must(t, err)
			pieces, err := set.cut(&set.Pictures[i], e, r.current.quota, rand.New(rand.NewPCG(1, 1)))
			filetest.Must(t, err)
			for _, piece := range pieces {
				held += len(piece.Labels)
			}
		}
		if held > budget || held < budget/2 {
			t.Errorf("round %d holds %d pixels", r.current.number, held)
		}
	}
}

func TestAPictureThatVanishesLeavesACheckpoint(t *testing.T) {
	sources := examples(12, smallCells)
	sources[3] = &counted{Source: sources[3], limit: 2}
	o, saves := options(1000), 0
	o.Values, o.Save = 4*64*64, func([]byte) { saves++ }
	if _, err := train(t.Context(), sources, o); !errors.Is(err, errGone) || saves == 0 {
		t.Errorf("error %v after %d checkpoints", err, saves)
	}
}

func TestNothingIsTrainedOnWhatIsHeldOut(t *testing.T) {
	for _, count := range []int{1, 5, manyPictures} {
		sources, o := examples(count, func(seed uint64) *dataset.Example { return cells(seed, 140) }), options(1)
		set, err := Survey(t.Context(), sources, o)
		filetest.Must(t, err)
		trained, labelled := newRounds(set, o, 1).trained, 0
		for i, p := range set.Pictures {
			if p.Aside == slices.Contains(trained, i) || (len(p.Parts) > 0) != (p.Aside || count < manyPictures) {
				t.Fatalf("of %d, picture %d has %d parts and is set aside: %t", count, i, len(p.Parts), p.Aside)
			}
			if p.Aside {
				continue
			}
			pieces, err := set.cut(&p, sources[i].(*dataset.Example), o.Values, rand.New(rand.NewPCG(1, 1)))
			filetest.Must(t, err)
			for k, label := range pieces[0].Labels {
				if slices.ContainsFunc(p.Parts, image.Pt(k%140, k/140).In) != (label == score.Unlabelled) {
					t.Fatalf("of %d, pixel %d of picture %d has label %d", count, k, i, label)
				}
			}
			labelled += len(pieces[0].Labels) - bytes.Count(pieces[0].Labels, []byte{score.Unlabelled})
		}
		if share := float64(labelled) / float64(count*140*140); !set.HeldOut || share < 0.87 || share > 0.93 {
			t.Errorf("of %d pictures, %.0f%% are trained on", count, 100*share)
		}
	}
}

func TestTheOnlyMarkOfAColourIsNotHeldOut(t *testing.T) {
	for seed := range uint64(30) {
		e := smallCells(1)
		clear(e.Truth.Pix)
		for i := range 64 {
			e.Truth.Pix[i/8*64+i%8] = 1
		}
		o, warnings := options(1), ""
		o.Seed, o.Holdout, o.Warn = seed, 0.3, func(message string) { warnings += message }
		set, err := Survey(t.Context(), []dataset.Source{e}, o)
		if err != nil || set.HeldOut || !strings.Contains(warnings, "all of it is trained on") {
			t.Fatalf("seed %d: error %v and warnings %q", seed, err, warnings)
		}
	}
}

func TestSetsThatTeachNothingAreRefused(t *testing.T) {
	filled := func(label uint8) *dataset.Example {
		e := smallCells(1)
		e.Truth.Pix = slices.Repeat([]uint8{label}, len(e.Truth.Pix))
		return e
	}
	for want, sources := range map[string][]dataset.Source{
		"only one colour": {filled(1), filled(score.Unlabelled)},
		"no truth has":    {filled(score.Unlabelled)},
		"is no mask":      {filled(255)},
		"cells1 has gray, but cells2 has 4 channels": {smallCells(1), inHue(smallCells(2), imageio.BandChannels, 4)},
	} {
		if _, err := train(t.Context(), sources, options(1)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
	}
}

func TestTheInputFollowsThePictures(t *testing.T) {
	asColour := func(e *dataset.Example) *dataset.Example {
		e.Kind, e.Planes = imageio.ColorChannels, slices.Repeat([][]float32{e.Input.Pix}, 3)
		return e
	}
	negative := smallCells(1)
	for i, v := range negative.Input.Pix {
		negative.Input.Pix[i] = 1 - v
	}
	for want, sources := range map[string][]dataset.Source{
		"gray false [0.1]":           {smallCells(1), asColour(smallCells(2))},
		"2 channels false [0.9 0.1]": {inHue(smallCells(1), imageio.BandChannels, 2)},
		"gray false [0.9]":           {negative},
		"colour true [0.1 0.1 0.1]":  {smallCells(1), smallCells(2), inHue(smallCells(3), imageio.ColorChannels, 3)},
	} {
		in := mustTrain(t, sources, options(1)).Network.Input
		if got := fmt.Sprint(in, " ", in.AlsoGray, in.Background); got != want || in.NoiseFloor < 2 {
			t.Errorf("%s with a noise floor of %g, want %s", got, in.NoiseFloor, want)
		}
	}
}

func TestFineTuningSwapsColoursAndKeepsWhatTheStartCouldDo(t *testing.T) {
	if testing.Short() {
		t.Skip("draws hundreds of pictures")
	}
	page := func(seed uint64, scene synth.Scene) *dataset.Example {
		input, truth := synth.Recipe{Seed: seed, Scene: scene, Invert: true, Width: 96, Height: 96, Black: 0.2, White: 0.9, Gaussian: 0.02, Light: 0.18}.Render()
		return &dataset.Example{Input: input, Truth: truth}
	}
	o := options(300)
	o.Layers = slices.Insert(slices.Clone(smallLayers), 2, smallLayers[0], smallLayers[0]) // sees further
	start := mustTrain(t, examples(6, func(seed uint64) *dataset.Example { return page(seed, synth.Text) }), o).Network
	// These pages are evenly lit, and their ink is faint. Alone they would teach that shade is ink.
	faint := func(seed uint64) *dataset.Example {
		e := inverted(page(seed, synth.Text))
		for i := range e.Truth.Pix {
			e.Input.Pix[i] = 0.9 - 0.14*float32(e.Truth.Pix[i]) + float32(i*i%5)/200
		}
		return e
	}
	o.Start, o.Steps = start, 600
	r := mustTrain(t, examples(3, faint), o)
	for name, c := range map[string]struct {
		*dataset.Example
		most float64
	}{"faint page": {faint(20), 0.02}, "clear page": {inverted(page(21, synth.Text)), 0.01}, "blank page": {inverted(page(22, synth.Blank)), 0}} {
		if wrong := wrongShare(t, r.Network, c.Example); wrong > c.most {
			t.Errorf("%s: %.2f%% are wrong", name, 100*wrong)
		}
	}
	if before := wrongShare(t, start, inverted(faint(20))); !r.Inverted || r.Network.BlackObjects || before < 0.05 {
		t.Errorf("inverted: %t; black objects: %t; the start had %.1f%% of a faint page wrong", r.Inverted, r.Network.BlackObjects, 100*before)
	}
}
