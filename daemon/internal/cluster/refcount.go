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
func (s *refCache[K, V]) acquire(ctx context.Context, key K, create func() (V, error), destroy func(V)) (*refCounted[K, V], error) {
	s.mutex.Lock()
	held, exists := s.entries[key]
	if !exists {
		held = &refCounted[K, V]{owner: s, key: key, destroy: destroy, made: make(chan struct{})}
		if s.entries == nil {
			s.entries = map[K]*refCounted[K, V]{}
		}
		s.entries[key] = held
	}
	held.users++
	s.mutex.Unlock()

	if !exists {
		held.value, held.err = create()
		if held.err != nil {
			held.invalidate()
		}
		close(held.made)
	}
	var err error
	select {
	case <-held.made:
		err = held.err
	case <-ctx.Done():
		err = ctx.Err()
	}
	if err != nil {
		held.release()
		return nil, err
	}
	return held, nil
}

// retain adds a user to an entry that the caller holds.
func (h *refCounted[K, V]) retain() {
	h.owner.mutex.Lock()
	defer h.owner.mutex.Unlock()
	h.users++
}

// invalidate makes later calls of acquire create a new value.
func (h *refCounted[K, V]) invalidate() {
	h.owner.mutex.Lock()
	defer h.owner.mutex.Unlock()
	h.unlist()
}

func (h *refCounted[K, V]) unlist() {
	if h.owner.entries[h.key] == h {
		delete(h.owner.entries, h.key)
	}
}

// release ends one use. It does nothing on nil.
func (h *refCounted[K, V]) release() {
	if h == nil {
		return
	}
	h.owner.mutex.Lock()
	h.users--
	last := h.users == 0
	if last {
		h.unlist()
	}
	h.owner.mutex.Unlock()
	if last && h.err == nil {
		h.destroy(h.value)
	}
}
