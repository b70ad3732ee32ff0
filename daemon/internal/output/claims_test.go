package output

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/isingd/isingd/daemon/internal/convert"
	"github.com/isingd/isingd/pipeline"
)

// The twin of Claims is a map from each result's path to its input.
func TestGrantedClaimsNeverShareAResult(t *testing.T) {
	long := strings.Repeat("n", 250)
	bases := []string{
		"q", "Q", "q.0001", "q.0002", "Q.0003", "q.0004", "q.002", "q.00002", "q.0000", "q.+002", "q.0002.0001", "q/0002",
		long, long + ".0002", strings.TrimSuffix(WithSuffix(long, ".mask.png"), ".mask.png"),
		strings.TrimSuffix(WithSuffix(long, ".0002.mask.png"), ".mask.png"),
	}
	refused := 0
	for seed := range uint64(400) {
		random := rand.New(rand.NewPCG(seed, 0))
		settings := pipeline.DefaultSettings()
		if seed%3 == 0 {
			settings.Emit, settings.Format, settings.Join = []pipeline.Kind{pipeline.Mask, pipeline.Contours}, pipeline.TIFF, true
		}
		claims := NewClaims(convert.Recipe{Settings: settings})
		claims.ignoreCase = seed%2 == 0
		owners := map[string]string{}
		for range 40 {
			input, base, pages := fmt.Sprint("input", random.IntN(8)), bases[random.IntN(len(bases))], 1+random.IntN(3)
			if random.IntN(8) == 0 {
				claims.Release(input)
				maps.DeleteFunc(owners, func(_, owner string) bool { return owner == input })
				continue
			}
			if !claims.Claim(input, base, pages) {
				refused++
				continue
			}
			for _, path := range Paths(base, settings, pages) {
				if claims.ignoreCase {
					path = strings.ToLower(path)
				}
				if owner := owners[path]; owner != "" && owner != input {
					t.Fatalf("seed %d: %s was granted to %s and %s", seed, path, owner, input)
				}
				owners[path] = input
			}
		}
	}
	if refused == 0 {
		t.Error("no claims collided")
	}
}

func TestNamesThatOnlyResemblePagesAreGranted(t *testing.T) {
	joined := pipeline.DefaultSettings()
	joined.Format, joined.Join = pipeline.TIFF, true
	for _, test := range []struct {
		settings pipeline.Settings
		bases    []string
	}{
		{pipeline.DefaultSettings(), []string{"Q.tif", "q.tif.0003", "q.tif.002", "q.tif.00002", "q.tif.0000", "q.tif.+002", "sub/q.tif.0002"}},
		{joined, []string{"q.tif.0001", "q.tif.0002"}},
	} {
		claims := NewClaims(convert.Recipe{Settings: test.settings})
		claims.Claim("whole", "q.tif", 2)
		if refused := slices.DeleteFunc(test.bases, func(base string) bool { return claims.Claim(base, base, 1) }); len(refused) > 0 {
			t.Errorf("refused %q", refused)
		}
	}
}
