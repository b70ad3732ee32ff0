package watch

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"

	"github.com/isingd/isingd/daemon/internal/convert"
	"github.com/isingd/isingd/daemon/internal/ledger"
	"github.com/isingd/isingd/pipeline"
)

// recipe is a [convert.Recipe] with the digests that records hold.
type recipe struct {
	convert.Recipe
	// successDigest covers all that decides the results and their place.
	// failureDigest adds the limits and the version, which may cure a failure.
	successDigest, failureDigest string
}

// recordedSettings are the settings as the digests cover them. This is a stored
// format: if its JSON changes, every daemon redoes its whole archive. So it is
// spelled out apart from [pipeline.Settings]. Add a new setting at the end, in
// such a way that it is left out while it has its default.
type recordedSettings struct {
	Infer       pipeline.Infer         `json:"infer"`
	Patch       int                    `json:"patch"`
	Emit        []pipeline.Kind        `json:"emit"`
	Format      pipeline.Format        `json:"format"`
	Contours    pipeline.ContourFormat `json:"contours"`
	Pegs        []recordedPoint        `json:"pegs,omitempty"`
	Read        recordedReading        `json:"read,omitzero"`
	Join        bool                   `json:"join,omitempty"`
	Sensitivity float64                `json:"sensitivity,omitempty"`
}

type recordedPoint struct {
	X int `json:"x"`
	Y int `json:"y"`
}

type recordedReading struct {
	Range   string `json:"range,omitempty"`
	Channel string `json:"channel,omitempty"`
	Invert  bool   `json:"invert,omitempty"`
}

// recordedLimits are the limits on input, which only a failure depends on.
type recordedLimits struct {
	MaxPixels    int64 `json:"max_pixels,omitempty"`
	MaxPages     int   `json:"max_pages,omitempty"`
	MaxFileBytes int64 `json:"max_file_bytes,omitempty"`
	recordedReading
}

func recordOf(s pipeline.Settings) recordedSettings {
	recorded := recordedSettings{
		Infer: s.Infer, Patch: s.Patch, Emit: s.Emit, Format: s.Format, Contours: s.Contours, Join: s.Join, Sensitivity: s.Sensitivity,
		Read: recordedReading{Range: s.Read.Range, Channel: s.Read.Channel, Invert: s.Read.Invert},
	}
	for _, peg := range s.Pegs {
		recorded.Pegs = append(recorded.Pegs, recordedPoint{peg.X, peg.Y})
	}
	return recorded
}

// newRecipe adds the digests for a folder whose results go to out.
func (w *Watcher) newRecipe(r convert.Recipe, out string) *recipe {
	settings, read := recordOf(r.Settings), r.Settings.Read
	limits := recordedLimits{read.MaxPixels, read.MaxPages, read.MaxFileBytes, settings.Read}
	success := digest(r.Model.Hash(), settings, []byte(out), w.removes()) // a path need not be UTF-8
	failure := digest(success, limits, int64(r.Timeout), int64(w.converter.Limits.Budget), w.config.Version)
	return &recipe{r, success, failure}
}

func digest(parts ...any) string {
	const digestBytes = 12
	text, _ := json.Marshal(parts) // plain data always encodes
	sum := sha256.Sum256(text)
	return fmt.Sprintf("%x", sum[:digestBytes])
}

// isFinal reports whether a record needs no more work under this recipe.
func (r *recipe) isFinal(record ledger.Record) bool {
	return record.State == ledger.Done && record.Recipe == r.successDigest ||
		record.State == ledger.Failed && record.Recipe == r.failureDigest
}
