package evaluate

import (
	"cmp"
	"slices"
	"sync"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/score"
)

// These keep a report within what a browser opens with ease.
const (
	gallerySize = 100
	panelSide   = 900
)

// The colours of the two kinds of error, which report.html repeats.
var (
	wronglyWhite = [3]float32{230, 97, 0}
	wronglyBlack = [3]float32{0, 114, 230}
)

// preview is the four views of one picture, as PNG files.
type preview struct {
	name       string
	pixelError float64
	shrink     int // how many pixels of a side make one of a view

	input, mask, truth, errors []byte
}

func worseFirst(a, b preview) int {
	return cmp.Or(cmp.Compare(b.pixelError, a.pixelError), cmp.Compare(a.name, b.name))
}

// gallery keeps the worst of the pictures that are added, in whatever order.
type gallery struct {
	lock     sync.Mutex
	previews []preview
}

func (g *gallery) add(e *dataset.Example, mask *imageio.Mask, pixelError float64) error {
	if !g.hasRoomFor(preview{name: e.Name, pixelError: pixelError}) {
		return nil
	}
	shown, err := draw(e, mask)
	if err != nil {
		return err
	}
	shown.name, shown.pixelError = e.Name, pixelError
	g.lock.Lock()
	defer g.lock.Unlock()
	rank, _ := slices.BinarySearchFunc(g.previews, shown, worseFirst)
	g.previews = slices.Insert(g.previews, rank, shown)
	g.previews = g.previews[:min(len(g.previews), gallerySize)]
	return nil
}

// hasRoomFor spares the drawing of a picture that a full gallery would drop at once.
// Its last preview only ever gets worse, so a refusal is final.
func (g *gallery) hasRoomFor(candidate preview) bool {
	g.lock.Lock()
	defer g.lock.Unlock()
	return len(g.previews) < gallerySize || worseFirst(candidate, g.previews[gallerySize-1]) <= 0
}

func draw(e *dataset.Example, mask *imageio.Mask) (preview, error) {
	width, height, truth := e.Input.Width, e.Input.Height, e.Truth.Pix
	shown := preview{shrink: (max(width, height)-1)/panelSide + 1}
	view := func(value func(i int) float32) *imageio.Gray { return shrunk(width, height, shown.shrink, value) }
	grays := [...]float32{0, 1, score.Unlabelled: 0.5}
	wrongly := func(label uint8) *imageio.Gray {
		return view(func(i int) float32 {
			if mask.Pix[i] == label && truth[i] == 1-label {
				return 1
			}
			return 0
		})
	}
	truthView := view(func(i int) float32 { return grays[truth[i]] })
	errorView := paintErrors(truthView, wrongly(1), wrongly(0))

	var encoder imageio.Encoder
	var errs [4]error
	var plain imageio.Metadata
	shown.input, errs[0] = encoder.AppendGray(nil, imageio.PNG, view(func(i int) float32 { return e.Input.Pix[i] }), plain)
	shown.mask, errs[1] = encoder.AppendGray(nil, imageio.PNG, view(func(i int) float32 { return float32(mask.Pix[i]) }), plain)
	shown.truth, errs[2] = encoder.AppendGray(nil, imageio.PNG, truthView, plain)
	shown.errors, errs[3] = encoder.AppendRGB(nil, imageio.PNG, errorView, plain)
	return shown, cmp.Or(errs[:]...)
}

// shrunk returns the means of value over squares of the given side.
func shrunk(width, height, side int, value func(i int) float32) *imageio.Gray {
	g := &imageio.Gray{Width: (width-1)/side + 1, Height: (height-1)/side + 1}
	g.Pix = make([]float32, g.Width*g.Height)
	for y := range height {
		for x := range width {
			g.Pix[y/side*g.Width+x/side] += value(y*width + x)
		}
	}
	for i := range g.Pix {
		g.Pix[i] /= float32(min(side, width-i%g.Width*side) * min(side, height-i/g.Width*side))
	}
	return g
}

// paintErrors colours the shares of wrong pixels over a pale truth. A single
// wrong pixel stays visible however far the picture was shrunk.
func paintErrors(truth, tooWhite, tooBlack *imageio.Gray) *imageio.RGB {
	const (
		paleBlack, paleRange = 210, 40 // the truth's grays, light enough for errors to stand out
		leastCover           = 0.4     // the opacity of a single error
	)
	out := &imageio.RGB{Width: truth.Width, Height: truth.Height, Pix: make([]uint8, 0, 3*len(truth.Pix))}
	for i, level := range truth.Pix {
		pale, colour := paleBlack+paleRange*level, wronglyWhite
		if tooBlack.Pix[i] > tooWhite.Pix[i] {
			colour = wronglyBlack
		}
		cover := tooWhite.Pix[i] + tooBlack.Pix[i]
		if cover > 0 {
			cover = min(1, leastCover+(1-leastCover)*cover)
		}
		for _, channel := range colour {
			out.Pix = append(out.Pix, uint8(pale+cover*(channel-pale)+0.5))
		}
	}
	return out
}
