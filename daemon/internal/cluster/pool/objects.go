package pool

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// Bucket names one of the pool's object stores. There are two so that waiting
// images can never take the room that results need to get out.
type Bucket string

// The buckets.
const (
	Images  Bucket = "images" // and large models
	Results Bucket = "results"
)

var (
	// ErrNeverFits means that an object is larger than its whole bucket.
	ErrNeverFits = errors.New("too large for the pool")
	// ErrNoObject means that an object is missing or is not what was announced.
	ErrNoObject = errors.New("object is not in the store")
)

// Object is something in a bucket. It has the form that every NATS client knows:
// chunks on one subject, and a description on another. The client's own Put and Get
// are not used, since they move all chunks at once and give each a fixed time.
type Object struct {
	Bucket Bucket
	Name   string // empty for the chunks of an unfinished upload

	chunks string // the ID under which its chunks are stored, if known
}

func (p *Pool) bucketName(b Bucket) string   { return p.settings.Name + "_" + string(b) }
func (p *Pool) bucketStream(b Bucket) string { return "OBJ_" + p.bucketName(b) }

func (p *Pool) chunkSubject(o Object) string {
	return "$O." + p.bucketName(o.Bucket) + ".C." + o.chunks
}

func (p *Pool) descriptionSubject(o Object) string {
	return "$O." + p.bucketName(o.Bucket) + ".M." + base64.URLEncoding.EncodeToString([]byte(o.Name))
}

// describe stores an object's description, which makes it visible.
func (p *Pool) describe(ctx context.Context, object Object, info jetstream.ObjectInfo) error {
	info.Bucket, info.Name, info.NUID = p.bucketName(object.Bucket), object.Name, object.chunks
	data, err := json.Marshal(info)
	if err != nil {
		return err
	}
	message := &nats.Msg{Subject: p.descriptionSubject(object), Data: data, Header: nats.Header{jetstream.MsgRollup: {jetstream.MsgRollupSubject}}}
	_, err = request(ctx, p, func(ctx context.Context) (*jetstream.PubAck, error) { return p.js.PublishMsg(ctx, message) })
	return err
}

func (p *Pool) lookUp(ctx context.Context, b bucket, name string) (*jetstream.ObjectInfo, error) {
	return request(ctx, p, func(ctx context.Context) (*jetstream.ObjectInfo, error) { return b.store.GetInfo(ctx, name) })
}

// Discard removes an object in the background. The store's own Delete would
// leave a marker for each, so this purges its description and its chunks.
func (p *Pool) Discard(object Object) { p.removeSoon(removal{object: object}) }

func (p *Pool) purgeObject(ctx context.Context, b bucket, object Object) error {
	if object.chunks == "" {
		info, err := p.lookUp(ctx, b, object.Name)
		if errors.Is(err, jetstream.ErrObjectNotFound) {
			return nil
		}
		if err != nil {
			return err
		}
		object.chunks = info.NUID
	}
	purge := func(subject string) error {
		return p.command(ctx, func(ctx context.Context) error { return b.stream.Purge(ctx, jetstream.WithPurgeSubject(subject)) })
	}
	if object.Name != "" {
		if err := purge(p.descriptionSubject(object)); err != nil {
			return err
		}
	}
	if !namePattern.MatchString(object.chunks) {
		return nil // another client wrote it; as a subject it could match other objects
	}
	return purge(p.chunkSubject(object))
}
