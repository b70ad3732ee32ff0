package pipeline

import (
	"cmp"
	"errors"
	"fmt"
	"image"
	"slices"
	"strings"

	"github.com/isingd/isingd/models"
)

// Validate reports a setting that is wrong in itself or does not suit the
// model. Call it once before a batch, so that a mistake is not blamed on every
// image in turn.
func (s Settings) Validate(m *models.Model) error {
	_, err := s.apply(m)
	return err
}

// apply validates the settings and returns the model as they modify it.
func (s Settings) apply(m *models.Model) (*models.Model, error) {
	if m == nil {
		return nil, errors.New("no model given")
	}
	if err := cmp.Or(
		checkWord("infer", s.Infer, allInfers),
		checkKinds(s.Emit),
		checkWord("format", s.Format, allFormats),
		checkWord("contours", s.Contours, allContourFormats),
		s.checkMarginals(m),
		s.checkNetwork(m),
		s.checkSensitivity(m),
		s.Read.Validate(),
	); err != nil {
		return nil, err
	}
	if s.Join && s.Format != TIFF {
		return nil, fmt.Errorf("join needs format tiff, since a %s file holds one page", s.Format)
	}
	switch len(s.Pegs) {
	case 0:
		return m, nil
	case 2:
		return m.WithPegs(models.Pegs{Black: image.Point(s.Pegs[0]), White: image.Point(s.Pegs[1])})
	}
	return nil, fmt.Errorf("pegs has %d points, want two or none", len(s.Pegs))
}

func (s Settings) checkMarginals(m *models.Model) error {
	if s.Patch < 0 || s.Patch == 1 {
		return fmt.Errorf("patch is %d: want a window of at least 2 pixels, or 0 for the whole image", s.Patch)
	}
	if !s.needsMarginals() || !m.GraphCut() {
		return nil
	}
	culprit := "emit " + string(s.kindWithMarginals())
	if s.Infer == M3P {
		culprit = "infer m3p"
	}
	cure := "use a planar model such as " + models.Default
	if m.HasNetwork() {
		cure = "train it with --planar, or use emit probability"
	}
	return fmt.Errorf("%s needs marginals, but model %s has a bias on every pixel and is solved by a graph cut, which gives none; %s", culprit, m.Name(), cure)
}

func (s Settings) checkNetwork(m *models.Model) error {
	for _, kind := range s.Emit {
		if kind.spec().needsNetwork && !m.HasNetwork() {
			return fmt.Errorf("emit %s needs a network, but model %s has none; isingd train --network makes a model that has one", kind, m.Name())
		}
	}
	return nil
}

func (s Settings) checkSensitivity(m *models.Model) error {
	switch {
	case !(s.Sensitivity >= -1 && s.Sensitivity <= 1):
		return fmt.Errorf("sensitivity is %g: want a number from -1 to 1", s.Sensitivity)
	case s.Sensitivity != 0 && !m.HasSensitivity():
		return fmt.Errorf("sensitivity has no effect on model %s, whose features do not tell objects from their background; leave it out", m.Name())
	}
	return nil
}

func checkKinds(kinds []Kind) error {
	if len(kinds) == 0 {
		return errors.New("emit is empty: want some of " + wordList(allKinds))
	}
	for i, kind := range kinds {
		if err := checkWord("emit", kind, allKinds); err != nil {
			return err
		}
		if slices.Contains(kinds[:i], kind) {
			return fmt.Errorf("emit lists %s twice", kind)
		}
	}
	return nil
}

func checkWord[W ~string](setting string, word W, known []W) error {
	if slices.Contains(known, word) {
		return nil
	}
	return fmt.Errorf("%s %q is unknown: want one of %s", setting, word, wordList(known))
}

func wordList[W ~string](words []W) string {
	texts := make([]string, len(words))
	for i, word := range words {
		texts[i] = string(word)
	}
	return strings.Join(texts, ", ")
}
