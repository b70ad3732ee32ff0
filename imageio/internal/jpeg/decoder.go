package jpeg

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
)

// maxComponents is the most that a picture may have.
const maxComponents = 4

// tableSlots is how many tables of each kind can be defined at once.
const tableSlots = 4

// A decoder undoes the coding of a picture, whatever its components mean. It
// keeps its memory from one picture to the next. The zero value is ready to use.
type decoder struct {
	// picture is valid from a successful Decode until the next call.
	picture

	input    input
	segment  [1 << 16]byte
	dc, ac   [tableSlots]huffmanTable
	steps    [tableSlots]quantization
	interval int // units between restart markers; zero for no markers
}

// A request says what picture to expect, so that a file cannot take more memory
// than its caller has allowed for, and what to keep of it.
type request struct {
	Width, Height int
	Progressive   bool
	Kept          int // components, from the first on
}

// Memory bounds the bytes that a decoder takes for the request.
func (r request) Memory() int64 {
	const fixed = 128 << 10 // the decoder itself and the longest segment
	perPixel := int64(r.Kept)
	if r.Progressive {
		perPixel *= 3 // two bytes for each coefficient
	}
	return fixed + int64(r.Width+8*maxSampling)*int64(r.Height+8*maxSampling)*perPixel
}

// Decode reads segments up to an end marker. A picture without Huffman tables,
// as webcams send, gets the standard ones.
func (d *decoder) Decode(ctx context.Context, r *bufio.Reader, want request) error {
	d.Width = 0
	d.interval = 0
	d.steps = [tableSlots]quantization{}
	d.input.reader = r
	d.input.marker, d.input.surplus = 0, 0
	defer func() { d.input.reader = nil }()
	for slot := range tableSlots {
		d.dc[slot].defined, d.ac[slot].defined = false, false
	}
	if err := d.defineHuffman(standardHuffman()); err != nil {
		return err
	}
	for {
		marker, err := d.input.nextMarker()
		switch {
		case err != nil:
			return err
		case marker == MarkerEnd:
			return d.finish(ctx)
		case markerRestart0 <= marker && marker <= markerStart: // these have no segment
			continue
		}
		segment, err := d.readSegment(r)
		if err != nil {
			return err
		}
		switch marker {
		case MarkerBaseline, markerExtended, MarkerProgressive:
			err = d.define(segment, marker == MarkerProgressive, want)
		case markerHuffman:
			err = d.defineHuffman(segment)
		case markerQuantization:
			err = d.defineQuantization(segment)
		case markerInterval:
			err = d.defineInterval(segment)
		case MarkerScan:
			err = d.decodeScan(ctx, segment)
		case markerLineCount:
		default:
			if !isApplication(marker) { // it may have been the marker of a scan
				err = fmt.Errorf("the unknown marker %#02x", marker)
			}
		}
		if err != nil {
			return err
		}
	}
}

func (d *decoder) readSegment(r *bufio.Reader) ([]byte, error) {
	length := d.segment[:2]
	if _, err := io.ReadFull(r, length); err != nil {
		return nil, err
	}
	size := int(binary.BigEndian.Uint16(length)) - len(length)
	if size < 0 {
		return nil, errors.New("a segment has no length")
	}
	_, err := io.ReadFull(r, d.segment[:size])
	return d.segment[:size], err
}

func (d *decoder) defineInterval(segment []byte) error {
	if len(segment) != 2 {
		return fmt.Errorf("the restart interval has %d bytes", len(segment))
	}
	d.interval = int(binary.BigEndian.Uint16(segment))
	return nil
}

// quantization holds the step of each coefficient, in the order of a block.
type quantization struct {
	defined bool
	steps   [64]uint16
}

func (d *decoder) defineQuantization(segment []byte) error {
	for len(segment) > 0 {
		width, slot := int(segment[0]>>4)+1, segment[0]&15
		if width > 2 || slot >= tableSlots || len(segment) <= 64*width {
			return errors.New("a quantization table is malformed")
		}
		table, stored := &d.steps[slot], segment[1:]
		table.defined = true
		for k, place := range zigzag {
			table.steps[place] = uint16(stored[k*width])
			if width == 2 {
				table.steps[place] = binary.BigEndian.Uint16(stored[2*k:])
			}
		}
		segment = stored[64*width:]
	}
	return nil
}

// zigzag gives the place in a block of each coefficient, in the order of the
// file: along the antidiagonals, up and down in turn.
var zigzag = func() (order [64]uint8) {
	k := 0
	for diagonal := range 15 {
		for i := max(0, diagonal-7); i <= min(diagonal, 7); i++ {
			x, y := i, diagonal-i
			if diagonal%2 == 1 {
				x, y = y, x
			}
			order[k] = uint8(8*y + x)
			k++
		}
	}
	return order
}()
