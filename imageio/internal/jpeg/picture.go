package jpeg

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/isingd/isingd/internal/buffer"
	"github.com/isingd/isingd/internal/integer"
)

// maxSampling is the most blocks of one component across or down a unit.
const maxSampling = 4

// A picture holds one plane for each component.
type picture struct {
	Width, Height int

	progressive  bool
	across, down int // the largest sampling factors, which span a unit
	components   []component
	storage      [maxComponents]component
}

type component struct {
	id           byte
	across, down int // blocks in a unit
	stepSlot     byte
	kept         bool

	coded   bool      // a scan has given each block its DC coefficient at least
	factors [64]int64 // from the steps in force at that scan

	columns int     // of blocks, in whole units
	blocks  []block // only in a progressive picture
	samples []byte  // 8*columns to a row
}

// define reads the frame header and takes the memory for the picture.
func (p *picture) define(header []byte, progressive bool, want request) error {
	if p.Width != 0 || len(header) < 6 {
		return errors.New("a frame header is short or repeated")
	}
	p.Height, p.Width = int(binary.BigEndian.Uint16(header[1:])), int(binary.BigEndian.Uint16(header[3:]))
	count, kept := int(header[5]), want.Kept
	if want != (request{p.Width, p.Height, progressive, kept}) {
		return errors.New("the frame header is not the one expected")
	}
	if header[0] != 8 || p.Width == 0 || p.Height == 0 || count < kept || count > maxComponents || len(header) != 6+3*count {
		return errors.New("the frame header is malformed")
	}
	p.progressive = progressive
	p.across, p.down = 1, 1
	p.components = p.storage[:count]
	for i := range p.components {
		c, fields := &p.components[i], header[6+3*i:]
		c.id = fields[0]
		c.across, c.down = int(fields[1]>>4), int(fields[1]&15)
		c.stepSlot = fields[2]
		c.kept = i < kept
		c.coded = false
		if min(c.across, c.down) < 1 || max(c.across, c.down) > maxSampling || c.stepSlot >= tableSlots || p.component(c.id) != c {
			return fmt.Errorf("component %d of the frame header is malformed", i+1)
		}
		p.across, p.down = max(p.across, c.across), max(p.down, c.down)
	}
	columns, rows := p.units()
	for i := range kept {
		c := &p.components[i]
		c.columns = columns * c.across
		blocks := c.columns * rows * c.down
		c.samples = buffer.Resize(c.samples, 64*blocks)
		if progressive {
			c.blocks = buffer.Zeroed(c.blocks, blocks)
		}
	}
	return nil
}

// component returns the first with that id, or nil.
func (p *picture) component(id byte) *component {
	for i := range p.components {
		if p.components[i].id == id {
			return &p.components[i]
		}
	}
	return nil
}

// units returns the extent of a scan that interleaves components.
func (p *picture) units() (columns, rows int) {
	return integer.CeilDiv(p.Width, 8*p.across), integer.CeilDiv(p.Height, 8*p.down)
}

// blocksOf returns the extent of a scan that has only c. It leaves out the
// blocks that merely fill up a unit.
func (p *picture) blocksOf(c *component) (columns, rows int) {
	return integer.CeilDiv(p.Width*c.across, 8*p.across), integer.CeilDiv(p.Height*c.down, 8*p.down)
}

// render turns the block at column x and row y into samples.
func (c *component) render(b *block, x, y int) {
	stride := 8 * c.columns
	b.inverse(&c.factors, c.samples[8*(y*stride+x):], stride)
}

// finish makes sure that no sample is left from an earlier picture.
func (p *picture) finish(ctx context.Context) error {
	if p.Width == 0 {
		return errors.New("it has no frame header")
	}
	for i := range p.components {
		c := &p.components[i]
		if c.kept && !c.coded {
			return fmt.Errorf("no scan holds component %d", i+1)
		}
		if !c.kept || !p.progressive {
			continue
		}
		columns, rows := p.blocksOf(c)
		for y := 0; y < rows && ctx.Err() == nil; y++ {
			for x := range columns {
				c.render(&c.blocks[y*c.columns+x], x, y)
			}
		}
	}
	return ctx.Err()
}

// Interleave writes row y of a kept component to every step-th byte of dst.
// Where the component has fewer samples than pixels, they are repeated.
func (p *picture) Interleave(dst []byte, step, index, y int) {
	c := &p.components[index]
	row, at, remainder := p.storedRow(c, y), 0, 0
	for x := range p.Width {
		dst[x*step] = row[at]
		remainder += c.across
		if remainder >= p.across {
			at, remainder = at+1, remainder-p.across
		}
	}
}

func (p *picture) storedRow(c *component, y int) []byte {
	return c.samples[y*c.down/p.down*8*c.columns:]
}
