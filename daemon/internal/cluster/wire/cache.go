package wire

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/isingd/isingd/models"
)

// maxCachedModels bounds a cache of models whose text is too short to count for much.
const maxCachedModels = 64

// ModelCache fetches and parses each model once, and drops the least recently used
// first. The zero value is ready, and it is safe for concurrent use.
type ModelCache struct {
	// Limit bounds the bytes of the models' texts. The latest stays whatever its size.
	Limit int64

	mutex   sync.Mutex
	entries []cachedModel // the least recently used first
	bytes   int64
	loading map[string]chan struct{} // by hash; each is closed when its attempt ends
}

// cachedModel is what a text parses to. An error is kept too, or each job
// would fetch the same bad text.
type cachedModel struct {
	hash  string
	size  int64
	model *models.Model
	err   error
}

// Resolve returns the model that a job describes. It reads no file, and calls fetch
// only for an object whose hash it does not know. An error of fetch is returned as it is.
func (c *ModelCache) Resolve(ctx context.Context, described Model, fetch func(Object) ([]byte, error)) (*models.Model, error) {
	if err := described.Check(); err != nil {
		return nil, err
	}
	if described.Shipped != "" {
		return shipped(described.Shipped)
	}
	text := []byte(described.Text)
	if described.Object == nil {
		if err := described.Verify(text); err != nil {
			return nil, err
		}
	}
	return c.load(ctx, strings.ToLower(described.Hash), func() ([]byte, error) {
		if described.Object == nil {
			return text, nil
		}
		fetched, err := fetch(*described.Object)
		if err != nil {
			return nil, err
		}
		return fetched, described.Verify(fetched)
	})
}

// load lets one caller at a time read a hash's text. If that fails the next one tries,
// since its job may name another sender's object, and may still be wanted.
func (c *ModelCache) load(ctx context.Context, hash string, read func() ([]byte, error)) (*models.Model, error) {
	for {
		entry, other := c.findOrClaim(hash)
		if entry != nil {
			return entry.model, entry.err
		}
		if other == nil {
			break
		}
		select {
		case <-other:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	defer c.endClaim(hash)
	text, err := read()
	if err != nil {
		return nil, err
	}
	model, err := models.Parse(text)
	if err != nil {
		err = fmt.Errorf("the job's model: %w", err)
	}
	c.add(cachedModel{hash: hash, size: int64(len(text)), model: model, err: err})
	return model, err
}

// findOrClaim returns a hash's entry, or else the end of another caller's attempt at
// it. If it returns neither, the attempt is this caller's until endClaim.
func (c *ModelCache) findOrClaim(hash string) (*cachedModel, <-chan struct{}) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if i := slices.IndexFunc(c.entries, func(e cachedModel) bool { return e.hash == hash }); i >= 0 {
		entry := c.entries[i]
		c.entries = append(slices.Delete(c.entries, i, i+1), entry)
		return &entry, nil
	}
	if other, ok := c.loading[hash]; ok {
		return nil, other
	}
	if c.loading == nil {
		c.loading = map[string]chan struct{}{}
	}
	c.loading[hash] = make(chan struct{})
	return nil, nil
}

func (c *ModelCache) endClaim(hash string) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	close(c.loading[hash])
	delete(c.loading, hash)
}

func (c *ModelCache) add(entry cachedModel) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.entries = append(c.entries, entry)
	c.bytes += entry.size
	for len(c.entries) > maxCachedModels || len(c.entries) > 1 && c.bytes > c.Limit {
		c.bytes -= c.entries[0].size
		c.entries = slices.Delete(c.entries, 0, 1)
	}
}
