package watch

import (
	"context"
	"slices"
	"time"

	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/systemd"
)

// modelPoll is how often model files are read again. Reading through the path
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
	for _, name := range w.modelNames() {
		loaded, err := w.config.Recipe(name)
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

func (w *Watcher) modelNames() []string {
	var names []string
	for _, f := range w.folders {
		if !slices.Contains(names, f.Model) {
			names = append(names, f.Model)
		}
	}
	return names
}

func (w *Watcher) exportModelMetrics() {
	var inUse []*models.Model
	for _, f := range w.folders {
		inUse = append(inUse, f.recipe.Load().Model)
	}
	w.Metrics.UseModels(inUse...)
}
