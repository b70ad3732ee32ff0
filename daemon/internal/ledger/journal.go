package ledger

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/isingd/isingd/internal/atomicfile"
)

const (
	journalName = "record"
	longestLine = 1 << 20
)

// contents is a journal as read from disk.
type contents struct {
	entries map[string]*entry
	lines   int
	damage  error // nil if every line was sound
}

// readJournal keeps the sound lines of a damaged journal. It fails only if the
// file cannot be opened.
func readJournal(folder string) (contents, error) {
	read := contents{entries: map[string]*entry{}}
	file, err := os.Open(filepath.Join(folder, journalName))
	if err != nil {
		return read, err
	}
	defer file.Close()
	reader := bufio.NewReaderSize(file, longestLine)
	if first, _ := reader.ReadSlice('\n'); string(first) != header {
		read.damage = fmt.Errorf("it starts with %.40q instead of %q", first, header)
		return read, nil
	}
	damaged := 0
	for {
		text, err := reader.ReadSlice('\n')
		if parsed, sound := parseLine(text); sound {
			read.apply(parsed)
		} else if len(text) > 0 {
			damaged++
			read.damage = fmt.Errorf("damaged lines: %d", damaged)
		}
		if err != nil && !errors.Is(err, bufio.ErrBufferFull) {
			if !errors.Is(err, io.EOF) {
				read.damage = err
			}
			return read, nil
		}
	}
}

func (c *contents) apply(l line) {
	c.lines++
	if l.State == gone {
		delete(c.entries, string(l.Path))
	} else {
		c.entries[string(l.Path)] = newEntry(l.Record, 0)
	}
}

// Read returns the records in a state folder, which a daemon may be using.
func Read(folder string) (map[string]Record, error) {
	read, err := readJournal(folder)
	if err == nil && read.lines == 0 && read.damage != nil {
		err = fmt.Errorf("%s: %w", filepath.Join(folder, journalName), read.damage)
	}
	records := make(map[string]Record, len(read.entries))
	for path, e := range read.entries {
		records[path] = e.Record
	}
	return records, err
}

// LastWritten returns when a state folder's record last changed, or zero if it has none.
func LastWritten(folder string) time.Time {
	info, err := os.Stat(filepath.Join(folder, journalName))
	if err != nil {
		return time.Time{}
	}
	return info.ModTime()
}

// rewrite replaces the journal with one line for each record.
func (l *Ledger) rewrite() error {
	l.closeJournal()
	err := atomicfile.WriteFunc(filepath.Join(l.folder, journalName), atomicfile.Options{}, func(file io.Writer) error {
		buffered := bufio.NewWriter(file) // Flush reports the first error
		_, _ = buffered.WriteString(header)
		for _, path := range slices.Sorted(maps.Keys(l.entries)) {
			_, _ = buffered.Write(appendLine(buffered.AvailableBuffer(), path, l.entries[path].Record))
		}
		return buffered.Flush()
	})
	if err != nil {
		return err
	}
	l.lines = len(l.entries)
	return l.openJournal()
}

func (l *Ledger) openJournal() (err error) {
	l.journal, err = os.OpenFile(filepath.Join(l.folder, journalName), os.O_WRONLY|os.O_APPEND, 0)
	return err
}

func (l *Ledger) closeJournal() {
	if l.journal != nil {
		l.journal.Close()
		l.journal = nil
	}
}
