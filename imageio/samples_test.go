package imageio

import (
	"bytes"
	"context"
	"errors"
	"io"
	"path/filepath"
	"strings"
	"testing"
)

func TestSamePictureHoweverSaved(t *testing.T) {
	for _, path := range samplePaths(t, "*/*") {
		t.Run(path, func(t *testing.T) {
			folder, tolerance := filepath.Base(filepath.Dir(path)), 0.0
			if folder == "lossy" {
				tolerance = 1.5
			}
			want := mustRead(t, sample(t, folder+"/reference.*"), Options{})
			for _, read := range []func([]byte, Options) ([]Gray, error){read, readFromDisk} {
				got, err := read(load(t, path), Options{})
				if d := distance(got, want); err != nil || d > tolerance {
					t.Errorf("%v levels from the reference, error %v", d, err)
				}
			}
		})
	}
}

func TestReferencesAreReadAsStored(t *testing.T) {
	data := sample(t, "deep/reference.pgm")
	stored := data[len(data)-2*37*21:]
	for i, got := range mustRead(t, data, Options{})[0].Pix {
		if want := float32(int(stored[2*i])<<8|int(stored[2*i+1])) / 65535; got != want {
			t.Fatalf("pixel %d = %v, want %v", i, got, want)
		}
	}
}

func TestOptionsMeanTheSameInEveryFormat(t *testing.T) {
	for _, options := range []Options{{Invert: true}, {Channel: "red"}, {Channel: "blue", Range: "40:200"}, {Channel: "1"}, {Range: "auto"}} {
		want := mustRead(t, sample(t, "color/reference.ppm"), options)
		if distance(want, mustRead(t, sample(t, "color/reference.ppm"), Options{})) == 0 {
			t.Errorf("%+v changes nothing", options)
		}
		for _, path := range samplePaths(t, "color/*") {
			if d := distance(mustRead(t, load(t, path), options), want); d != 0 {
				t.Errorf("%s with %+v is %v levels from the reference", path, options, d)
			}
		}
	}
}

func TestCutAtAnyByte(t *testing.T) {
	step := 1
	if testing.Short() {
		step = 17
	}
	for _, path := range samplePaths(t, "*/*") {
		data := load(t, path)
		whole := mustRead(t, data, Options{})
		for size := 0; size < len(data); size += step {
			want := whole
			// Netpbm files that are joined are still whole files when parted.
			if each := len(data) / len(whole); strings.HasSuffix(path, ".pgm") && size%each == 0 {
				want = whole[:size/each]
			}
			got, err := read(data[:size], Options{})
			if err == nil && distance(got, want) != 0 || err != nil && !errors.Is(err, ErrTruncated) {
				t.Errorf("%s cut to %d of %d bytes: %d pages, error %v", path, size, len(data), len(got), err)
				break
			}
		}
	}
}

func TestPagesInAnyOrder(t *testing.T) {
	want := mustRead(t, sample(t, "pages/reference.pgm"), Options{})
	var d Decoder
	var got Gray
	for _, path := range samplePaths(t, "pages/*") {
		f := mustOpen(t, load(t, path), Options{})
		for _, index := range []int{1, 1, 0, 2, 1, 2, 0, 1} {
			if _, err := d.Decode(t.Context(), f, index, &got); err != nil || distance([]Gray{got}, want[index:index+1]) != 0 {
				t.Errorf("%s: page %d is wrong, error %v", path, index, err)
			}
		}
		if _, err := d.Decode(t.Context(), f, 3, &got); err == nil || len(got.Pix) > 0 {
			t.Errorf("%s has a fourth page", path)
		}
	}
}

func TestLimitsHoldInEveryFormat(t *testing.T) {
	for _, path := range samplePaths(t, "*/*") {
		t.Run(path, func(t *testing.T) {
			data := load(t, path)
			size := int64(len(data))
			pages := len(mustRead(t, data, Options{MaxPixels: 37 * 21, MaxPages: 3, MaxFileBytes: size}))
			f, err := Open(data, Options{MaxPixels: 776})
			if err == nil {
				_, err = f.Header(0)
			}
			expectRefusal(t, err, ErrTooLarge, "777 pixels, over the limit of 776")
			_, err = Open(data, Options{MaxFileBytes: size - 1})
			expectRefusal(t, err, ErrTooLarge, "--max-file-bytes")
			if pages > 1 {
				_, err = Open(data, Options{MaxPages: 2})
				expectRefusal(t, err, ErrTooLarge, "3 pages, over the limit of 2")
			}
		})
	}
}

func TestHeaderForetellsTheDecoding(t *testing.T) {
	for _, path := range samplePaths(t, "*/*") {
		data := load(t, path)
		f, want := mustOpen(t, data, Options{}), headerOf(t, data)
		var got Header
		var err error
		taken := allocated(func() { got, err = new(Decoder).Decode(t.Context(), f, 0, new(Gray)) })
		if err != nil || got != want || got.Width != 37 || got.Height != 21 || taken > want.Memory+4*37*21 {
			t.Errorf("%s: foretold %+v, got %+v in %d bytes, error %v", path, want, got, taken, err)
		}
	}
}

func TestCancelledDecoding(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, path := range samplePaths(t, "*/*") {
		var got Gray
		_, err := new(Decoder).Decode(ctx, mustOpen(t, load(t, path), Options{}), 0, &got)
		if !errors.Is(err, context.Canceled) || len(got.Pix) > 0 {
			t.Errorf("%s: %d pixels, error %v", path, len(got.Pix), err)
		}
	}
}

// failingDisk fails from one read on.
type failingDisk struct {
	io.ReaderAt
	readsLeft int
}

var errDisk = errors.New("the disk is gone")

func (d *failingDisk) ReadAt(p []byte, offset int64) (int, error) {
	d.readsLeft--
	if d.readsLeft < 0 {
		return 0, errDisk
	}
	return d.ReaderAt.ReadAt(p, offset)
}

func TestDiskFaultsAreNotRefusals(t *testing.T) {
	for _, path := range samplePaths(t, "*/*") {
		data := load(t, path)
		for reads := 0; ; reads++ {
			disk := &failingDisk{bytes.NewReader(data), reads}
			_, err := decodePages(OpenReaderAt(disk, int64(len(data)), Options{}))
			if err == nil {
				break
			}
			if !errors.Is(err, errDisk) || isRefusal(err) {
				t.Errorf("%s after %d reads: %v", path, reads, err)
				break
			}
		}
	}
}
