package convert

import (
	"bytes"
	"context"
	"errors"
	"io"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/isingd/isingd/daemon/internal/execute"
	"github.com/isingd/isingd/daemon/internal/testing/imagetest"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/testing/filetest"
	"github.com/isingd/isingd/pipeline"
)

// memorySink keeps the results that were closed, by their suffix.
type memorySink struct {
	mutex   sync.Mutex
	results map[string][]byte
}

type memoryFile struct {
	bytes.Buffer
	sink   *memorySink
	suffix string
}

func (s *memorySink) Create(result Result) (io.WriteCloser, error) {
	return &memoryFile{sink: s, suffix: result.Suffix()}, nil
}

func (f *memoryFile) Close() error {
	f.sink.mutex.Lock()
	defer f.sink.mutex.Unlock()
	f.sink.results[f.suffix] = f.Bytes()
	return nil
}

// hooked runs before for each task, and after once it has been solved.
type hooked struct {
	execute.Executor
	before func(page int) error
	after  func(page int)
}

func (h hooked) Execute(ctx context.Context, task execute.Task, result *pipeline.Result) error {
	if task.Settings.Join {
		return errors.New("a worker of the first release would refuse this job")
	}
	if err := h.before(task.Page); err != nil {
		return err
	}
	defer h.after(task.Page)
	return h.Executor.Execute(ctx, task, result)
}

var roomy = execute.Limits{Workers: 2, Budget: 1 << 30}

func newConverter(limits execute.Limits, before func(int) error, after func(int)) *Converter {
	return New(hooked{execute.NewLocal(roomy, imagetest.Software), before, after}, limits)
}

func convertPGM(t *testing.T, c *Converter, join bool, file []byte) (map[string][]byte, error) {
	t.Helper()
	recipe := defaultRecipe(t)
	recipe.Settings.Format, recipe.Settings.Join = pipeline.TIFF, join
	recipe.Settings.Emit = []pipeline.Kind{pipeline.Mask, pipeline.Contours}
	in, err := c.Open(t.Context(), InMemory(file), recipe)
	filetest.Must(t, err)
	sink := &memorySink{results: map[string][]byte{}}
	if _, err := c.Convert(t.Context(), in, sink); err != nil {
		return sink.results, err
	}
	var listed []string
	for _, result := range Results(recipe.Settings, in.Pages) {
		listed = append(listed, result.Suffix())
	}
	if written := slices.Sorted(maps.Keys(sink.results)); !slices.Equal(written, slices.Sorted(slices.Values(listed))) {
		t.Errorf("wrote %q, but Results lists %q", written, listed)
	}
	return sink.results, nil
}

func pixelsOf(t *testing.T, data []byte, page int) []float32 {
	t.Helper()
	file, err := imageio.Open(data, imageio.Options{})
	filetest.Must(t, err)
	var gray imageio.Gray
	_, err = new(imageio.Decoder).Decode(t.Context(), file, page, &gray)
	filetest.Must(t, err)
	return gray.Pix
}

func TestEachPageHasItsResults(t *testing.T) {
	results, err := convertPGM(t, newConverter(roomy, func(int) error { return nil }, func(int) {}), false, imagetest.PGM(1, 2))
	filetest.Must(t, err)
	for suffix, seed := range map[string]int{".0001.mask.tiff": 1, ".0002.mask.tiff": 2} {
		if !bytes.Equal(results[suffix], imagetest.Mask(t, imagetest.PGM(seed), pipeline.TIFF)) {
			t.Errorf("%s is not the mask of its page", suffix)
		}
	}
}

func TestPagesAreJoinedInOrderThoughSolvedOutOfOrder(t *testing.T) {
	seeds := []int{1, 2, 3, 4, 5, 6, 7}
	secondSolved := make(chan struct{})
	c := newConverter(roomy, func(page int) error {
		if page == 0 {
			<-secondSolved
		}
		return nil
	}, func(page int) {
		if page == 1 {
			close(secondSolved)
		}
	})
	results, err := convertPGM(t, c, true, imagetest.PGM(seeds...))
	filetest.Must(t, err)
	for page, seed := range seeds {
		if !slices.Equal(pixelsOf(t, results[".mask.tiff"], page), pixelsOf(t, imagetest.Mask(t, imagetest.PGM(seed), pipeline.PNG), 0)) {
			t.Errorf("page %d is not the mask of its page", page+1)
		}
	}
	if len(results) != 1+len(seeds) {
		t.Errorf("got %d results, want one mask and the contours of each page", len(results))
	}
}

func TestFailedPageEndsAJoinAndFreesItsRoom(t *testing.T) {
	tight := execute.Limits{Workers: 2, Budget: 8} // room for one page at a time
	for _, limits := range []execute.Limits{roomy, tight} {
		c := newConverter(limits, func(page int) error {
			if page == 1 {
				return &execute.Failure{Reason: execute.Damaged, Message: "torn"}
			}
			return nil
		}, func(int) {})
		results, err := convertPGM(t, c, true, imagetest.PGM(1, 2, 3, 4, 5))
		if execute.ReasonOf(err) != execute.Damaged || !strings.Contains(err.Error(), "page 2 of 5: torn") || results[".mask.tiff"] != nil {
			t.Errorf("error %v, and a joined file of %d bytes", err, len(results[".mask.tiff"]))
		}
		if !c.unjoined.TryAcquire(limits.BufferBytes()) {
			t.Error("some of the room for unjoined pages is still taken")
		}
	}
}
