package main

import (
	"bytes"
	"fmt"
	"image"
	"image/jpeg"
	"io"
	"os"
	"os/exec"
	"strconv"
	"strings"

	"github.com/isingd/isingd/bench/internal/family"
	"github.com/isingd/isingd/bench/internal/harness"
	"github.com/isingd/isingd/bench/internal/table"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/models"
)

// peak returns the most bytes that a run of isingd has resident. GNU time starts
// it, because a child of this process would inherit this one's peak.
func (b *bench) peak(prepare func(*exec.Cmd), args ...string) (float64, error) {
	report := b.path("peak")
	if err := b.command(prepare, "time", append([]string{"-f", "%M", "-o", report, *binary}, args...)...)(); err != nil {
		return 0, err
	}
	text, err := os.ReadFile(report)
	if err != nil {
		return 0, err
	}
	kibibytes, err := strconv.ParseFloat(strings.TrimSpace(string(text)), 64)
	return 1024 * kibibytes, err
}

func (b *bench) memory() error {
	const a4Width, a4Height = 4960, 7016 // at 600 dpi
	table.Head("Peak of isingd run", "Bytes a pixel")
	for _, c := range []struct {
		name, model string
		picture     func() *imageio.Gray
	}{
		{"16 MP, pink noise 1:6, `paper`", "paper", func() *imageio.Gray { return family.Pink6.Picture(4000, 4000, 0) }},
		{"16 MP, white noise, `paper`", "paper", func() *imageio.Gray { return family.White.Picture(4000, 4000, 0) }},
		{"35 MP, " + scans[1].name, models.Default, func() *imageio.Gray { return render(scans[1].recipe, a4Width, a4Height, 1) }},
		{"35 MP, " + scans[2].name, models.Default, func() *imageio.Gray { return render(scans[2].recipe, a4Width, a4Height, 1) }},
	} {
		picture := c.picture()
		input := b.save("large", imageio.PNG, picture)
		peak, err := b.peak(nil, b.runArgs(input, "--model", c.model)...)
		if err != nil {
			return err
		}
		table.Row(c.name, table.Number(peak/float64(len(picture.Pix))))
	}
	fmt.Println()
	return b.steadyAllocation()
}

// A stream is one frame over and over.
type stream struct {
	name   string
	header string
	frame  []byte
	flags  []string
}

func streamsOf(picture *imageio.Gray) []stream {
	raw := family.Encode(imageio.Raw, picture)
	// Cameras and ffmpeg send colour even for a gray scene.
	colour := image.NewYCbCr(image.Rect(0, 0, picture.Width, picture.Height), image.YCbCrSubsampleRatio420)
	neutral := bytes.Repeat([]byte{128}, len(colour.Cb))
	colour.Y, colour.Cb, colour.Cr = raw, neutral, neutral
	var photo bytes.Buffer
	err := jpeg.Encode(&photo, colour, &jpeg.Options{Quality: 90})
	y4mHeader := fmt.Sprintf("YUV4MPEG2 W%d H%d F25:1 Cmono\n", picture.Width, picture.Height)
	return []stream{
		{name: "PGM", frame: family.Encode(imageio.PGM, picture)},
		{name: "PNG", frame: family.Encode(imageio.PNG, picture)},
		{name: "MJPEG", frame: harness.Must(photo.Bytes(), err)},
		{name: "Y4M", header: y4mHeader, frame: append([]byte("FRAME\n"), raw...)},
		{name: "raw", frame: raw, flags: []string{"--raw", fmt.Sprintf("%dx%d", picture.Width, picture.Height)}},
	}
}

func (s stream) reader(frames int) io.Reader {
	parts := []io.Reader{strings.NewReader(s.header)}
	for range frames {
		parts = append(parts, bytes.NewReader(s.frame))
	}
	return io.MultiReader(parts...)
}

// steadyAllocation turns the garbage collector off, so that all that the extra
// frames of a longer stream allocate shows in its peak.
func (b *bench) steadyAllocation() error {
	const short, long = 40, 200
	table.Head("Allocated for each frame of a steady stream", "0.16 MP", "1.44 MP")
	small, large := streamsOf(render(scans[0].recipe, 400, 400, 1)), streamsOf(render(scans[0].recipe, 1200, 1200, 1))
	for row := range small {
		cells := []string{small[row].name}
		for _, s := range []stream{small[row], large[row]} {
			var peaks []float64
			for _, frames := range []int{short, long} {
				peak, err := b.peak(func(c *exec.Cmd) {
					c.Stdin = s.reader(frames)
					c.Env = append(os.Environ(), "GOGC=off")
				}, append([]string{"stream", "--workers", "1"}, s.flags...)...)
				if err != nil {
					return err
				}
				peaks = append(peaks, peak)
			}
			cells = append(cells, fmt.Sprintf("%.0f KiB", max(0, peaks[1]-peaks[0])/(long-short)/1024))
		}
		table.Row(cells...)
	}
	return nil
}
