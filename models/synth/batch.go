package synth

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/parallel"
)

// Batch is a series of pictures from a preset. Fields that are not zero
// override the preset's choices.
type Batch struct {
	Preset string
	Seed   uint64
	Count  int

	// Name starts each file's name. It defaults to the preset and the seed.
	Name          string
	Size          Size
	Scene         Scene
	Stroke        float64
	Objects       string // "white" or "black"
	EffectChanges []Strength
}

// Size is the size of a picture. Its text is "WxH", or one number for a square.
type Size struct{ Width, Height int }

// UnmarshalText reads a size.
func (s *Size) UnmarshalText(text []byte) error {
	w, h, found := strings.Cut(strings.ToLower(string(text)), "x")
	if !found {
		h = w
	}
	var errs [2]error
	s.Width, errs[0] = strconv.Atoi(w)
	s.Height, errs[1] = strconv.Atoi(h)
	if errors.Join(errs[:]...) != nil || min(s.Width, s.Height) < 1 || max(s.Width, s.Height) > MaxSide {
		return fmt.Errorf("%q is not a size such as 640x480, with sides from 1 to %d", text, MaxSide)
	}
	return nil
}

// Strength sets an effect to a value drawn for each picture from a range. Its
// text is "NAME=VALUE" or "NAME=LOW:HIGH".
type Strength struct {
	Effect    string
	Low, High float64
}

// UnmarshalText reads a strength.
func (s *Strength) UnmarshalText(text []byte) error {
	name, values, _ := strings.Cut(string(text), "=")
	if err := new(Recipe).Set(name, 0); err != nil {
		return err
	}
	low, high, found := strings.Cut(values, ":")
	if !found {
		high = low
	}
	var errs [2]error
	s.Effect = name
	s.Low, errs[0] = strconv.ParseFloat(low, 64)
	s.High, errs[1] = strconv.ParseFloat(high, 64)
	if errors.Join(errs[:]...) != nil || s.Low > s.High {
		return fmt.Errorf("%q: want %s=VALUE or %[2]s=LOW:HIGH", text, name)
	}
	return nil
}

// Recipes returns the batch's recipes, all of which pass [Recipe.Check].
func (b Batch) Recipes() ([]Recipe, error) {
	if b.Name != "" && (filepath.Base(b.Name) != b.Name || b.Name[0] == '.') {
		return nil, fmt.Errorf("name %q must not hold a slash or start with a dot", b.Name)
	}
	recipes := make([]Recipe, b.Count)
	for i := range recipes {
		r, err := Preset(b.Preset, b.Seed, i)
		if err != nil {
			return nil, err
		}
		r.Width, r.Height = cmp.Or(b.Size.Width, r.Width), cmp.Or(b.Size.Height, r.Height)
		r.Scene, r.Stroke = cmp.Or(b.Scene, r.Scene), cmp.Or(b.Stroke, r.Stroke)
		if b.Objects != "" {
			r.Invert = b.Objects == "black"
		}
		rng := r.stream(streamStrengths)
		for _, s := range b.EffectChanges {
			if err := r.Set(s.Effect, uniform(rng, s.Low, s.High)); err != nil {
				return nil, err
			}
		}
		if err := r.Check(); err != nil {
			return nil, err
		}
		recipes[i] = r
	}
	return recipes, nil
}

// Write renders the batch's recipes as PNG files in dir/input and dir/truth.
func (b Batch) Write(dir string, recipes []Recipe, workers int) error {
	inputDir, truthDir := filepath.Join(dir, "input"), filepath.Join(dir, "truth")
	if err := cmp.Or(os.MkdirAll(inputDir, 0o777), os.MkdirAll(truthDir, 0o777)); err != nil {
		return err
	}
	prefix := cmp.Or(b.Name, fmt.Sprintf("%s-%d", b.Preset, b.Seed))
	write := func(encoder *imageio.Encoder, i int) error {
		name := fmt.Sprintf("%s-%04d.png", prefix, i+1)
		picture, truth := recipes[i].Render()
		picturePNG, pictureErr := encoder.AppendGray(nil, imageio.PNG, picture, imageio.Metadata{})
		truthPNG, truthErr := encoder.AppendMask(nil, imageio.PNG, truth, imageio.Metadata{})
		if err := cmp.Or(pictureErr, truthErr); err != nil {
			return err
		}
		return cmp.Or(os.WriteFile(filepath.Join(truthDir, name), truthPNG, 0o666), os.WriteFile(filepath.Join(inputDir, name), picturePNG, 0o666))
	}
	encoders, errs := make([]imageio.Encoder, max(workers, 1)), make([]error, max(workers, 1))
	parallel.For(workers, len(recipes), func(worker, i int) {
		if errs[worker] == nil {
			errs[worker] = write(&encoders[worker], i)
		}
	})
	return cmp.Or(errs...)
}
