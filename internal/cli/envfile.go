package cli

import (
	"fmt"
	"os"
	"strings"
	"unicode"

	"github.com/isingd/isingd/internal/textfile"
)

// readEnvironmentFile reads lines of NAME=value, as systemd, Compose and shells
// take them. The last value of a name counts.
func readEnvironmentFile(path string) (map[string]string, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, Unavailablef("%w", err)
	}
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	variables := map[string]string{}
	for i, line := range strings.Split(string(text), "\n") {
		line = trim(line)
		if line == "" || line[0] == '#' || line[0] == ';' {
			continue
		}
		name, value, found := strings.Cut(strings.TrimPrefix(line, "export "), "=")
		name = trim(name)
		if !found || name == "" || strings.ContainsFunc(name, invalidInName) {
			return nil, fmt.Errorf("%s: line %d is not of the form NAME=value", path, i+1)
		}
		variables[strings.ToUpper(name)], err = fileValue(trim(value))
		if err != nil {
			return nil, fmt.Errorf("%s: line %d: %w", path, i+1, err)
		}
	}
	return variables, nil
}

func invalidInName(r rune) bool {
	return r > unicode.MaxASCII || !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '_'
}

// fileValue removes the quotes around a value and a comment after it.
func fileValue(text string) (string, error) {
	if strings.HasPrefix(text, "“") || strings.HasPrefix(text, "‘") {
		return "", fmt.Errorf("the value has curly quotes; use %q", '"')
	}
	if text == "" || text[0] != '"' && text[0] != '\'' {
		for i := 1; i < len(text); i++ {
			if text[i] == '#' && (text[i-1] == ' ' || text[i-1] == '\t') {
				return trim(text[:i]), nil
			}
		}
		return text, nil
	}
	value, rest, closed := strings.Cut(text[1:], text[:1])
	rest = trim(rest)
	if !closed || rest != "" && rest[0] != '#' {
		return "", fmt.Errorf("the value must end at its closing %c", text[0])
	}
	return value, nil
}
