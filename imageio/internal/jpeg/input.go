package jpeg

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
)

const (
	// blockBytes is more than any block can take or look ahead to: 64 codes of
	// 16 bits, each with 15 more for its value.
	blockBytes = 320
	chunkBytes = 8 << 10
)

var errShort = errors.New("the coded data ends before the picture does")

// input gives markers, and the bits between them. Those are cleared of their
// escapes a chunk at a time, so that reading a block needs no checks.
type input struct {
	reader *bufio.Reader
	marker byte // the one that ended the data, until nextMarker returns it

	// surplus counts the bytes, other than zeros, that a scan had beyond its last block.
	surplus int

	position uint // of the next bit in data
	safe     uint // up to this position a block may start without a refill
	end      int  // bytes of data; zeros follow if a marker came
	data     [chunkBytes + blockBytes]byte
}

// nextMarker skips whatever comes before a marker.
func (in *input) nextMarker() (byte, error) {
	for in.marker == 0 {
		in.end = 0
		if err := in.fill(); err != nil {
			return 0, err
		}
	}
	marker := in.marker
	in.marker = 0
	return marker, nil
}

// finishScan reads up to the marker after a scan.
func (in *input) finishScan() error {
	for rest := in.data[(in.position+7)/8 : in.end]; ; rest = in.data[:in.end] {
		in.surplus += len(rest) - bytes.Count(rest, []byte{0})
		if in.marker != 0 {
			return nil
		}
		in.end = 0
		if err := in.fill(); err != nil {
			return err
		}
	}
}

// begin starts on the bits after a scan header or a restart marker.
func (in *input) begin() error {
	in.position, in.end = 0, 0
	return in.refill()
}

// overran reports whether more bits were read than there are.
func (in *input) overran() bool { return in.position > 8*uint(in.end) }

// ready must be called before each block.
func (in *input) ready() error {
	if in.position <= in.safe {
		return nil
	}
	return in.refill()
}

func (in *input) refill() error {
	if in.overran() {
		return errShort
	}
	in.end = copy(in.data[:], in.data[in.position/8:in.end])
	in.position %= 8
	if err := in.fill(); err != nil {
		return err
	}
	if in.marker == 0 {
		in.safe = 8 * uint(in.end-blockBytes)
	} else {
		in.safe = 8 * uint(in.end)
		clear(in.data[in.end:][:blockBytes])
	}
	return nil
}

// fill appends to data up to a marker or a whole chunk.
func (in *input) fill() error {
	for in.marker == 0 && in.end < chunkBytes {
		ahead, err := in.reader.Peek(max(2, in.reader.Buffered()))
		if err != nil {
			return err
		}
		taken := 0
		for in.marker == 0 && in.end < chunkBytes && taken+1 < len(ahead) {
			plain := ahead[taken:min(len(ahead)-1, taken+chunkBytes-in.end)]
			switch escape := bytes.IndexByte(plain, 0xff); {
			case escape != 0:
				if escape > 0 {
					plain = plain[:escape]
				}
				in.end += copy(in.data[in.end:], plain)
				taken += len(plain)
			case ahead[taken+1] == 0xff: // padding
				taken++
			case ahead[taken+1] == 0:
				in.data[in.end] = 0xff
				in.end++
				taken += 2
			default:
				in.marker = ahead[taken+1]
				taken += 2
			}
		}
		_, _ = in.reader.Discard(taken) // they are in its buffer
	}
	return nil
}

// windowBits is how many of the bits from [input.window] are sure to be data.
const windowBits = 57

// window returns the bits from a position on, the first at the top.
func (in *input) window(position uint) uint64 {
	return binary.BigEndian.Uint64(in.data[position/8:]) << (position % 8)
}

// take reads n bits, at most 16, as a number.
func (in *input) take(n uint8) int {
	bits := in.window(in.position)
	in.position += uint(n)
	return int(bits >> (64 - n))
}

// signed returns the value in the top n bits. A leading 1 makes it positive,
// and a leading 0 the complement of a negative one.
func signed(bits uint64, n uint8) int16 {
	negative := ^uint64(int64(bits) >> 63) // all ones or none
	magnitude := (bits ^ negative) >> 1 >> ((63 - n) & 63)
	return int16((magnitude ^ negative) - negative)
}
