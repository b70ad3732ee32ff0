package cluster

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/isingd/isingd/daemon/internal/channel"
	"github.com/isingd/isingd/daemon/internal/cluster/pool"
	"github.com/isingd/isingd/daemon/internal/execute"
)

// checksUntilLost is how many checks in a row must miss a job. One is not enough:
// the job may have just ended, with its answer still on the way.
const checksUntilLost = 2

// watchInterval is how late a sender may notice that its wait is over.
const watchInterval = 100 * time.Millisecond

// watchPool follows whether the pool has a server and workers, says so in the
// log, and fails the pending jobs when either has been missing for too long.
func (s *Sender) watchPool(ctx context.Context) {
	var known capacity
	var noWorkers, noAnswers, narrowWindow throttle
	for channel.Sleep(ctx, watchInterval, nil) {
		if now := s.discovery.count(); now != known && now.workers > 0 {
			known = now
			noWorkers = throttle{}
			s.log.Info("workers in the pool", "workers", now.workers, "slots", now.slots)
			if now.slots > s.settings.Window && narrowWindow.allow() {
				s.log.Warn("this sender alone cannot keep the workers busy; raise --nats-window", "window", s.settings.Window, "slots", now.slots)
			}
		}
		problem := s.Ready()
		s.noteReadiness(problem)
		if problem == nil {
			s.reportSilence(&noAnswers)
		} else if s.pool.Ready() == nil && !s.discovery.mayHaveWorkers() && noWorkers.allow() { // the pool logs its own problems
			known = capacity{}
			s.log.Warn("waiting for workers", "error", problem)
		}
		if err := s.checkGivenUp(); err != nil {
			for _, j := range s.pendingJobs() {
				j.abort(err)
			}
		}
	}
}

func (s *Sender) noteReadiness(problem error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if problem == nil {
		s.outage = time.Time{}
	} else if s.outage.IsZero() {
		s.outage = time.Now().Add(-s.pool.Silence()) // a frozen server is noticed late
	}
}

// checkGivenUp returns an error once the pool has been unready for the whole wait.
// New tasks then fail at once, so a batch does not wait anew for each image.
func (s *Sender) checkGivenUp() error {
	if err := s.pool.Alive(); err != nil {
		return fmt.Errorf("%w: %w", execute.ErrUnavailable, err)
	}
	if s.settings.Wait == 0 {
		return nil
	}
	if err := s.pool.CheckSilence(max(s.settings.Wait, pool.MinSilence)); err != nil {
		return s.unavailable(err)
	}
	s.mutex.Lock()
	outage := s.outage
	s.mutex.Unlock()
	if outage.IsZero() || time.Since(outage) < s.settings.Wait {
		return nil
	}
	if problem := s.Ready(); problem != nil && (s.pool.Ready() != nil || !s.discovery.mayHaveWorkers()) {
		return s.unavailable(problem)
	}
	return nil
}

// reportSilence logs a long wait for answers from a pool that is ready.
func (s *Sender) reportSilence(notice *throttle) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	silence := time.Since(s.lastAnswer)
	if len(s.pending) == 0 || silence < reminderInterval || !notice.allow() {
		return
	}
	depth := s.pool.Depth()
	facts := []any{"for", silence.Round(time.Second), "ours", len(s.pending), "waiting", depth.Waiting, "running", depth.Running}
	for _, j := range s.pending {
		if j.submitErr != nil {
			facts = append(facts, "error", j.submitErr)
			break
		}
	}
	s.log.Warn("still waiting for answers", facts...)
}

func (s *Sender) pendingJobs() []*pendingJob {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return slices.Collect(maps.Values(s.pending))
}

// findLostJobs finds the jobs that have left the queue with no answer: they
// expired, the server lost them, or the answer came while we were disconnected.
func (s *Sender) findLostJobs(ctx context.Context) {
	for sleep(ctx, s.pool.Heartbeat()) == nil {
		pending := s.pendingJobs()
		if len(pending) == 0 || s.pool.Ready() != nil {
			continue
		}
		asked := time.Now()
		queued, err := s.pool.Queued(ctx, s.id)
		if err != nil {
			s.pool.Recheck()
			continue
		}
		s.mutex.Lock()
		for _, j := range pending {
			j.misses++
			if queued[j.jobID] || j.seen.IsZero() || j.seen.After(asked) {
				j.misses = 0
			} else if j.misses >= checksUntilLost {
				j.seen, j.misses = time.Time{}, 0
				channel.Notify(j.lost)
			}
		}
		s.mutex.Unlock()
	}
}
