package main

import (
	"bytes"
	"cmp"
	"context"
	"image"
	"image/draw"
	"image/png"
	"os"
	"slices"

	"golang.org/x/image/font"
	"golang.org/x/image/font/basicfont"
	"golang.org/x/image/math/fixed"

	"github.com/isingd/isingd/bench/internal/harness"
	"github.com/isingd/isingd/bench/internal/scoring"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/score"
	"github.com/isingd/isingd/pipeline"
)

// The picture has a column of captioned tiles for each example.
const (
	tileWidth, tileHeight = 192, 144
	caption, gap          = 18, 6
	tileRows              = 4
)

// specialists names the model for each sample that has one.
var specialists = map[string]string{"page": "document", "vessels": "regions", "boundary": "boundary"}

func drawPicture(s set, path string) {
	montage := image.NewGray(image.Rect(0, 0, len(s.sources)*(tileWidth+gap)+gap, tileRows*(tileHeight+caption)+gap))
	draw.Draw(montage, montage.Rect, image.White, image.Point{}, draw.Src)
	for column, source := range s.sources {
		e := harness.Must(source.Load(context.Background()))
		m := harness.Must(models.Load(cmp.Or(specialists[e.Name], models.Default)))
		if !applies(m, e) {
			harness.Fatalf("%s: the truth breaks the model's pegs", e.Name)
		}
		mask := scoring.Model(m, pipeline.DefaultSettings())(e)
		for row, tile := range []struct {
			caption string
			*imageio.Gray
		}{{e.Name, e.Input}, {"best blur, Otsu", asGray(bestBlur(e))}, {"--model " + m.Name(), asGray(mask)}, {"truth", asGray(e.Truth)}} {
			drawTile(montage, image.Pt(gap+column*(tileWidth+gap), caption+row*(tileHeight+caption)), tile.caption, tile.Gray)
		}
	}
	var file bytes.Buffer
	harness.Check((&png.Encoder{CompressionLevel: png.BestCompression}).Encode(&file, montage))
	harness.Check(os.WriteFile(path, file.Bytes(), 0o644))
}

// bestBlur returns the baseline's mask with the fewest wrong pixels.
func bestBlur(e *dataset.Example) *imageio.Mask {
	wrong := func(sigma float64) int64 {
		return harness.Must(score.Compare(blurThenOtsu(e.Input, sigma), e.Truth)).Wrong()
	}
	return blurThenOtsu(e.Input, slices.MinFunc(blurs, func(a, b float64) int { return cmp.Compare(wrong(a), wrong(b)) }))
}

func asGray(m *imageio.Mask) *imageio.Gray {
	g := &imageio.Gray{Width: m.Width, Height: m.Height, Pix: make([]float32, len(m.Pix))}
	for i, label := range m.Pix {
		g.Pix[i] = float32(label)
	}
	return g
}

// drawTile draws the middle of g, enlarged if it is smaller than a tile.
func drawTile(montage *image.Gray, at image.Point, text string, g *imageio.Gray) {
	scale := min(1, float64(g.Width)/tileWidth, float64(g.Height)/tileHeight)
	for y := range tileHeight {
		for x := range tileWidth {
			from := int(float64(g.Height)/2+scale*(float64(y-tileHeight/2)+0.5))*g.Width + int(float64(g.Width)/2+scale*(float64(x-tileWidth/2)+0.5))
			montage.Pix[montage.PixOffset(at.X+x, at.Y+y)] = uint8(255*g.Pix[from] + 0.5)
		}
	}
	pen := font.Drawer{Dst: montage, Src: image.Black, Face: basicfont.Face7x13, Dot: fixed.P(at.X, at.Y-4)}
	pen.DrawString(text)
}
