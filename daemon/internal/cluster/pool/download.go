package pool

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/isingd/isingd/daemon/internal/channel"
)

const (
	// readAhead is how many chunks a download may be ahead of its reader.
	readAhead = maxWindow / maxChunk
	// chunkAttempts allows for a replica that lags behind the one that had the description.
	chunkAttempts = 3
)

// Get has consume read an object, which must have the given size, and fails if that
// was not intact. The object it returns can be discarded even after an error.
func (p *Pool) Get(ctx context.Context, b Bucket, name string, size int64, consume func(io.Reader) error) (Object, error) {
	object := Object{Bucket: b, Name: name}
	layout, err := p.current()
	if err != nil {
		return object, err
	}
	info, err := p.lookUp(ctx, layout.buckets[b], name)
	switch {
	case errors.Is(err, jetstream.ErrObjectNotFound):
		return object, fmt.Errorf("%w: %s", ErrNoObject, name)
	case err != nil:
		return object, p.diagnose("fetching an object", err)
	case info.Opts != nil && info.Opts.Link != nil:
		return object, fmt.Errorf("%w: %s is a link", ErrNoObject, name)
	}
	object.chunks = info.NUID
	if info.Size != uint64(size) {
		return object, fmt.Errorf("%w: %s has %d bytes, not %d", ErrNoObject, name, info.Size, size)
	}

	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	d := &download{pool: p, stream: layout.buckets[b].stream, subject: p.chunkSubject(object), chunks: make(chan *chunk, readAhead)}
	_ = json.Unmarshal([]byte(info.Metadata[sequencesKey]), &d.sequences) // other clients write no list
	go func() {
		defer close(d.chunks)
		d.err = d.requestChunks(ctx, info)
	}()
	if d.sequences != nil || size == 0 {
		err = consume(d) // the list shows a missing chunk, at far less cost than the digest
	} else {
		err = consumeAndVerify(d, info.Digest, consume)
	}
	if err != nil {
		return object, fmt.Errorf("fetching an object: %w", err)
	}
	return object, nil
}

func consumeAndVerify(content io.Reader, want string, consume func(io.Reader) error) error {
	digest := sha256.New()
	if err := consume(io.TeeReader(content, digest)); err != nil {
		return err
	}
	if _, err := io.Copy(digest, content); err != nil {
		return err
	}
	if sum, err := jetstream.DecodeObjectDigest(want); err != nil || !bytes.Equal(sum, digest.Sum(nil)) {
		return jetstream.ErrDigestMismatch
	}
	return nil
}

// download reads an object's chunks, and asks for each when the window has room.
type download struct {
	pool      *Pool
	stream    jetstream.Stream
	subject   string
	sequences []uint64 // of the chunks, if the description lists them

	chunks chan *chunk // in their order
	err    error       // why chunks was closed early
	unread []byte
}

// chunk is a chunk that has been asked for.
type chunk struct {
	done    chan struct{}
	message *jetstream.RawStreamMsg
	err     error
}

func (d *download) requestChunks(ctx context.Context, info *jetstream.ObjectInfo) error {
	down := d.pool.link.down
	endTurn, err := down.takeTurn(ctx, int64(info.Size))
	if err != nil {
		return err
	}
	defer endTurn()
	next := uint64(1)
	for i := range int(info.Chunks) {
		c, isListed := &chunk{done: make(chan struct{})}, i < len(d.sequences)
		if isListed {
			next = d.sequences[i]
		}
		t, err := down.begin(ctx, int64(info.Size)/int64(info.Chunks))
		if err != nil {
			return err
		}
		go func(from uint64) {
			defer close(c.done)
			c.message, c.err = d.fetch(ctx, from, isListed)
			t.end(c.err == nil)
		}(next)
		if !channel.TrySend(d.chunks, c) {
			endTurn() // the reader is slower than the link, and must not hold up others
			select {
			case d.chunks <- c:
			case <-ctx.Done():
				return ctx.Err()
			}
		}
		if !isListed {
			<-c.done
			if c.err != nil {
				return c.err
			}
			next = c.message.Sequence + 1
		}
	}
	return nil
}

// fetch returns the object's first chunk that is not before a sequence number.
// If it is listed, it must have that very number.
func (d *download) fetch(ctx context.Context, from uint64, isListed bool) (*jetstream.RawStreamMsg, error) {
	for attempt := 1; ; attempt++ {
		message, err := request(ctx, d.pool, func(ctx context.Context) (*jetstream.RawStreamMsg, error) {
			return d.stream.GetMsg(ctx, from, jetstream.WithGetMsgSubject(d.subject))
		})
		isMissing := errors.Is(err, jetstream.ErrMsgNotFound) || err == nil && isListed && message.Sequence != from
		if !isMissing {
			return message, err
		}
		if attempt == chunkAttempts || !channel.Sleep(ctx, retryPause, nil) {
			return nil, fmt.Errorf("%w: a chunk is missing", ErrNoObject)
		}
	}
}

func (d *download) Read(p []byte) (int, error) {
	for len(d.unread) == 0 {
		c, ok := <-d.chunks
		switch {
		case !ok && d.err != nil:
			return 0, d.err
		case !ok:
			return 0, io.EOF
		}
		<-c.done
		if c.err != nil {
			return 0, c.err
		}
		d.unread = c.message.Data
	}
	n := copy(p, d.unread)
	d.unread = d.unread[n:]
	return n, nil
}
