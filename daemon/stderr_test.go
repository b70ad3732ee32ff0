package daemon_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/isingd/isingd/daemon/internal/testing/imagetest"
	"github.com/isingd/isingd/internal/testing/clitest"
	"github.com/isingd/isingd/internal/testing/filetest"
	"github.com/isingd/isingd/internal/testing/natstest"
)

// fullPipe returns a pipe that is open, but takes nothing.
func fullPipe(t *testing.T) *os.File {
	t.Helper()
	reader, writer, err := os.Pipe()
	filetest.Must(t, err)
	t.Cleanup(func() {
		reader.Close()
		writer.Close()
	})
	descriptor := int(writer.Fd())
	filetest.Must(t, syscall.SetNonblock(descriptor, true))
	for err == nil {
		_, err = syscall.Write(descriptor, bytes.Repeat([]byte("\n"), 256))
	}
	filetest.Must(t, syscall.SetNonblock(descriptor, false))
	return writer
}

func (d workFolder) startUnread(line string, stdin io.Reader) *clitest.Process {
	command := d.command(line)
	command.Stderr = fullPipe(d.t)
	command.Stdin = stdin
	return clitest.Start(d.t, command)
}

func TestUnreadStderrHoldsUpNoCommand(t *testing.T) {
	d := newWorkFolder(t)
	d.write("in/a.png", imagetest.PNG(1))
	url := natstest.Start(t).URL()
	watch := d.startUnread("ISINGD_TYPO=1 watch in --out watched"+quickly, nil)
	worker := d.startUnread("worker --listen 127.0.0.1:0 --nats "+url, nil)
	run := d.startUnread("run in missing.png --out ran --log-format json --nats-wait 0 --nats "+url, nil)
	stream := d.startUnread("stream --out streamed --log-level info", bytes.NewReader(imagetest.PGM(1, 2)))
	wrong := d.startUnread("watch in --out in", nil)

	run.Wait().Expect(t, 1)
	d.expectMask("ran/a.png.mask.png", imagetest.PNG(1))
	stream.Wait().Expect(t, 0)
	d.expectFiles("streamed", "000001.mask.png", "000002.mask.png")
	wrong.Wait().Expect(t, 2)
	d.untilThere(watch, "watched/a.png.mask.png")
	watch.Stop().Expect(t, 0)
	worker.Stop().Expect(t, 0)
}

// The log lines of this many inputs with such a name are more than is ever held in
// memory, since each of its bytes is escaped.
const manyInputs = 1500

var longName = strings.Repeat("\x01", 200)

func TestBurstOfLogLinesReachesAFileWhole(t *testing.T) {
	d := newWorkFolder(t)
	for i := range manyInputs {
		d.write(fmt.Sprint("in/", longName, i, ".png"), nil)
	}
	command := d.command("run in --out out --log-format json")
	file, err := os.Create(d.path("log"))
	filetest.Must(t, err)
	defer file.Close()
	command.Stderr = file
	clitest.Finish(t, command).Expect(t, 1)
	if got := bytes.Count(filetest.Read(t, d.path("log")), []byte(`"msg":"failed"`)); got != manyInputs {
		t.Errorf("%d of %d failures are logged", got, manyInputs)
	}
}

func TestDroppedLogLinesAreCountedAndReported(t *testing.T) {
	d := newWorkFolder(t)
	command := d.command("watch in --out out --log-format json --grace 10ms" + quickly)
	reader, writer, err := os.Pipe()
	filetest.Must(t, err)
	defer reader.Close()
	command.Stderr = writer
	p := clitest.Start(t, command)
	writer.Close()
	log := json.NewDecoder(reader)
	type entry struct {
		Msg, Address string
		Lines        int
	}
	var listening entry
	filetest.Must(t, log.Decode(&listening))
	p.SetAddress(listening.Address)

	for i := range manyInputs {
		d.write(fmt.Sprint("in/", longName, i), nil)
	}
	p.Until("all have failed", func() bool { return p.Metric(`isingd_images_total{outcome="failed"}`) == manyInputs })
	dropped := int(p.Metric("isingd_log_lines_dropped_total"))
	if dropped == 0 {
		t.Fatal("no line was dropped")
	}
	reported := 0
	for accounted := 0; accounted < manyInputs; {
		var e entry
		filetest.Must(t, log.Decode(&e))
		reported += e.Lines
		accounted += max(e.Lines, 1)
	}
	if reported != dropped {
		t.Errorf("the log reports %d dropped lines, and the metric %d", reported, dropped)
	}
	p.Stop().Expect(t, 0)
}
