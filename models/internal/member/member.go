// Package member reads the JSON of a model file strictly, and knows the line of each value.
// Decoding into a struct would lose the line, ignore case and let a repeated name pass.
package member

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
)

// maxMembers is far more than any object or list of a model has. Without it, a large
// file of tiny members would take many times its size in memory.
const maxMembers = 1 << 16

// Member is one name and value of a JSON object, or one item of a list.
type Member struct {
	Name  string
	Value json.RawMessage
	line  int // on which the value starts
}

// Root returns the whole text as a member of the given name, if it is valid JSON.
func Root(name string, text []byte) (Member, error) {
	if len(bytes.TrimSpace(text)) == 0 {
		return Member{}, errors.New("the file is empty")
	}
	root := Member{Name: name, Value: text, line: 1}
	if json.Valid(text) {
		return root, nil
	}
	err := json.Unmarshal(text, new(json.RawMessage))
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		before := text[:max(syntax.Offset-1, 0)]
		err = fmt.Errorf("line %d: not valid JSON: %w", 1+bytes.Count(before, []byte("\n")), err)
	}
	return Member{}, err
}

// Members splits a value, which must be an object.
func (m Member) Members() ([]Member, error) { return m.split('{', "an object in braces") }

// Items splits a value, which must be a list. The items have the given name and their number.
func (m Member) Items(name string) ([]Member, error) {
	items, err := m.split('[', "a list in brackets")
	for i := range items {
		items[i].Name = fmt.Sprintf("%s %d", name, i+1)
	}
	return items, err
}

func (m Member) split(opening json.Delim, want string) ([]Member, error) {
	decoder := json.NewDecoder(bytes.NewReader(m.Value))
	if token, err := decoder.Token(); err != nil || token != opening {
		return nil, m.Errorf("%s must be %s", m.Name, want)
	}
	var found []Member
	seen := map[string]bool{}
	line, counted := m.line, 0
	for decoder.More() {
		if len(found) == maxMembers {
			return nil, m.Errorf("%s has more than %d entries", m.Name, maxMembers)
		}
		var next Member
		if opening == '{' {
			key, err := decoder.Token()
			if err != nil {
				return nil, m.Locate(err)
			}
			next.Name = fmt.Sprint(key)
		}
		if err := decoder.Decode(&next.Value); err != nil {
			return nil, m.Locate(err)
		}
		start := int(decoder.InputOffset()) - len(next.Value)
		line += bytes.Count(m.Value[counted:start], []byte("\n"))
		counted = start
		next.line = line
		if opening == '{' && seen[next.Name] {
			return nil, next.Errorf("%.60q is given twice", next.Name)
		}
		seen[next.Name] = true
		found = append(found, next)
	}
	return found, nil
}

// Decode reads the value. If it does not fit, the error says that it must be what want names.
func (m Member) Decode(into any, want string) error {
	if string(m.Value) == "null" || json.Unmarshal(m.Value, into) != nil {
		const enough = 1000 // bytes, for the little that is shown
		return m.Errorf("%q must be %s, not %.40s", m.Name, want, strings.Join(strings.Fields(string(m.Value[:min(len(m.Value), enough)])), " "))
	}
	return nil
}

// Errorf returns an error that starts with the member's line.
func (m Member) Errorf(format string, args ...any) error {
	return m.Locate(fmt.Errorf(format, args...))
}

// Locate puts the member's line before err, unless err is nil.
func (m Member) Locate(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("line %d: %w", m.line, err)
}
