package daemon_test

import (
	"bytes"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/isingd/isingd/daemon/internal/testing/imagetest"
	"github.com/isingd/isingd/internal/testing/clitest"
	"github.com/isingd/isingd/internal/testing/filetest"
)

const (
	quickly = " --listen 127.0.0.1:0 --settle 10ms --rescan 20ms"
	done    = `isingd_images_total{outcome="done"}`
)

func (d workFolder) start(line string) *clitest.Process {
	d.t.Helper()
	p := clitest.Start(d.t, d.command(line+quickly))
	untilStatus(p, "/readyz", http.StatusOK)
	return p
}

func untilStatus(p *clitest.Process, route string, want int) {
	p.Until(route+" answers "+http.StatusText(want), func() bool {
		status, _ := p.Get(route)
		return status == want
	})
}

func (d workFolder) untilThere(p *clitest.Process, name string) {
	d.t.Helper()
	p.Until(name+" is there", func() bool { return filetest.Exists(d.path(name)) })
}

func TestWatchWithDefaultsWaitsOutAWriterThatPauses(t *testing.T) {
	d := newWorkFolder(t)
	p := clitest.Start(t, d.command("ISINGD_IN=in ISINGD_OUT=out watch --listen 127.0.0.1:0"))
	whole := imagetest.PNG(1)
	d.write("in/slow.png", whole[:len(whole)/2])
	d.drop("in/quick.png", imagetest.PNG(2))
	d.untilThere(p, "out/quick.png.mask.png") // by now the half has been looked at
	d.write("in/slow.png", whole)
	d.untilThere(p, "out/slow.png.mask.png")
	d.expectMask("out/slow.png.mask.png", whole)
	if log := p.Stop().Expect(t, 0, ".local/state/isingd/").Stderr; strings.Count(log, "msg=done") != 2 {
		t.Error(log)
	}
}

func TestFoldersHaveTheirOwnModelAndOutput(t *testing.T) {
	d := newWorkFolder(t)
	d.write("in/a.png", imagetest.PNG(1))
	d.write("in/inner/a.png", imagetest.PNG(1))
	d.write("own.json", imagetest.Model("own"))
	p := d.start("watch in --out out --folder in=in/inner,out=second,model=own.json")
	p.UntilLogged("second/a.png.mask.png model=own")
	p.UntilLogged("out/a.png.mask.png model=general")
	p.Stop().Expect(t, 0)
	d.expectFiles("out", "a.png.mask.png")
}

func TestSecondDaemonOnOneStateIsRefused(t *testing.T) {
	d := newWorkFolder(t)
	d.start("watch in --out out --state state")
	d.run("watch in --out other --state state --listen off").Expect(t, 1, "in use by another isingd")
}

func TestDefaultStateIsNeverInsideAnInput(t *testing.T) {
	d := newWorkFolder(t)
	d.start("HOME=" + d.path("in") + " watch in --out out").UntilLogged("out/.isingd")
	d.run("HOME="+d.path("in")+" watch in --out in/out").Expect(t, 2, "--state")
	d.expectFiles("in")
}

func TestDefaultStateOutlivesAChangeOfFolders(t *testing.T) {
	d := newWorkFolder(t)
	d.write("in/a.png", imagetest.PNG(1))
	d.write("more/b.png", imagetest.PNG(2))
	first := d.start("XDG_STATE_HOME=" + d.path("home") + " watch in --out out")
	first.UntilLogged("msg=done")
	first.Stop().Expect(t, 0)
	second := d.start("XDG_STATE_HOME=" + d.path("home") + " watch more in --out out")
	second.UntilLogged("b.png.mask.png")
	second.Stop().Expect(t, 0)
	d.expectFiles("out", "a.png.mask.png", "b.png.mask.png")
}

func TestFailuresAreListedAndRetriedWhenALimitRises(t *testing.T) {
	d := newWorkFolder(t)
	d.write("in/a.png", imagetest.PNG(1))
	p := d.start("watch in --out out --state state --max-pixels 100")
	p.UntilLogged("msg=failed")
	if list := d.run("failures --state state").Expect(t, 0).Stdout; !strings.Contains(list, `/in/a.png","reason":"too_large"`) {
		t.Errorf("listed %q", list)
	}
	p.Signal(syscall.SIGKILL)
	p.Wait()
	d.start("watch in --out out --state state").UntilLogged("msg=done")
	if list := d.run("failures --state state").Expect(t, 0).Stdout; list != "" {
		t.Errorf("still listed: %q", list)
	}
}

func TestReadOnlyFolderWorksAndAnUnreadableFileIsRetried(t *testing.T) {
	d := newWorkFolder(t)
	d.write("in/a.png", imagetest.PNG(1))
	d.write("in/locked.png", imagetest.PNG(2))
	for name, mode := range map[string]os.FileMode{"..": 0o755, ".": 0o777, "in": 0o555, "in/a.png": 0o555, "in/locked.png": 0} {
		filetest.Must(t, os.Chmod(d.path(name), mode))
	}
	defer os.Chmod(d.path("in"), 0o755) //nolint:errcheck // removing the folder would fail
	command := d.command("watch in --out out --state state" + quickly)
	if os.Geteuid() == 0 { // root ignores permissions
		const nobody = 65534
		command.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	}
	p := clitest.Start(t, command)
	p.UntilLogged("permission denied")
	d.untilThere(p, "out/a.png.mask.png")
	filetest.Must(t, os.Chmod(d.path("in/locked.png"), 0o644))
	d.untilThere(p, "out/locked.png.mask.png")
	if info, _ := os.Stat(d.path("out/a.png.mask.png")); info.Mode()&0o711 != 0o600 {
		t.Errorf("a result has mode %v", info.Mode())
	}
}

func TestLostLoggingIsNotFatal(t *testing.T) {
	d := newWorkFolder(t)
	command := d.command("watch in --out out" + quickly)
	command.Stderr = brokenPipe(t)
	p := clitest.Start(t, command)
	d.drop("in/a.png", imagetest.PNG(1))
	d.untilThere(p, "out/a.png.mask.png")
	p.Stop().Expect(t, 0)
}

func TestListener(t *testing.T) {
	d := newWorkFolder(t)
	d.write("in/secret.png", imagetest.PNG(1))
	p := d.start("watch in --out out")
	p.Until("it is done", func() bool { return p.Metric(done) == 1 })
	if got := p.Metric("isingd_pixels_total"); got != imagetest.Width*imagetest.Height {
		t.Errorf("%v pixels", got)
	}
	_, metrics := p.Get("/metrics")
	var types []byte
	for line := range strings.Lines(metrics) {
		if declaration, ok := strings.CutPrefix(line, "# TYPE isingd_"); ok {
			types = append(types, "isingd_"+declaration...)
		}
	}
	if !bytes.Equal(types, filetest.Read(t, "testdata/metrics.txt")) {
		t.Errorf("the metrics are not those of testdata/metrics.txt:\n%s", types)
	}
	d.run("health --ready --listen "+p.Address()).Expect(t, 0)
	untilStatus(p, "/debug/pprof/", http.StatusNotFound)

	filetest.Must(t, os.RemoveAll(d.path("in")))
	untilStatus(p, "/readyz", http.StatusServiceUnavailable)
	untilStatus(p, "/healthz", http.StatusOK)
	if _, reason := p.Get("/readyz"); strings.Contains(metrics+reason, "secret") || strings.Contains(metrics+reason, d.root) {
		t.Error("the listener shows a file's name")
	}
	d.write("in/b.png", imagetest.PNG(2))
	d.untilThere(p, "out/b.png.mask.png")
	untilStatus(d.start("watch in --out other --pprof"), "/debug/pprof/heap", http.StatusOK)
}

func TestSystemdHearsOfEveryPhase(t *testing.T) {
	d := newWorkFolder(t)
	folder, err := os.MkdirTemp("", "") // a socket's path must be short
	filetest.Must(t, err)
	defer os.RemoveAll(folder)
	socket, err := net.ListenPacket("unixgram", filepath.Join(folder, "notify"))
	filetest.Must(t, err)
	defer socket.Close()
	hear := func(want string) {
		t.Helper()
		filetest.Must(t, socket.SetReadDeadline(time.Now().Add(clitest.Patience)))
		for message := make([]byte, 256); ; {
			n, _, err := socket.ReadFrom(message)
			if err != nil {
				t.Fatalf("waiting for %s: %v", want, err)
			} else if strings.HasPrefix(string(message[:n]), want) {
				return
			}
		}
	}

	d.write("model.json", imagetest.Model("first"))
	p := clitest.Start(t, d.command("NOTIFY_SOCKET="+socket.LocalAddr().String()+" WATCHDOG_USEC=300000 STATE_DIRECTORY="+d.path("state")+
		" watch in --out out --model model.json"+quickly))
	hear("READY=1")
	hear("WATCHDOG=1")
	d.expectFiles("state", "lock", "record")

	d.drop("model.json", imagetest.Model("second"))
	p.Signal(syscall.SIGHUP)
	hear("RELOADING=1")
	hear("READY=1")
	if _, metrics := p.Get("/metrics"); !strings.Contains(metrics, `model_info{name="second"`) || strings.Contains(metrics, `name="first"`) {
		t.Error("the new model is not in use once the reload is over")
	}
	p.Signal(syscall.SIGTERM)
	hear("STOPPING=1")
	p.Wait().Expect(t, 0)
}
