package cluster

import (
	"context"
	"io"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/isingd/isingd/daemon/internal/cluster/pool"
	"github.com/isingd/isingd/daemon/internal/cluster/wire"
	"github.com/isingd/isingd/daemon/internal/convert"
)

// keepTime is how long a worker keeps a file for its further pages.
const keepTime = 5 * time.Second

// download is an image fetched from the object store.
type download = refCounted[wire.Object, *convert.Memory]

// imageCache accounts for a worker's memory, and holds the images it has fetched.
type imageCache struct {
	pool      *pool.Pool
	memory    *semaphore.Weighted
	downloads refCache[wire.Object, *convert.Memory]
	buffers   sync.Pool

	mutex  sync.Mutex
	kept   *download // the latest file of several pages; it holds its memory
	expiry *time.Timer
}

// fetch returns an image, for which the caller has reserved memory.
func (c *imageCache) fetch(ctx context.Context, object wire.Object) (*download, error) {
	return c.downloads.acquire(ctx, object, func() (*convert.Memory, error) {
		data := c.buffer(int(object.Size))
		_, err := c.pool.Get(ctx, pool.Images, object.Name, object.Size, func(r io.Reader) error {
			_, err := io.ReadFull(r, data)
			return err
		})
		return convert.InMemory(data), err
	}, func(image *convert.Memory) { c.buffers.Put(new(image.Data)) })
}

// buffer returns a used buffer if one is about the right size, since fresh
// pages cost as much as the download.
func (c *imageCache) buffer(size int) []byte {
	if used, ok := c.buffers.Get().(*[]byte); ok && cap(*used) >= size && cap(*used) <= 2*size {
		return (*used)[:size]
	}
	return make([]byte, size)
}

// keep holds on to a file if there is room. Otherwise a worker that takes its
// pages one after another would fetch all of it for each.
func (c *imageCache) keep(file *download) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.kept != file {
		c.dropKept()
		if !c.memory.TryAcquire(file.key.Size) {
			return
		}
		file.retain()
		c.kept = file
	}
	if c.expiry == nil {
		c.expiry = time.AfterFunc(keepTime, c.forget)
	}
	c.expiry.Reset(keepTime)
}

func (c *imageCache) forget() {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.dropKept()
}

func (c *imageCache) dropKept() {
	if c.kept != nil {
		c.memory.Release(c.kept.key.Size)
		c.kept.release()
		c.kept = nil
	}
}
