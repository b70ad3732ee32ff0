// Package npy reads NumPy arrays as pictures, or as stacks of them.
package npy

import (
	"cmp"
	"errors"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/isingd/isingd/imageio/internal/codec"
)

// Format describes NumPy's .npy files.
var Format = codec.Format{Name: "npy", Title: "NumPy", Extensions: []string{".npy"}, Signatures: []string{magic}, Open: open}

const magic = "\x93NUMPY"

// array is a NumPy array whose axes have been given their meaning.
type array struct {
	layout codec.Layout
	start  int64 // of the samples
	// A missing axis has a length of 1.
	pages, rows, columns, channels axis

	pageBytes  int64
	batchPages int // zero if pages are read in place
}

type axis struct {
	length int
	stride int64 // in bytes
}

func open(src codec.Source, s *codec.Settings) (codec.PageIndex, error) {
	c := codec.Cursor{Src: src, Offset: int64(len(magic))}
	lengthSize := 4
	if c.Take(2)[0] == 1 {
		lengthSize = 2
	}
	length := codec.LoadUint(c.Take(lengthSize), true)
	if length > math.MaxUint16 {
		return codec.PageIndex{}, codec.Unsupported("a header of %d bytes", length)
	}
	header := string(c.Take(int(length)))
	if c.Err != nil {
		return codec.PageIndex{}, c.Err
	}
	a := &array{start: c.Offset}
	axes, size, err := a.parse(header)
	if err != nil {
		return codec.PageIndex{}, err
	}
	if err := a.assign(axes, s); err != nil {
		return codec.PageIndex{}, err
	}
	if err := codec.Reaches(src, a.start+size); err != nil {
		return codec.PageIndex{}, err
	}
	if err := codec.Reaches(src, a.start+size+1); err == nil {
		return codec.PageIndex{}, codec.Damaged("more data follows the array that the header announces")
	} else if !errors.Is(err, codec.ErrTruncated) {
		return codec.PageIndex{}, err
	}

	a.planBatches(size)
	var p codec.Page
	// Reading in the order of storage spares a seek for every sample.
	if a.rows.stride < a.columns.stride {
		a.rows, a.columns = a.columns, a.rows
		p.Orientation = codec.Transposed
	}
	p.Width, p.Height = a.columns.length, a.rows.length
	p.Memory = int64(p.Width)*a.columns.stride + int64(a.layout.RowBytes(p.Width+8*codec.BatchPixels))
	p.Memory += int64(a.batchPages) * a.pageBytes
	return codec.PageIndex{Count: a.pages.length, Page: func(_ codec.Source, index int) (codec.Page, error) {
		p := p
		p.Decode = func(d *codec.Decoder, src codec.Source) error { return a.decodePage(d, src, index) }
		return p, nil
	}}, nil
}

// headerField matches an entry of the header, which is a Python dictionary.
var headerField = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`['"](\w+)['"]\s*:\s*(?:['"]([^'"]*)['"]|\(([^)]*)\)|(\w+|\[))`)
})

// parse returns the axes and the bytes of the whole array.
func (a *array) parse(header string) (axes []axis, size int64, err error) {
	fields := map[string]string{}
	for _, match := range headerField().FindAllStringSubmatch(header, -1) {
		fields[match[1]] = match[2] + match[3] + match[4]
	}
	shape, hasShape := fields["shape"]
	order := fields["fortran_order"]
	if !hasShape || fields["descr"] == "" || order != "True" && order != "False" {
		return nil, 0, codec.Damaged("the header lacks descr, fortran_order or shape")
	}
	if err := a.parseType(fields["descr"]); err != nil {
		return nil, 0, err
	}
	for _, text := range strings.Fields(strings.NewReplacer(",", " ", "L", "").Replace(shape)) {
		length, err := strconv.Atoi(text)
		if err != nil || length < 1 {
			return nil, 0, codec.Damaged("an axis has the length %.20q", text)
		}
		axes = append(axes, axis{length: length})
	}
	const maxBytes = 1 << 56 // so that no offset overflows
	size = int64(a.layout.Bits / 8)
	for i := range axes {
		if order == "False" {
			i = len(axes) - 1 - i
		}
		if int64(axes[i].length) > maxBytes/size {
			return nil, 0, codec.TooLarge("an array of shape (%.80s) exceeds the limit of %d pixels", shape, int64(codec.MaxArea))
		}
		axes[i].stride = size
		size *= int64(axes[i].length)
	}
	return axes, size, nil
}

func (a *array) parseType(descr string) error {
	name := strings.TrimLeft(descr, "<>|=")
	if !slices.Contains(strings.Fields("b1 u1 u2 u4 u8 i1 i2 i4 i8 f2 f4 f8"), name) {
		return codec.Unsupported("the element type %.20q; save booleans, integers or floats", descr)
	}
	a.layout = codec.Layout{Bits: 8 * int(name[1]-'0'), LittleEndian: descr[0] != '>'}
	switch name[0] {
	case 'b':
		a.layout.Natural = codec.Range{High: 1}
	case 'i':
		a.layout.Number = codec.Signed
	case 'f':
		a.layout.Number = codec.Float
	}
	return nil
}

// assign gives each axis its meaning. The format records none, so the last
// axis is taken for channels if it is too short for a side of a picture.
func (a *array) assign(axes []axis, s *codec.Settings) error {
	count := len(axes)
	for len(axes) > 3 && axes[0].length == 1 {
		axes = axes[1:]
	}
	a.pages, a.channels = axis{length: 1}, axis{length: 1}
	interleaved := false
	if last := len(axes) - 1; last >= 2 {
		interleaved = axes[last].length <= max(4, min(axes[last-1].length, axes[last-2].length)/4)
		if interleaved {
			a.channels, axes = axes[last], axes[:last]
		} else if s.Channel >= 0 {
			a.channels, axes = axes[last-2], slices.Concat(axes[:last-2], axes[last-1:])
		}
	}
	if len(axes) == 3 {
		a.pages, axes = axes[0], axes[1:]
	}
	switch {
	case len(axes) != 2:
		return codec.Unsupported("an array with %d axes; a picture is (height, width), with pages before or channels after, "+
			"and (pages, channels, height, width) needs %s", count, codec.OptionChannel)
	case a.channels.length > codec.MaxChannels:
		return codec.Unsupported("%d channels", a.channels.length)
	}
	a.rows, a.columns = axes[0], axes[1]
	plain := codec.PlainLayout(a.channels.length, a.layout.Bits)
	a.layout.Channels = plain.Channels
	a.layout.Model, a.layout.Alpha = plain.Model, plain.Alpha
	a.layout.AlphaMayBeBand = true
	// Two channels are far more often the probabilities of two classes than
	// gray and alpha.
	if plain.Channels == 2 || plain.Channels > 1 && !interleaved {
		a.layout.Model, a.layout.Alpha = codec.ModelBands, 0
	}
	return cmp.Or(s.CheckSize(a.columns.length, a.rows.length), s.CheckPages(a.pages.length))
}

func (a *array) decodePage(d *codec.Decoder, src codec.Source, index int) error {
	if a.batchPages == 0 {
		return a.decode(d, src, a.start+int64(index)*a.pages.stride)
	}
	samples, err := codec.Cached[batch](&d.Cache).page(a, src, index)
	if err != nil {
		return err
	}
	return a.decode(d, samples, 0)
}

func (a *array) decode(d *codec.Decoder, src codec.Source, start int64) error {
	size, pixel := a.layout.Bits/8, a.layout.RowBytes(1)
	if a.columns.stride == int64(pixel) && (a.channels.length == 1 || a.channels.stride == int64(size)) {
		return d.WriteStoredRows(src, a.layout, start, a.rows.stride)
	}
	width, step := a.columns.length, int(a.columns.stride)
	row := d.ScratchRow(&a.layout, width)
	return d.WriteRows(a.layout, func(y int) ([]byte, error) {
		for channel := range a.channels.length {
			stored, err := codec.BytesAt(src, start+int64(y)*a.rows.stride+int64(channel)*a.channels.stride, (width-1)*step+size)
			if err != nil {
				return nil, err
			}
			for x := range width {
				copy(row[x*pixel+channel*size:][:size], stored[x*step:])
			}
		}
		return row, nil
	})
}
