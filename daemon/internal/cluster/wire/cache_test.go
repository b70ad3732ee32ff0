package wire

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/isingd/isingd/models"
)

// store holds objects, and lists those that were fetched.
type store struct {
	objects map[string][]byte
	fetched []string
}

var errGone = errors.New("gone")

func (s *store) fetch(object Object) ([]byte, error) {
	s.fetched = append(s.fetched, object.Name)
	if text, ok := s.objects[object.Name]; ok {
		return text, nil
	}
	return nil, errGone
}

func (s *store) put(name string, text []byte) Model {
	if s.objects == nil {
		s.objects = map[string][]byte{}
	}
	s.objects[name] = text
	return Model{Hash: fmt.Sprintf("%x", sha256.Sum256(text)), Object: &Object{Name: name, Size: int64(len(text))}}
}

// putModel stores a model of that name and size.
func (s *store) putModel(name string, size int) Model {
	return s.put(name, fmt.Appendf(nil, "%-*s", size, `{"format":1,"name":"`+name+`","edge":{"constant":1}}`))
}

func TestStoredModelFixture(t *testing.T) {
	message := fixture(t, "job1-stored-model.msg")
	job, body, err := ParseJob(message)
	if err != nil {
		t.Fatal(err)
	}
	var s store
	if want := s.put("script.model.1", fixture(t, "stored-model.json")); *job.Model.Object != *want.Object {
		t.Errorf("the object is %+v, want %+v", job.Model.Object, want.Object)
	}
	if model, err := new(ModelCache).Resolve(t.Context(), job.Model, s.fetch); err != nil || model.Name() != "example" {
		t.Errorf("the model is %v (%v)", model, err)
	}
	if line, err := Line(job); err != nil || !bytes.Equal(append(line, body...), message) {
		t.Errorf("written again (%v):\n%s", err, line)
	}
}

func TestCacheDropsTheLeastRecentlyUsedBytes(t *testing.T) {
	var s store
	cache, sizes := ModelCache{Limit: 300}, map[rune]int{'a': 100, 'b': 100, 'c': 100, 'd': 100, 'X': 400}
	for _, name := range "abcadacbXXb" {
		if model, err := cache.Resolve(t.Context(), s.putModel(string(name), sizes[name]), s.fetch); err != nil || model.Name() != string(name) {
			t.Fatalf("%c: got %v (%v)", name, model, err)
		}
	}
	if got, want := strings.Join(s.fetched, ""), "abcdbXb"; got != want {
		t.Errorf("fetched %s, want %s", got, want)
	}
}

func TestCacheIsBoundedByCountToo(t *testing.T) {
	var s store
	cache := ModelCache{Limit: 1 << 30}
	for i := range maxCachedModels + 2 {
		if _, err := cache.Resolve(t.Context(), s.putModel(fmt.Sprint(i%(maxCachedModels+1)), 0), s.fetch); err != nil {
			t.Fatal(err)
		}
	}
	if len(s.fetched) != maxCachedModels+2 {
		t.Errorf("%d fetches, want the first model fetched twice", len(s.fetched))
	}
}

func TestJobsAtOnceShareAFetchButNotItsFailure(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var s store
		var cache ModelCache
		var jobs sync.WaitGroup
		stored, proceed := s.putModel("a", 100), make(chan struct{})
		fetch := func(object Object) ([]byte, error) {
			<-proceed
			return s.fetch(object)
		}
		start := func(ctx context.Context, described Model, model **models.Model, want error) {
			jobs.Go(func() {
				var err error
				*model, err = cache.Resolve(ctx, described, fetch)
				if !errors.Is(err, want) {
					t.Errorf("got %v, want %v", err, want)
				}
			})
			synctest.Wait()
		}
		start(t.Context(), Model{Hash: stored.Hash, Object: &Object{Name: "gone", Size: 100}}, new(*models.Model), errGone)
		got := make([]*models.Model, 8)
		for i := range got {
			start(t.Context(), stored, &got[i], nil)
		}
		unwanted, cancel := context.WithCancel(t.Context())
		start(unwanted, stored, new(*models.Model), context.Canceled)
		cancel()
		synctest.Wait()
		close(proceed)
		jobs.Wait()
		if fetched := strings.Join(s.fetched, " "); fetched != "gone a" {
			t.Errorf("fetched %q, want each object once", fetched)
		}
		for _, model := range got {
			if model == nil || model != got[0] {
				t.Fatalf("the jobs got %v, want one model", got)
			}
		}
	})
}

func TestBadStoredModels(t *testing.T) {
	var s store
	good, other := s.putModel("good", 100), s.putModel("other", 100)
	cache := ModelCache{Limit: 1000}
	for _, c := range []struct {
		model   Model
		want    string
		fetches int // by two jobs
	}{
		{Model{Object: good.Object}, `"sha256" with one of`, 0},
		{Model{Hash: good.Hash}, `"sha256" with one of`, 0},
		{Model{Hash: good.Hash, Text: "{}", Object: good.Object}, `"sha256" with one of`, 0},
		{Model{Shipped: "paper", Object: good.Object}, `either "shipped"`, 0},
		{Model{Hash: "00", Object: good.Object}, "64 hexadecimal digits", 0},
		{Model{Hash: good.Hash, Object: &Object{Size: 1}}, "a name and a size", 0},
		{Model{Hash: good.Hash, Object: &Object{Name: "good", Size: -1}}, "a name and a size", 0},
		{Model{Hash: good.Hash, Object: &Object{Name: "good", Size: models.MaxFileBytes + 1}}, "over this worker's limit", 0},
		{Model{Hash: good.Hash, Object: other.Object}, "has SHA-256 " + other.Hash, 2},
		{s.put("empty", []byte("{}")), "not a model file", 1},
	} {
		s.fetched = nil
		for range 2 {
			if _, err := cache.Resolve(t.Context(), c.model, s.fetch); err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("got %v, want %q", err, c.want)
			}
		}
		if len(s.fetched) != c.fetches {
			t.Errorf("%s: %d fetches, want %d", c.want, len(s.fetched), c.fetches)
		}
	}
	if model, err := cache.Resolve(t.Context(), good, s.fetch); err != nil || model.Name() != "good" {
		t.Errorf("after a wrong object under its hash, the model is %v (%v)", model, err)
	}
}
