package train

import (
	"image"
	"slices"
	"strings"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/ising"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/internal/region"
)

// kind says where a parameter acts. Inner loops compare it, so it is not a string.
type kind uint8

const (
	edge  kind = iota // between neighbours
	bias              // on perimeter pixels
	field             // on all pixels
)

var kinds = map[string]kind{"edge": edge, "bias": bias, "field": field}

// layout holds the kind of each of a model's parameters.
type layout []kind

func layoutOf(m *models.Model) layout {
	var l layout
	for _, name := range m.Parameters() {
		section, _, _ := strings.Cut(name, ".")
		l = append(l, kinds[section])
	}
	return l
}

func (l layout) has(k kind) bool { return slices.Contains(l, k) }

// sample is a picture, or a rectangle of one, reduced to what training needs.
// Its energy is linear in θ.
type sample struct {
	layout layout
	truth  imageio.Mask
	// features holds each parameter's feature. A pixel feature has a value for
	// every pixel. An edge feature has one for the edge to the right of every
	// pixel, then one for the edge below; where there is no edge it is zero.
	features  [][]float32
	perimeter []int // the perimeter pixels, in the order of [ising.Grid.Bias]
	pins      []ising.Pin

	picture int     // which example it comes from
	weight  float64 // the number of similar samples that it stands for
}

// newSample returns the part of a picture within area, without its features.
// Pins that fall outside a part would leave its labels open to inversion, so it
// gets two of its own, which hold opposite corners at their true labels.
func newSample(l layout, truth *imageio.Mask, pins []ising.Pin, area image.Rectangle) *sample {
	w, h := area.Dx(), area.Dy()
	s := &sample{layout: l, features: make([][]float32, len(l)), pins: pins}
	s.truth = imageio.Mask{Width: w, Height: h, Pix: region.Append(nil, truth.Pix, truth.Width, area)}
	shape := ising.Grid{Width: w, Height: h}
	for k := range shape.Perimeter() {
		s.perimeter = append(s.perimeter, shape.PerimeterPixel(k))
	}
	if len(pins) > 0 && w*h < len(truth.Pix) {
		s.pins = []ising.Pin{{Y: h - 1, Label: s.truth.Pix[(h-1)*w]}, {X: w - 1, Label: s.truth.Pix[w-1]}}
	}
	return s
}

// setFeature copies the feature of parameter k from area of the whole picture's.
func (s *sample) setFeature(k int, values *ising.Grid, area image.Rectangle) {
	w, n := s.truth.Width, s.pixels()
	if s.layout[k] != edge {
		s.features[k] = region.Append(make([]float32, 0, n), values.Field, values.Width, area)
		return
	}
	plane := region.Append(make([]float32, 0, 2*n), values.Right, values.Width, area)
	plane = region.Append(plane, values.Down, values.Width, area)
	for last := w - 1; last < n; last += w {
		plane[last] = 0
	}
	clear(plane[2*n-w:])
	s.features[k] = plane
}

// uniformLabel returns the first label within area, and whether all others equal it.
func uniformLabel(truth *imageio.Mask, area image.Rectangle) (label uint8, uniform bool) {
	labels := region.Append(nil, truth.Pix, truth.Width, area)
	return labels[0], !slices.Contains(labels, labels[0]^1)
}

func (s *sample) pixels() int { return len(s.truth.Pix) }

func totalPixels(samples []*sample) (total int) {
	for _, s := range samples {
		total += s.pixels()
	}
	return total
}

// patches divides the samples into squares, once for each of the sides. A side of
// zero leaves them whole.
func patches(samples []*sample, sides []int) (parts []*sample) {
	for _, side := range sides {
		if side == 0 {
			parts = append(parts, samples...)
			continue
		}
		for _, s := range samples {
			for _, area := range region.Tiles(s.truth.Width, s.truth.Height, side) {
				parts = append(parts, s.part(area))
			}
		}
	}
	return parts
}

func (s *sample) part(area image.Rectangle) *sample {
	part, n := newSample(s.layout, &s.truth, s.pins, area), s.pixels()
	part.picture, part.weight = s.picture, s.weight
	for k, plane := range s.features {
		part.setFeature(k, &ising.Grid{Width: s.truth.Width, Right: plane[:n], Down: plane[n:], Field: plane}, area)
	}
	return part
}

// eachEdge calls visit with the index into an edge plane, and the two pixels,
// of every edge.
func (s *sample) eachEdge(visit func(e, i, j int)) {
	w, n := s.truth.Width, s.pixels()
	for row := 0; row < n; row += w {
		for i := row; i < row+w-1; i++ {
			visit(i, i, i+1)
		}
	}
	for i := range n - w {
		visit(n+i, i, i+w)
	}
}

// addFeatures adds factor times the features of one kind at an index to sum.
func (s *sample) addFeatures(sum []float64, of kind, index int, factor float64) {
	for k, plane := range s.features {
		if s.layout[k] == of {
			sum[k] += factor * float64(plane[index])
		}
	}
}
