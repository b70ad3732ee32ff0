package cluster

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"reflect"
	"slices"
	"time"

	"github.com/isingd/isingd/daemon/internal/channel"
	"github.com/isingd/isingd/daemon/internal/cluster/pool"
	"github.com/isingd/isingd/daemon/internal/cluster/wire"
	"github.com/isingd/isingd/daemon/internal/execute"
	"github.com/isingd/isingd/pipeline"
)

var (
	errSubmitAgain = errors.New("no result")
	errUnreadable  = errors.New("reading the image")
)

// pendingJob is one task, from its submission to its answer.
type pendingJob struct {
	sender *Sender
	task   execute.Task
	jobID  pool.JobID
	abort  context.CancelCauseFunc

	answers       chan []byte
	lost          chan struct{}
	stopListening func()

	// These belong to the goroutine of Execute.
	round    int // counts the submissions that the server must tell apart
	upload   *refCounted[pipeline.Source, pool.Object]
	mayQueue bool // the job may be in the queue

	// These are guarded by the sender's mutex.
	seen      time.Time // when the job was last known to exist; zero if it is not queued
	misses    int       // checks since then that did not find it
	submitErr error     // what keeps it out of the queue
}

// register starts listening for a task's answer.
func (s *Sender) register(task execute.Task, abort context.CancelCauseFunc) (*pendingJob, error) {
	f := &pendingJob{
		sender: s, task: task, abort: abort, jobID: pool.JobID{Sender: s.id, Job: s.nextName()},
		answers: make(chan []byte, 1), lost: make(chan struct{}, 1),
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	var err error
	f.stopListening, err = s.pool.Listen(f.jobID, f.receive)
	if err != nil {
		return nil, s.unavailable(err)
	}
	if len(s.pending) == 0 {
		s.lastAnswer = time.Now()
	}
	s.pending[f.jobID] = f
	return f, nil
}

// unregister removes all that is left of a pendingJob.
func (s *Sender) unregister(f *pendingJob) {
	s.mutex.Lock()
	delete(s.pending, f.jobID)
	s.mutex.Unlock()
	f.stopListening()
	if f.mayQueue {
		s.pool.Withdraw(f.jobID)
	}
	f.dropUpload()
	select {
	case message := <-f.answers:
		f.ignore(message)
	default:
	}
}

// receive takes a message from a worker. An empty one says that the job is running.
func (f *pendingJob) receive(message []byte) {
	s := f.sender
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if len(message) == 0 {
		if !f.seen.IsZero() {
			f.seen, f.misses = time.Now(), 0
		}
		return
	}
	s.lastAnswer = time.Now()
	if s.pending[f.jobID] == nil || !channel.TrySend(f.answers, message) {
		f.ignore(message)
	}
}

// ignore cleans up after a second answer to the job.
func (f *pendingJob) ignore(message []byte) {
	if answer, _, err := wire.ParseAnswer(message); err == nil && answer.Object != nil {
		f.sender.pool.Discard(pool.Object{Bucket: pool.Results, Name: answer.Object.Name})
	}
}

// submit makes one attempt to queue the job.
func (f *pendingJob) submit(ctx context.Context) error {
	s := f.sender
	if err := s.pool.Ready(); err != nil {
		return err
	}
	buffer := s.buffers.Get().(*bytes.Buffer)
	defer s.buffers.Put(buffer)
	message, err := f.encode(ctx, buffer)
	if err != nil {
		return err
	}
	f.mayQueue = true
	if err := s.pool.Submit(ctx, f.jobID, f.round, message); err != nil {
		if errors.Is(err, pool.ErrFull) {
			f.round++ // the server may remember the refused round as seen
		}
		return err
	}
	f.round++
	s.mutex.Lock()
	defer s.mutex.Unlock()
	f.seen, f.misses, f.submitErr = time.Now(), 0, nil
	return nil
}

// encode returns the job's message, with the image in it if there is room and
// in the object store if not. The message may use buffer.
func (f *pendingJob) encode(ctx context.Context, buffer *bytes.Buffer) ([]byte, error) {
	task, room := f.task, f.sender.pool.MaxJob()
	job := wire.Job{
		Version: wire.Version, Model: wire.DescribeModel(task.Model),
		Settings: task.Settings, Page: task.Page, Timeout: task.Timeout.Seconds(), Memory: task.Info.Memory,
	}
	message, err := wire.Line(job)
	if err != nil {
		return nil, execute.Classify(err)
	}
	size := task.Image.Size()
	if int64(len(message))+size <= int64(room) {
		buffer.Reset()
		buffer.Write(message)
		buffer.Grow(int(size) + bytes.MinRead)
		_, err := buffer.ReadFrom(newImageReader(task.Image))
		return buffer.Bytes(), err
	}
	if f.upload == nil {
		f.upload, err = f.sender.upload(ctx, task.Image)
		if err != nil {
			return nil, err
		}
	}
	job.Object = &wire.Object{Name: f.upload.value.Name, Size: size}
	message, err = wire.Line(job)
	if err == nil && len(message) > room {
		err = &execute.Failure{Reason: execute.TooLarge, Message: fmt.Sprintf("the model and settings take %d bytes, but a message holds %d", len(message), room)}
	}
	return message, err
}

// upload stores an image, or joins the other pages that have stored it.
func (s *Sender) upload(ctx context.Context, image pipeline.Source) (*refCounted[pipeline.Source, pool.Object], error) {
	if reflect.TypeOf(image).Kind() != reflect.Pointer {
		image = io.NewSectionReader(image, 0, image.Size()) // only a pointer identifies a file
	}
	upload, err := s.uploads.acquire(ctx, image, func() (pool.Object, error) {
		return s.pool.Put(ctx, pool.Images, s.id+"."+s.nextName(), newImageReader(image), image.Size())
	}, s.pool.Discard)
	if errors.Is(err, pool.ErrNeverFits) {
		return nil, &execute.Failure{Reason: execute.TooLarge, Message: err.Error()}
	}
	return upload, err
}

// imageReader reads a whole image, and marks its errors as not the server's.
type imageReader struct {
	section *io.SectionReader
	left    int64
}

func newImageReader(image pipeline.Source) *imageReader {
	return &imageReader{section: io.NewSectionReader(image, 0, image.Size()), left: image.Size()}
}

func (r *imageReader) Read(p []byte) (int, error) {
	n, err := r.section.Read(p)
	r.left -= int64(n)
	if errors.Is(err, io.EOF) && r.left > 0 {
		err = io.ErrUnexpectedEOF // the file has shrunk
	}
	if err != nil && !errors.Is(err, io.EOF) {
		err = fmt.Errorf("%w: %w", errUnreadable, err)
	}
	return n, err
}

// await waits for the job's outcome. After errSubmitAgain the pendingJob is ready
// to be submitted afresh.
func (f *pendingJob) await(ctx context.Context, result *pipeline.Result) error {
	var err error
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-f.lost:
		err = fmt.Errorf("%w: the job left the queue without an answer", errSubmitAgain)
	case message := <-f.answers:
		// The worker removes the job it has answered. Only a second
		// submission could still be waiting.
		f.mayQueue = f.round > 1
		f.sender.mutex.Lock()
		f.seen = time.Time{}
		f.sender.mutex.Unlock()
		err = f.unpack(ctx, message, result)
	}
	if errors.Is(err, errSubmitAgain) && f.upload != nil {
		f.upload.invalidate() // it may be gone as well
		f.dropUpload()
	}
	return err
}

func (f *pendingJob) dropUpload() {
	f.upload.release()
	f.upload = nil
}

func (f *pendingJob) unpack(ctx context.Context, message []byte, result *pipeline.Result) error {
	answer, body, err := wire.ParseAnswer(message)
	switch {
	case err != nil:
		return unusable(answer, err)
	case answer.Error == nil:
	case answer.Error.Reason == wire.Retry:
		return fmt.Errorf("%w: worker %s: %s", errSubmitAgain, answer.Worker, answer.Error.Message)
	case !slices.Contains(execute.Reasons, answer.Error.Reason):
		// The job was valid here, so the worker must be of another release.
		return unusable(answer, errors.New(answer.Error.Message))
	case answer.Error.Reason == execute.TooLarge, answer.Error.Reason == execute.Timeout:
		// The limit may be the worker's own.
		return &execute.Failure{Reason: answer.Error.Reason, Message: fmt.Sprintf("%s (on worker %s)", answer.Error.Message, answer.Worker)}
	default:
		return &execute.Failure{Reason: answer.Error.Reason, Message: answer.Error.Message}
	}
	result.Stats, result.Warning = answer.Stats, answer.Warning
	if answer.Object != nil {
		return f.download(ctx, answer)
	}
	if err := answer.Check(f.task.Settings, int64(len(body))); err != nil {
		return unusable(answer, err)
	}
	return answer.Unpack(bytes.NewReader(body), f.task.Create)
}

// unusable reports a worker whose answers this release cannot use. That is no fault
// of the image, which should be tried again once the pool is upgraded.
func unusable(answer wire.Answer, cause error) error {
	return fmt.Errorf("%w: worker %q: %w", execute.ErrUnavailable, answer.Worker, cause)
}

// maxResultBytesPerPixel is more than all outputs of any image take together.
// It stops a wrong answer from exhausting the sender's disk or memory.
const maxResultBytesPerPixel = 256

// download writes the outputs of an answer as they arrive from the object store.
func (f *pendingJob) download(ctx context.Context, answer wire.Answer) error {
	const metadataBytes = 1 << 20
	p, stored, info := f.sender.pool, answer.Object, f.task.Info
	object := pool.Object{Bucket: pool.Results, Name: stored.Name}
	defer func() { p.Discard(object) }()
	if limit := int64(info.Width)*int64(info.Height)*maxResultBytesPerPixel + f.task.Image.Size() + metadataBytes; stored.Size > limit {
		return fmt.Errorf("%w: results of %d bytes are too many for %dx%d pixels", errSubmitAgain, stored.Size, info.Width, info.Height)
	}
	if err := answer.Check(f.task.Settings, stored.Size); err != nil {
		return unusable(answer, err)
	}
	object, err := p.Get(ctx, pool.Results, stored.Name, stored.Size, func(body io.Reader) error {
		return answer.Unpack(body, f.task.Create)
	})
	if err == nil || errors.As(err, new(execute.WriteError)) {
		return err
	}
	return fmt.Errorf("%w: %v", errSubmitAgain, err) //nolint:errorlint // a server's timeout must not pass for the image's
}
