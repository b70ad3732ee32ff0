// Package fax codes two-level rows as fax machines do (ITU-T T.4 and T.6).
//
// Rows are packed from the high bit down, and 1 is black. Inside the package a
// row is the ordered list of its changes: the pixels that differ from their left
// neighbour, with white to the left of the first. So a change at an even index
// starts a black run, and the length of a list tells the current colour.
package fax

import (
	"strconv"
	"strings"
	"sync"
)

// The code words for runs of 0 to 63 pixels, and then for 64, 128 and so on.
const (
	whiteWords = `
00110101 000111 0111 1000 1011 1100 1110 1111
10011 10100 00111 01000 001000 000011 110100 110101
101010 101011 0100111 0001100 0001000 0010111 0000011 0000100
0101000 0101011 0010011 0100100 0011000 00000010 00000011 00011010
00011011 00010010 00010011 00010100 00010101 00010110 00010111 00101000
00101001 00101010 00101011 00101100 00101101 00000100 00000101 00001010
00001011 01010010 01010011 01010100 01010101 00100100 00100101 01011000
01011001 01011010 01011011 01001010 01001011 00110010 00110011 00110100

11011 10010 010111 0110111 00110110 00110111 01100100 01100101 01101000
01100111 011001100 011001101 011010010 011010011 011010100 011010101 011010110 011010111
011011000 011011001 011011010 011011011 010011000 010011001 010011010 011000 010011011`

	blackWords = `
0000110111 010 11 10 011 0011 0010 00011
000101 000100 0000100 0000101 0000111 00000100 00000111 000011000
0000010111 0000011000 0000001000 00001100111 00001101000 00001101100 00000110111 00000101000
00000010111 00000011000 000011001010 000011001011 000011001100 000011001101 000001101000 000001101001
000001101010 000001101011 000011010010 000011010011 000011010100 000011010101 000011010110 000011010111
000001101100 000001101101 000011011010 000011011011 000001010100 000001010101 000001010110 000001010111
000001100100 000001100101 000001010010 000001010011 000000100100 000000110111 000000111000 000000100111
000000101000 000001011000 000001011001 000000101011 000000101100 000001011010 000001100110 000001100111

0000001111 000011001000 000011001001 000001011011 000000110011 000000110100 000000110101
0000001101100 0000001101101 0000001001010 0000001001011 0000001001100 0000001001101 0000001110010
0000001110011 0000001110100 0000001110101 0000001110110 0000001110111 0000001010010 0000001010011
0000001010100 0000001010101 0000001011010 0000001011011 0000001100100 0000001100101`

	// Both colours share the words from 1792 pixels up.
	longWords = `
00000001000 00000001100 00000001101 000000010010 000000010011 000000010100 000000010101
000000010110 000000010111 000000011100 000000011101 000000011110 000000011111`

	// The words that code a row against the one above, in the order of the modes.
	modeWords = `0000010 000010 010 1 011 000011 0000011 0001 001 0000001`
)

// Modes 0 to 6 place a change from 3 left to 3 right of the one above.
const (
	maxShift       = 3
	modePass       = 7
	modeHorizontal = 8
	modeExtension  = 9
)

const (
	runStep    = 64
	longestRun = 2560 // that has a word of its own
	maxWord    = 13   // bits
)

var endOfLine = word{bits: 1, length: 12}

type word struct {
	bits   uint16
	length uint8
}

// A code maps symbols to words and back.
type code struct {
	words []word
	// symbols is indexed by the next maxWord bits. A length of 0 means that
	// they start no word.
	symbols [1 << maxWord]struct{ symbol, length uint8 }
}

type codeTables struct {
	runs  [2]code // white, black
	modes code
}

var standardCodes = sync.OnceValue(func() *codeTables {
	codes := &codeTables{}
	codes.runs[0].parse(whiteWords + longWords)
	codes.runs[1].parse(blackWords + longWords)
	codes.modes.parse(modeWords)
	return codes
})

func (c *code) parse(words string) {
	for symbol, text := range strings.Fields(words) {
		bits, _ := strconv.ParseUint(text, 2, maxWord) // the constants above are binary
		c.words = append(c.words, word{uint16(bits), uint8(len(text))})
		spare := maxWord - len(text)
		for next := bits << spare; next < (bits+1)<<spare; next++ {
			c.symbols[next].symbol, c.symbols[next].length = uint8(symbol), uint8(len(text))
		}
	}
}

// A reference is the row above the one being coded.
type reference struct {
	changes []int32 // followed by the width three times, which ends every search
	next    int     // index of the first change right of the latest position
}

// replace makes changes the reference, and returns the memory of the old one.
func (r *reference) replace(changes []int32, width int) []int32 {
	old, end := r.changes[:0], int32(width)
	r.changes = append(changes, end, end, end)
	r.next = 0
	return old
}

// after returns the first change right of x that ends a run of the given
// colour, and the change after it. The standard calls them b1 and b2. Within a
// row, x never falls and stays below the width.
func (r *reference) after(x, color int) (first, second int) {
	for int(r.changes[r.next]) <= x {
		r.next++
	}
	i := r.next + (r.next^color)&1
	return int(r.changes[i]), int(r.changes[i+1])
}
