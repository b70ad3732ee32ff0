package ledger

import (
	"bytes"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"strconv"

	"github.com/isingd/isingd/daemon/internal/scan"
	"github.com/isingd/isingd/internal/quote"
)

// State is how far an input has come.
type State string

// The states of a record.
const (
	Started  State = "started"  // work began and has not ended, perhaps through a crash
	Retrying State = "retrying" // reading or writing keeps failing, and is tried again
	Done     State = "done"
	Failed   State = "failed"
	gone     State = "gone" // only in the journal: cancels the lines before it
)

// Record is what is known of one version of an input file.
type Record struct {
	State  State      `json:"state"`
	Stamp  scan.Stamp `json:"stamp,omitzero"`
	Device uint64     `json:"device,omitempty"`
	// Content is the SHA-256 of the file, if it was read to the end.
	Content string `json:"content,omitempty"`
	// Recipe is a digest of the settings that led to this state.
	Recipe string `json:"recipe,omitempty"`
	// Pages is the number of pages whose results were last published.
	Pages int `json:"pages,omitempty"`
	// Name is what results are named after, where the daemon had to choose.
	Name Text `json:"name,omitempty"`
	// Publishing identifies the result files that were about to get their names,
	// so that the next start can tell whether they did.
	Publishing string `json:"publishing,omitempty"`
	// Attempts counts the starts that did not come to an end.
	Attempts int    `json:"attempts,omitempty"`
	Reason   string `json:"reason,omitempty"`
	Message  Text   `json:"message,omitempty"`
}

// Text is a string of any bytes. If it is not UTF-8, or starts with a quote,
// its JSON form holds it as a quoted Go string.
type Text string

// MarshalText implements [encoding.TextMarshaler].
func (t Text) MarshalText() ([]byte, error) {
	if quote.NeededInJSON(string(t)) {
		return strconv.AppendQuote(nil, string(t)), nil
	}
	return []byte(t), nil
}

// UnmarshalText implements [encoding.TextUnmarshaler].
func (t *Text) UnmarshalText(text []byte) (err error) {
	plain := string(text)
	if bytes.HasPrefix(text, []byte(`"`)) {
		plain, err = strconv.Unquote(plain)
	}
	*t = Text(plain)
	return err
}

// header is the journal's first line. It carries the format's version.
const header = "isingd record, format 1\n"

// line is every other line of the journal: the CRC-32 of a JSON object in eight
// hexadecimal digits, a space, and the object. A path's last line counts.
type line struct {
	Path Text `json:"path"`
	Record
}

const checksumWidth = len("01234567 ")

func appendLine(journal []byte, path string, record Record) []byte {
	object, _ := json.Marshal(line{Text(path), record}) // strings and integers always encode
	return fmt.Appendf(journal, "%08x %s\n", crc32.ChecksumIEEE(object), object)
}

func parseLine(text []byte) (parsed line, sound bool) {
	if len(text) <= checksumWidth || text[len(text)-1] != '\n' {
		return parsed, false
	}
	object := text[checksumWidth : len(text)-1]
	checksum, err := strconv.ParseUint(string(text[:checksumWidth-1]), 16, 32)
	sound = err == nil && uint32(checksum) == crc32.ChecksumIEEE(object) && json.Unmarshal(object, &parsed) == nil
	return parsed, sound
}
