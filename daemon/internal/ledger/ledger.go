// Package ledger keeps the record of finished work: a map in memory, backed by
// a journal of checksummed lines.
//
// The record is written after the results that it describes, so losing any of
// it only means that work is done again. That is why lines are not synced one
// by one, why damage is never fatal, and why the daemon carries on from memory
// while the journal cannot be written. An embedded database would not do: a
// truncated memory-mapped file is a fault that Go cannot recover from.
package ledger

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"syscall"
	"time"
	"unique"

	"github.com/isingd/isingd/internal/atomicfile"
)

// The journal is rewritten once it has this many lines for each record, and a
// few more. An input takes three lines, so that is mostly obsolete ones.
const (
	maxLinesPerRecord = 4
	spareLines        = 64
)

// lockWait is how long a killed daemon may take to release the state folder.
var lockWait = time.Second

// ErrLocked means that another process has the state folder.
var ErrLocked = errors.New("is in use by another isingd; stop it, or give this one its own --state")

// Ledger maps the paths of inputs to their records. It is safe for concurrent use.
type Ledger struct {
	// Damage says what was wrong with the record that Open found, if anything.
	Damage error

	folder string
	lock   *os.File

	mutex   sync.Mutex
	entries map[string]*entry
	clock   uint64   // advances with every Mark
	journal *os.File // nil while it lags behind entries
	lines   int
	problem error // why journal is nil
	closed  bool
}

type entry struct {
	Record
	seen uint64 // the clock when the file was last known to exist
}

func newEntry(record Record, seen uint64) *entry {
	record.Recipe = unique.Make(record.Recipe).Value() // nearly all records share one
	return &entry{record, seen}
}

// Open takes the state folder for this process and reads its record.
func Open(folder string) (*Ledger, error) {
	if err := (atomicfile.Options{}).MakeFolder(folder); err != nil {
		return nil, err
	}
	lock, err := os.OpenFile(filepath.Join(folder, "lock"), os.O_RDWR|os.O_CREATE, 0o666)
	if err != nil {
		return nil, err
	}
	if err := takeLock(lock); err != nil {
		lock.Close()
		if errors.Is(err, syscall.EWOULDBLOCK) {
			return nil, fmt.Errorf("%s %w", folder, ErrLocked)
		}
		return nil, &fs.PathError{Op: "lock", Path: lock.Name(), Err: err}
	}
	read, err := readJournal(folder)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		lock.Close()
		return nil, err
	}
	l := &Ledger{folder: folder, lock: lock, Damage: read.damage, entries: read.entries, lines: read.lines}
	if err == nil && read.damage == nil {
		l.problem = l.openJournal()
	} else {
		l.problem = l.rewrite()
	}
	if l.problem != nil && !atomicfile.IsFull(l.problem) {
		lock.Close()
		return nil, l.problem
	}
	return l, nil
}

// takeLock retries for a moment. The kernel releases a killed daemon's lock only
// after it has freed its memory, by when the next daemon may have started.
func takeLock(lock *os.File) error {
	for deadline := time.Now().Add(lockWait); ; time.Sleep(lockWait / 50) {
		err := syscall.Flock(int(lock.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
		if !errors.Is(err, syscall.EWOULDBLOCK) || time.Now().After(deadline) {
			return err
		}
	}
}

// Len returns the number of records.
func (l *Ledger) Len() int {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return len(l.entries)
}

// Get returns the record of a file that exists, or the zero Record.
func (l *Ledger) Get(path string) Record {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	e := l.entries[path]
	if e == nil {
		return Record{}
	}
	e.seen = l.clock
	return e.Record
}

// Put replaces a file's record. The zero Record removes it. When Put returns,
// the change survives the death of the process, unless [Ledger.Maintain] fails.
func (l *Ledger) Put(path string, record Record) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.put(path, record)
}

// Remove removes a file's record if it is still the given one.
func (l *Ledger) Remove(path string, record Record) (removed bool) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if e := l.entries[path]; e == nil || e.Record != record {
		return false
	}
	l.put(path, Record{})
	return true
}

func (l *Ledger) put(path string, record Record) {
	switch {
	case record.State != "":
		l.entries[path] = newEntry(record, l.clock)
	case l.entries[path] == nil:
		return
	default:
		delete(l.entries, path)
		record.State = gone
	}
	if l.journal == nil {
		return
	}
	l.lines++
	_, l.problem = l.journal.Write(appendLine(nil, path, record))
	if l.problem != nil {
		l.closeJournal()
	}
}

// Mark returns a function that lists the records for which neither Get nor Put
// has been called since, among those whose paths are interesting.
func (l *Ledger) Mark(interesting func(path string) bool) (unseen func() map[string]Record) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.clock++
	since := l.clock
	return func() map[string]Record {
		l.mutex.Lock()
		defer l.mutex.Unlock()
		records := map[string]Record{}
		for path, e := range l.entries {
			if e.seen < since && interesting(path) {
				records[path] = e.Record
			}
		}
		return records
	}
}

// Maintain rewrites the journal if it lags behind, was deleted, or is mostly
// obsolete lines. It returns an error while the record exists only in memory.
func (l *Ledger) Maintain() error {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.closed {
		return nil
	}
	_, missing := os.Stat(filepath.Join(l.folder, journalName))
	if l.journal == nil || missing != nil || l.lines > maxLinesPerRecord*len(l.entries)+spareLines {
		l.problem = l.rewrite()
	}
	return l.problem
}

// Close syncs the record and gives up the state folder.
func (l *Ledger) Close() error {
	defer l.lock.Close()
	l.mutex.Lock()
	defer l.mutex.Unlock()
	defer l.closeJournal()
	l.closed = true
	if l.journal == nil || l.lines > 2*len(l.entries) {
		return l.rewrite()
	}
	return l.journal.Sync()
}
