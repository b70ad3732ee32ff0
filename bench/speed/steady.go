package main

import (
	"bytes"
	"fmt"
	"image"
	"image/jpeg"
	"io"
	"os"
	"os/exec"
	"strings"

	"github.com/isingd/isingd/bench/internal/table"
	"github.com/isingd/isingd/imageio"
)

// A stream is one frame over and over.
type stream struct {
	name   string
	header string
	frame  []byte
	flags  []string
}

func streamsOf(picture *imageio.Gray) ([]stream, error) {
	files := map[imageio.Format][]byte{}
	for _, format := range []imageio.Format{imageio.PGM, imageio.PNG, imageio.Raw} {
		file, err := encode(format, picture)
		if err != nil {
			return nil, err
		}
		files[format] = file
	}
	// Cameras and ffmpeg send colour even for a gray scene.
	colour := image.NewYCbCr(image.Rect(0, 0, picture.Width, picture.Height), image.YCbCrSubsampleRatio420)
	neutral := bytes.Repeat([]byte{128}, len(colour.Cb))
	colour.Y, colour.Cb, colour.Cr = files[imageio.Raw], neutral, neutral
	var photo bytes.Buffer
	err := jpeg.Encode(&photo, colour, &jpeg.Options{Quality: 90})
	return []stream{
		{name: "PGM", frame: files[imageio.PGM]},
		{name: "PNG", frame: files[imageio.PNG]},
		{name: "MJPEG", frame: photo.Bytes()},
		{
			name: "Y4M", header: fmt.Sprintf("YUV4MPEG2 W%d H%d F25:1 Cmono\n", picture.Width, picture.Height),
			frame: append([]byte("FRAME\n"), files[imageio.Raw]...),
		},
		{name: "raw", frame: files[imageio.Raw], flags: []string{"--raw", fmt.Sprintf("%dx%d", picture.Width, picture.Height)}},
	}, err
}

func (f stream) reader(frames int) io.Reader {
	parts := []io.Reader{strings.NewReader(f.header)}
	for range frames {
		parts = append(parts, bytes.NewReader(f.frame))
	}
	return io.MultiReader(parts...)
}

// steadyAllocation turns the garbage collector off, so that all that the extra
// frames of a longer stream allocate shows in its peak.
func (b *bench) steadyAllocation() error {
	const short, long = 40, 200
	table.Head("Allocated for each frame of a steady stream", "0.16 MP", "1.44 MP")
	var rows [][]string
	for _, side := range []int{400, 1200} {
		streams, err := streamsOf(render(scans[0].recipe, side, side, 1))
		if err != nil {
			return err
		}
		for row, f := range streams {
			var peaks [2]float64
			for i, frames := range []int{short, long} {
				peaks[i], err = b.peak(func(c *exec.Cmd) {
					c.Stdin = f.reader(frames)
					c.Env = append(os.Environ(), "GOGC=off")
				}, append([]string{"stream", "--workers", "1"}, f.flags...)...)
				if err != nil {
					return err
				}
			}
			if row == len(rows) {
				rows = append(rows, []string{f.name})
			}
			rows[row] = append(rows[row], fmt.Sprintf("%.0f KiB", max(0, peaks[1]-peaks[0])/(long-short)/1024))
		}
	}
	for _, cells := range rows {
		table.Row(cells...)
	}
	return nil
}
