package cluster

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/isingd/isingd/daemon/internal/channel"
	"github.com/isingd/isingd/daemon/internal/cluster/pool"
	"github.com/isingd/isingd/daemon/internal/cluster/wire"
	"github.com/isingd/isingd/daemon/internal/convert"
	"github.com/isingd/isingd/daemon/internal/execute"
	"github.com/isingd/isingd/daemon/internal/observe"
	"github.com/isingd/isingd/internal/bytesize"
	"github.com/isingd/isingd/pipeline"
)

// assignment is one job on a worker, from its delivery to its removal from the
// queue. It is answered before it is removed, so a death at any step leaves
// the job for another worker.
type assignment struct {
	worker   *Worker
	delivery *pool.Delivery

	admitted chan struct{} // is signalled once the worker may ask for another job

	// These belong to the goroutine of run.
	object   *wire.Object // the job's image, if it is in the store
	success  observe.Success
	solved   time.Time
	reserved int64 // of the worker's memory
}

// run does all that the job needs. If work ends first, it hands the job back.
func (a *assignment) run(work context.Context) {
	w, name := a.worker, a.delivery.JobID.String()
	defer w.held.Delete(a.delivery.Submission)
	ctx, abandon := context.WithCancelCause(work)
	defer abandon(nil)
	go a.everyHeartbeat(ctx, func() { _ = a.delivery.Extend() }) // the next heartbeat tries again
	go a.everyHeartbeat(ctx, func() {
		if err := a.checkWanted(ctx); err != nil {
			abandon(err)
		}
	})

	start := time.Now()
	answer, outcome := a.compute(ctx)
	// The next job starts while this one's answer travels, but not before large
	// results are stored: they would pile up here while the bucket is full.
	if size := int64(len(answer.message)); outcome == nil {
		outcome = w.unsent.Acquire(ctx, size)
		if outcome == nil {
			defer w.unsent.Release(size)
		}
	}
	a.releaseSlot()
	if outcome == nil {
		answer, outcome = a.fitToLinks(ctx, answer)
	}
	if outcome != nil && ctx.Err() != nil {
		outcome = context.Cause(ctx)
	}

	farewell, cancel := outlast(work)
	defer cancel()
	if !errors.Is(outcome, pool.ErrUnwanted) {
		if outcome != nil {
			answer = a.refusal(outcome)
		}
		if err := a.send(work, farewell, answer); err != nil {
			outcome = err
		}
	}
	switch {
	case errors.Is(outcome, pool.ErrUnwanted):
		w.abandoned.Inc()
		w.Log.Info("dropping a job that nobody waits for", "job", name)
		a.discardOrphan(work)
	case errors.Is(outcome, errUnanswered):
		w.Log.Warn("leaving a job to another worker", "job", name, "error", outcome)
		return
	case outcome != nil && execute.ReasonOf(outcome) == "":
		w.Log.Info("handing a job back to its sender", "job", name, "cause", outcome)
	case outcome != nil:
		w.Failed(slog.String("job", name), outcome)
	default:
		w.Metrics.Solved(a.success.Stats, time.Since(a.solved))
		a.success.Elapsed = time.Since(start)
		w.Done(slog.String("job", name), a.success)
	}
	// Without a confirmation, the next worker to get the job finds that nobody waits for it.
	if err := a.delivery.Finish(farewell); err != nil {
		w.Log.Debug("the server did not confirm the end of a job", "job", name, "error", err)
	}
}

func (a *assignment) everyHeartbeat(ctx context.Context, do func()) {
	for channel.Sleep(ctx, a.worker.pool.Heartbeat(), nil) {
		do()
	}
}

// checkWanted tells the sender that the job is running, and returns
// [pool.ErrUnwanted] if it is certain that nobody heard.
func (a *assignment) checkWanted(ctx context.Context) error {
	if err := a.worker.pool.Answer(ctx, a.delivery.JobID, nil); errors.Is(err, pool.ErrUnwanted) {
		return err
	}
	return nil
}

// releaseSlot gives the slot and the memory to the next job.
func (a *assignment) releaseSlot() {
	a.worker.images.memory.Release(a.reserved)
	a.delivery.Message = nil
	a.worker.busy.Add(-1)
	<-a.worker.slots
	channel.Notify(a.admitted)
}

// compute solves the job and returns its answer. An error that is no
// [*execute.Failure] is not the job's fault.
func (a *assignment) compute(ctx context.Context) (reply, error) {
	w := a.worker
	job, image, err := wire.ParseJob(a.delivery.Message)
	a.object = job.Object
	if err := a.checkWanted(ctx); err != nil {
		return reply{}, err
	}
	if err := a.checkTries(ctx); err != nil {
		return reply{}, err
	}
	if err != nil {
		return reply{}, badJob(err)
	}
	model, err := a.model(ctx, job.Model)
	if err != nil {
		return reply{}, err
	}
	recipe, err := w.recipeFor(job, model)
	if err != nil {
		return reply{}, badJob(err)
	}

	size := int64(len(image))
	if job.Object != nil {
		size = job.Object.Size
	}
	if err := a.admitImage(ctx, size, recipe.Settings.Read.MaxFileBytes, job.Memory); err != nil {
		return reply{}, err
	}
	var file *download
	source := convert.InMemory(image)
	if job.Object != nil {
		file, err = w.images.fetch(ctx, *job.Object)
		if err != nil {
			return reply{}, err
		}
		defer file.release()
		source = file.value
	}
	in, err := w.converter.OpenPage(ctx, source, recipe, job.Page)
	if err != nil {
		return reply{}, err
	}
	if file != nil && in.Info.Pages > 1 {
		defer w.images.keep(file)
	}
	if err := a.admitSolve(ctx, in.Info, size); err != nil {
		return reply{}, err
	}
	in.Alone = a.runsAlone()
	in.Backlog = a.delivery.Behind
	in.MaxMemory = int64(w.converter.Limits.Budget) - size
	return a.answer(ctx, in)
}

// badJob is the failure of a job that is not valid.
func badJob(cause error) error {
	if errors.Is(cause, wire.ErrVersion) {
		return &execute.Failure{Reason: wire.BadVersion, Message: cause.Error()}
	}
	return &execute.Failure{Reason: wire.BadJob, Message: cause.Error()}
}

// runsAlone reports whether a worker has vanished with this job before. If the
// job was the cause, no other should be blamed with it again.
func (a *assignment) runsAlone() bool { return a.delivery.Count > 1 }

// checkTries fails a job that too many workers have vanished with. The server's count
// includes deliveries that never arrived, so workers record the tries themselves.
// To spare most jobs that cost, the first is only recorded if it is to be the last,
// and is otherwise taken for granted.
func (a *assignment) checkTries(ctx context.Context) error {
	w, isFirst := a.worker, a.delivery.Count == 1
	if isFirst && w.settings.Tries > 1 {
		return nil
	}
	lost, err := a.delivery.RecordTry(ctx)
	if err != nil {
		w.Log.Debug("cannot record a try", "job", a.delivery.JobID.String(), "error", err)
	}
	if isFirst {
		return nil
	}
	if w.settings.Tries > 1 {
		lost++
	}
	w.redeliveries.Inc()
	switch {
	case lost < w.settings.Tries:
		w.Log.Warn("taking over a job from a worker that fell silent", "job", a.delivery.JobID.String(), "try", lost+1)
		return nil
	case w.pool.RecentlyReconnected():
		return errors.New("its leases ran out, but the server was away")
	}
	return &execute.Failure{Reason: execute.Crash, Message: fmt.Sprintf(
		"crash: a worker died or fell silent on each of %d tries at this image; see the workers' logs, and check that their --memory is really available", lost)}
}

// admitImage waits until the encoded image fits in memory. If the job says how
// much more it needs, it waits for that too, and the worker can then take the
// next job without waiting for this one's download.
func (a *assignment) admitImage(ctx context.Context, size, limit, announced int64) error {
	budget := int64(a.worker.converter.Limits.Budget)
	switch {
	case size > limit:
		return &execute.Failure{Reason: execute.TooLarge, Message: fmt.Sprintf(
			"too large: the file has %d bytes, over the limit of %d", size, limit)}
	case size > budget:
		return &execute.Failure{Reason: execute.TooLarge, Message: fmt.Sprintf(
			"too large: the file has %s, over the memory budget of %s; shrink it or raise --memory", bytesize.Bytes(size), bytesize.Bytes(budget))}
	}
	if announced > budget-size {
		announced = 0 // it will be refused after its header is read, and need not wait for that
	}
	if err := a.reserve(ctx, size+announced); err != nil {
		return err
	}
	if announced > 0 && !a.runsAlone() {
		channel.Notify(a.admitted)
	}
	return nil
}

// admitSolve waits for the memory that the image's header asks for, whatever
// the job announced.
func (a *assignment) admitSolve(ctx context.Context, info pipeline.Info, size int64) error {
	need, err := execute.MemoryToReserve(info, bytesize.Bytes(size), a.worker.converter.Limits.Budget)
	if err != nil {
		return err
	}
	if err := a.reserve(ctx, int64(need)); err != nil {
		return err
	}
	if !a.runsAlone() {
		channel.Notify(a.admitted)
	}
	return nil
}

// reserve raises the job's share of memory to need. It lets go of what it has
// before it waits, or two jobs could wait for each other.
func (a *assignment) reserve(ctx context.Context, need int64) error {
	images := a.worker.images
	if need <= a.reserved {
		return nil
	}
	if !images.memory.TryAcquire(need - a.reserved) {
		images.forget()
		images.memory.Release(a.reserved)
		a.reserved = 0
		if err := images.memory.Acquire(ctx, need); err != nil {
			return err
		}
	}
	a.reserved = need
	return nil
}

// discardOrphan removes the image of a sender that has gone. One that is still
// there may need it for other pages, and removes it itself.
func (a *assignment) discardOrphan(ctx context.Context) {
	p := a.worker.pool
	if a.object != nil && p.IsGone(ctx, a.delivery.JobID.Sender) {
		p.Discard(pool.Object{Bucket: pool.Images, Name: a.object.Name})
	}
}
