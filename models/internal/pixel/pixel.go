// Package pixel is the family of features that need no analysis, because they
// depend only on the gray and the position of one pixel or two neighbours.
package pixel

import (
	"context"

	"github.com/isingd/isingd/models/internal/feature"
	"github.com/isingd/isingd/models/internal/vec"
)

// Family implements [feature.Family].
type Family struct{}

// Features lists the features, which docs/models.md defines.
func (Family) Features() []feature.Feature {
	return []feature.Feature{
		feature.New(feature.Edge, "constant", Family.addConstant),
		feature.New(feature.Edge, "difference", Family.addDifference),
		feature.New(feature.Edge, "rim", Family.addBorder),
		feature.New(feature.Bias, "constant", Family.addConstant),
		feature.New(feature.Bias, "difference", Family.addGray),
		feature.New(feature.Field, "constant", Family.addConstant),
		feature.New(feature.Field, "difference", Family.addGray),
	}
}

// Memory returns zero.
func (Family) Memory(feature.Terms, int, int) int64 { return 0 }

// Analyze has nothing to do.
func (f Family) Analyze(context.Context, feature.Input, any) (any, error) { return f, nil }

func (Family) addConstant(sum []float32, theta float32, _ feature.Span) { vec.AddConstant(sum, theta) }

func (Family) addDifference(sum []float32, theta float32, at feature.Span) {
	vec.AddDistance(sum, at.Here(at.Picture.Pix), at.There(at.Picture.Pix), theta)
}

// addGray adds the difference between a pixel and the bias node, which is black.
func (Family) addGray(sum []float32, theta float32, at feature.Span) {
	vec.AddScaled(sum, at.Here(at.Picture.Pix), theta)
}

// addBorder adds theta on the edges that run along the picture's border. A
// boundary crosses one wherever it ends, so this prices each further boundary that
// reaches the border. Without it, noise can cut both pegs off and invert the mask.
func (Family) addBorder(sum []float32, theta float32, at feature.Span) {
	width, pixels := at.Picture.Width, len(at.Picture.Pix)
	for k := range sum {
		i := at.Start + k
		along := i < width || i >= pixels-width
		if at.Down {
			along = i%width == 0 || i%width == width-1
		}
		if along {
			sum[k] += theta
		}
	}
}
