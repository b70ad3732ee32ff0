package jpeg

import (
	"context"
	"errors"
	"fmt"
	"slices"
)

var errBeyondBlock = errors.New("the coded data runs past the end of a block")

// maxShift is the most bits that the standard lets a progressive scan hold back.
const maxShift = 13

// A scan is one pass over the blocks of one or more components.
type scan struct {
	*input
	components  []scanComponent
	progressive bool

	// A progressive scan has the coefficients from first to last. It gives
	// their bits down to shift or, if it refines, that one bit.
	first, last  int
	shift        uint8
	refines      bool
	endOfBandRun int // blocks still to come that have no new coefficient
}

// A scanComponent is a component's part in a scan.
type scanComponent struct {
	*component
	dc, ac       *huffmanTable
	across, down int   // its blocks in one unit of this scan
	predictor    int16 // the DC coefficient of its latest block
}

func (d *decoder) decodeScan(ctx context.Context, header []byte) error {
	s, err := d.readScanHeader(header)
	if err != nil || !slices.ContainsFunc(s.components, func(m scanComponent) bool { return m.kept }) {
		return err
	}
	columns, rows := d.units()
	if only := &s.components[0]; len(s.components) == 1 {
		columns, rows = d.blocksOf(only.component)
		only.across, only.down = 1, 1
	}
	if err := s.begin(); err != nil {
		return err
	}
	for y := range rows {
		for x := range columns {
			if done := y*columns + x; d.interval > 0 && done > 0 && done%d.interval == 0 {
				if err := s.restart(done/d.interval - 1); err != nil {
					return err
				}
			}
			if err := s.decodeUnit(x, y); err != nil {
				return err
			}
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	if s.overran() {
		return errShort
	}
	return s.finishScan()
}

func (d *decoder) readScanHeader(header []byte) (*scan, error) {
	if d.Width == 0 || len(header) < 6 || len(header) != 4+2*int(header[0]) {
		return nil, errors.New("a scan header is malformed or comes before the frame header")
	}
	s := &scan{input: &d.input, progressive: d.progressive, last: 63}
	// Some sequential encoders leave nonsense in these fields.
	if band := header[len(header)-3:]; d.progressive {
		s.first, s.last = int(band[0]), int(band[1])
		s.shift, s.refines = band[2]&15, band[2]>>4 != 0
		validBand := s.last == 0 && s.first == 0 || 0 < s.first && s.first <= s.last && s.last < 64 && header[0] == 1
		if !validBand || s.shift > maxShift || s.refines && band[2]>>4 != s.shift+1 {
			return nil, errors.New("a progressive scan names impossible coefficients or bits")
		}
	}
	for fields := range slices.Chunk(header[1:len(header)-3], 2) {
		if err := d.addComponent(s, fields[0], fields[1]>>4, fields[1]&15); err != nil {
			return nil, err
		}
	}
	return s, nil
}

// addComponent adds a component to a scan, with the slots of its Huffman tables.
func (d *decoder) addComponent(s *scan, id, dc, ac byte) error {
	c := d.component(id)
	if c == nil || slices.ContainsFunc(s.components, func(m scanComponent) bool { return m.component == c }) {
		return fmt.Errorf("a scan names component %d, which is unknown or repeated", id)
	}
	givesDC := s.first == 0 && !s.refines
	if dc >= tableSlots || ac >= tableSlots || givesDC && !d.dc[dc].defined || s.last > 0 && !d.ac[ac].defined {
		return errors.New("a scan uses a Huffman table that is not defined")
	}
	if givesDC && c.kept {
		table := &d.steps[c.stepSlot]
		if !table.defined {
			return errors.New("a scan uses a quantization table that is not defined")
		}
		c.coded = true
		c.factors = factorsOf(&table.steps)
	}
	s.components = append(s.components, scanComponent{component: c, dc: &d.dc[dc], ac: &d.ac[ac], across: c.across, down: c.down})
	return nil
}

// restart passes a restart marker. They are numbered so that a lost one shows.
func (s *scan) restart(number int) error {
	if s.overran() {
		return errShort
	}
	marker, err := s.nextMarker()
	if err != nil {
		return err
	}
	if int(marker) != markerRestart0+number%8 {
		return fmt.Errorf("restart marker %d is missing", number+1)
	}
	s.endOfBandRun = 0
	for i := range s.components {
		s.components[i].predictor = 0
	}
	return s.begin()
}

func (s *scan) decodeUnit(column, row int) error {
	for i := range s.components {
		m := &s.components[i]
		for y := row * m.down; y < (row+1)*m.down; y++ {
			for x := column * m.across; x < (column+1)*m.across; x++ {
				if err := s.ready(); err != nil {
					return err
				}
				if err := s.decodeBlock(m, x, y); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (s *scan) decodeBlock(m *scanComponent, x, y int) error {
	var b block
	switch {
	case s.progressive && m.kept:
		return s.advance(m, &m.blocks[y*m.columns+x])
	case s.progressive:
		return s.advance(m, &b)
	}
	if err := s.readDC(m, &b); err != nil {
		return err
	}
	err := s.readAC(m.ac, &b)
	if m.kept {
		m.render(&b, x, y)
	}
	return err
}

// readDC reads the DC coefficient, as a difference from the block before.
func (s *scan) readDC(m *scanComponent, b *block) error {
	bits := s.window(s.position)
	c := m.dc.find(bits)
	if c.length == 0 || c.zeros != 0 {
		return errCode
	}
	s.position += uint(c.total)
	m.predictor += signed(bits<<c.length, c.size)
	b[0] = m.predictor << s.shift
	return nil
}

// sixteenZeros is the run of a code without a value that does not end the block.
const sixteenZeros = 15

// readAC reads all AC coefficients of a sequential block. Most of the time
// of decoding goes here, so it keeps the bits in a register between codes.
func (in *input) readAC(table *huffmanTable, b *block) error {
	position, loaded := in.position, in.position
	bits := in.window(position)
	for k := 1; k < 64; k++ {
		if position-loaded > windowBits-(longestCode+15) {
			bits, loaded = in.window(position), position
		}
		c := table.quick[bits>>(64-quickBits)]
		if c.length == 0 {
			c = table.findLong(bits)
			if c.length == 0 {
				return errCode
			}
		}
		value := signed(bits<<(c.length&63), c.size)
		bits <<= c.total & 63
		position += uint(c.total)
		k += int(c.zeros)
		if c.size == 0 && (c.zeros != sixteenZeros || k >= 64) {
			break
		}
		if k >= 64 {
			return errBeyondBlock
		}
		b[zigzag[k]%64] = value
	}
	in.position = position
	return nil
}
