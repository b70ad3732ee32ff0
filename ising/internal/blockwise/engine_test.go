package blockwise

import (
	"reflect"
	"testing"

	"github.com/isingd/isingd/ising/internal/testing/graphtest"
)

// Engines break ties differently, so the choice is part of every result.
func TestChoiceOfEngine(t *testing.T) {
	const planarClique, nonPlanarClique = 4, 5
	for _, c := range []struct {
		nodes int
		task  Task
		want  engine
	}{
		{planarClique, GroundState, matchingEngine{}},
		{planarClique, LogPartition, new(pfaffianEngine)},
		{nonPlanarClique, GroundState, firstApplicable{flowEngine{}, supportEngine{}, piecesEngine{}}},
		{nonPlanarClique, LogPartition, supportEngine{}},
	} {
		p, err := NewPlan(t.Context(), Graph{Nodes: c.nodes, Edges: graphtest.Complete(c.nodes)})
		if err != nil {
			t.Fatal(err)
		}
		if err := p.Prepare(t.Context(), c.task); err != nil {
			t.Fatal(err)
		}
		got := p.blocks[0].engines[c.task]
		_, isList := got.(firstApplicable)
		if reflect.TypeOf(got) != reflect.TypeOf(c.want) || isList && !reflect.DeepEqual(got, c.want) {
			t.Errorf("clique of %d, task %d: engine = %#v, want %#v", c.nodes, c.task, got, c.want)
		}
	}
}
