package pipeline

import (
	"context"
	"io"
	"slices"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/buffer"
	"github.com/isingd/isingd/pipeline/internal/contour"
)

// Kind is one sort of result. Its value is the word in the result's file name.
type Kind string

const (
	// Mask is white where the label is 1 and black where it is 0.
	Mask Kind = "mask"
	// Boundary is white at each pixel whose label differs from that of the
	// pixel to its right or below it, and black elsewhere.
	Boundary Kind = "boundary"
	// Overlay is the input with the boundary drawn on it.
	Overlay Kind = "overlay"
	// Contours is the outline of the mask as closed polygons with holes.
	Contours Kind = "contours"
	// Confidence shows each pixel's probability of lying on the boundary, from
	// black for 0 to white for 1.
	Confidence Kind = "confidence"
	// Probability shows the probability of white that the model's network gives
	// each pixel, from black for 0 to white for 1.
	Probability Kind = "probability"
)

// kindSpec is all that isingd knows about a [Kind].
type kindSpec struct {
	kind Kind
	// encoding gives the file's extension and size, and how pages join.
	encoding encoding
	// needsMarginals makes the pipeline compute run.marginals.
	needsMarginals bool
	// needsNetwork refuses a model that has none.
	needsNetwork bool
	// canvasBytes is the memory that write takes for each pixel, not counting
	// the encoder's.
	canvasBytes int64
	// write must return soon after its context ends.
	write func(*run, context.Context, io.Writer) error
}

// kindSpecs is the one list of kinds. Flags, file names, memory estimates and
// workers all follow it.
var kindSpecs = []kindSpec{
	{kind: Mask, encoding: bilevelPicture, write: (*run).writeMask},
	{kind: Boundary, encoding: bilevelPicture, canvasBytes: 1, write: (*run).writeBoundary},
	{kind: Overlay, encoding: colorPicture, canvasBytes: 3, write: (*run).writeOverlay},
	{kind: Contours, encoding: polygons{}, canvasBytes: contour.BytesPerPixel, write: (*run).writeContours},
	{kind: Confidence, encoding: grayPicture, canvasBytes: 4, needsMarginals: true, write: (*run).writeConfidence},
	{kind: Probability, encoding: grayPicture, canvasBytes: 4, needsNetwork: true, write: (*run).writeProbability},
}

// Kinds lists the kinds of result.
func Kinds() []Kind {
	kinds := make([]Kind, len(kindSpecs))
	for i, spec := range kindSpecs {
		kinds[i] = spec.kind
	}
	return kinds
}

// spec describes an unknown kind as a picture that cannot be written.
// [Settings.Validate] refuses such a kind.
func (k Kind) spec() kindSpec {
	i := slices.IndexFunc(kindSpecs, func(spec kindSpec) bool { return spec.kind == k })
	if i < 0 {
		return kindSpec{kind: k, encoding: bilevelPicture}
	}
	return kindSpecs[i]
}

// canvases is the memory in which results are drawn, kept from image to image.
type canvases struct {
	boundary imageio.Mask
	overlay  imageio.RGB
	gray     imageio.Gray
	tracer   contour.Tracer
}

func (r *run) writeMask(ctx context.Context, w io.Writer) error {
	return r.encoder.WriteMask(ctx, w, bilevelPicture.format(r.settings), r.mask, r.metadata)
}

func (r *run) writeBoundary(ctx context.Context, w io.Writer) error {
	canvas := &r.canvases.boundary
	drawBoundary(canvas, r.mask)
	return r.encoder.WriteMask(ctx, w, bilevelPicture.format(r.settings), canvas, r.metadata)
}

func (r *run) writeOverlay(ctx context.Context, w io.Writer) error {
	canvas := &r.canvases.overlay
	drawOverlay(canvas, &r.picture.Gray, r.mask)
	return r.encoder.WriteRGB(ctx, w, colorPicture.format(r.settings), canvas, r.metadata)
}

func (r *run) writeConfidence(ctx context.Context, w io.Writer) error {
	return r.writeGray(ctx, w, r.marginals.Boundary(r.canvases.gray.Pix))
}

func (r *run) writeProbability(ctx context.Context, w io.Writer) error {
	return r.writeGray(ctx, w, r.weigher.Probability(r.model, r.canvases.gray.Pix))
}

// writeGray writes grays that were drawn in the memory of the gray canvas.
func (r *run) writeGray(ctx context.Context, w io.Writer, pix []float32) error {
	r.canvases.gray = imageio.Gray{Width: r.mask.Width, Height: r.mask.Height, Pix: pix}
	return r.encoder.WriteGray(ctx, w, grayPicture.format(r.settings), &r.canvases.gray, r.metadata)
}

func (r *run) writeContours(ctx context.Context, w io.Writer) error {
	tracer := &r.canvases.tracer
	if err := tracer.Trace(ctx, r.mask); err != nil {
		return err
	}
	origin := contour.Origin{Software: r.metadata.Software, Model: r.metadata.Model}
	if r.settings.Contours == SVG {
		return tracer.WriteSVG(ctx, w, origin)
	}
	return tracer.WriteGeoJSON(ctx, w, origin)
}

// drawBoundary makes dst the [Boundary] of mask.
func drawBoundary(dst, mask *imageio.Mask) {
	width, height := mask.Width, mask.Height
	*dst = imageio.Mask{Width: width, Height: height, Pix: buffer.Resize(dst.Pix, width*height)}
	for y := range height {
		row := mask.Pix[y*width:][:width]
		below := mask.Pix[min(y+1, height-1)*width:][:width]
		line := dst.Pix[y*width:][:width]
		for x, label := range row {
			line[x] = (label ^ below[x]) | (label ^ row[min(x+1, width-1)])
		}
	}
}

// lineColor is a vermilion that stands out from every gray, also to people
// who confuse red and green.
var lineColor = [3]uint8{255, 64, 0}

// drawOverlay makes dst a copy of picture in which the white pixels of mask that
// share a side with a black one are coloured. The line thus runs around dark
// ink and leaves it visible.
func drawOverlay(dst *imageio.RGB, picture *imageio.Gray, mask *imageio.Mask) {
	width, height := mask.Width, mask.Height
	dst.Width, dst.Height = width, height
	dst.Pix = buffer.Resize(dst.Pix, 3*width*height)
	for y := range height {
		// Beyond the frame a pixel is its own neighbour: the frame is no boundary.
		above := mask.Pix[max(y-1, 0)*width:][:width]
		below := mask.Pix[min(y+1, height-1)*width:][:width]
		row := mask.Pix[y*width:][:width]
		for x, gray := range picture.Pix[y*width:][:width] {
			color := lineColor
			if row[x] == 0 || above[x]&below[x]&row[max(x-1, 0)]&row[min(x+1, width-1)] != 0 {
				level := uint8(float32(gray*255) + 0.5)
				color = [3]uint8{level, level, level}
			}
			copy(dst.Pix[3*(y*width+x):], color[:])
		}
	}
}
