package convert

import (
	"context"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isingd/isingd/daemon/internal/execute"
	"github.com/isingd/isingd/daemon/internal/testing/imagetest"
	"github.com/isingd/isingd/internal/testing/filetest"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/pipeline"
)

func defaultRecipe(t *testing.T) Recipe {
	model, err := models.Load(models.Default)
	filetest.Must(t, err)
	return Recipe{Model: model, Settings: pipeline.DefaultSettings()}
}

// paddedFile is its head and then zeros. It calls onRead before each read.
type paddedFile struct {
	head   []byte
	onRead func()
}

func (f paddedFile) ReadAt(p []byte, offset int64) (int, error) {
	f.onRead()
	clear(p)
	copy(p, f.head[min(offset, int64(len(f.head))):])
	return len(p), nil
}

func TestTimeoutAndCancellationCoverOpening(t *testing.T) {
	recipe, photo := defaultRecipe(t), imagetest.JPEG(1)
	synctest.Test(t, func(t *testing.T) {
		c := New(nil, roomy)
		source := io.NewSectionReader(paddedFile{photo[:len(photo)-2], func() { time.Sleep(time.Second) }}, 0, 1<<30)
		recipe.Timeout = 10 * time.Second
		start := time.Now()
		_, err := c.Open(t.Context(), source, recipe)
		if execute.ReasonOf(err) != execute.Timeout || time.Since(start) > recipe.Timeout+time.Second {
			t.Errorf("after %s: %v", time.Since(start), err)
		}
		errStop := errors.New("stop")
		ctx, cancel := context.WithTimeoutCause(t.Context(), 3*time.Second, errStop)
		defer cancel()
		if _, err := c.Open(ctx, source, recipe); !errors.Is(err, errStop) {
			t.Errorf("after a stop: %v", err)
		}
	})
}

func failInDecoder() { panic("a bug") }

func TestPanicInADecoderIsACrashWithItsStack(t *testing.T) {
	c, opened := New(execute.NewLocal(roomy, imagetest.Software), roomy), false
	file := paddedFile{imagetest.PNG(1), func() {
		if opened {
			failInDecoder()
		}
	}}
	in, err := c.Open(t.Context(), io.NewSectionReader(file, 0, int64(len(file.head))), defaultRecipe(t))
	filetest.Must(t, err)
	opened = true
	_, err = c.Convert(t.Context(), in, &memorySink{})
	if failure, ok := errors.AsType[*execute.Failure](err); !ok || failure.Reason != execute.Crash || !strings.Contains(failure.Stack, "failInDecoder") {
		t.Errorf("got %#v", err)
	}
}

func TestImageInMemoryIsOpenedOnceForAllItsPages(t *testing.T) {
	c, recipe, source := New(nil, roomy), defaultRecipe(t), InMemory(imagetest.PGM(1, 2))
	first, err := c.OpenPage(t.Context(), source, recipe, 0)
	filetest.Must(t, err)
	if second, err := c.OpenPage(t.Context(), source, recipe, 1); err != nil || second.File != first.File {
		t.Errorf("it was opened again; error %v", err)
	}
	recipe.Settings.Read.MaxPages = 1
	if _, err := c.OpenPage(t.Context(), source, recipe, 1); execute.ReasonOf(err) != execute.TooLarge {
		t.Errorf("with another limit: %v", err)
	}
}
