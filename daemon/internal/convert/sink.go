package convert

import (
	"fmt"
	"io"

	"github.com/isingd/isingd/pipeline"
)

// Sink takes the results of one input, from several goroutines at once. It
// shows them to nobody until its owner knows that all pages have succeeded.
type Sink interface {
	// Create returns the writer for a result, which is closed if the result is
	// complete. A second call for the same result starts it afresh. Trouble that
	// is not the input's fault must be reported as an [execute.WriteError].
	Create(Result) (io.WriteCloser, error)
}

// Result identifies one result of an input.
type Result struct {
	// Page counts from 1. It is 0 if the result covers the whole input.
	Page      int
	Kind      pipeline.Kind
	Extension string
}

// Suffix is what the result's name adds to the input's.
func (r Result) Suffix() string {
	if r.Page == 0 {
		return fmt.Sprintf(".%s.%s", r.Kind, r.Extension)
	}
	return fmt.Sprintf("%s.%s.%s", PageSuffix(r.Page), r.Kind, r.Extension)
}

// PageSuffix is the part of [Result.Suffix] that numbers a page.
func PageSuffix(page int) string { return fmt.Sprintf(".%04d", page) }

// resultOf returns the result that holds a page, counted from 0.
func resultOf(s pipeline.Settings, kind pipeline.Kind, page, pages int) Result {
	result := Result{Kind: kind, Extension: s.Extension(kind)}
	if pages > 1 && !s.Joins(kind) {
		result.Page = page + 1
	}
	return result
}

// Results lists all results of an input with that many pages. Those that hold
// the first page come first, in the order of [pipeline.Settings.Emit].
func Results(s pipeline.Settings, pages int) []Result {
	var results []Result
	for page := range pages {
		for _, kind := range s.Emit {
			if result := resultOf(s, kind, page, pages); page == 0 || result.Page != 0 {
				results = append(results, result)
			}
		}
	}
	return results
}
