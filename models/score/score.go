// Package score compares masks with their truth.
//
// [Compare] reduces one mask to [Counts], from which come the [Scores] of that
// picture or the [Mean] of many. [Otsu] is the baseline to beat.
package score

import (
	"fmt"

	"github.com/isingd/isingd/imageio"
)

// Class says which colour counts as the object for the F-measure and IoU.
type Class string

// The classes. Ink on a page is Black; a vessel in a probability map is White.
const (
	Auto  Class = "auto" // the rarer colour; see [Class.Resolve]
	Black Class = "black"
	White Class = "white"
)

// Unlabelled is the value of a truth's pixel that has no label, as between scribbles.
// Such a pixel, and each edge that ends at it, is not counted.
const Unlabelled = 2

// Counts says how one mask agrees with its truth.
type Counts struct {
	// pixels[t][m] counts the pixels with label t in the truth and m in the mask.
	pixels [2][2]int64
	// edges counts pairs of neighbours, and wrongEdges those that differ in
	// just one of the mask and the truth.
	edges, wrongEdges int64
}

// Compare counts where mask and truth agree. It fails only if their sizes differ.
func Compare(mask, truth *imageio.Mask) (Counts, error) {
	w, h := truth.Width, truth.Height
	if mask.Width != w || mask.Height != h {
		return Counts{}, fmt.Errorf("the mask has %dx%d pixels but the truth has %dx%d", mask.Width, mask.Height, w, h)
	}
	var c Counts
	for y := range h {
		for x := range w {
			i := y*w + x
			if truth.Pix[i] == Unlabelled {
				continue
			}
			c.pixels[truth.Pix[i]&1][mask.Pix[i]&1]++
			wrong := truth.Pix[i] ^ mask.Pix[i]
			if x > 0 && truth.Pix[i-1] != Unlabelled {
				c.edges++
				c.wrongEdges += int64(wrong ^ truth.Pix[i-1] ^ mask.Pix[i-1])
			}
			if y > 0 && truth.Pix[i-w] != Unlabelled {
				c.edges++
				c.wrongEdges += int64(wrong ^ truth.Pix[i-w] ^ mask.Pix[i-w])
			}
		}
	}
	return c, nil
}

// OfTruth returns the counts of a truth against itself, which tell its pixels of each colour.
func OfTruth(truth *imageio.Mask) Counts {
	c, _ := Compare(truth, truth) // the sizes cannot differ
	return c
}

// Sum returns the counts of several masks as if they were one.
func Sum(masks ...Counts) (sum Counts) {
	for _, c := range masks {
		for truth, row := range c.pixels {
			sum.pixels[truth][0] += row[0]
			sum.pixels[truth][1] += row[1]
		}
		sum.edges += c.edges
		sum.wrongEdges += c.wrongEdges
	}
	return sum
}

// Total returns the number of pixels that have a label.
func (c Counts) Total() int64 { return c.pixels[0][0] + c.pixels[1][1] + c.Wrong() }

// Wrong returns the number of wrong pixels.
func (c Counts) Wrong() int64 { return c.pixels[0][1] + c.pixels[1][0] }

// White returns the number of white pixels in the truth and in the mask.
func (c Counts) White() (truth, mask int64) {
	return c.pixels[1][0] + c.pixels[1][1], c.pixels[0][1] + c.pixels[1][1]
}

// Found returns the number of pixels that are Black, or else White, in both
// the mask and the truth.
func (c Counts) Found(positive Class) int64 {
	if positive == Black {
		return c.pixels[0][0]
	}
	return c.pixels[1][1]
}

// Resolve returns Black and White as they are. For any other class it returns
// the colour that covers less of the truth, averaged over the images, since
// objects are usually rarer than their background. A tie gives White.
func (class Class) Resolve(images ...Counts) Class {
	if class == Black || class == White {
		return class
	}
	var excessWhite float64
	for _, c := range images {
		white, _ := c.White()
		excessWhite += ratio(white, c.Total(), 0.5) - 0.5
	}
	if excessWhite > 0 {
		return Black
	}
	return White
}

// Scores are shares between 0 and 1.
type Scores struct {
	PixelError float64 `json:"pixel_error"`
	// EdgeError is the share of neighbouring pairs that differ in just one of
	// the mask and the truth.
	EdgeError float64 `json:"edge_error"`
	// F is the harmonic mean of precision and recall. Like IoU, it is 1 if
	// neither the mask nor the truth has a pixel of the positive class.
	F   float64 `json:"f_measure"`
	IoU float64 `json:"iou"`
}

// Scores returns the scores with the given positive class.
func (c Counts) Scores(positive Class) Scores {
	found := c.Found(positive.Resolve(c))
	return Scores{
		PixelError: ratio(c.Wrong(), c.Total(), 0),
		EdgeError:  ratio(c.wrongEdges, c.edges, 0),
		F:          ratio(2*found, 2*found+c.Wrong(), 1),
		IoU:        ratio(found, found+c.Wrong(), 1),
	}
}

// Mean returns the mean of the images' scores, in which each image counts the
// same whatever its size. Auto picks one class for all of them.
func Mean(images []Counts, positive Class) Scores {
	positive = positive.Resolve(images...)
	var mean Scores
	n := float64(len(images))
	for _, c := range images {
		s := c.Scores(positive)
		mean.PixelError += s.PixelError
		mean.EdgeError += s.EdgeError
		mean.F += s.F
		mean.IoU += s.IoU
	}
	if n == 0 {
		return mean
	}
	return Scores{mean.PixelError / n, mean.EdgeError / n, mean.F / n, mean.IoU / n}
}

func ratio(part, whole int64, ifEmpty float64) float64 {
	if whole == 0 {
		return ifEmpty
	}
	return float64(part) / float64(whole)
}
