package png

import "github.com/isingd/isingd/imageio/internal/codec"

// The filters by which PNG predicts a byte from its neighbours.
const (
	filterNone = iota
	filterLeft
	filterAbove
	filterAverage
	filterPaeth
)

// unfilter undoes a row's filter in place. A byte's left neighbour lies step
// bytes before it.
//
// Each of the step lanes is walked on its own, which keeps the left neighbour
// in a register and off the path through memory.
func unfilter(filter byte, row, above []byte, step int) error {
	above = above[:len(row)]
	switch filter {
	case filterNone:
	case filterAbove:
		for i, b := range above {
			row[i] += b
		}
	case filterLeft:
		codec.AddLeft(row, step)
	case filterAverage:
		for lane := range step {
			var left byte
			for i := lane; i < len(row); i += step {
				left = row[i] + byte((uint(left)+uint(above[i]))/2)
				row[i] = left
			}
		}
	case filterPaeth:
		for lane := range step {
			unfilterPaeth(row[lane:], above[lane:], step)
		}
	default:
		return codec.Damaged("a row has filter %d", filter)
	}
	return nil
}

// unfilterPaeth predicts by whichever of left, up and corner is nearest to
// left + up - corner. Noise makes that choice unpredictable, so it is written
// to compile to conditional moves.
func unfilterPaeth(row, above []byte, step int) {
	above = above[:len(row)]
	var left, corner int
	for i := 0; i < len(row); i += step {
		up := int(above[i])
		// With the two neighbours in order, the corner wins only while
		// 3*corner - left - up lies strictly between them.
		low, high := min(left, up), max(left, up)
		pivot := 3*corner - up - left
		prediction := corner
		if pivot >= high {
			prediction = low
		}
		if pivot <= low {
			prediction = high
		}
		left, corner = int(row[i]+byte(prediction)), up
		row[i] = byte(left)
	}
}
