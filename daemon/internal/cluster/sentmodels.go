package cluster

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"golang.org/x/sync/semaphore"

	"github.com/isingd/isingd/daemon/internal/cluster/pool"
	"github.com/isingd/isingd/daemon/internal/execute"
	"github.com/isingd/isingd/models"
)

const (
	// maxInlineModel is the longest text that goes in every job. That is the only
	// form that workers of the first release know.
	maxInlineModel = 32 << 10
	// maxIdleModels is how many models a sender keeps while it has no job for them.
	maxIdleModels = 16
)

// sentModels are the models of a sender's jobs, and of its latest earlier ones.
//
// A stored model is taken to be on the server until a worker misses it. So one that
// has expired is not sent again for workers that still have it.
type sentModels struct {
	pool     *pool.Pool
	nextName func() string

	mutex   sync.Mutex
	entries []*sentModel // the least recently used first
}

type sentModel struct {
	hash      string
	size      int64
	text      string // empty if it is too long for a job
	uploading *semaphore.Weighted

	// These are guarded by the owner's mutex.
	jobs   int
	object pool.Object // zero unless it is stored
}

// acquire returns a model's entry, which lasts at least until it is released.
func (s *sentModels) acquire(model *models.Model) *sentModel {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	var m *sentModel
	if i := slices.IndexFunc(s.entries, func(m *sentModel) bool { return m.hash == model.Hash() }); i >= 0 {
		m = s.entries[i]
		s.entries = slices.Delete(s.entries, i, i+1)
	} else {
		text := model.Bytes()
		m = &sentModel{hash: model.Hash(), size: int64(len(text)), uploading: semaphore.NewWeighted(1)}
		if m.size <= maxInlineModel {
			m.text = string(text)
		}
	}
	m.jobs++
	s.entries = append(s.entries, m)
	return m
}

func (s *sentModels) release(m *sentModel) {
	s.mutex.Lock()
	m.jobs--
	s.mutex.Unlock()
	s.keepIdle(maxIdleModels)
}

// keepIdle removes the models that no job uses, but for the latest count of them.
func (s *sentModels) keepIdle(count int) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for i := len(s.entries) - 1; i >= 0; i-- {
		switch m := s.entries[i]; {
		case m.jobs > 0:
		case count > 0:
			count--
		default:
			s.discard(m)
			s.entries = slices.Delete(s.entries, i, i+1)
		}
	}
}

// store returns the name of the object that holds a model, and uploads it if there is
// none. If an upload fails or its job is cancelled, the next job that waits starts another.
func (s *sentModels) store(ctx context.Context, m *sentModel, model *models.Model) (string, error) {
	if err := m.uploading.Acquire(ctx, 1); err != nil {
		return "", err
	}
	defer m.uploading.Release(1)
	s.mutex.Lock()
	name := m.object.Name
	s.mutex.Unlock()
	if name != "" {
		return name, nil
	}
	object, err := s.pool.Put(ctx, pool.Images, s.nextName(), bytes.NewReader(model.Bytes()), m.size)
	if errors.Is(err, pool.ErrNeverFits) {
		return "", fmt.Errorf("%w: model %q is %w", execute.ErrUnavailable, model.Name(), err) // no image is to blame
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	m.object = object
	return object.Name, err
}

// noteMissing makes the next job upload a model again. Of the jobs that named
// the same object, only the first has that effect.
func (s *sentModels) noteMissing(m *sentModel, name string) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if m.object.Name == name {
		s.discard(m)
	}
}

func (s *sentModels) discard(m *sentModel) {
	if m.object.Name != "" {
		s.pool.Discard(m.object)
		m.object = pool.Object{}
	}
}
