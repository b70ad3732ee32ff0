package synth

import (
	"image"
	"math"
	"math/rand/v2"
	"strings"

	"golang.org/x/image/font"
	"golang.org/x/image/font/gofont/gobold"
	"golang.org/x/image/font/gofont/goitalic"
	"golang.org/x/image/font/gofont/gomono"
	"golang.org/x/image/font/gofont/goregular"
	"golang.org/x/image/font/opentype"
	"golang.org/x/image/math/fixed"
)

// box is the part of a page that holds writing.
type box struct{ left, top, right, bottom float64 }

func (c *canvas) whole() box { return box{0, 0, float64(c.Width), float64(c.Height)} }

func (c *canvas) text(stroke float64, rng *rand.Rand) { c.typeset(c.whole(), stroke, rng) }

func (c *canvas) handwriting(stroke float64, rng *rand.Rand) { c.cursive(c.whole(), stroke, rng) }

func (c *canvas) page(stroke float64, rng *rand.Rand) {
	w, h := c.size()
	area := box{w * uniform(rng, 0, 0.12), h * uniform(rng, 0, 0.12), w * uniform(rng, 0.88, 1), h * uniform(rng, 0.6, 1)}
	if withProbability(rng, 0.15) {
		heading := area
		heading.bottom = area.top + 32*stroke
		c.typeset(heading, 2.5*stroke, rng)
		area.top = heading.bottom
	}
	pick(rng, c.typeset, c.cursive)(area, stroke, rng)
	if withProbability(rng, 0.2) {
		y := h * rng.Float64()
		c.line(point{area.left, y}, point{area.right, y + uniform(rng, -0.01, 0.01)*w}, stroke*uniform(rng, 0.5, 1.2))
	}
	if withProbability(rng, 0.15) {
		c.polygon(randomOutline(c.randomPoint(0.1, rng), min(w, h)*uniform(rng, 0.1, 0.3), rng), 1)
	}
}

// manuscript draws a page with a nib, which leaves some strokes thin.
func (c *canvas) manuscript(stroke float64, rng *rand.Rand) {
	c.page(stroke, rng)
	const thinnestNib = 3.5 // pixels; shaving would hardly thin a narrower stroke
	if stroke < thinnestNib || withProbability(rng, 0.3) {
		return
	}
	// Shaving the figure along one direction thins the strokes that cross it.
	reach := point{}.step(uniform(rng, 0, math.Pi), (stroke-2)*uniform(rng, 0.3, 0.6))
	dx, dy := int(math.Round(reach.x)), int(math.Round(reach.y))
	whole := maskPlane(&c.Mask)
	for i := range c.Pix {
		c.Pix[i] &= uint8(whole.neighbour(i, dx, dy))
	}
}

// typeset sets lines of made-up words whose stems are about stroke wide.
func (c *canvas) typeset(area box, stroke float64, rng *rand.Rand) {
	type typeface struct {
		file       []byte
		stemsPerEm float64
	}
	chosen := pick(rng, typeface{goregular.TTF, 10}, typeface{goitalic.TTF, 10}, typeface{gomono.TTF, 10}, typeface{gobold.TTF, 7})
	em := max(9, stroke*chosen.stemsPerEm)
	face := must(opentype.NewFace(must(opentype.Parse(chosen.file)), &opentype.FaceOptions{Size: em, DPI: 72}))
	defer face.Close()

	ink := image.NewAlpha(image.Rect(0, 0, c.Width, c.Height))
	pen := font.Drawer{Dst: ink, Src: image.Opaque, Face: face}
	leading := em * uniform(rng, 1.15, 1.9)
	for y := area.top + 0.85*em; y < area.bottom; y += leading {
		pen.Dot = fixed.Point26_6{X: fixed.Int26_6(64 * area.left), Y: fixed.Int26_6(64 * y)}
		for float64(pen.Dot.X.Round())+em/2 < area.right {
			pen.DrawString(word(rng))
		}
	}
	for i, alpha := range ink.Pix {
		c.Pix[i] |= alpha >> 7 // pixels that are at least half covered
	}
}

// must is for opening the fonts that are compiled in, which cannot fail.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// word returns a pronounceable word or a number, and the space after it.
func word(rng *rand.Rand) string {
	alphabets := [2]string{"ttnnssrrhhddllcmfpgwybvk", "eeeaaooiiu"}
	if withProbability(rng, 0.05) {
		alphabets = [2]string{"0123456789", "0123456789"}
	}
	letters := make([]byte, 2+rng.IntN(6))
	for i := range letters {
		letters[i] = alphabets[i%2][rng.IntN(len(alphabets[i%2]))]
	}
	w := string(letters)
	if withProbability(rng, 0.2) {
		w = strings.ToUpper(w[:1]) + w[1:]
	}
	return w + pick(rng, " ", " ", " ", " ", " ", ", ", ". ")
}

// cursive imitates cursive script. Each letter is one turn of a pen that
// circles while it moves right, and downstrokes are the heaviest.
func (c *canvas) cursive(area box, stroke float64, rng *rand.Rand) {
	const stepsPerLetter = 24
	height := stroke * uniform(rng, 4.5, 8)
	slant := uniform(rng, -0.1, 0.7)
	shading := uniform(rng, 0, 0.45)
	leading := height * uniform(rng, 2.8, 4.5)
	for baseline := area.top + 2*height; baseline < area.bottom; baseline += leading {
		x := area.left + height*rng.Float64()
		drift := uniform(rng, -0.02, 0.02)
		for x+height < area.right {
			y := baseline + drift*(x-area.left)
			at := point{x, y}
			for letters := 2 + rng.IntN(7); letters > 0 && x+height < area.right; letters-- {
				rise := height * pick(rng, 1, 1, 1, 0.8, 1.1, 0.6, 2.2, -1.4)
				advance := height * uniform(rng, 0.6, 1.2)
				loop := height * uniform(rng, -0.1, 0.5)
				for s := 1; s <= stepsPerLetter; s++ {
					t := float64(s) / stepsPerLetter
					sin, cos := math.Sincos(2 * math.Pi * t)
					up := rise * (1 - cos) / 2
					next := point{x + advance*t + loop*sin + slant*up, y - up}
					c.line(at, next, stroke*(1-shading*sin*math.Copysign(1, rise)))
					at = next
				}
				x += advance
			}
			x += height * uniform(rng, 0.8, 2)
		}
	}
}
