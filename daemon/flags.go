package daemon

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/isingd/isingd/daemon/internal/convert"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/cli"
	"github.com/isingd/isingd/internal/imageflags"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/pipeline"
)

// recipeFlags say how an image becomes results.
type recipeFlags struct {
	Model    string                 `flag:"model" arg:"NAME|FILE" help:"a shipped model or a model file"`
	Infer    pipeline.Infer         `flag:"infer" choices:"map,m3p" help:"the labeling of least energy, or that of the most certain edges"`
	Patch    int                    `flag:"patch" arg:"N" min:"0" help:"the window for m3p and confidence; 0 is the whole image"`
	Emit     []kindFlag             `flag:"emit" arg:"LIST" help:"the results to make"`
	Format   pipeline.Format        `flag:"format" arg:"FORMAT" choices:"png,pbm,pgm,tiff,y4m,raw" help:"the format of pictures; on stdout the default follows the input"`
	Contours pipeline.ContourFormat `flag:"contours" choices:"geojson,svg" help:"the format of contours"`
	Pegs     string                 `flag:"pegs" arg:"X,Y:X,Y" help:"a black and a white pixel on the perimeter, which force a boundary between them"`

	Sensitivity float64 `flag:"sensitivity" arg:"X" min:"-1" max:"1" default:"0" help:"from -1 to 1; higher keeps fainter objects or ink"`

	imageflags.Gray
	limitFlags

	Mode fileMode `flag:"mode" arg:"OCTAL" default:"0666 under the umask" help:"the permissions of result files"`
}

func defaultRecipeFlags() recipeFlags {
	s := pipeline.DefaultSettings()
	return recipeFlags{
		Model: models.Default, Infer: s.Infer, Patch: s.Patch, Emit: []kindFlag{kindFlag(pipeline.Mask)}, Format: s.Format, Contours: s.Contours,
		limitFlags: defaultLimitFlags(),
	}
}

// kindFlag is an item of --emit.
type kindFlag pipeline.Kind

// Choices lists the values that the flag takes.
func (kindFlag) Choices() []string { return stringsOf(pipeline.Kinds()) }

func stringsOf[S ~string](values []S) []string {
	texts := make([]string, len(values))
	for i, value := range values {
		texts[i] = string(value)
	}
	return texts
}

// limitFlags bound the work on one input.
type limitFlags struct {
	imageflags.Limits
	Timeout time.Duration `flag:"timeout" arg:"D" help:"fail a page or frame that takes longer to solve; 0 is no limit"`
}

func defaultLimitFlags() limitFlags {
	return limitFlags{
		Limits:  imageflags.Limits{MaxPixels: imageio.DefaultMaxPixels, MaxPages: imageio.DefaultMaxPages, MaxFileBytes: imageio.DefaultMaxFileBytes},
		Timeout: 10 * time.Minute,
	}
}

func (f limitFlags) options(gray imageflags.Gray) imageio.Options {
	return imageio.Options{
		MaxPixels: f.MaxPixels, MaxPages: f.MaxPages, MaxFileBytes: int64(f.MaxFileBytes),
		Range: gray.Range, Channel: gray.Channel, Invert: gray.Invert,
	}
}

// recipe loads a model and checks the flags against it.
func (f *recipeFlags) recipe(model string, join bool) (convert.Recipe, error) {
	return f.recipeFrom(models.Load, model, join)
}

// recipeFrom is recipe with another way to load the model.
func (f *recipeFlags) recipeFrom(load func(string) (*models.Model, error), model string, join bool) (convert.Recipe, error) {
	r := convert.Recipe{Timeout: f.Timeout, Settings: pipeline.Settings{
		Infer: f.Infer, Patch: f.Patch, Format: f.Format, Contours: f.Contours, Join: join,
		Sensitivity: f.Sensitivity, Read: f.options(f.Gray),
	}}
	var emitErr, pegsErr, modelErr error
	r.Settings.Emit, emitErr = pipeline.ParseKinds(strings.Join(stringsOf(f.Emit), ","))
	r.Settings.Pegs, pegsErr = pipeline.ParsePegs(f.Pegs)
	r.Model, modelErr = load(model)
	if err := cmp.Or(emitErr, pegsErr, modelError(model, modelErr), r.Settings.Validate(r.Model)); err != nil {
		return r, cli.Usagef("%w", err)
	}
	return r, nil
}

// stdout is the value of --out that sends the results of a stream to stdout.
const stdout = "-"

var errNeedsFolder = errors.New("--out -: results need a folder; only 'isingd stream' writes them to stdout")

// fileFlags are those of the commands whose inputs are files.
type fileFlags struct {
	Ignore []pattern `flag:"ignore" arg:"PATTERN" help:"also skip files and folders with such names, such as '*.xml'"`
	Join   bool      `flag:"join" help:"with --format tiff, write one many-page file for each input"`
}

type pattern string

// UnmarshalText implements [encoding.TextUnmarshaler].
func (p *pattern) UnmarshalText(text []byte) error {
	if _, err := filepath.Match(string(text), ""); err != nil || bytes.ContainsRune(text, '/') {
		return fmt.Errorf("%q is not a pattern for a name, such as *.xml", text)
	}
	*p = pattern(text)
	return nil
}

type fileMode fs.FileMode

// UnmarshalText implements [encoding.TextUnmarshaler].
func (m *fileMode) UnmarshalText(text []byte) error {
	bits, err := strconv.ParseUint(string(text), 8, 9)
	if err != nil || bits == 0 {
		return fmt.Errorf("%q is not a mode such as 0640", text)
	}
	*m = fileMode(bits)
	return nil
}
