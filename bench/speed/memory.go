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
func peak(stdin io.Reader, variables []string, args ...string) float64 {
	report := harness.Path("peak")
	command := exec.Command("time", append([]string{"-f", "%M", "-o", report, *binary}, args...)...)
	command.Stdin = stdin
	command.Env = append(os.Environ(), variables...)
	harness.Run(command)
	kibibytes := strings.TrimSpace(string(harness.Must(os.ReadFile(report))))
	return 1024 * harness.Must(strconv.ParseFloat(kibibytes, 64))
}

func memory() {
	const a4Width, a4Height = 4960, 7016 // at 600 dpi
	row := func(name, model string, picture *imageio.Gray) {
		resident := peak(nil, nil, "run", save("large", imageio.PNG, picture), "--out", harness.Path("out"), "--model", model)
		table.Row(name, table.Number(resident/float64(len(picture.Pix))))
	}
	table.Head("Peak of isingd run", "Bytes a pixel")
	row("16 MP, pink noise 1:6, `paper`", "paper", family.Pink6.Picture(4000, 4000, 0))
	row("16 MP, white noise, `paper`", "paper", family.White.Picture(4000, 4000, 0))
	for _, scan := range scans[1:] {
		row("35 MP, "+scan.name, models.Default, render(scan.recipe, a4Width, a4Height, 1))
	}

	fmt.Println()
	table.Head("Allocated for each frame of a steady stream", "0.16 MP", "1.44 MP")
	small, large := streamsOf(render(scans[0].recipe, 400, 400, 1)), streamsOf(render(scans[0].recipe, 1200, 1200, 1))
	for i := range small {
		table.Row(small[i].name, small[i].allocationPerFrame(), large[i].allocationPerFrame())
	}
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
	harness.Check(jpeg.Encode(&photo, colour, &jpeg.Options{Quality: 90}))
	y4mHeader := fmt.Sprintf("YUV4MPEG2 W%d H%d F25:1 Cmono\n", picture.Width, picture.Height)
	return []stream{
		{name: "PGM", frame: family.Encode(imageio.PGM, picture)},
		{name: "PNG", frame: family.Encode(imageio.PNG, picture)},
		{name: "MJPEG", frame: photo.Bytes()},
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

// allocationPerFrame turns the garbage collector off, so that all that the extra
// frames of a longer stream allocate shows in its peak.
func (s stream) allocationPerFrame() string {
	const short, long = 40, 200
	args := append([]string{"stream", "--workers", "1"}, s.flags...)
	shortPeak := peak(s.reader(short), []string{"GOGC=off"}, args...)
	longPeak := peak(s.reader(long), []string{"GOGC=off"}, args...)
	return fmt.Sprintf("%.0f KiB", max(0, longPeak-shortPeak)/(long-short)/1024)
}
