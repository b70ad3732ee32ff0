package png

import (
	"cmp"
	"encoding/binary"
	"hash/crc32"
	"io"
	"slices"

	"github.com/isingd/isingd/imageio/internal/codec"
	"github.com/isingd/isingd/internal/buffer"
	"github.com/isingd/isingd/internal/integer"
	"github.com/isingd/isingd/internal/parallel"
)

// A pass holds the pixels from (x, y) on at the given intervals.
type pass struct{ x, y, across, down int }

var (
	wholePicture = []pass{{0, 0, 1, 1}}
	adam7        = []pass{{0, 0, 8, 8}, {4, 0, 8, 8}, {0, 4, 4, 8}, {2, 0, 4, 4}, {0, 2, 2, 4}, {1, 0, 2, 2}, {0, 1, 1, 2}}
)

func (m *image) decode(d *codec.Decoder, src codec.Source) error {
	chunks := &dataReader{next: m.dataStart, content: codec.Excerpt{Src: src}}
	pixels, err := d.Inflate(d.Buffer(chunks))
	if err != nil {
		return codec.Classify("pixel data", err)
	}
	if err := d.Begin(m.layout); err != nil {
		return err
	}
	passes := wholePicture
	if m.interlaced {
		passes = adam7
	}
	for _, pass := range passes {
		if err := m.decodePass(d, pixels, pass); err != nil {
			return codec.Classify("pixel data", err)
		}
	}
	// One more read checks the zlib checksum. Surplus data is not inflated,
	// so a stream without end costs nothing.
	if _, err := pixels.Read(d.Scratch[:1]); err != nil && err != io.EOF {
		return codec.Classify("pixel data", err)
	}
	_, err = io.CopyN(io.Discard, chunks, chunks.content.Length) // the rest of the chunk, for the sake of its CRC
	return err
}

// blockBytes is how much is inflated at a time, unless one row is more.
const blockBytes = 256 << 10

// decodePass works in blocks of rows, so that a second worker can inflate the
// next block while this one is unfiltered and written.
func (m *image) decodePass(d *codec.Decoder, pixels io.Reader, pass pass) error {
	count := integer.CeilDiv(m.Width-pass.x, pass.across)
	if count == 0 {
		return nil
	}
	size := 1 + m.layout.RowBytes(count) // a row starts with its filter's number
	unread := integer.CeilDiv(m.Height-pass.y, pass.down)
	blockRows := min(max(1, blockBytes/size), unread)
	d.Scratch = buffer.Resize(d.Scratch, (1+2*blockRows)*size)
	last, block, next := d.Scratch[:size], d.Scratch[size:size], d.Scratch[(1+blockRows)*size:]
	clear(last)

	y := pass.y
	writeBlock := func() error {
		above := last
		for row := range slices.Chunk(block, size) {
			if err := unfilter(row[0], row[1:], above[1:], m.layout.RowBytes(1)); err != nil {
				return err
			}
			if err := d.WriteRun(pass.x, y, pass.across, count, row[1:]); err != nil {
				return err
			}
			above = row
			y += pass.down
		}
		copy(last, above)
		return nil
	}
	var writeErr, readErr error
	task := func(_, i int) {
		if i == 0 {
			_, readErr = io.ReadFull(pixels, next)
		} else {
			writeErr = writeBlock()
		}
	}
	for unread > 0 {
		rows := min(blockRows, unread)
		next = next[:rows*size]
		unread -= rows
		parallel.For(d.Workers, 2, task)
		if err := cmp.Or(writeErr, readErr); err != nil {
			return err
		}
		block, next = next, block
	}
	return writeBlock()
}

// dataReader reads the content of consecutive IDAT chunks.
type dataReader struct {
	content codec.Excerpt // what is left of the current chunk
	next    int64         // where the chunk after it starts
	crc     uint32
}

var dataCRC = crc32.ChecksumIEEE([]byte("IDAT"))

func (r *dataReader) Read(p []byte) (int, error) {
	for r.content.Length == 0 {
		chunk, err := readChunk(r.content.Src, r.next)
		if err != nil {
			return 0, err
		}
		if chunk.name != "IDAT" {
			return 0, io.EOF
		}
		r.next = chunk.end()
		r.crc = dataCRC
		r.content.Start, r.content.Length = chunk.start, int64(chunk.length)
	}
	n, err := r.content.Read(p)
	r.crc = crc32.Update(r.crc, crc32.IEEETable, p[:n])
	if err != nil || r.content.Length > 0 {
		return n, err
	}
	stored, err := codec.BytesAt(r.content.Src, r.content.Start, 4)
	if err != nil {
		return 0, err
	}
	if binary.BigEndian.Uint32(stored) != r.crc {
		return 0, codec.Damaged("chunk IDAT fails its checksum")
	}
	return n, nil
}
