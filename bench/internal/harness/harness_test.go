package harness

import (
	"errors"
	"testing"
)

func TestAFailureNamesWhereItHappened(t *testing.T) {
	defer func() {
		if got, want := recover(), failure("section: instance: wrong energy"); got != want {
			t.Errorf("got %v, want %v", got, want)
		}
	}()
	defer Annotate("section")
	defer Annotate("instance")
	Must(0, errors.New("wrong energy"))
}

func TestABugIsNotTakenForAFailure(t *testing.T) {
	defer func() {
		if got := recover(); got != "bug" {
			t.Errorf("got %v, want the first panic", got)
		}
	}()
	defer Annotate("section")
	panic("bug")
}
