package pipeline

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/isingd/isingd/imageio"
)

// Infer selects the labeling that becomes the mask.
type Infer string

const (
	// MAP is the labeling of least energy.
	MAP Infer = "map"
	// M3P is the labeling that agrees with the most certain edge marginals.
	M3P Infer = "m3p"
)

// Format is the encoding of the results that are pictures.
type Format string

// The picture formats.
const (
	PNG  = Format(imageio.PNG)
	PBM  = Format(imageio.PBM)
	PGM  = Format(imageio.PGM)
	TIFF = Format(imageio.TIFF)
	// Raw is one byte for each pixel, row by row, with no header.
	Raw = Format(imageio.Raw)
	// Y4M is a video of one frame; an [imageio.FrameWriter] joins several.
	Y4M = Format(imageio.Y4M)
)

// ContourFormat is the encoding of [Contours].
type ContourFormat string

// The contour formats.
const (
	GeoJSON ContourFormat = "geojson"
	SVG     ContourFormat = "svg"
)

var (
	allInfers         = []Infer{MAP, M3P}
	allKinds          = Kinds()
	allFormats        = []Format{PNG, PBM, PGM, TIFF, Raw, Y4M}
	allContourFormats = []ContourFormat{GeoJSON, SVG}
)

// Point is a pixel, counted from 0 at the top left. A negative coordinate
// counts back from the far side, so (-1, -1) is the bottom right corner of an
// image of any size.
type Point struct {
	X int `json:"x"`
	Y int `json:"y"`
}

// Settings is everything besides the image and the model that decides the
// results. It is plain data and survives a round trip through JSON. Start
// from [DefaultSettings]; the zero value is not valid.
//
// The JSON is also what workers receive. So that older ones can still take a job,
// a new setting is left out of it while it has its default.
type Settings struct {
	Infer Infer `json:"infer"`

	// Patch is the side of the overlapping windows on which marginals are
	// computed for [M3P] and [Confidence]. Zero means the whole image.
	Patch int `json:"patch"`

	// Emit lists the results to make, in order.
	Emit []Kind `json:"emit"`

	Format   Format        `json:"format"`
	Contours ContourFormat `json:"contours"`

	// Join asks for one file of each kind of picture for all pages of an input.
	// It needs [TIFF]. A [Job] is still one page: see [Settings.NewJoiner].
	Join bool `json:"join,omitempty"`

	// Pegs replaces the two perimeter pixels that a pegged model holds at
	// different labels. The first is black and the second white.
	Pegs []Point `json:"pegs,omitempty"`

	// Sensitivity runs from -1 to 1. A higher one keeps fainter objects or ink.
	Sensitivity float64 `json:"sensitivity,omitempty"`

	// Read holds the limits on input and says how samples become gray.
	Read imageio.Options `json:"read,omitzero"`
}

// DefaultSettings returns settings that make the MAP mask as a PNG.
func DefaultSettings() Settings {
	return Settings{Infer: MAP, Patch: 8, Emit: []Kind{Mask}, Format: PNG, Contours: GeoJSON}
}

// needsMarginals reports whether any result depends on edge probabilities.
func (s Settings) needsMarginals() bool {
	return s.Infer == M3P || s.kindWithMarginals() != ""
}

// kindWithMarginals returns the first result that is made from them, if any.
func (s Settings) kindWithMarginals() Kind {
	for _, kind := range s.Emit {
		if kind.spec().needsMarginals {
			return kind
		}
	}
	return ""
}

// ParseKinds reads a list of kinds separated by commas, such as
// "mask,boundary". A kind named twice counts once.
func ParseKinds(list string) ([]Kind, error) {
	var kinds []Kind
	for word := range strings.SplitSeq(list, ",") {
		kind := Kind(strings.ToLower(strings.TrimSpace(word)))
		if kind == "" || slices.Contains(kinds, kind) {
			continue
		}
		kinds = append(kinds, kind)
	}
	if err := checkKinds(kinds); err != nil {
		return nil, err
	}
	return kinds, nil
}

// ParsePegs reads two points written as "x,y:x,y". Empty text gives no points.
func ParsePegs(text string) ([]Point, error) {
	if strings.TrimSpace(text) == "" {
		return nil, nil
	}
	malformed := fmt.Errorf("pegs %q: want two points as x,y:x,y, for example 0,-1:-1,0", text)
	var points []Point
	for pair := range strings.SplitSeq(text, ":") {
		xText, yText, _ := strings.Cut(pair, ",")
		x, xErr := strconv.Atoi(strings.TrimSpace(xText))
		y, yErr := strconv.Atoi(strings.TrimSpace(yText))
		if xErr != nil || yErr != nil {
			return nil, malformed
		}
		points = append(points, Point{x, y})
	}
	if len(points) != 2 {
		return nil, malformed
	}
	return points, nil
}
