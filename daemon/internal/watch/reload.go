package watch

import (
	"context"
	"slices"
	"time"

	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/systemd"
)

// modelPoll is how often model files are looked at. Looking through the path
// notices every kind of swap, also that of a ConfigMap's link, which no event names.
const modelPoll = time.Second

func (w *Watcher) followModels(ctx context.Context) {
	poll := time.NewTicker(modelPoll)
	defer poll.Stop()
	problems := map[string]string{} // by model, so that each is logged once
	for {
		select {
		case <-ctx.Done():
			return
		case <-poll.C:
			w.reloadModels(problems, false)
		case <-w.config.Reloads:
			systemd.Reloading(w.Log)
			w.Log.Info("reloading")
			clear(problems)
			w.reloadModels(problems, true)
			for _, f := range w.folders {
				f.tracker.Rescan()
			}
			w.queue.retryNow()
			systemd.Ready(w.Log)
		}
	}
}

// reloadModels leaves the last good model in use wherever a file is bad.
func (w *Watcher) reloadModels(problems map[string]string, asked bool) {
	for _, source := range w.models {
		if asked {
			source.distrustStamp()
		}
		name := source.name
		loaded, err := source.load()
		if err != nil {
			if problems[name] != err.Error() {
				w.Log.Error("cannot reload a model; keeping the last good one", "error", err)
				w.counters.reloads.WithLabelValues(reloadFailed).Inc()
			}
			problems[name] = err.Error()
			continue
		}
		delete(problems, name)
		changed := false
		for _, f := range w.folders {
			if f.Model == name && f.recipe.Load().Model.Hash() != loaded.Model.Hash() {
				f.use(loaded)
				f.tracker.Rescan()
				changed = true
			}
		}
		if changed {
			w.exportModelMetrics()
			w.Log.Info("reloaded a model", "model", name, "name", loaded.Model.Name(), "sha256", loaded.Model.Hash())
		}
		if changed || asked {
			w.counters.reloads.WithLabelValues(reloadDone).Inc()
		}
	}
	w.modelIsBad.Store(len(problems) > 0)
}

// modelSource returns the source of that name, and adds it if it is new.
func (w *Watcher) modelSource(name string) *modelSource {
	if i := slices.IndexFunc(w.models, func(s *modelSource) bool { return s.name == name }); i >= 0 {
		return w.models[i]
	}
	source := newModelSource(name, w.config.Recipe)
	w.models = append(w.models, source)
	return source
}

func (w *Watcher) exportModelMetrics() {
	var inUse []*models.Model
	for _, f := range w.folders {
		inUse = append(inUse, f.recipe.Load().Model)
	}
	w.Metrics.UseModels(inUse...)
}
