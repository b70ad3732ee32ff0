package ledger

import (
	"bytes"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/isingd/isingd/daemon/internal/scan"
	"github.com/isingd/isingd/internal/testing/filetest"
)

var (
	stamp = scan.Stamp{Size: 1549, Modified: 1767225600e9, Changed: 1767225601e9, Inode: 42}
	// fixture is what testdata/format1 holds.
	fixture = map[string]Record{
		"/in/a.png":       {State: Done, Stamp: stamp, Device: 2049, Content: "c0ffee", Recipe: "5a1ad", Pages: 2, Name: "a~2.png"},
		"/in/caf\xe9.png": {State: Failed, Stamp: stamp, Device: 2049, Recipe: "5a1ad", Reason: "truncated", Message: "truncated: it is empty"},
		"/in/busy.png":    {State: Retrying, Reason: "io", Message: "open /in/busy.png: device or resource busy"},
		"/in/crash.png":   {State: Started, Stamp: stamp, Device: 2049, Attempts: 3},
	}
)

func open(t *testing.T, folder string) *Ledger {
	t.Helper()
	l, err := Open(folder)
	filetest.Must(t, err)
	t.Cleanup(func() { l.Close() })
	return l
}

func expectRecords(t *testing.T, folder string, want map[string]Record) {
	t.Helper()
	if got, err := Read(folder); err != nil || !maps.Equal(got, want) {
		t.Fatalf("read %+v, %v; want %+v", got, err, want)
	}
}

func TestFormat1IsStillRead(t *testing.T) {
	expectRecords(t, "testdata/format1", fixture)
}

func TestRecordsAreOnDiskWithoutAClose(t *testing.T) {
	folder, want := t.TempDir(), maps.Clone(fixture)
	want[`"quoted"`+"\n"] = Record{State: Failed, Message: "\xff"}
	l := open(t, folder)
	for path, record := range want {
		l.Put(path, record)
	}
	expectRecords(t, folder, want)
}

func TestSecondOwnerIsRefused(t *testing.T) {
	folder := t.TempDir()
	open(t, folder)
	if _, err := Open(folder); !errors.Is(err, ErrLocked) {
		t.Errorf("got %v", err)
	}
}

func TestDamageIsReportedAndMended(t *testing.T) {
	sound := filetest.Read(t, "testdata/format1/record")
	for name, c := range map[string]struct {
		journal []byte
		kept    int
	}{
		"zeroed":       {make([]byte, len(sound)), 0},
		"empty":        {nil, 0},
		"other format": {bytes.Replace(sound, []byte("format 1"), []byte("format 2"), 1), 0},
		"altered line": {bytes.Replace(sound, []byte("busy"), []byte("bust"), 1), 3},
		"cut short":    {append(bytes.Clone(sound), "0123abcd {\"pa"...), 4},
	} {
		folder := t.TempDir()
		filetest.Write(t, filepath.Join(folder, journalName), c.journal)
		l := open(t, folder)
		if l.Damage == nil || l.Len() != c.kept {
			t.Errorf("%s: damage %v and %d records, want %d", name, l.Damage, l.Len(), c.kept)
		}
		if again, err := readJournal(folder); err != nil || again.damage != nil || len(again.entries) != c.kept {
			t.Errorf("%s: not mended: %v, %v", name, err, again.damage)
		}
	}
}

func TestJournalStaysShortAndSurvivesDeletion(t *testing.T) {
	folder := t.TempDir()
	l, journal := open(t, folder), filepath.Join(folder, journalName)
	want := map[string]Record{"kept": {State: Done}}
	l.Put("kept", want["kept"])
	for i := range 1000 {
		l.Put(strconv.Itoa(i), Record{State: Done})
		l.Put(strconv.Itoa(i), Record{})
	}
	filetest.Must(t, l.Maintain())
	if lines := bytes.Count(filetest.Read(t, journal), []byte("\n")); lines != 2 {
		t.Errorf("%d lines for one record", lines)
	}
	filetest.Must(t, os.Remove(journal))
	filetest.Must(t, l.Maintain())
	expectRecords(t, folder, want)
}
