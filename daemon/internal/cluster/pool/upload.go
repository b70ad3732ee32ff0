package pool

import (
	"bufio"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nuid"
	"golang.org/x/sync/errgroup"
)

const (
	// A chunk is a quarter of the window, within these bounds, so that the server's
	// receipts keep coming on a slow link and cost little on a fast one.
	chunksPerWindow = 4
	minChunk        = 64 << 10
	maxChunk        = 512 << 10

	// sequencesKey names the metadata that lists where an object's chunks are in
	// their stream. A reader that knows this can ask for several at once.
	sequencesKey = "isingd-sequences"
)

// Put stores size bytes from content. It leaves nothing behind if it fails.
func (p *Pool) Put(ctx context.Context, b Bucket, name string, content io.Reader, size int64) (Object, error) {
	if err := p.CheckFits(b, size); err != nil {
		return Object{}, err
	}
	if err := p.checkRoom(ctx, b, p.roomFor(size)); err != nil {
		return Object{}, err
	}
	object := Object{Bucket: b, Name: name, chunks: nuid.Next()}
	info, err := p.putChunks(ctx, p.chunkSubject(object), content, size)
	if err == nil {
		err = p.describe(ctx, object, info)
	}
	if err != nil {
		p.Discard(object)
		err = p.diagnose("storing an object", err)
		if errors.Is(err, ErrFull) {
			p.bucketWasFull.Store(true)
		}
		return Object{}, err
	}
	return object, nil
}

// CheckFits returns [ErrNeverFits] unless an empty bucket holds objects of these sizes together.
func (p *Pool) CheckFits(b Bucket, sizes ...int64) error {
	layout, err := p.current()
	if err != nil {
		return err
	}
	var total, room int64
	for _, size := range sizes {
		total += size
		room += p.roomFor(size)
	}
	if limit := layout.buckets[b].size; limit > 0 && room > limit {
		return fmt.Errorf("%w: %d bytes do not fit in bucket %s, which holds %d; create the pool with a larger --nats-size",
			ErrNeverFits, total, p.bucketName(b), limit)
	}
	return nil
}

// putChunks sends chunks in order, as fast as the window lets it, and returns
// their description once the server has confirmed them all.
func (p *Pool) putChunks(ctx context.Context, subject string, content io.Reader, size int64) (jetstream.ObjectInfo, error) {
	up := p.link.up
	// The content may have to wait for something that a later upload holds.
	reader := bufio.NewReader(content)
	if _, err := reader.Peek(int(min(size, 1))); err != nil {
		return jetstream.ObjectInfo{}, err
	}
	endTurn, err := up.takeTurn(ctx, size)
	if err != nil {
		return jetstream.ObjectInfo{}, err
	}
	receipts, ctx := errgroup.WithContext(ctx)
	var sequences []*uint64
	buffer, digest := make([]byte, min(size, maxChunk, int64(p.MaxMessage()))), sha256.New()
	for left := size; left > 0 && err == nil; {
		chunk := buffer[:min(left, int64(len(buffer)), max(up.limit()/chunksPerWindow, minChunk))]
		left -= int64(len(chunk))
		_, err = io.ReadFull(reader, chunk)
		if err == nil {
			digest.Write(chunk)
			sequence := new(uint64)
			sequences = append(sequences, sequence)
			err = p.sendChunk(ctx, subject, chunk, receipts, sequence)
		}
	}
	endTurn()
	if err := cmp.Or(receipts.Wait(), err); err != nil {
		return jetstream.ObjectInfo{}, err
	}
	info := jetstream.ObjectInfo{Size: uint64(size), Chunks: uint32(len(sequences)), Digest: jetstream.GetObjectDigestValue(digest)}
	info.Opts = &jetstream.ObjectMetaOptions{ChunkSize: uint32(len(buffer))}
	if list, _ := json.Marshal(sequences); len(list) < p.MaxMessage()/2 { // numbers always encode
		info.Metadata = map[string]string{sequencesKey: string(list)}
	}
	return info, nil
}

// sendChunk returns when the chunk is on its way. A member of receipts waits for
// the server to confirm it, and sets its sequence number.
func (p *Pool) sendChunk(ctx context.Context, subject string, chunk []byte, receipts *errgroup.Group, sequence *uint64) error {
	t, err := p.link.up.begin(ctx, int64(len(chunk)))
	if err != nil {
		return err
	}
	future, err := request(ctx, p, func(context.Context) (jetstream.PubAckFuture, error) {
		return p.js.PublishAsync(subject, chunk, jetstream.WithRetryAttempts(0)) // a retry would change the order
	})
	if err != nil {
		t.end(false)
		return err
	}
	receipts.Go(func() error {
		receipt, err := request(ctx, p, func(ctx context.Context) (*jetstream.PubAck, error) {
			select {
			case receipt := <-future.Ok():
				return receipt, nil
			case err := <-future.Err():
				return nil, err
			case <-ctx.Done():
				return nil, ctx.Err()
			}
		})
		t.end(err == nil)
		if err == nil {
			*sequence = receipt.Sequence
		}
		return err
	})
	return nil
}

// checkRoom asks before sending, once a bucket has been found full. Uploads
// that cannot complete would otherwise take the room from one that could.
func (p *Pool) checkRoom(ctx context.Context, b Bucket, size int64) error {
	if !p.bucketWasFull.Load() {
		return nil
	}
	stream, err := p.stream(ctx, p.bucketStream(b))
	if err != nil {
		return p.diagnose("measuring a bucket", err)
	}
	info := stream.CachedInfo()
	if limit := info.Config.MaxBytes; limit > 0 && int64(info.State.Bytes)+size > limit {
		return ErrFull
	}
	return nil
}

// roomFor bounds the room that an object takes, with the server's framing.
func (p *Pool) roomFor(size int64) int64 {
	const perMessage, description = 128, 1024
	chunk := min(minChunk, int64(p.MaxMessage()))
	return size + (size/chunk+1)*perMessage + description
}
