package cluster

import (
	"context"
	"io"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/isingd/isingd/daemon/internal/cluster/pool"
	"github.com/isingd/isingd/daemon/internal/cluster/wire"
)

// keepTime is how long a worker keeps a file for its further pages.
const keepTime = 5 * time.Second

// download is an image fetched from the object store.
type download = refCounted[wire.Object, []byte]

// imageCache accounts for a worker's memory, and holds the images it has fetched.
type imageCache struct {
	pool      *pool.Pool
	memory    *semaphore.Weighted
	downloads refCache[wire.Object, []byte]
	buffers   sync.Pool

	mutex  sync.Mutex
	kept   *download // the latest file of several pages; it holds its memory
	expiry *time.Timer
}

func newImageCache(p *pool.Pool, budget int64) *imageCache {
	return &imageCache{pool: p, memory: semaphore.NewWeighted(budget)}
}

// fetch returns an image, for which the caller has reserved memory.
func (s *imageCache) fetch(ctx context.Context, object wire.Object) (*download, error) {
	return s.downloads.acquire(ctx, object, func() ([]byte, error) {
		data := s.buffer(int(object.Size))
		_, err := s.pool.Get(ctx, pool.Images, object.Name, object.Size, func(r io.Reader) error {
			_, err := io.ReadFull(r, data)
			return err
		})
		return data, err
	}, func(data []byte) { s.buffers.Put(&data) })
}

// buffer returns a used buffer if one is about the right size, since fresh
// pages cost as much as the download.
func (s *imageCache) buffer(size int) []byte {
	if used, ok := s.buffers.Get().(*[]byte); ok && cap(*used) >= size && cap(*used) <= 2*size {
		return (*used)[:size]
	}
	return make([]byte, size)
}

// keep holds on to a file if there is room. Otherwise a worker that takes its
// pages one after another would fetch all of it for each.
func (s *imageCache) keep(file *download) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.kept != file {
		s.dropKept()
		if !s.memory.TryAcquire(file.key.Size) {
			return
		}
		file.retain()
		s.kept = file
	}
	if s.expiry == nil {
		s.expiry = time.AfterFunc(keepTime, s.forget)
	}
	s.expiry.Reset(keepTime)
}

func (s *imageCache) forget() {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.dropKept()
}

func (s *imageCache) dropKept() {
	if s.kept != nil {
		s.memory.Release(s.kept.key.Size)
		s.kept.release()
		s.kept = nil
	}
}
