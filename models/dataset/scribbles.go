package dataset

import (
	"bytes"
	"context"
	"errors"
	"slices"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/models/score"
)

// nearness is how far from black or white each colour of a scribble may be. It allows for
// JPEG's noise, but not for the soft rim of a brush, a gray canvas or a coloured one.
const nearness = 0.13

// addScribbles sets the example's truth, in which only marked pixels have a label.
func (p pair) addScribbles(ctx context.Context, e *Example) (err error) {
	e.Truth, err = p.readScribbles(ctx)
	if err != nil {
		return err
	}
	switch name, labels := p.truth.describe(p.page), e.Truth.Pix; {
	case !slices.Contains(labels, 0) && !slices.Contains(labels, 1):
		e.warnf("%s%s", name, noMarksNote)
	case !slices.Contains(labels, score.Unlabelled):
		e.warnf("%s%s", name, allMarkedNote)
	}
	return nil
}

// looksScribbled reports whether the truth has marks of both colours, but is mostly without.
func (p pair) looksScribbled(ctx context.Context) bool {
	marks, err := p.readScribbles(ctx)
	return err == nil && 2*bytes.Count(marks.Pix, []byte{score.Unlabelled}) > len(marks.Pix) && slices.Contains(marks.Pix, 0) && slices.Contains(marks.Pix, 1)
}

func (p pair) readScribbles(ctx context.Context) (*imageio.Mask, error) {
	// Transparent pixels come out white here, and are told apart by their opacity.
	colours, err := p.set.truthDecoders.decode(ctx, p.truth, p.page, &imageio.Channels{Kind: imageio.ColorChannels})
	if err != nil {
		return nil, err
	}
	var opacity []float32
	if p.opacity != nil {
		alpha, err := p.set.truthDecoders.decode(ctx, p.opacity, p.page, nil)
		switch {
		case err == nil:
			opacity = alpha.Pix
		case !errors.Is(err, imageio.ErrUnsupported): // as for a picture without an alpha channel
			return nil, err
		}
	}
	var black, white uint8 = 0, 1
	if p.set.options.InvertTruth {
		black, white = white, black
	}
	labels := make([]uint8, len(colours.Pix))
	for i := range labels {
		darkest, lightest := colours.Planes[0][i], colours.Planes[0][i]
		for _, plane := range colours.Planes[1:] {
			darkest, lightest = min(darkest, plane[i]), max(lightest, plane[i])
		}
		switch {
		case opacity != nil && opacity[i] < 1-nearness:
			labels[i] = score.Unlabelled
		case lightest <= nearness && darkest >= 0:
			labels[i] = black
		case darkest >= 1-nearness:
			labels[i] = white
		default:
			labels[i] = score.Unlabelled
		}
	}
	return &imageio.Mask{Width: colours.Width, Height: colours.Height, Pix: labels}, nil
}
