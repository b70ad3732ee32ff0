package cluster

import (
	"context"
	"sync"
)

// refCache lets the pages of one file use one copy of it: one upload on the
// sender, and one download on each worker. The zero value is ready.
type refCache[K comparable, V any] struct {
	mutex   sync.Mutex
	entries map[K]*refCounted[K, V]
}

// refCounted is a value that lives until its last user releases it.
type refCounted[K comparable, V any] struct {
	value V

	owner   *refCache[K, V]
	key     K
	destroy func(V)
	made    chan struct{}
	err     error
	users   int // guarded by the owner's mutex
}

// acquire returns the entry for key, calling create if there is none. Callers
// that arrive meanwhile wait for that call and get its outcome.
func (c *refCache[K, V]) acquire(ctx context.Context, key K, create func() (V, error), destroy func(V)) (*refCounted[K, V], error) {
	c.mutex.Lock()
	entry, exists := c.entries[key]
	if !exists {
		entry = &refCounted[K, V]{owner: c, key: key, destroy: destroy, made: make(chan struct{})}
		if c.entries == nil {
			c.entries = map[K]*refCounted[K, V]{}
		}
		c.entries[key] = entry
	}
	entry.users++
	c.mutex.Unlock()

	if !exists {
		entry.value, entry.err = create()
		if entry.err != nil {
			entry.invalidate()
		}
		close(entry.made)
	}
	var err error
	select {
	case <-entry.made:
		err = entry.err
	case <-ctx.Done():
		err = ctx.Err()
	}
	if err != nil {
		entry.release()
		return nil, err
	}
	return entry, nil
}

// retain adds a user to an entry that the caller holds.
func (r *refCounted[K, V]) retain() {
	r.owner.mutex.Lock()
	defer r.owner.mutex.Unlock()
	r.users++
}

// invalidate makes later calls of acquire create a new value.
func (r *refCounted[K, V]) invalidate() {
	r.owner.mutex.Lock()
	defer r.owner.mutex.Unlock()
	r.unlist()
}

func (r *refCounted[K, V]) unlist() {
	if r.owner.entries[r.key] == r {
		delete(r.owner.entries, r.key)
	}
}

// release ends one use. It does nothing on nil.
func (r *refCounted[K, V]) release() {
	if r == nil {
		return
	}
	r.owner.mutex.Lock()
	r.users--
	last := r.users == 0
	if last {
		r.unlist()
	}
	r.owner.mutex.Unlock()
	if last && r.err == nil {
		r.destroy(r.value)
	}
}
