package codec

import "image"

// An Animation is a list of frames, each drawn over what the earlier ones
// left. Every state of the canvas is a page.
type Animation struct {
	Page
	Frames []Frame
}

// A Frame is a picture that is drawn on part of the canvas.
type Frame struct {
	Area     image.Rectangle
	Replaces bool // it hides all that lay in its area
	Disposal Disposal
	// Read passes on each row as red, green, blue and alpha.
	Read func(d *Decoder, src Source, visit func(y int, row []byte)) error
}

// A Disposal says what becomes of a frame before the next is drawn.
type Disposal uint8

// The frame stays, its area becomes transparent, or the canvas goes back to what it was.
const (
	DisposeNone Disposal = iota
	DisposeClear
	DisposePrevious
)

// A canvas remembers the page last drawn, so that reading the pages in order
// decodes each frame once.
type canvas struct {
	animation *Animation
	drawn     int    // index of the latest frame
	pix       []byte // as in a frame's rows
	before    []byte // pix without the latest frame, if that is to be undone
}

// Index lists the pages, once all frames are known.
func (a *Animation) Index() PageIndex {
	a.Memory += 8 * int64(a.Width) * int64(a.Height) // the canvas, twice
	return PageIndex{len(a.Frames), func(_ Source, index int) (Page, error) {
		p := a.Page
		p.Decode = func(d *Decoder, src Source) error { return a.decodePage(d, src, index) }
		return p, nil
	}}
}

// Bounds returns the area of the canvas.
func (a *Animation) Bounds() image.Rectangle { return image.Rect(0, 0, a.Width, a.Height) }

// isKeyFrame reports whether the pages from index on owe nothing to earlier frames.
func (a *Animation) isKeyFrame(index int) bool {
	if index == 0 {
		return true
	}
	p, previous := &a.Frames[index], &a.Frames[index-1]
	return p.Replaces && p.Disposal != DisposePrevious && a.Bounds().In(p.Area) ||
		previous.Disposal == DisposeClear && a.Bounds().In(previous.Area)
}

func (a *Animation) decodePage(d *Decoder, src Source, index int) error {
	c := d.canvas
	d.canvas = canvas{} // it is kept only if it is whole and of further use
	if c.animation != a || c.drawn > index {
		c = canvas{animation: a, drawn: -1}
	}
	first := index
	for first > c.drawn && !a.isKeyFrame(first) {
		first--
	}
	if first == c.drawn {
		first++
	} else {
		c = canvas{animation: a, drawn: -1, pix: make([]byte, 4*a.Width*a.Height)}
	}
	for next := first; next <= index; next++ {
		if err := c.draw(d, src, next); err != nil {
			return err
		}
	}
	if index < len(a.Frames)-1 {
		d.canvas = c
	}
	return d.WriteStoredRows(Memory(c.pix), RGBA8, 0, 4*int64(a.Width))
}

// row returns the part of row y that lies in area.
func (c *canvas) row(area image.Rectangle, y int) []byte {
	area = area.Intersect(c.animation.Bounds())
	if y < area.Min.Y || y >= area.Max.Y {
		return nil
	}
	return c.pix[4*(y*c.animation.Width+area.Min.X):][:4*area.Dx()]
}

func (c *canvas) draw(d *Decoder, src Source, index int) error {
	if c.drawn >= 0 {
		switch old := &c.animation.Frames[c.drawn]; old.Disposal {
		case DisposeClear:
			for y := old.Area.Min.Y; y < old.Area.Max.Y; y++ {
				clear(c.row(old.Area, y))
			}
		case DisposePrevious:
			copy(c.pix, c.before)
		}
	}
	p := &c.animation.Frames[index]
	if p.Disposal == DisposePrevious {
		c.before = append(c.before[:0], c.pix...)
	}
	c.drawn = index
	err := p.Read(d, src, func(y int, row []byte) {
		if dst := c.row(p.Area, p.Area.Min.Y+y); p.Replaces {
			copy(dst, row)
		} else {
			blend(dst, row)
		}
	})
	if err != nil {
		return err
	}
	return d.Ctx.Err()
}

// blend lays the pixels of top over those of dst.
func blend(dst, top []byte) {
	for ; len(dst) > 0; dst, top = dst[4:], top[4:] {
		switch opacity := int(top[3]); opacity {
		case 0:
		case 255:
			*(*[4]byte)(dst) = [4]byte(top)
		default:
			upper, lower := 255*opacity, int(dst[3])*(255-opacity)
			total := upper + lower
			for i := range 3 {
				dst[i] = byte((int(top[i])*upper + int(dst[i])*lower + total/2) / total)
			}
			dst[3] = byte((total + 127) / 255)
		}
	}
}
