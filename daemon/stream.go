package daemon

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strconv"
	"strings"
	"time"

	"github.com/isingd/isingd/daemon/internal/convert"
	"github.com/isingd/isingd/daemon/internal/lifecycle"
	"github.com/isingd/isingd/daemon/internal/stream"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/atomicfile"
	"github.com/isingd/isingd/internal/bytesize"
	"github.com/isingd/isingd/internal/cli"
)

// NewStream returns the action of 'isingd stream' with its default settings.
func NewStream() cli.Action {
	return &streamAction{
		OnFailure: "blank", MaxFrameBytes: imageio.DefaultMaxFrameBytes, Drain: defaultDrain,
		recipeFlags: defaultRecipeFlags(), serviceFlags: serviceFlags{Listen: listenOff}, remoteFlags: defaultRemoteFlags(),
	}
}

type streamAction struct {
	Out           string         `flag:"out" arg:"DIR" default:"stdout" help:"the folder for results, or - for stdout"`
	Raw           frameSize      `flag:"raw" arg:"WxH" help:"frames are this many 8-bit gray pixels, with no header"`
	Live          bool           `flag:"live" help:"drop the oldest waiting frame instead of holding up the producer"`
	OnFailure     string         `flag:"on-failure" choices:"blank,skip,stop" help:"for a failed frame, send a black picture, send nothing, or end the stream"`
	MaxFrameBytes bytesize.Bytes `flag:"max-frame-bytes" arg:"SIZE" help:"refuse larger frames"`
	Drain         time.Duration  `flag:"drain" arg:"D" help:"how long work under way may take after SIGTERM"`
	recipeFlags
	serviceFlags
	remoteFlags
}

func (a *streamAction) Run(ctx context.Context, call *cli.Call) error {
	recipe, err := a.recipe(a.Model, false)
	if err != nil {
		return err
	}
	if isTerminal(call.Stdin) {
		return cli.Usagef("stdin is a terminal; pipe frames into it, or use 'isingd run' for files")
	}
	destination, err := a.destination(call, &recipe)
	if err != nil {
		return err
	}
	console := newConsole(call, a.Listen)
	s := a.start(call, console.log)
	defer s.close()
	s.Metrics.UseModels(recipe.Model)
	if a.writesFiles() {
		if name := stream.EarlierResult(a.Out); name != "" {
			s.Log.Warn("--out holds results of an earlier stream; this one replaces those with the same numbers, and leaves the others among its own",
				"folder", a.Out, "example", name)
		}
	}
	if a.Live && !call.Given("nats-window") {
		a.Window = 0 // no more than the workers can start, since a queued frame grows stale
	}
	if err := a.connect(ctx, s); err != nil {
		return err
	}
	frames := stream.Stream{
		Reporter: s.Reporter, Converter: s.converter, Recipe: recipe,
		Destination: destination, Live: a.Live, StopAtFailure: a.OnFailure == "stop",
	}
	return s.serve(ctx, source{drain: a.Drain, run: func(intake, work context.Context) error {
		err := frames.Run(intake, work, a.splitter(call, recipe.Settings.Read, s.converter.Limits.Budget))
		counts := s.Metrics.Counts()
		console.summarize(plural(counts.Done, "frame")+" done"+unlessZero(counts.Failed, "failed")+unlessZero(counts.Dropped, "dropped"),
			"done", counts.Done, "failed", counts.Failed, "dropped", counts.Dropped)
		switch {
		case errors.Is(err, lifecycle.ErrDrainOver):
			return fmt.Errorf("stopped with frames unwritten after %s (--drain)", a.Drain)
		case err == nil && counts.Failed > 0:
			return cli.ErrReported
		}
		return err
	}})
}

func (a *streamAction) writesFiles() bool { return a.Out != "" && a.Out != stdout }

// destination checks where results go. On stdout their format may be left to the frames.
func (a *streamAction) destination(call *cli.Call, recipe *convert.Recipe) (stream.Destination, error) {
	switch emit := recipe.Settings.Emit; {
	case a.writesFiles():
		files := atomicfile.Options{Mode: fs.FileMode(a.Mode), Unsynced: true}
		if err := files.CheckWritable(a.Out); err != nil {
			return nil, cli.Usagef("--out: %w", err)
		}
		return stream.ToFolder(a.Out, files), nil
	case len(emit) > 1 || !emit[0].IsPicture():
		return nil, cli.Usagef("--emit %s: stdout takes one picture for each frame; give --out DIR", strings.Join(stringsOf(a.Emit), ","))
	case isTerminal(call.Stdout):
		return nil, cli.Usagef("stdout is a terminal; redirect it, or give --out DIR")
	}
	if !call.Given("format") {
		recipe.Settings.Format = ""
	}
	if !a.Live {
		stream.EnlargePipe(call.Stdout)
	}
	return stream.ToPipe(call.Stdout, a.OnFailure == "blank"), nil
}

func (a *streamAction) splitter(call *cli.Call, options imageio.Options, budget bytesize.Bytes) *imageio.Splitter {
	// A frame is held several times over before it is admitted.
	options.MaxFrameBytes = int64(a.MaxFrameBytes)
	if !call.Given("max-frame-bytes") {
		options.MaxFrameBytes = int64(min(a.MaxFrameBytes, budget/4))
	}
	stream.EnlargePipe(call.Stdin)
	if a.Raw != (frameSize{}) {
		return imageio.NewRawSplitter(call.Stdin, a.Raw.width, a.Raw.height, options)
	}
	return imageio.NewSplitter(call.Stdin, options)
}

type frameSize struct{ width, height int }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (s *frameSize) UnmarshalText(text []byte) error {
	widthText, heightText, _ := strings.Cut(strings.ToLower(string(text)), "x")
	width, widthErr := strconv.Atoi(widthText)
	height, heightErr := strconv.Atoi(heightText)
	if widthErr != nil || heightErr != nil || width < 1 || height < 1 {
		return fmt.Errorf("%q is not a size such as 640x480", text)
	}
	*s = frameSize{width, height}
	return nil
}
