package watch

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/isingd/isingd/daemon/internal/convert"
	"github.com/isingd/isingd/daemon/internal/scan"
	"github.com/isingd/isingd/internal/testing/filetest"
	"github.com/isingd/isingd/models"
)

// modelText has the same size for all names of one length.
func modelText(name string) []byte {
	return fmt.Appendf(nil, `{"format":1,"name":%q,"edge":{"constant":10,"difference":-90}}`, name)
}

// followed is a model file with a source whose clock the test moves.
type followed struct {
	*modelSource
	t            *testing.T
	clock        time.Time
	frozen       bool // writes leave the stamp as it is
	bytes, loads int
}

func follow(t *testing.T, path string) *followed {
	f := &followed{t: t, clock: time.Now()}
	f.modelSource = newModelSource(path, func(name string, load Loader) (convert.Recipe, error) {
		f.loads++
		model, err := load(name)
		return convert.Recipe{Model: model}, err
	})
	f.now = func() time.Time { return f.clock }
	f.open = func(path string) (io.ReadCloser, scan.Stamp, error) {
		file, stamp, err := scan.Open(path)
		if f.frozen {
			stamp = f.stamp
		}
		return countedFile{file, &f.bytes}, stamp, err
	}
	return f
}

func followNew(t *testing.T, content []byte) *followed {
	path := filepath.Join(t.TempDir(), "model.json")
	filetest.Write(t, path, content)
	return follow(t, path)
}

type countedFile struct {
	io.ReadCloser
	bytes *int
}

func (c countedFile) Read(p []byte) (int, error) {
	n, err := c.ReadCloser.Read(p)
	*c.bytes += n
	return n, err
}

// expect polls once, and wants a model of that name or an error with that text.
func (f *followed) expect(want string) {
	f.t.Helper()
	f.clock = f.clock.Add(modelPoll)
	recipe, err := f.load()
	if err != nil && !strings.Contains(err.Error(), want) || err == nil && recipe.Model.Name() != want {
		f.t.Fatalf("got %+v (%v), want %q", recipe.Model, err, want)
	}
}

// settle polls until the stamp is old enough to be trusted.
func (f *followed) settle(want string) {
	f.t.Helper()
	for range longestTick/modelPoll + 2 {
		f.expect(want)
	}
}

func (f *followed) rewrite(name string) {
	filetest.Must(f.t, os.WriteFile(f.name, modelText(name), 0o600))
}

func TestUnchangedModelIsParsedOnceAndSoonNotRead(t *testing.T) {
	for want, content := range map[string][]byte{"one": modelText("one"), "not a model file": []byte("{}")} {
		f := followNew(t, content)
		f.settle(want)
		read := f.bytes
		for range 100 {
			f.expect(want)
		}
		if f.loads != 1 || f.bytes != read {
			t.Errorf("%s: %d parses and %d more bytes read, want 1 and 0", want, f.loads, f.bytes-read)
		}

		filetest.Must(t, os.Chtimes(f.name, time.Time{}, time.Unix(1e9, 0)))
		f.expect(want)
		filetest.Drop(t, f.name, content)
		f.expect(want)
		if f.loads != 1 || f.bytes != read+2*len(content) {
			t.Errorf("%s, touched and copied: %d parses and %d more bytes read, want 1 and two readings", want, f.loads, f.bytes-read)
		}
	}
}

func TestEverySwapOfAModelIsNoticed(t *testing.T) {
	for name, swap := range map[string]func(*followed){
		"rename": func(f *followed) { filetest.Drop(f.t, f.name, modelText("two")) },
		"in place, with the time restored": func(f *followed) {
			// The test's clock is ahead of the file system's, whose tick must end too.
			for before := f.stamp; ; {
				f.rewrite("two")
				filetest.Must(f.t, os.Chtimes(f.name, time.Time{}, time.Unix(0, before.Modified)))
				if scan.Unchanged(f.name, before) != nil {
					return
				}
			}
		},
		"deletion and return": func(f *followed) {
			filetest.Must(f.t, os.Rename(f.name, f.name+".away"))
			f.expect(fmt.Sprintf("model %q: no such file", f.name))
			filetest.Must(f.t, os.Rename(f.name+".away", f.name))
			f.expect("one")
			filetest.Drop(f.t, f.name, modelText("two"))
		},
		"a pipe in between": func(f *followed) {
			filetest.Must(f.t, os.Remove(f.name))
			filetest.Must(f.t, syscall.Mkfifo(f.name, 0o600))
			f.expect("not a regular file")
			filetest.Drop(f.t, f.name, modelText("two"))
		},
	} {
		t.Run(name, func(t *testing.T) {
			f := followNew(t, modelText("one"))
			f.settle("one")
			swap(f)
			f.expect("two")
		})
	}
}

func TestSwapOfALinkOnTheWayToAModelIsNoticed(t *testing.T) {
	root := t.TempDir()
	for _, name := range []string{"one", "two"} {
		filetest.Write(t, filepath.Join(root, name, "model.json"), modelText(name))
		filetest.Must(t, os.Symlink(name, filepath.Join(root, "to-"+name)))
	}
	filetest.Must(t, os.Symlink("..data/model.json", filepath.Join(root, "model.json")))
	f := follow(t, filepath.Join(root, "model.json"))
	for _, name := range []string{"one", "two"} {
		filetest.Must(t, os.Rename(filepath.Join(root, "to-"+name), filepath.Join(root, "..data")))
		f.settle(name)
	}
}

func TestModelRewrittenWithinOneTickIsNoticed(t *testing.T) {
	f := followNew(t, modelText("one"))
	f.expect("one")
	f.frozen = true
	for _, name := range []string{"two", "six", "ten"} { // the last at the very end of the tick
		f.rewrite(name)
		f.expect(name)
	}
}

func TestHangupReadsAModelWhateverItsStamp(t *testing.T) {
	r := newRig(t)
	f := followNew(t, modelText("one"))
	r.config.Folders[0].Model = f.name
	w, err := r.build()
	filetest.Must(t, err)
	defer w.Close()
	f.settle("one")
	w.models, f.frozen = []*modelSource{f.modelSource}, true
	f.rewrite("two")
	for _, step := range []struct {
		asked bool
		want  string
	}{{false, "one"}, {true, "two"}} {
		w.reloadModels(map[string]string{}, step.asked)
		if got := w.folders[0].recipe.Load().Model.Name(); got != step.want {
			t.Errorf("asked %t: the model is %s, want %s", step.asked, got, step.want)
		}
	}
}

func TestShippedModelIsLoadedOnceAndIsNoFile(t *testing.T) {
	t.Chdir(t.TempDir())
	filetest.Write(t, models.Default, modelText("one"))
	f := follow(t, models.Default)
	f.settle(models.Default)
	if f.loads != 1 || f.bytes != 0 {
		t.Errorf("%d loads and %d bytes read, want 1 and 0", f.loads, f.bytes)
	}
}
