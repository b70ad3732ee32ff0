// Package ifd reads and writes image file directories: the lists of tagged
// values that describe a TIFF page, and of which EXIF blocks consist.
package ifd

import (
	"bytes"
	"math"

	"github.com/isingd/isingd/imageio/internal/codec"
)

// A Header says how the directories of a TIFF file or EXIF block are stored.
type Header struct {
	LittleEndian bool
	word         int   // bytes in an offset: 4, or 8 in BigTIFF
	First        int64 // offset of the first directory
}

// ReadHeader reads the first bytes of a TIFF file.
func ReadHeader(src codec.Source) (Header, error) {
	const bigTIFFVersion = 43
	c := codec.Cursor{Src: src}
	h := Header{LittleEndian: c.Take(2)[0] == 'I', word: 4}
	if codec.LoadUint(c.Take(2), h.LittleEndian) == bigTIFFVersion {
		h.word = 8
		c.Offset = 8
	}
	h.First = h.load(c.Take(h.word))
	return h, c.Err
}

// load reads an unsigned number. One too large for any file is capped, so that
// sums and small multiples of it cannot overflow.
func (h Header) load(data []byte) int64 {
	return int64(min(codec.LoadUint(data, h.LittleEndian), 1<<56))
}

// A Directory holds the fields of one TIFF page. Its methods record their first
// error in Err and then give defaults, so a caller checks once.
type Directory struct {
	Header
	Src    codec.Source
	fields []Field
	Next   int64 // offset of the next directory, or 0
	Err    error
}

// A Field says where the values of a tag are.
type Field struct {
	Type   uint16
	Count  int64
	tag    uint16
	offset int64
}

// Size returns the bytes of one value.
func (f Field) Size() int64 { return typeSizes[f.Type] }

// maxFields is far more than any writer uses. It bounds the work on a file
// whose directories overlap.
const maxFields = 4096

// ReadDirectory may return the fields before the damage along with an error.
func (h Header) ReadDirectory(src codec.Source, offset int64) (*Directory, error) {
	c := codec.Cursor{Src: src, Offset: offset}
	countSize, entrySize := 2, 4+2*h.word
	if h.word == 8 {
		countSize = 8
	}
	count := h.load(c.Take(countSize))
	if c.Err == nil && (count == 0 || count > maxFields) {
		return nil, codec.Damaged("the directory at byte %d has %d fields", offset, count)
	}
	d := &Directory{Header: h, Src: src, fields: make([]Field, 0, count)}
	for range count {
		entry := c.Take(entrySize)
		if c.Err != nil {
			break
		}
		f := Field{tag: uint16(h.load(entry[:2])), Type: uint16(h.load(entry[2:4])), Count: h.load(entry[4:][:h.word])}
		if int(f.Type) >= len(typeSizes) || f.Size() == 0 || f.Count == 0 {
			continue
		}
		// Values that fit stand in the place of their offset.
		f.offset = c.Offset - int64(h.word)
		if f.Count*f.Size() > int64(h.word) {
			f.offset = h.load(entry[4+h.word:])
		}
		d.fields = append(d.fields, f)
	}
	d.Next = h.load(c.Take(h.word))
	return d, c.Err
}

// Field returns a field with a count of 0 if the tag is absent.
func (d *Directory) Field(tag uint16) Field {
	for _, f := range d.fields {
		if f.tag == tag {
			return f
		}
	}
	return Field{tag: tag}
}

// Has reports whether a tag is there.
func (d *Directory) Has(tag uint16) bool { return d.Field(tag).Count > 0 }

// element returns the bytes of value i, or nil after an error.
func (d *Directory) element(f Field, i int64) (data []byte) {
	if d.Err == nil && i >= f.Count {
		d.Err = codec.Damaged("tag %d has %d values where at least %d are needed", f.tag, f.Count, i+1)
	}
	if d.Err == nil {
		data, d.Err = codec.BytesAt(d.Src, f.offset+i*f.Size(), int(f.Size()))
	}
	return data
}

// IntegerAt returns value i of a field of unsigned integers.
func (d *Directory) IntegerAt(f Field, i int64) int64 { return d.load(d.element(f, i)) }

// Integer returns the first value of a tag, or fallback if there is none.
func (d *Directory) Integer(tag uint16, fallback int) int {
	if f := d.Field(tag); f.Count > 0 {
		if v := d.IntegerAt(f, 0); d.Err == nil {
			return int(v)
		}
	}
	return fallback
}

// Integers returns the first n values of a tag, or nil after an error. It takes
// memory only for values that the file really has.
func (d *Directory) Integers(tag uint16, n int) []int64 {
	f := d.Field(tag)
	if d.element(f, int64(n-1)) == nil {
		return nil
	}
	values := make([]int64, n)
	for i := range values {
		values[i] = d.IntegerAt(f, int64(i))
	}
	return values
}

// RealAt returns value i of a field of any numeric type.
func (d *Directory) RealAt(f Field, i int64) float64 {
	data := d.element(f, i)
	switch {
	case data == nil:
		return 0
	case f.Type == TypeRational:
		return float64(d.load(data[:4])) / float64(d.load(data[4:]))
	case f.Type == TypeFloat:
		return float64(math.Float32frombits(uint32(d.load(data))))
	case f.Type == TypeDouble:
		return math.Float64frombits(codec.LoadUint(data, d.LittleEndian))
	}
	return float64(d.load(data))
}

// Content returns a copy of all the values of a tag, as stored.
func (d *Directory) Content(tag uint16) string {
	f := d.Field(tag)
	if d.Err == nil && f.Count*f.Size() > codec.MaxMetadata {
		d.Err = codec.Unsupported("tag %d has %d bytes, more than %d", tag, f.Count*f.Size(), codec.MaxMetadata)
	}
	if f.Count == 0 || d.Err != nil {
		return ""
	}
	var data []byte
	data, d.Err = codec.BytesAt(d.Src, f.offset, int(f.Count*f.Size()))
	return string(data)
}

// Resolution returns zero unless the tags give one in a unit of length.
func (d *Directory) Resolution() codec.Resolution {
	across, down := d.Field(TagXResolution), d.Field(TagYResolution)
	if across.Count == 0 {
		return codec.Resolution{}
	}
	if down.Count == 0 {
		down = across
	}
	switch x, y := d.RealAt(across, 0), d.RealAt(down, 0); d.Integer(TagResolutionUnit, UnitInch) {
	case UnitInch:
		return codec.ResolutionPer(codec.Inch, x, y)
	case UnitCentimetre:
		return codec.ResolutionPer(codec.Centimetre, x, y)
	}
	return codec.Resolution{}
}

// EXIFPrefix may stand before an EXIF block.
const EXIFPrefix = "Exif\x00\x00"

// ApplyEXIF takes the orientation from an EXIF block, which is a small TIFF
// file, and the resolution unless the format has its own. A damaged block is
// ignored, as viewers ignore it.
func ApplyEXIF(p *codec.Page, block []byte) {
	src := codec.Memory(bytes.TrimPrefix(block, []byte(EXIFPrefix)))
	header, err := ReadHeader(src)
	if err != nil {
		return
	}
	// The fields before any damage are still good.
	dir, _ := header.ReadDirectory(src, header.First)
	if dir == nil {
		return
	}
	p.Orientation = codec.Orientation(dir.Integer(TagOrientation, int(p.Orientation)))
	if !p.Resolution.Known() {
		p.Resolution = dir.Resolution()
	}
}
