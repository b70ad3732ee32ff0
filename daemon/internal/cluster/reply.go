package cluster

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
	"time"

	"github.com/isingd/isingd/daemon/internal/cluster/pool"
	"github.com/isingd/isingd/daemon/internal/cluster/wire"
	"github.com/isingd/isingd/daemon/internal/convert"
	"github.com/isingd/isingd/daemon/internal/execute"
	"github.com/isingd/isingd/internal/buffer"
)

// maxErrorText keeps a refusal that quotes its job within any message limit.
const maxErrorText = 2000

// pipeBuffer spares the many small writes of a result a change of goroutine each.
const pipeBuffer = 64 << 10

var errUnanswered = errors.New("cannot answer")

// reply is an encoded answer. Its results are in the message or in an object, if it has any.
type reply struct {
	answer  wire.Answer
	message []byte
	body    []byte // the end of message
	stored  *pool.Object
}

// answerBody is the [convert.Sink] that writes a page's results one after another,
// and notes their sizes.
type answerBody struct {
	to      io.Writer
	outputs []wire.Output
	size    int64
}

func (b *answerBody) Create(result convert.Result) (io.WriteCloser, error) {
	b.outputs = append(b.outputs, wire.Output{Kind: result.Kind, Extension: result.Extension})
	return b, nil
}

// Write only counts once a buffer has been found too small.
func (b *answerBody) Write(p []byte) (int, error) {
	b.outputs[len(b.outputs)-1].Size += int64(len(p))
	b.size += int64(len(p))
	n, err := b.to.Write(p)
	if errors.Is(err, buffer.ErrFull) {
		b.to = io.Discard
		return len(p), nil
	}
	return n, err
}

func (*answerBody) Close() error { return nil }

// answer solves an input and encodes the answer. Results too large for a message
// go to the object store.
func (a *assignment) answer(ctx context.Context, in *convert.Input) (reply, error) {
	w := a.worker
	held := w.buffers.Get().(*buffer.Capped)
	defer w.buffers.Put(held)
	held.Data = held.Data[:0]
	held.Limit = max(in.Settings.ResultBytes(in.Info.Width, in.Info.Height), int64(w.pool.MaxMessage()))
	body := answerBody{to: held}
	var err error
	a.success, err = w.converter.Convert(ctx, in, &body)
	if err != nil {
		return reply{}, err
	}
	a.solved = time.Now()
	answer := wire.Answer{Version: wire.Version, Worker: w.id, Outputs: body.outputs, Stats: a.success.Stats, Warning: a.success.Warning}
	message, err := wire.Line(answer)
	if err != nil {
		return reply{}, &execute.Failure{Reason: execute.Crash, Message: "internal error: " + err.Error()}
	}
	isHeld := body.size == int64(len(held.Data))
	switch {
	case !isHeld:
		return a.store(ctx, answer, body.size, func(name string) (pool.Object, error) { return a.solveIntoStore(ctx, *in, name, body.size) })
	case int64(len(message))+body.size > int64(w.pool.MaxMessage()):
		return a.storeHeld(ctx, answer, held.Data)
	}
	whole := append(message, held.Data...)
	return reply{answer: answer, message: whole, body: whole[len(message):]}, nil
}

// fitToLinks moves results from the message to the object store, from where they
// travel piece by piece, if this worker's link or the sender's is too slow for them.
func (a *assignment) fitToLinks(ctx context.Context, r reply) (reply, error) {
	if len(r.body) == 0 || a.delivery.MayAnswerWith(ctx, len(r.message)) {
		return r, nil
	}
	return a.storeHeld(ctx, r.answer, r.body)
}

func (a *assignment) storeHeld(ctx context.Context, answer wire.Answer, body []byte) (reply, error) {
	size := int64(len(body))
	return a.store(ctx, answer, size, func(name string) (pool.Object, error) {
		return a.worker.pool.Put(ctx, pool.Results, name, bytes.NewReader(body), size)
	})
}

// store has put store the results, and waits for room as long as the job is wanted.
func (a *assignment) store(ctx context.Context, answer wire.Answer, size int64, put func(name string) (pool.Object, error)) (reply, error) {
	w := a.worker
	for pause := firstPause; ; pause = longer(pause) {
		stored, err := put(w.nextObjectName(a.delivery.JobID))
		switch {
		case err == nil:
			answer.Object = &wire.Object{Name: stored.Name, Size: size}
			message, err := wire.Line(answer)
			return reply{message: message, stored: &stored}, err
		case errors.Is(err, pool.ErrNeverFits):
			return reply{}, &execute.Failure{Reason: execute.TooLarge, Message: "the results are " + err.Error()}
		case ctx.Err() == nil && w.storeNotice.allow():
			w.Log.Warn("waiting to store a result", "job", a.delivery.JobID.String(), "error", err)
		}
		if sleep(ctx, pause) != nil {
			return reply{}, context.Cause(ctx)
		}
	}
}

// solveIntoStore stores results that were too large to hold in memory, such as the
// contours of a dither. A second solve gives the same bytes, and writes them no
// faster than they are sent, so a worker needs no disk.
func (a *assignment) solveIntoStore(ctx context.Context, in convert.Input, name string, size int64) (pool.Object, error) {
	in.Timeout = 0 // the first solve kept to it, and the network's time does not count
	var solving sync.WaitGroup
	defer solving.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	reader, writer := io.Pipe()
	defer reader.Close()
	solving.Go(func() {
		chunks := bufio.NewWriterSize(writer, pipeBuffer)
		_, err := a.worker.converter.Convert(ctx, &in, &answerBody{to: chunks})
		if err == nil {
			err = chunks.Flush()
		}
		writer.CloseWithError(err)
	})
	return a.worker.pool.Put(ctx, pool.Results, name, reader, size)
}

// refusal encodes an answer that has no outputs.
func (a *assignment) refusal(cause error) reply {
	text := cause.Error()
	if len(text) > maxErrorText {
		text = strings.ToValidUTF8(text[:maxErrorText], "") + "..."
	}
	refused := &wire.Error{Reason: cmp.Or(execute.ReasonOf(cause), wire.Retry), Message: text}
	if errors.Is(cause, errNoModel) {
		refused.Reason = wire.NoModel
	}
	message, _ := wire.Line(wire.Answer{Version: wire.Version, Worker: a.worker.id, Error: refused}) // strings always encode
	return reply{message: message}
}

// send delivers an answer, waiting out an absence of the server until work
// ends. Even then it makes one attempt, which ends with farewell.
func (a *assignment) send(work, farewell context.Context, answer reply) error {
	p := a.worker.pool
	for pause := firstPause; ; pause = longer(pause) {
		err := p.Answer(farewell, a.delivery.JobID, answer.message)
		switch {
		case err == nil:
			return nil
		case errors.Is(err, pool.ErrUnwanted):
			if answer.stored != nil {
				p.Discard(*answer.stored)
			}
			return err
		case work.Err() != nil:
			return fmt.Errorf("%w: %w", errUnanswered, err)
		}
		_ = sleep(work, pause) // a last attempt follows
	}
}
