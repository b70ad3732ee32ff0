//go:build linux

package daemon_test

import (
	"io"
	"net/http"
	"os"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"unicode/utf8"

	"golang.org/x/sys/unix"

	"github.com/isingd/isingd/daemon/internal/testing/imagetest"
	"github.com/isingd/isingd/internal/testing/clitest"
	"github.com/isingd/isingd/internal/testing/filetest"
)

func TestWritesThatFailHalfwayLoseNothing(t *testing.T) {
	d := newWorkFolder(t)
	p := d.start("watch in --out out --state state --after delete")
	filetest.Must(t, filetest.FillDisk(p.PID(), true))
	d.drop("in/a.png", imagetest.PNG(1))
	untilStatus(p, "/readyz", http.StatusServiceUnavailable)
	p.UntilLogged("keeping it in memory")
	if !filetest.Exists(d.path("in/a.png")) || filetest.Exists(d.path("out/a.png.mask.png")) {
		t.Fatal("the input is gone, or part of a result is there")
	}

	filetest.Must(t, filetest.FillDisk(p.PID(), false))
	p.Until("the input is gone", func() bool { return !filetest.Exists(d.path("in/a.png")) })
	d.expectFiles("out", "a.png.mask.png")
	d.expectMask("out/a.png.mask.png", imagetest.PNG(1))
	untilStatus(p, "/readyz", http.StatusOK)
}

func TestRunShowsABarOnATerminal(t *testing.T) {
	d := newWorkFolder(t)
	master, err := os.OpenFile("/dev/ptmx", os.O_RDWR, 0)
	if err != nil {
		t.Skip("no terminals:", err)
	}
	defer master.Close()
	filetest.Must(t, unix.IoctlSetPointerInt(int(master.Fd()), unix.TIOCSPTLCK, 0))
	number, err := unix.IoctlGetInt(int(master.Fd()), unix.TIOCGPTN)
	filetest.Must(t, err)
	terminal, err := os.OpenFile("/dev/pts/"+strconv.Itoa(number), os.O_RDWR|syscall.O_NOCTTY, 0)
	filetest.Must(t, err)

	const columns = 44
	filetest.Must(t, unix.IoctlSetWinsize(int(master.Fd()), unix.TIOCSWINSZ, &unix.Winsize{Row: 24, Col: columns}))

	d.write("in/a.png", imagetest.PNG(1))
	d.write("in/b.png", imagetest.PNG(2))
	d.write("in/notes.txt", []byte("no image"))
	d.write("in/more.txt", []byte("no image"))
	command := d.command("run in --out out")
	command.Stderr = terminal
	p := clitest.Start(t, command)
	terminal.Close()
	screen, _ := io.ReadAll(master) // a terminal ends with an error
	p.Wait().Expect(t, 0)
	if !strings.Contains(string(screen), "(0/4)") || !strings.Contains(string(screen), "\r2 images done") {
		t.Errorf("the terminal shows %q", screen)
	}
	if _, afterWarning, _ := strings.Cut(string(screen), "\r\n"); !regexp.MustCompile(`^\r *\d+% \|`).MatchString(afterWarning) {
		t.Errorf("the bar is not back at once after a warning: %q", screen)
	}
	for line := range strings.SplitSeq(string(screen), "\r") {
		if strings.Contains(line, "% |") && utf8.RuneCountInString(line) >= columns {
			t.Errorf("the bar wraps: %q", line)
		}
	}
}
