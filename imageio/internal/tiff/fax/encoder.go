package fax

import (
	"context"
	"math/bits"

	"github.com/isingd/isingd/internal/buffer"
)

// Encoder writes Group 4 and keeps its working memory between pictures. The
// zero value is ready to use.
type Encoder struct {
	codes   *codeTables
	output  []byte
	pending uint64 // its low `have` bits are unwritten
	have    uint8

	row     []byte
	above   reference
	changes []int32
}

// EncodeMemory bounds the memory that an Encoder takes for a picture, and the
// length of its code.
func EncodeMemory(width, height int) (working, code int64) {
	const tables, twoChangeLists, endOfPicture = 64 << 10, 2 * 4, 4
	// No mode takes more than 7 bits for each pixel that it advances, starting
	// from one pixel left of the row, except that an empty run at the end can
	// take 12 more.
	rowBits := 7*(int64(width)+1) + 12
	return tables + twoChangeLists*int64(width), rowBits*int64(height)/8 + endOfPicture
}

// Append appends a picture to dst. It calls row to have each row stored.
func (e *Encoder) Append(ctx context.Context, dst []byte, width, height int, row func(dst []byte, y int)) ([]byte, error) {
	const sentinels = 3 // see reference
	e.codes = standardCodes()
	e.output, e.have = dst, 0
	defer func() { e.output = nil }()
	e.row = buffer.Zeroed(e.row, (width+7)/8)
	e.above.changes = buffer.Resize(e.above.changes, width+sentinels)
	e.changes = e.above.replace(buffer.Resize(e.changes, width+sentinels)[:0], width)
	for y := 0; y < height && ctx.Err() == nil; y++ {
		row(e.row, y)
		e.changes = appendChanges(e.changes, e.row, width)
		e.writeModes(width)
		e.changes = e.above.replace(e.changes, width)
	}
	e.write(endOfLine)
	e.write(endOfLine)
	e.write(word{length: -e.have & 7})
	return e.output, ctx.Err()
}

func appendChanges(changes []int32, row []byte, width int) []int32 {
	var before byte
	for i, b := range row {
		for flips := b ^ (b>>1 | before<<7); flips != 0; {
			bit := bits.LeadingZeros8(flips)
			flips &^= 0x80 >> bit
			if x := 8*i + bit; x < width {
				changes = append(changes, int32(x))
			}
		}
		before = b
	}
	return changes
}

func (e *Encoder) writeModes(width int) {
	change := func(i int) int {
		if i < len(e.changes) {
			return int(e.changes[i])
		}
		return width
	}
	modes := e.codes.modes.words
	for x, i := -1, 0; x < width; {
		color, end := i&1, change(i)
		first, second := e.above.after(x, color)
		switch shift := end - first; {
		case second < end:
			e.write(modes[modePass])
			x = second
		case -maxShift <= shift && shift <= maxShift:
			e.write(modes[shift+maxShift])
			x, i = end, i+1
		default:
			e.write(modes[modeHorizontal])
			e.writeRun(end-max(x, 0), color)
			e.writeRun(change(i+1)-end, 1-color)
			x, i = change(i+1), i+2
		}
	}
}

func (e *Encoder) writeRun(length, color int) {
	words := e.codes.runs[color].words
	for length >= runStep {
		steps := min(length, longestRun) / runStep
		e.write(words[runStep-1+steps])
		length -= steps * runStep
	}
	e.write(words[length])
}

func (e *Encoder) write(w word) {
	e.pending = e.pending<<w.length | uint64(w.bits)
	e.have += w.length
	for e.have >= 8 {
		e.have -= 8
		e.output = append(e.output, byte(e.pending>>e.have))
	}
}
