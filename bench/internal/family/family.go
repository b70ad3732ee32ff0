// Package family makes the seeded instances that the benchmarks share, and their files.
package family

import (
	"bytes"
	"fmt"
	"image"
	"image/png"
	"math"
	"math/rand/v2"

	"github.com/isingd/isingd/bench/internal/harness"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/ising"
	"github.com/isingd/isingd/models/synth"
)

// Theta holds the paper's four parameters: constant and difference for the
// edges, then for the bias.
type Theta [4]float32

// The parameters for pink noise at 1:4 and at 1:6.
var (
	ThetaPink4 = Theta{8.47, -61.95, 2.83, -3.64}
	ThetaPink6 = Theta{20.2, -170, 11.52, -23.1}
)

// Grid returns the paper's model of a picture.
func (t Theta) Grid(picture *imageio.Gray) *ising.Grid {
	pix := picture.Pix
	edge := func(i, j int) float32 {
		return t[0] + float32(t[1]*float32(math.Abs(float64(pix[i]-pix[j]))))
	}
	return NewGrid(picture.Width, picture.Height, edge, func(i int) float32 { return t[2] + float32(t[3]*pix[i]) })
}

// ModelFile returns the same model as isingd reads it.
func (t Theta) ModelFile() []byte {
	return fmt.Appendf(nil, `{"format": 1, "name": "bench", "edge": {"constant": %v, "difference": %v}, "bias": {"constant": %v, "difference": %v}}`,
		t[0], t[1], t[2], t[3])
}

// NewGrid returns a grid whose weights are given by functions of pixel indices.
func NewGrid(w, h int, edge func(i, j int) float32, bias func(i int) float32) *ising.Grid {
	g := &ising.Grid{Width: w, Height: h, Right: make([]float32, w*h), Down: make([]float32, w*h)}
	for i := range w * h {
		if (i+1)%w != 0 {
			g.Right[i] = edge(i, i+1)
		}
		if i+w < w*h {
			g.Down[i] = edge(i, i+w)
		}
	}
	for k := range g.Perimeter() {
		g.Bias = append(g.Bias, bias(g.PerimeterPixel(k)))
	}
	return g
}

// Family is a kind of instance. One of pictures has Picture and Theta; a spin
// glass has Weight.
type Family struct {
	Name    string
	Picture func(w, h int, seed uint64) *imageio.Gray
	Theta   Theta
	Weight  func(*rand.Rand) float32
}

// Grid returns an instance of the family, with a bias on its perimeter.
func (f Family) Grid(w, h int, seed uint64) *ising.Grid {
	if f.Picture != nil {
		return f.Theta.Grid(f.Picture(w, h, seed))
	}
	r := rand.New(rand.NewPCG(seed, 0))
	return NewGrid(w, h, func(int, int) float32 { return f.Weight(r) }, func(int) float32 { return f.Weight(r) })
}

// The five families.
var (
	Pink4    = Family{Name: "pink noise 1:4", Picture: pink(4), Theta: ThetaPink4}
	Pink6    = Family{Name: "pink noise 1:6", Picture: pink(6), Theta: ThetaPink6}
	White    = Family{Name: "white noise", Picture: white, Theta: ThetaPink6}
	Gaussian = Family{Name: "Gaussian spin glass", Weight: func(r *rand.Rand) float32 { return float32(r.NormFloat64()) }}
	Signs    = Family{Name: "±1 spin glass", Weight: func(r *rand.Rand) float32 { return float32(2*r.IntN(2) - 1) }}

	All = []Family{Pink4, Pink6, White, Gaussian, Signs}
)

func pink(ratio float64) func(int, int, uint64) *imageio.Gray {
	return func(w, h int, seed uint64) *imageio.Gray {
		picture, _ := synth.Recipe{Seed: seed, Scene: synth.Shapes, Width: w, Height: h, Pink: ratio}.Render()
		return picture
	}
}

// white is uniform on [0, 0.4], in 8 bits.
func white(w, h int, seed uint64) *imageio.Gray {
	r := rand.New(rand.NewPCG(seed, 1))
	picture := &imageio.Gray{Width: w, Height: h, Pix: make([]float32, w*h)}
	for i := range picture.Pix {
		picture.Pix[i] = float32(math.Round(r.Float64()*0.4*255)) / 255
	}
	return picture
}

// Encode returns a picture's file. PNG comes from the standard library: like most
// programs it filters and compresses the rows, which makes them slower to read
// than our own.
func Encode(format imageio.Format, picture *imageio.Gray) []byte {
	if format != imageio.PNG {
		return harness.Must(new(imageio.Encoder).AppendGray(nil, format, picture, imageio.Metadata{}))
	}
	var file bytes.Buffer
	bounds := image.Rect(0, 0, picture.Width, picture.Height)
	harness.Check(png.Encode(&file, &image.Gray{Pix: Encode(imageio.Raw, picture), Stride: picture.Width, Rect: bounds}))
	return file.Bytes()
}
