package cluster

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/isingd/isingd/daemon/internal/cluster/pool"
	"github.com/isingd/isingd/daemon/internal/cluster/wire"
	"github.com/isingd/isingd/internal/bytesize"
	"github.com/isingd/isingd/models"
)

const (
	// modelCacheShare is the part of the memory budget that the texts of cached models
	// may amount to. Parsed, they take about twice that, which is near the share of
	// memory that the budget leaves free.
	modelCacheShare = 20
	// parseBytesPerByte is the memory that is reserved for fetching and parsing a model.
	parseBytesPerByte = 8
)

// errNoModel is answered with [wire.NoModel].
var errNoModel = errors.New("cannot get the job's model")

// model returns the model that a job describes, from the object store if need be.
func (a *assignment) model(ctx context.Context, described wire.Model) (*models.Model, error) {
	var fetchErr error
	model, err := a.worker.models.Resolve(ctx, described, func(object wire.Object) ([]byte, error) {
		var text []byte
		text, fetchErr = a.fetchModel(ctx, object)
		return text, fetchErr
	})
	switch {
	case err == nil, fetchErr != nil, ctx.Err() != nil:
		return model, err
	case described.Object != nil && errors.Is(err, wire.ErrWrongHash):
		return nil, fmt.Errorf("%w from object %s: %w", errNoModel, described.Object.Name, err)
	}
	return nil, badJob(err)
}

func (a *assignment) fetchModel(ctx context.Context, object wire.Object) ([]byte, error) {
	budget := a.worker.converter.Limits.Budget
	if size := bytesize.Bytes(object.Size); size > budget {
		return nil, badJob(fmt.Errorf("the job's model has %s, over the memory budget of %s; raise --memory", size, budget))
	}
	if err := a.reserve(ctx, min(parseBytesPerByte*object.Size, int64(budget))); err != nil {
		return nil, err
	}
	var text []byte
	_, err := a.worker.pool.Get(ctx, pool.Images, object.Name, object.Size, func(r io.Reader) error {
		text = make([]byte, object.Size)
		_, err := io.ReadFull(r, text)
		return err
	})
	for _, damage := range []error{pool.ErrNoObject, jetstream.ErrDigestMismatch, io.EOF, io.ErrUnexpectedEOF} {
		if errors.Is(err, damage) {
			return nil, fmt.Errorf("%w: %w", errNoModel, err)
		}
	}
	return text, err
}
