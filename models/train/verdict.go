package train

// Whether a trained model is fit for use. A few pictures give noisy scores, so a
// loss counts only if it is large, or if the pictures agree on it.

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/isingd/isingd/models/score"
)

// minorities returns the pixels of the rarer colour in the truth and in the mask.
func minorities(c score.Counts) (truth, mask int64) {
	truthWhite, maskWhite := c.White()
	return min(truthWhite, c.Total()-truthWhite), min(maskWhite, c.Total()-maskWhite)
}

// blankMasks counts the pictures whose truth has two colours, and those of them
// whose mask has one.
func blankMasks(pictures []score.Counts) (blank, twoColour int) {
	// Pegs and biases leave a few pixels of the other colour in a mask that has found nothing.
	const strayPixels = 100 // one for so many of the truth's
	for _, c := range pictures {
		truth, mask := minorities(c)
		if truth == 0 {
			continue
		}
		twoColour++
		if strayPixels*mask < truth {
			blank++
		}
	}
	return blank, twoColour
}

// oneColourFault says so if nearly all masks that should have two colours have one.
func oneColourFault(pictures []score.Counts, cure string) string {
	const nearlyAll = 0.9
	blank, twoColour := blankMasks(pictures)
	if twoColour == 0 || float64(blank) < nearlyAll*float64(twoColour) {
		return ""
	}
	return fmt.Sprintf("the trained model predicts one colour for %d of %d pictures whose truth has two; %s", blank, twoColour, cure)
}

// worseThanStart reports whether the trained model is clearly worse in pixel error
// or in F. A gain in the measure that training aimed at excuses a loss in the other,
// unless the objects are lost.
func (c outcome) worseThanStart(goal Goal, positive score.Class) bool {
	const (
		// Smaller losses are of no consequence, however sure they are.
		leastPixelError, leastF = 0.001, 0.01
		leastPixels             = 16  // in all pictures together
		lostObjects             = 0.1 // the least fall in F that shows them, if it also halves F
	)
	var errorsBefore, errorsAfter, missesBefore, missesAfter []float64 // a miss is 1 − F
	var morePixels int64
	for i, start := range c.start {
		before, after := start.Scores(positive), c.trained[i].Scores(positive)
		errorsBefore, errorsAfter = append(errorsBefore, before.PixelError), append(errorsAfter, after.PixelError)
		morePixels += c.trained[i].Wrong() - start.Wrong()
		// Without an object, one speck takes F from 1 to 0.
		if objects, _ := minorities(start); objects > 0 {
			missesBefore, missesAfter = append(missesBefore, 1-before.F), append(missesAfter, 1-after.F)
		}
	}
	worseError := clearlyHigher(errorsBefore, errorsAfter, leastPixelError)
	worseF := clearlyHigher(missesBefore, missesAfter, leastF)
	gainInF := score.Mean(c.trained, positive).F - score.Mean(c.start, positive).F
	// Where objects are rare, a model that loses them can have fewer wrong pixels.
	if len(missesBefore) > 0 {
		if before, after := 1-stat.Mean(missesBefore, nil), 1-stat.Mean(missesAfter, nil); before-after > max(before/2, lostObjects) {
			return true
		}
	}
	if goal == FMeasure {
		return worseF || worseError && morePixels > leastPixels && gainInF <= 0
	}
	return morePixels > leastPixels && (worseF || worseError && gainInF < leastF)
}

// clearlyHigher compares the pictures' errors in pairs. Their mean must rise by more than least.
func clearlyHigher(before, after []float64, least float64) bool {
	// Both shares are of the mean before. The second also needs a rise of so many
	// standard errors, which fewer than fewestPictures cannot estimate.
	const largeRise, evenRise, standardErrors, fewestPictures = 0.25, 0.05, 3, 3
	if len(before) == 0 {
		return false
	}
	rises := make([]float64, len(before))
	for i := range rises {
		rises[i] = after[i] - before[i]
	}
	base := stat.Mean(before, nil)
	rise, deviation := stat.MeanStdDev(rises, nil)
	even := len(rises) >= fewestPictures && rise > standardErrors*deviation/math.Sqrt(float64(len(rises)))
	return rise > least && (rise > largeRise*base || even && rise > evenRise*base)
}
