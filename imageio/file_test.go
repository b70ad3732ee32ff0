package imageio

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/isingd/isingd/imageio/internal/codec"
)

// watchedDisk tells of each read before it is made.
type watchedDisk struct {
	io.ReaderAt
	onRead func(bytes int)
}

func (d watchedDisk) ReadAt(p []byte, offset int64) (int, error) {
	d.onRead(len(p))
	return d.ReaderAt.ReadAt(p, offset)
}

func failInDecoder() { panic("a bug") }

func expectPanic(t *testing.T, step string, err error) {
	t.Helper()
	var crash interface{ Stack() string }
	if isRefusal(err) || !errors.As(err, &crash) || !strings.Contains(crash.Stack(), "failInDecoder") {
		t.Errorf("%s: error = %v, want one with the stack of the panic", step, err)
	}
}

func TestPanicsAreErrorsThatDoNotBlameTheFile(t *testing.T) {
	for _, path := range samplePaths(t, "*/*") {
		data := load(t, path)
		for fatal := 1; ; fatal++ {
			reads := 0
			disk := watchedDisk{bytes.NewReader(data), func(int) {
				reads++
				if reads == fatal {
					failInDecoder()
				}
			}}
			_, err := decodePages(OpenReaderAt(disk, int64(len(data)), Options{}))
			if reads < fatal {
				break
			}
			expectPanic(t, path, err)
		}
	}

	f := mustOpen(t, []byte("P5 1 1 255 a"), Options{})
	f.pages.Page = func(codec.Source, int) (codec.Page, error) { failInDecoder(); return codec.Page{}, nil }
	_, err := f.Header(0)
	expectPanic(t, "Header", err)

	s := NewSplitter(idleReader{failInDecoder}, Options{})
	_, err = s.Next(nil)
	expectPanic(t, "Next", err)
	if _, err := s.Next(nil); !errors.Is(err, io.EOF) {
		t.Errorf("after a panic: %v", err)
	}
}

// paddedFiles are sound, but most of their bytes are scanned and hold no pixel.
func paddedFiles(t *testing.T, size int) map[string][]byte {
	pad := func(file []byte, at int, padding string) []byte {
		return slices.Insert(file, at, bytes.Repeat([]byte(padding), size/len(padding))...)
	}
	photo := func() []byte { return jpegOf(t, randomColors(1, 8, 8)) }
	gif := sample(t, "gray/*.gif")
	return map[string][]byte{
		"JPEG with zeros":      pad(photo(), len(photo())-2, "\x00"),
		"JPEG with fill bytes": pad(photo(), 2, "\xff"),
		"JPEG with comments":   pad(photo(), 2, "\xff\xfe\x00\x02"),
		"PNG with chunks":      pad(pngFrom(1, 1, []byte{0, 0}), 33, "\x00\x00\x00\x00abCdcrc."),
		"GIF with zeros":       pad(gif, len(gif)-1, "\x00"),
		"BMP with empty jumps": bmpOf(1, 1, 4, bmpRuns4, bmpGrays, strings.Repeat("\x00\x02\x00\x00", size/4)+"\x00\x01"),
		"PGM with a comment":   pad([]byte("P5 #\n1 1 255 a"), 4, "a"),
		"PGM with spaces":      pad([]byte("P2 1 1 255 7\n"), 11, " "),
		"PGM with a tail":      pad([]byte("P5 1 1 255 a"), 12, "\n"),
	}
}

func TestCancellationStopsEveryScan(t *testing.T) {
	const size = 1 << 20
	for name, data := range paddedFiles(t, size) {
		ctx, cancel := context.WithCancel(t.Context())
		total := 0
		disk := watchedDisk{bytes.NewReader(data), func(n int) {
			total += n
			if total > size/16 {
				cancel()
			}
		}}
		if _, err := OpenReaderAtContext(ctx, disk, int64(len(data)), Options{}); !errors.Is(err, context.Canceled) || total > size/2 {
			t.Errorf("%s: read %d bytes, error %v", name, total, err)
		}
		cancel()
		if _, err := OpenContext(ctx, data, Options{}); !errors.Is(err, context.Canceled) {
			t.Errorf("%s in memory: %v", name, err)
		}
	}
}

func TestFileOutlivesTheContextOfItsOpening(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	f, err := OpenContext(ctx, sample(t, "lossy/rgb.jpg"), Options{})
	cancel()
	if _, err := decodePages(f, err); err != nil {
		t.Error(err)
	}
}

// stacks returns one array of 16-bit samples in C and in Fortran order.
func stacks(shape ...int) (c, fortran []byte) {
	count := 1
	for _, length := range shape {
		count *= length
	}
	c, fortran = make([]byte, 2*count), make([]byte, 2*count)
	for i := range count {
		transposed, rest := 0, i
		for _, length := range slices.Backward(shape) {
			transposed, rest = transposed*length+rest%length, rest/length
		}
		codec.StoreUint(c[2*i:][:2], true, uint64(i%65521))
		copy(fortran[2*transposed:], c[2*i:][:2])
	}
	axes := strings.ReplaceAll(strings.Trim(fmt.Sprint(shape), "[]"), " ", ", ")
	return npyOf("'<u2'", axes, string(c)), bytes.Replace(npyOf("'<u2'", axes, string(fortran)), []byte("False"), []byte("True "), 1)
}

func TestFortranStackIsNotReadOncePerPage(t *testing.T) {
	for _, test := range []struct {
		shape   []int
		channel string
	}{
		{[]int{3, 5, 6}, ""}, {[]int{40, 5, 6, 3}, ""}, {[]int{40, 3, 5, 6}, "1"},
		{[]int{300, 64, 60}, ""},  // two batches, read in long runs
		{[]int{6000, 19, 20}, ""}, // three, read a sample at a time
	} {
		c, fortran := stacks(test.shape...)
		total, options := 0, Options{Channel: test.channel}
		disk := watchedDisk{bytes.NewReader(fortran), func(n int) { total += n }}
		got, err := decodePages(OpenReaderAt(disk, int64(len(fortran)), options))
		if err != nil || distance(got, mustRead(t, c, options)) != 0 {
			t.Errorf("%v: not the pages of the same array in C order; error %v", test.shape, err)
		}
		if total > 4*len(fortran) {
			t.Errorf("%v: read %d bytes of a file of %d", test.shape, total, len(fortran))
		}
		f, d, page := mustOpen(t, fortran, options), new(Decoder), &Gray{Pix: make([]float32, len(got[0].Pix))}
		var header Header
		taken := allocated(func() { header, err = d.Decode(t.Context(), f, len(got)-1, page) })
		if err != nil || taken > header.Memory || !slices.Equal(page.Pix, got[len(got)-1].Pix) {
			t.Errorf("%v: the last page alone takes %d bytes of %d; error %v", test.shape, taken, header.Memory, err)
		}
	}
}
