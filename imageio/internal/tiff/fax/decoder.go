package fax

import (
	"errors"
	"fmt"
	"io"
)

// Coding names a way to put rows together.
type Coding uint8

// The codings that TIFF files hold.
const (
	ByteAligned Coding = iota // runs alone; each row starts on a byte
	WordAligned               // the same, on 16 bits
	Group3                    // runs; each row follows an end-of-line word
	Group3Mixed               // a bit after that word chooses runs or modes
	Group4                    // modes alone
)

// ErrUncompressed means that a row uses the standard's optional raw mode.
var ErrUncompressed = errors.New("the uncompressed fax mode")

var (
	errCode    = errors.New("an invalid fax code")
	errOverrun = errors.New("a run leaves the row")
)

// Decoder reads rows. It never repairs one: any fault is an error.
type Decoder struct {
	input  io.ByteReader
	coding Coding
	width  int
	codes  *codeTables

	pending  uint64 // unread bits from the top down, then zeros
	have     int    // how many
	consumed int    // bytes taken from input
	inputErr error

	rows    int
	above   reference
	changes []int32
}

// Reset starts on a picture whose width is below 2^31, keeping the memory.
func (d *Decoder) Reset(input io.ByteReader, coding Coding, width int) {
	*d = Decoder{input: input, coding: coding, width: width, codes: standardCodes(), above: d.above, changes: d.changes}
	d.changes = d.above.replace(d.changes[:0], width)
}

// ReadRow stores the next row in dst, which holds at least width bits.
func (d *Decoder) ReadRow(dst []byte) error {
	d.rows++
	byModes, err := d.startRow()
	switch {
	case err != nil:
	case byModes:
		err = d.readModes()
	default:
		err = d.readRuns()
	}
	if err != nil {
		return fmt.Errorf("row %d: %w", d.rows, err)
	}
	clear(dst)
	for i := 0; i < len(d.changes); i += 2 {
		end := d.width
		if i+1 < len(d.changes) {
			end = int(d.changes[i+1])
		}
		blacken(dst, int(d.changes[i]), end)
	}
	d.changes = d.above.replace(d.changes, d.width)
	return nil
}

// startRow reads what precedes a row and tells how the row is coded.
func (d *Decoder) startRow() (byModes bool, err error) {
	switch d.coding {
	case Group4:
		return true, nil
	case ByteAligned, WordAligned:
		unit := 8 << d.coding
		return false, d.skip((d.have - 8*d.consumed) & (unit - 1))
	}
	// Any number of zeros may pad an end-of-line word, and some writers leave
	// the word out.
	if d.peek(int(endOfLine.length)-1) != 0 {
		return false, nil
	}
	for done := false; !done && err == nil; {
		done = d.peek(1) == 1
		err = d.skip(1)
	}
	if err != nil || d.coding == Group3 {
		return false, err
	}
	byModes = d.peek(1) == 0
	return byModes, d.skip(1)
}

func (d *Decoder) readRuns() (err error) {
	for x := 0; x < d.width && err == nil; {
		x, err = d.readRun(x, len(d.changes)&1)
	}
	return err
}

func (d *Decoder) readModes() error {
	for x := -1; x < d.width; {
		color := len(d.changes) & 1
		first, second := d.above.after(x, color)
		mode, err := d.read(&d.codes.modes)
		switch {
		case err != nil:
		case mode == modePass:
			x = second
		case mode == modeHorizontal:
			x, err = d.readRun(max(x, 0), color)
			if err == nil {
				x, err = d.readRun(x, 1-color)
			}
		case mode == modeExtension:
			err = ErrUncompressed
		default:
			end := first + mode - maxShift
			if end < max(x, 0) || end > d.width {
				return errOverrun
			}
			x = end
			err = d.change(end)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// readRun reads a run that starts at x and returns its end.
func (d *Decoder) readRun(x, color int) (int, error) {
	for {
		symbol, err := d.read(&d.codes.runs[color])
		if err != nil {
			return 0, err
		}
		length := symbol
		if symbol >= runStep {
			length = (symbol - runStep + 1) * runStep
		}
		x += length
		if x > d.width {
			return 0, errOverrun
		}
		if symbol < runStep {
			return x, d.change(x)
		}
	}
}

// change flips the colour at x. Two flips at one place both stay in the list:
// the scanners that write empty runs code the next row against them.
func (d *Decoder) change(x int) error {
	if len(d.changes) > 2*d.width {
		return errOverrun
	}
	if x < d.width {
		d.changes = append(d.changes, int32(x))
	}
	return nil
}

func (d *Decoder) read(c *code) (symbol int, err error) {
	entry := c.symbols[d.peek(maxWord)]
	if entry.length == 0 {
		if err := d.skip(maxWord); err != nil {
			return 0, err
		}
		return 0, errCode
	}
	return int(entry.symbol), d.skip(int(entry.length))
}

// peek returns the next n bits, with zeros beyond the end of the input.
func (d *Decoder) peek(n int) uint64 {
	if d.have < n {
		d.refill()
	}
	return d.pending >> (64 - n)
}

func (d *Decoder) refill() {
	for d.have <= 56 && d.inputErr == nil {
		var b byte
		b, d.inputErr = d.input.ReadByte()
		if d.inputErr == nil {
			d.pending |= uint64(b) << (56 - d.have)
			d.have += 8
			d.consumed++
		}
	}
	if errors.Is(d.inputErr, io.EOF) {
		d.inputErr = io.ErrUnexpectedEOF
	}
}

func (d *Decoder) skip(n int) error {
	if d.have < n {
		d.refill()
		if d.have < n {
			return d.inputErr
		}
	}
	d.pending, d.have = d.pending<<n, d.have-n
	return nil
}

// blacken sets the bits from start up to end.
func blacken(row []byte, start, end int) {
	if start == end {
		return
	}
	first, last := start/8, (end-1)/8
	head, tail := byte(0xff)>>(start%8), byte(0xff)<<(7-(end-1)%8)
	if first == last {
		row[first] |= head & tail
		return
	}
	row[first] |= head
	for i := first + 1; i < last; i++ {
		row[i] = 0xff
	}
	row[last] |= tail
}
