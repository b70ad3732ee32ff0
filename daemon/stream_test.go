package daemon_test

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/isingd/isingd/daemon/internal/testing/imagetest"
	"github.com/isingd/isingd/internal/testing/clitest"
	"github.com/isingd/isingd/internal/testing/filetest"
	"github.com/isingd/isingd/pipeline"
)

func pixels(seed int) []byte { return imagetest.Picture(seed, imagetest.Width, imagetest.Height).Pix }

func masks(t *testing.T, format pipeline.Format, seeds ...int) string {
	var all []byte
	for _, seed := range seeds {
		all = append(all, imagetest.Mask(t, imagetest.PGM(seed), format)...)
	}
	return string(all)
}

func TestStreamAnswersInTheFormatOfItsInput(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		args   string
		in     []byte
		format pipeline.Format
	}{
		{"stream", imagetest.PGM(1, 2), pipeline.PGM},
		{"stream", slices.Concat(imagetest.PNG(1), imagetest.PNG(2)), pipeline.PNG},
		{"stream --raw 48x32", slices.Concat(pixels(1), pixels(2)), pipeline.Raw},
		{"stream --out -", imagetest.PGM(1, 2), pipeline.PGM},
		{"stream --format pbm", imagetest.PGM(1, 2), pipeline.PBM},
	} {
		if clitest.Pipe(t, c.in, strings.Fields(c.args)...).Expect(t, 0, "2 frames done").Stdout != masks(t, c.format, 1, 2) {
			t.Errorf("%s: not the masks as %s", c.args, c.format)
		}
	}
	video := slices.Concat([]byte("YUV4MPEG2 W48 H32 F30:1 Cmono\nFRAME\n"), pixels(1), []byte("FRAME\n"), pixels(2))
	header, frames, _ := strings.Cut(clitest.Pipe(t, video, "stream").Expect(t, 0).Stdout, "\n")
	if !strings.Contains(header, " F30:1") || frames != "FRAME\n"+masks(t, pipeline.Raw, 1)+"FRAME\n"+masks(t, pipeline.Raw, 2) {
		t.Errorf("not the masks as Y4M; the header is %q", header)
	}
}

func TestStreamEndsCleanlyOnlyBetweenFrames(t *testing.T) {
	t.Parallel()
	clitest.Pipe(t, nil, "stream").Expect(t, 0, "0 frames done")
	cut := imagetest.PGM(1, 2)
	if clitest.Pipe(t, cut[:len(cut)-1], "stream").Expect(t, 1, "frame=2 reason=truncated").Stdout != masks(t, pipeline.PGM, 1) {
		t.Error("the whole frame's mask is missing")
	}
	clitest.Pipe(t, append(pixels(1), 1, 2, 3), "stream", "--raw", "48x32").Expect(t, 1, "3 bytes are left over")
	clitest.Pipe(t, pixels(1), "stream").Expect(t, 1, "--raw WxH")
}

func TestFailedFrameIsHandledAsAsked(t *testing.T) {
	d := newWorkFolder(t)
	damaged := imagetest.PNG(2)
	damaged[len(damaged)/2] ^= 1
	in := slices.Concat(imagetest.PNG(1), damaged, imagetest.PNG(3))
	for policy, want := range map[string]string{
		"blank": masks(t, pipeline.Raw, 1) + string(make([]byte, len(pixels(0)))) + masks(t, pipeline.Raw, 3),
		"skip":  masks(t, pipeline.Raw, 1, 3),
		"stop":  masks(t, pipeline.Raw, 1),
	} {
		if clitest.Pipe(t, in, "stream", "--format", "raw", "--on-failure", policy).Expect(t, 1, "frame=2 reason=damaged").Stdout != want {
			t.Errorf("%s: wrong masks", policy)
		}
	}
	clitest.Pipe(t, in, "stream", "--out", d.path("out")).Expect(t, 1, "2 frames done, 1 failed")
	d.expectFiles("out", "000001.mask.png", "000003.mask.png")
}

func TestStreamWarnsOfAnEarlierStreamsResults(t *testing.T) {
	const warning = "an earlier stream"
	d := newWorkFolder(t)
	d.write("out/scan.png.mask.png", nil)
	if first := clitest.Pipe(t, imagetest.PGM(1), "stream", "--out", d.path("out")).Expect(t, 0); strings.Contains(first.Stderr, warning) {
		t.Errorf("the first stream was warned:\n%s", first.Stderr)
	}
	clitest.Pipe(t, imagetest.PGM(2), "stream", "--out", d.path("out")).Expect(t, 0, warning, "000001.mask.png")
}

func TestMasksKeepTheirPlacesInAFaultyStream(t *testing.T) {
	d := newWorkFolder(t)
	blank := string(make([]byte, len(pixels(0))))
	for name, frame := range map[string]func(int) []byte{
		"MJPEG": imagetest.JPEG, "PNG": imagetest.PNG, "PGM": func(seed int) []byte { return imagetest.PGM(seed) },
	} {
		first, last := string(imagetest.Mask(t, frame(1), pipeline.Raw)), string(imagetest.Mask(t, frame(3), pipeline.Raw))
		tail := frame(0)[100:]
		stray := slices.Concat(tail, frame(1), []byte("stray"), frame(3))
		got := clitest.Pipe(t, stray, "stream", "--format", "raw").Expect(t, 0, "2 frames done",
			fmt.Sprintf("bytes=%d offset=0 frame=1", len(tail)), fmt.Sprintf("bytes=5 offset=%d frame=2", len(tail)+len(frame(1))))
		if got.Stdout != first+last {
			t.Errorf("%s: wrong masks around stray bytes", name)
		}
		cut := slices.Concat(frame(1), frame(2)[:50], frame(3))
		if clitest.Pipe(t, cut, "stream", "--format", "raw").Expect(t, 1, "frame=2 reason=damaged").Stdout != first+blank+last {
			t.Errorf("%s: wrong masks around a cut frame", name)
		}
		clitest.Pipe(t, slices.Concat(stray, cut), "stream", "--out", d.path(name)).Expect(t, 1, "4 frames done, 1 failed")
		d.expectFiles(name, "000001.mask.png", "000002.mask.png", "000003.mask.png", "000005.mask.png")
	}
}

func TestStreamAnswersEachFrameAtOnceAndStopsWhileStdinIsIdle(t *testing.T) {
	command := newWorkFolder(t).command("stream --listen 127.0.0.1:0")
	stdin, err := command.StdinPipe()
	filetest.Must(t, err)
	p := clitest.Start(t, command)
	for seed := range 3 {
		_, err := stdin.Write(imagetest.JPEG(seed))
		filetest.Must(t, err)
		mask := string(imagetest.Mask(t, imagetest.JPEG(seed), pipeline.PNG))
		p.Until("the mask has come", func() bool { return strings.HasSuffix(p.Stdout(), mask) })
	}
	p.Until("they are counted", func() bool { return p.Metric(done) == 3 })
	p.Stop().Expect(t, 0, "3 frames done")
}

func TestStreamStopsWhileItsReaderIsStuck(t *testing.T) {
	command := newWorkFolder(t).command("stream --drain 50ms --log-level info")
	reader, writer, err := os.Pipe()
	filetest.Must(t, err)
	defer reader.Close()
	defer writer.Close()
	command.Stdin, command.Stdout = bytes.NewReader(imagetest.SizedPGM(1, 1500, 1000)), writer
	p := clitest.Start(t, command)
	_, err = io.ReadFull(reader, make([]byte, 1)) // the rest is more than a pipe holds
	filetest.Must(t, err)
	p.Stop().Expect(t, 1, "--drain")
}

func brokenPipe(t *testing.T) *os.File {
	reader, writer, err := os.Pipe()
	filetest.Must(t, err)
	reader.Close()
	t.Cleanup(func() { writer.Close() })
	return writer
}

func TestClosedResultPipeEndsTheStreamWithOne(t *testing.T) {
	command := newWorkFolder(t).command("stream")
	command.Stdin, command.Stdout = bytes.NewReader(imagetest.PGM(1, 2, 3)), brokenPipe(t)
	clitest.Finish(t, command).Expect(t, 1, "the reader of the results has gone")
}
