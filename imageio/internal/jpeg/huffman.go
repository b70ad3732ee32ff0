package jpeg

import (
	"bytes"
	"encoding/binary"
	"errors"
	"image"
	"image/jpeg"
	"sync"
)

const (
	longestCode = 16
	// quickBits is the length up to which a code is found in one step.
	quickBits = 10
)

var errCode = errors.New("the coded data has an unknown Huffman code")

// A code is a Huffman code and its symbol. For AC coefficients that stands for
// a run of zeros and then a value of some size. The zero code is no code.
type code struct {
	length, zeros, size uint8
	total               uint8 // length plus size
}

func newCode(length int, symbol byte) code {
	return code{length: uint8(length), zeros: symbol >> 4, size: symbol & 15, total: uint8(length) + symbol&15}
}

type huffmanTable struct {
	defined bool
	quick   [1 << quickBits]code // by the next bits of the data
	symbols [256]byte

	// Codes are consecutive numbers, and doubled at each new length. By length:
	beyond [longestCode + 1]int32 // the number after the last code
	offset [longestCode + 1]int32 // from a code to its place in symbols
}

func (d *decoder) defineHuffman(segment []byte) error {
	malformed := func() error { return errors.New("a Huffman table is malformed") }
	for len(segment) > 0 {
		class, slot := segment[0]>>4, segment[0]&15
		if class > 1 || slot >= tableSlots || len(segment) <= longestCode {
			return malformed()
		}
		table := &d.dc[slot]
		if class == 1 {
			table = &d.ac[slot]
		}
		counts, symbols := segment[1:1+longestCode], segment[1+longestCode:]
		used, ok := table.build(counts, symbols[:min(len(symbols), len(table.symbols))])
		if !ok {
			return malformed()
		}
		segment = symbols[used:]
	}
	return nil
}

// build takes the number of codes of each length, and returns how many symbols
// they have used.
func (t *huffmanTable) build(counts, symbols []byte) (used int, ok bool) {
	t.defined = true
	clear(t.quick[:])
	next := 0
	for i, count := range counts {
		length := i + 1
		if used+int(count) > len(symbols) || next+int(count) > 1<<length {
			return 0, false
		}
		t.offset[length] = int32(used - next)
		for range count {
			t.symbols[used] = symbols[used]
			if spare := quickBits - length; spare >= 0 {
				found, places := newCode(length, symbols[used]), t.quick[next<<spare:][:1<<spare]
				for k := range places {
					places[k] = found
				}
			}
			used, next = used+1, next+1
		}
		t.beyond[length] = int32(next)
		next *= 2
	}
	return used, true
}

// find returns the code at the top of bits.
func (t *huffmanTable) find(bits uint64) code {
	if c := t.quick[bits>>(64-quickBits)]; c.length != 0 {
		return c
	}
	return t.findLong(bits)
}

func (t *huffmanTable) findLong(bits uint64) code {
	for length := quickBits + 1; length <= longestCode; length++ {
		if number := int32(bits >> (64 - length)); number < t.beyond[length] {
			return newCode(length, t.symbols[number+t.offset[length]])
		}
	}
	return code{}
}

// standardHuffman returns a segment with the tables of the standard's annex K,
// taken from the output of an encoder that uses them.
var standardHuffman = sync.OnceValue(func() []byte {
	var encoded bytes.Buffer
	_ = jpeg.Encode(&encoded, image.NewRGBA(image.Rect(0, 0, 1, 1)), nil) // a buffer does not fail
	rest := encoded.Bytes()[2:]
	for {
		end := 2 + int(binary.BigEndian.Uint16(rest[2:]))
		if rest[1] == markerHuffman {
			return rest[4:end]
		}
		rest = rest[end:]
	}
})
