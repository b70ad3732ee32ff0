package pool

import (
	"cmp"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/isingd/isingd/internal/ctxio"
)

// Bucket names one of the pool's object stores. There are two so that waiting
// images can never take the room that results need to get out.
type Bucket string

// The buckets.
const (
	Images  Bucket = "images"
	Results Bucket = "results"
)

var (
	// ErrNeverFits means that an object is larger than its whole bucket.
	ErrNeverFits = errors.New("too large for the pool")
	// ErrNoObject means that an object is missing or is not what was announced.
	ErrNoObject = errors.New("object is not in the store")
)

// MaxChunk is the most of an object that is stored in one message.
const MaxChunk = 512 << 10

// Object is something in a bucket.
type Object struct {
	Bucket Bucket
	Name   string // empty for the chunks of an unfinished upload

	chunks string // the ID under which its chunks are stored, if known
}

func (p *Pool) bucketName(b Bucket) string   { return p.settings.Name + "_" + string(b) }
func (p *Pool) bucketStream(b Bucket) string { return "OBJ_" + p.bucketName(b) }

// Put stores size bytes from content. It leaves nothing behind if it fails.
func (p *Pool) Put(ctx context.Context, b Bucket, name string, content io.Reader, size int64) (Object, error) {
	layout, err := p.current()
	if err != nil {
		return Object{}, err
	}
	chunk := min(MaxChunk, int64(p.MaxMessage()))
	if limit := layout.buckets[b].size; limit > 0 && storedSize(size, chunk) > limit {
		return Object{}, fmt.Errorf("%w: %d bytes do not fit in bucket %s, which holds %d; create the pool with a larger --nats-size",
			ErrNeverFits, size, p.bucketName(b), limit)
	}
	if err := p.checkRoom(ctx, b, storedSize(size, chunk)); err != nil {
		return Object{}, err
	}
	object := Object{Bucket: b, Name: name}
	meta := jetstream.ObjectMeta{Name: name, Opts: &jetstream.ObjectMetaOptions{ChunkSize: uint32(chunk)}}
	// With a cancelled context the client could not remove the chunks it has
	// sent, so cancellation reaches it as a failed read instead.
	info, err := layout.buckets[b].store.Put(context.WithoutCancel(ctx), meta, ctxio.Reader(ctx, content))
	if err != nil {
		p.Discard(object) // the server may have stored its description, though not all chunks
		err = p.diagnose("storing an object", err)
		if errors.Is(err, ErrFull) {
			p.bucketWasFull.Store(true)
		}
		return Object{}, err
	}
	object.chunks = info.NUID
	return object, nil
}

// checkRoom asks before sending, once a bucket has been found full. Uploads
// that cannot complete would otherwise take the room from one that could.
func (p *Pool) checkRoom(ctx context.Context, b Bucket, size int64) error {
	if !p.bucketWasFull.Load() {
		return nil
	}
	stream, err := p.js.Stream(ctx, p.bucketStream(b))
	if err != nil {
		return p.diagnose("measuring a bucket", err)
	}
	info := stream.CachedInfo()
	if limit := info.Config.MaxBytes; limit > 0 && int64(info.State.Bytes)+size > limit {
		return ErrFull
	}
	return nil
}

// storedSize bounds the room that an object takes, with the server's framing.
func storedSize(size, chunk int64) int64 {
	const perMessage, description = 256, 1024
	return size + (size/chunk+1)*perMessage + description
}

// Get has consume read an object, which must have the given size, and then
// verifies its digest. The object it returns can be discarded even after an error.
func (p *Pool) Get(ctx context.Context, b Bucket, name string, size int64, consume func(io.Reader) error) (Object, error) {
	object := Object{Bucket: b, Name: name}
	layout, err := p.current()
	if err != nil {
		return object, err
	}
	download, cancel := context.WithCancel(ctx)
	defer cancel()
	reader, err := p.startDownload(download, cancel, layout.buckets[b].store, name)
	if errors.Is(err, jetstream.ErrObjectNotFound) {
		return object, fmt.Errorf("%w: %s", ErrNoObject, name)
	}
	if err != nil {
		return object, p.diagnose("fetching an object", err)
	}
	defer reader.Close()
	info, err := reader.Info()
	if err != nil {
		return object, err
	}
	if info.Bucket != p.bucketName(b) || info.Name != name {
		return object, fmt.Errorf("%w: %s is a link", ErrNoObject, name)
	}
	object.chunks = info.NUID
	if info.Size != uint64(size) {
		return object, fmt.Errorf("%w: %s has %d bytes, not %d", ErrNoObject, name, info.Size, size)
	}
	if err := readToEnd(reader, consume); err != nil {
		return object, fmt.Errorf("fetching an object: %w", err)
	}
	return object, nil
}

// startDownload bounds the requests that open an object like any other. The
// client gives them the context of the whole download, so only ending that
// ends the wait for a reply that was lost.
func (p *Pool) startDownload(download context.Context, abort func(), store jetstream.ObjectStore, name string) (jetstream.ObjectResult, error) {
	opening, cancel := p.request(download)
	defer cancel()
	defer context.AfterFunc(opening, abort)()
	reader, err := store.Get(rollingDeadline{download}, name)
	if err != nil && opening.Err() != nil {
		err = opening.Err()
	}
	return reader, err
}

// rollingDeadline bounds each read of a download instead of the whole, which
// may take any time on a slow link. The client asks for the deadline anew
// before each read. The deadline never ends the context.
type rollingDeadline struct{ context.Context }

func (rollingDeadline) Deadline() (time.Time, bool) { return time.Now().Add(requestTimeout), true }

// readToEnd reads on after consume, since the client checks the digest at the end.
func readToEnd(object io.Reader, consume func(io.Reader) error) error {
	reader := stallReader{object}
	if err := consume(reader); err != nil {
		return err
	}
	_, err := reader.Read(make([]byte, 1))
	if errors.Is(err, io.EOF) {
		return nil
	}
	return cmp.Or(err, errors.New("it is longer than its description says"))
}

// stallReader fails a read that gives nothing, which is how the client reports a
// passed deadline.
type stallReader struct{ object io.Reader }

func (r stallReader) Read(p []byte) (int, error) {
	n, err := r.object.Read(p)
	if n == 0 && err == nil {
		err = fmt.Errorf("no data for %s", requestTimeout)
	}
	return n, err
}

// Discard removes an object in the background. The store's own Delete would
// leave a marker for each, so this purges its description and its chunks.
func (p *Pool) Discard(object Object) { p.removeSoon(removal{object: object}) }

func (p *Pool) purgeObject(ctx context.Context, b bucket, object Object) error {
	if object.chunks == "" {
		info, err := b.store.GetInfo(ctx, object.Name)
		if errors.Is(err, jetstream.ErrObjectNotFound) {
			return nil
		}
		if err != nil {
			return err
		}
		object.chunks = info.NUID
	}
	prefix := "$O." + p.bucketName(object.Bucket)
	if object.Name != "" {
		description := prefix + ".M." + base64.URLEncoding.EncodeToString([]byte(object.Name))
		if err := b.stream.Purge(ctx, jetstream.WithPurgeSubject(description)); err != nil {
			return err
		}
	}
	if !namePattern.MatchString(object.chunks) {
		return nil // another client wrote it; as a subject it could match other objects
	}
	return b.stream.Purge(ctx, jetstream.WithPurgeSubject(prefix+".C."+object.chunks))
}
