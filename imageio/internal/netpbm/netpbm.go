// Package netpbm reads PBM, PGM, PPM, PAM and PFM, and writes the first three.
package netpbm

import "github.com/isingd/isingd/imageio/internal/codec"

// The formats of the family, which share one reader and one writer.
var (
	PBM = newFormat("pbm", []string{"P1_", "P4_"}, 1)
	PGM = newFormat("pgm", []string{"P2_", "P5_"}, 8)
	PPM = newFormat("ppm", []string{"P3_", "P6_"}, 24)
	PAM = newFormat("pam", []string{"P7_"})
	PFM = newFormat("pfm", []string{"Pf_", "PF_"})
)

func newFormat(name string, signatures []string, depths ...int) codec.Format {
	return codec.Format{
		Name: name, Title: "netpbm", Extensions: []string{"." + name, ".pnm"}, Signatures: signatures,
		Open: open, OpenStream: framing.OpenStream, Depths: depths, Append: appendFile,
	}
}

// formatNames is indexed by the character after 'P'.
var formatNames = map[byte]string{
	'1': "pbm", '2': "pgm", '3': "ppm", '4': "pbm", '5': "pgm", '6': "ppm", '7': "pam", 'f': "pfm", 'F': "pfm",
}

// image is one image in PBM, PGM, PPM, PAM or PFM.
type image struct {
	codec.Page
	kind   byte // the character after 'P'
	layout codec.Layout
	start  int64 // of the samples
}

// open lists the images of a file, which may simply follow each other.
func open(src codec.Source, s *codec.Settings) (codec.PageIndex, error) {
	var pages []codec.Page
	for offset := int64(0); ; {
		p, end, err := readImage(src, offset, s)
		if err != nil {
			return codec.PageIndex{}, err
		}
		pages = append(pages, p)
		if err := s.CheckPages(len(pages)); err != nil {
			return codec.PageIndex{}, err
		}
		c := codec.Cursor{Src: src, Offset: end}
		first := skipBlanks(&c)
		switch {
		case codec.IsReadError(c.Err):
			return codec.PageIndex{}, c.Err
		case c.Err != nil:
			return codec.IndexOf(pages...), nil
		case first != 'P':
			// Surplus samples mean that the header is wrong, or that a transfer
			// as text has changed the line ends.
			return codec.PageIndex{}, codec.Damaged("more data follows the %dx%d pixels that the header announces", p.Width, p.Height)
		}
		offset = c.Offset - 1
	}
}

// readImage reads the structure of the image at offset and finds its end.
func readImage(src codec.Source, offset int64, s *codec.Settings) (codec.Page, int64, error) {
	c := codec.Cursor{Src: src, Offset: offset}
	m, err := readHeader(&c)
	if err != nil {
		return codec.Page{}, 0, err
	}
	end, err := m.prepare(src, s)
	if err == nil {
		err = codec.Reaches(src, end)
	}
	return m.Page, end, err
}

func (m *image) isText() bool { return m.kind <= '3' }

// prepare completes the page once the header has been read, and returns where the samples end.
func (m *image) prepare(src codec.Source, s *codec.Settings) (int64, error) {
	if err := s.CheckSize(m.Width, m.Height); err != nil {
		return 0, err
	}
	rowBytes := int64(m.layout.RowBytes(m.Width))
	m.Memory = rowBytes
	if m.isText() {
		m.Decode = m.decodePlain
		return m.scanPlain(src, func(int) error { return nil })
	}
	end := m.start + rowBytes*int64(m.Height)
	m.Decode = func(d *codec.Decoder, src codec.Source) error {
		if m.layout.Number == codec.Float { // bottom row first
			return d.WriteStoredRows(src, m.layout, end-rowBytes, -rowBytes)
		}
		return d.WriteStoredRows(src, m.layout, m.start, rowBytes)
	}
	return end, nil
}

// scanPlain passes on each sample of an image in text and returns its end.
func (m *image) scanPlain(src codec.Source, visit func(sample int) error) (int64, error) {
	c := codec.Cursor{Src: src, Offset: m.start}
	maximum := int(m.layout.Natural.High)
	for left := m.Width * m.Height * m.layout.Channels; left > 0; left-- {
		b := skipBlanks(&c)
		if c.Err != nil {
			return 0, c.Err
		}
		if b < '0' || b > '9' {
			return 0, codec.Damaged("%q among the samples, at byte %d", b, c.Offset-1)
		}
		sample := int(b - '0')
		for m.kind != '1' && sample <= maximum { // bits need no space between them
			ahead := c
			b := ahead.Byte()
			// At the very end, "25" may be what is left of "255".
			if ahead.Err != nil && (left > 1 || 0 < sample && sample*10 <= maximum) {
				return 0, ahead.Err
			}
			if b < '0' || b > '9' {
				break
			}
			sample = sample*10 + int(b-'0')
			c = ahead
		}
		if sample > maximum {
			return 0, codec.Damaged("a sample exceeds the maximum value %d, at byte %d", maximum, c.Offset-1)
		}
		if err := visit(sample); err != nil {
			return 0, err
		}
	}
	return c.Offset, nil
}

func (m *image) decodePlain(d *codec.Decoder, src codec.Source) error {
	if err := d.Begin(m.layout); err != nil {
		return err
	}
	row := d.ScratchRow(&m.layout, m.Width)
	size, filled, y := m.layout.Bits/8, 0, -1
	_, err := m.scanPlain(src, func(sample int) error {
		codec.StoreUint(row[filled:][:size], false, uint64(sample))
		filled += size
		if filled < len(row) {
			return nil
		}
		filled = 0
		y++
		return d.WriteRow(y, row)
	})
	return err
}
