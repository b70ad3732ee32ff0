package dataset

// How the grays of a truth become black and white; docs/training.md states the rule.
//
// A truth is either a drawing, whose grays between black and white belong to soft
// edges, or a map of labels, in which every value but the background's is an
// object. Files do not say which they are, so the values and their shapes decide.

import (
	"slices"

	"github.com/isingd/isingd/imageio"
)

const (
	// midGray is the lightest gray that a drawing counts as black: white starts at one half.
	midGray = 0.5 - 0x1p-25
	// fewGrays allows for black, white and two marks such as "border" or "unknown".
	fewGrays = 4
	// noiseSteps is the most steps of 8 bits that JPEG's noise spans in an empty area.
	noiseSteps = 12
)

// What a warning says of a truth whose reading is a guess.
const (
	manyGraysNote     = " has many grays, so it may be no mask; it is read as white from 128 of 255 up"
	grayAreasNote     = " has dark gray or coloured areas beside lighter ones; it is read as white from 128 of 255 up"
	manyDarkGraysNote = " has many grays, all dark, so it may be no mask; it is cut midway between the darkest and the lightest"
	labelsNote        = " has several grays or colours; they are read as labels, so all but the darkest are white"
	noMarksNote       = " has no marks in black or white"
	allMarkedNote     = " has no pixel that is transparent or gray, so it counts as a whole mask"
	scribbledNote     = " is mostly gray or transparent, but is read as a whole mask; if it holds scribbles, add --scribbles"
)

var truthNotes = []string{manyGraysNote, grayAreasNote, manyDarkGraysNote, labelsNote, noMarksNote, allMarkedNote, scribbledNote}

// truthPage is a decoded truth with what is known of its grays.
type truthPage struct {
	*imageio.Gray
	lossy     bool // its values are not exact, so they cannot be labels
	low, high float32
	grays     int // how many differ, counted only until they exceed noiseSteps
}

func newTruthPage(gray *imageio.Gray, header imageio.Header) truthPage {
	t := truthPage{Gray: gray, lossy: header.Format == imageio.JPEG, low: gray.Pix[0], high: gray.Pix[0]}
	last := gray.Pix[0]
	seen := []float32{last}
	for _, v := range gray.Pix {
		if v == last {
			continue
		}
		last, t.low, t.high = v, min(t.low, v), max(t.high, v)
		if len(seen) <= noiseSteps && !slices.Contains(seen, v) {
			seen = append(seen, v)
		}
	}
	t.grays = len(seen)
	return t
}

// lacksBackground reports whether the page may hold only objects' labels, so that
// the rest of its set must tell which value is the background.
func (t truthPage) lacksBackground() bool { return !t.lossy && t.low > 0 && t.high <= midGray }

// threshold returns the lightest gray that stands for black, and a note if that
// is a guess. The background is the value that labels give to no object.
func (t truthPage) threshold(background float32) (lightestBlack float32, note string) {
	switch {
	case t.high <= midGray:
		return t.darkThreshold(background)
	case t.grays == 2 && !t.lossy:
		return t.low, ""
	}
	hasAreas := t.grays > 2 && !t.lossy && t.flatness(t.low, midGray) > 0
	switch {
	case hasAreas && t.looksLikeLabelsOnBlack():
		return 0, labelsNote
	case t.grays > fewGrays:
		return midGray, manyGraysNote
	case hasAreas:
		return midGray, grayAreasNote
	}
	return midGray, ""
}

// darkThreshold is for a page that would be all black as a drawing.
func (t truthPage) darkThreshold(background float32) (lightestBlack float32, note string) {
	middle := (t.low + t.high) / 2
	faint := t.high-t.low < noiseSteps/255.0
	switch {
	case t.lossy && faint:
		return midGray, ""
	case t.lossy:
		return middle, manyDarkGraysNote
	case t.grays <= fewGrays || t.flatness(background, middle) >= 0:
		return background, ""
	case faint && t.grays <= noiseSteps: // a few small numbers, however they are arranged
		return background, labelsNote
	}
	return middle, manyDarkGraysNote
}

// looksLikeLabelsOnBlack tells labels from black and coloured ink on white paper,
// and from a white mask with a few gray marks.
func (t truthPage) looksLikeLabelsOnBlack() bool {
	const leastBackground = 4 // one pixel in so many; a drawing's darkest gray is rarer if it is only noise
	var black, dark, white int
	for _, v := range t.Pix {
		switch {
		case v == 0:
			black++
		case v <= midGray:
			dark++
		case v == 1:
			white++
		}
	}
	return leastBackground*black >= len(t.Pix) && dark > white
}

// flatness is above zero if most pixels above low and up to high look like labels,
// and below zero if most look like soft edges or noise. A pixel of a label has a
// neighbour of its own value and, unless two objects touch there, no lighter one beside it.
func (t truthPage) flatness(low, high float32) (excess int) {
	at := func(x, y int) float32 {
		if x < 0 || x >= t.Width || y < 0 || y >= t.Height {
			return low
		}
		return t.Pix[y*t.Width+x]
	}
	for i, v := range t.Pix {
		if v <= low || v > high {
			continue
		}
		x, y := i%t.Width, i/t.Width
		lightest := max(at(x-1, y), at(x+1, y), at(x, y-1), at(x, y+1))
		corners := []float32{at(x-1, y-1), at(x+1, y-1), at(x-1, y+1), at(x+1, y+1)}
		if lightest == v || lightest < v && slices.Contains(corners, v) {
			excess++
		} else {
			excess--
		}
	}
	return excess
}

// mask is white above lightestBlack, or the opposite if invert is set.
func (t truthPage) mask(lightestBlack float32, invert bool) *imageio.Mask {
	m := &imageio.Mask{Width: t.Width, Height: t.Height, Pix: make([]uint8, len(t.Pix))}
	for i, gray := range t.Pix {
		if white := gray > lightestBlack; white != invert {
			m.Pix[i] = 1
		}
	}
	return m
}
