package train

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/isingd/isingd/models"
)

// extend returns m with further parameters, such as "field.constant", set to 0.
// It keeps those that m already has.
func extend(m *models.Model, parameters []string) (*models.Model, error) {
	for _, parameter := range parameters {
		if slices.Contains(m.Parameters(), parameter) {
			continue
		}
		section, feature, _ := strings.Cut(parameter, ".")
		if _, known := kinds[section]; !known {
			return nil, fmt.Errorf("--add %q: want edge.NAME, bias.NAME or field.NAME", parameter)
		}
		var file map[string]any
		if err := json.Unmarshal(m.Bytes(), &file); err != nil {
			return nil, err
		}
		features, _ := file[section].(map[string]any)
		if features == nil {
			features = map[string]any{}
		}
		features[feature] = 0
		file[section] = features
		text, err := json.Marshal(file)
		if err == nil {
			m, err = models.Parse(text)
		}
		if err != nil {
			// The line is one of text that the user never saw.
			return nil, fmt.Errorf("--add %q: %s", parameter, strings.TrimPrefix(err.Error(), "line 1: "))
		}
	}
	return m, nil
}
