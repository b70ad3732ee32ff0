package watch

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"time"

	"github.com/isingd/isingd/daemon/internal/convert"
	"github.com/isingd/isingd/daemon/internal/scan"
	"github.com/isingd/isingd/models"
)

// longestTick is the step of the coarsest clock of common file systems. A file can
// be written again within one step and keep its stamp.
const longestTick = 2 * time.Second

// Loader returns a model as [models.Load] does.
type Loader func(nameOrPath string) (*models.Model, error)

// modelSource follows a shipped model or a model file. It reads the file only if its
// stamp is new, and parses it only if its bytes are. It is not safe for concurrent use.
type modelSource struct {
	name      string
	newRecipe func(model string, load Loader) (convert.Recipe, error)
	open      func(path string) (io.ReadCloser, scan.Stamp, error)
	now       func() time.Time

	// The latest outcome.
	recipe  convert.Recipe
	err     error
	loaded  bool
	content [sha256.Size]byte // of the bytes that gave it; zero if none did

	stamp     scan.Stamp
	stampSeen time.Time // first, on this process's clock, since the file system's may differ
	trusted   bool      // the file was read after the stamp's tick had ended
}

func newModelSource(name string, newRecipe func(string, Loader) (convert.Recipe, error)) *modelSource {
	open := func(path string) (io.ReadCloser, scan.Stamp, error) { return scan.Open(path) }
	return &modelSource{name: name, newRecipe: newRecipe, open: open, now: time.Now}
}

// distrustStamp makes the next load read the file.
func (s *modelSource) distrustStamp() { s.trusted = false }

// load returns the recipe for the model as it is now, or why there is none.
func (s *modelSource) load() (convert.Recipe, error) {
	isShipped := slices.ContainsFunc(models.Shipped(), func(m *models.Model) bool { return m.Name() == s.name })
	var err error
	if !isShipped {
		err = s.follow()
	}
	switch {
	case !s.loaded && (isShipped || err != nil):
		s.use(models.Load) // it also reads a pipe, and lists the shipped models for a wrong name
	case err != nil && !errors.Is(err, scan.ErrChanged): // the next look finds the new file
		s.use(func(string) (*models.Model, error) { return nil, s.describe(err) })
	}
	return s.recipe, s.err
}

// follow brings the outcome up to date, unless it cannot read the file.
func (s *modelSource) follow() error {
	if _, err := scan.Stat(s.name); err != nil {
		return err // opening a pipe would disturb its writer
	}
	// Opening makes a network file system ask its server for the stamp.
	file, stamp, err := s.open(s.name)
	if err != nil {
		return err
	}
	defer file.Close()
	now := s.now()
	if stamp != s.stamp {
		s.stamp, s.stampSeen, s.trusted = stamp, now, false
	}
	if s.trusted {
		return nil
	}
	data, err := io.ReadAll(io.LimitReader(file, models.MaxFileBytes+1))
	if err != nil {
		return err
	}
	if content := sha256.Sum256(data); content != s.content {
		s.use(func(string) (*models.Model, error) {
			model, err := models.Parse(data)
			return model, s.describe(err)
		})
		s.content = content
	}
	s.trusted = now.Sub(s.stampSeen) > longestTick
	return nil
}

// use replaces the outcome, and with it what was known of the file's bytes.
func (s *modelSource) use(load Loader) {
	s.recipe, s.err = s.newRecipe(s.name, load)
	s.loaded, s.content, s.trusted = true, [sha256.Size]byte{}, false
}

// describe names the model in an error, which may be nil.
func (s *modelSource) describe(err error) error {
	if err == nil {
		return nil
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return fmt.Errorf("model %q: %w", s.name, err)
}
