package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/cli"
	"github.com/isingd/isingd/internal/parallel"
	"github.com/isingd/isingd/internal/quote"
	"github.com/isingd/isingd/models/synth"
)

var synthCommand = &cli.Command{
	Name:     "synth",
	Synopsis: "--out DIR",
	Summary:  "Draw damaged pictures with known truth",
	Description: `Writes DIR/input and DIR/truth, ready for train and eval. The same settings
give the same files on one kind of CPU. Runs with different names can fill one folder.

The presets are ` + strings.Join(synth.Presets(), ", ") + `.

The scenes are ` + strings.Join(synth.Scenes(), ", ") + `.

The effects are ` + strings.Join(synth.Effects(), ", ") + `.`,
	Examples: []string{
		"isingd synth --out data",
		"isingd synth --out data --preset clean --scene text --effect blur=0.8,gaussian=0.1:0.3",
	},
	New: func() cli.Action {
		return &synthAction{Preset: "mixed", Count: 40, Seed: 1, Workers: runtime.GOMAXPROCS(0)}
	},
}

type synthAction struct {
	Out     string           `flag:"out" arg:"DIR" required:"true" help:"where the folders input and truth go"`
	Preset  string           `flag:"preset" arg:"NAME" help:"the family of pictures, which the flags below override"`
	Count   int              `flag:"count" arg:"N" min:"1" max:"1000000" help:"how many pictures to draw"`
	Seed    uint64           `flag:"seed" arg:"N" help:"which pictures of the family to draw"`
	Name    string           `flag:"name" arg:"TEXT" default:"PRESET-SEED" help:"how the files' names start"`
	Size    pictureSize      `flag:"size" arg:"WxH" help:"the size of every picture"`
	Scene   synth.Scene      `flag:"scene" arg:"NAME" help:"what to draw"`
	Stroke  float64          `flag:"stroke" arg:"PIXELS" min:"1" max:"100" help:"the typical width of lines and letters' stems"`
	Objects string           `flag:"objects" choices:"white,black" help:"the colour of what is drawn"`
	Effects []synth.Strength `flag:"effect" arg:"LIST" help:"strengths of damage, each NAME=VALUE or NAME=LOW:HIGH"`
	Workers int              `flag:"workers" arg:"N" min:"1" max:"4096" default:"the CPUs allowed" help:"threads that compute"`
}

func (a *synthAction) Run(_ context.Context, call *cli.Call) error {
	recipes, err := a.recipes()
	if err != nil {
		return cli.Usagef("%w", err)
	}
	for _, folder := range []string{"input", "truth"} {
		if err := os.MkdirAll(filepath.Join(a.Out, folder), 0o777); err != nil {
			return quote.PathError(err)
		}
	}
	prefix := cmp.Or(a.Name, fmt.Sprintf("%s-%d", a.Preset, a.Seed))
	encoders, errs := make([]imageio.Encoder, a.Workers), make([]error, a.Workers)
	parallel.For(a.Workers, len(recipes), func(worker, i int) {
		if errs[worker] == nil {
			errs[worker] = a.write(&encoders[worker], recipes[i], fmt.Sprintf("%s-%04d.png", prefix, i+1))
		}
	})
	if err := cmp.Or(errs...); err != nil {
		return quote.PathError(err)
	}
	call.Log.Info("wrote pictures and their truth", "count", a.Count, "folder", a.Out)
	return nil
}

// recipes returns the preset's recipes as the flags override them, all checked
// before anything is written.
func (a *synthAction) recipes() ([]synth.Recipe, error) {
	if a.Name != "" && (filepath.Base(a.Name) != a.Name || a.Name[0] == '.') {
		return nil, fmt.Errorf("name %q must not hold a slash or start with a dot", a.Name)
	}
	recipes := make([]synth.Recipe, a.Count)
	for i := range recipes {
		r, err := synth.Preset(a.Preset, a.Seed, i)
		if err != nil {
			return nil, err
		}
		r.Width, r.Height = cmp.Or(a.Size.width, r.Width), cmp.Or(a.Size.height, r.Height)
		r.Scene = cmp.Or(a.Scene, r.Scene)
		r.Stroke = cmp.Or(a.Stroke, r.Stroke)
		if a.Objects != "" {
			r.Invert = a.Objects == "black"
		}
		if err := r.Apply(a.Effects...); err != nil {
			return nil, err
		}
		if err := r.Check(); err != nil {
			return nil, err
		}
		recipes[i] = r
	}
	return recipes, nil
}

func (a *synthAction) write(encoder *imageio.Encoder, r synth.Recipe, name string) error {
	picture, truth := r.Render()
	picturePNG, pictureErr := encoder.AppendGray(nil, imageio.PNG, picture, imageio.Metadata{})
	truthPNG, truthErr := encoder.AppendMask(nil, imageio.PNG, truth, imageio.Metadata{})
	if err := cmp.Or(pictureErr, truthErr); err != nil {
		return err
	}
	if err := os.WriteFile(filepath.Join(a.Out, "truth", name), truthPNG, 0o666); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(a.Out, "input", name), picturePNG, 0o666)
}

// pictureSize is written "WxH", or as one number for a square.
type pictureSize struct{ width, height int }

func (s *pictureSize) UnmarshalText(text []byte) error {
	w, h, found := strings.Cut(strings.ToLower(string(text)), "x")
	if !found {
		h = w
	}
	width, widthErr := strconv.Atoi(w)
	height, heightErr := strconv.Atoi(h)
	if widthErr != nil || heightErr != nil || min(width, height) < 1 || max(width, height) > synth.MaxSide {
		return fmt.Errorf("%q is not a size such as 640x480, with sides from 1 to %d", text, synth.MaxSide)
	}
	*s = pictureSize{width, height}
	return nil
}
