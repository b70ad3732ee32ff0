package deploy_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/isingd/isingd/internal/testing/clitest"
	"github.com/isingd/isingd/internal/testing/filetest"
)

// setting returns what the pattern's group matches in a file.
func setting(t *testing.T, file, pattern string) string {
	t.Helper()
	match := regexp.MustCompile(pattern).FindStringSubmatch(read(t, file))
	if match == nil {
		t.Fatalf("%s has nothing like %s", file, pattern)
	}
	return match[1]
}

func id(t *testing.T, text string) uint32 {
	t.Helper()
	number, err := strconv.ParseUint(text, 10, 32)
	filetest.Must(t, err)
	return uint32(number)
}

// The two containers are played by two users, in folders prepared as the kubelet prepares volumes.
func TestSidecarAndApplicationCanRemoveEachOthersFiles(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("only root can act as two users")
	}
	const manifest, applicationUser = "kubernetes/sidecar.yaml", 61001
	defer syscall.Umask(syscall.Umask(0o022)) // as in a container
	group := id(t, setting(t, manifest, `fsGroup: (\d+)`))
	as := func(user uint32) *syscall.SysProcAttr {
		return &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: user, Gid: user, Groups: []uint32{group}}}
	}

	for _, after := range []string{"delete", "move"} {
		pod := t.TempDir()
		filetest.Must(t, os.Chmod(filepath.Dir(pod), 0o755))
		for _, name := range []string{"in", "out", "state"} {
			volume := filepath.Join(pod, name)
			filetest.Must(t, os.Mkdir(volume, 0o777))
			filetest.Must(t, os.Chown(volume, 0, int(group)))
			filetest.Must(t, os.Chmod(volume, 0o770|os.ModeSetgid))
		}
		application := func(script string) {
			t.Helper()
			command := exec.CommandContext(t.Context(), "sh", "-c", setting(t, manifest, `command: \[sh, -c, '(.*)', sh, `), "sh", "sh", "-ec", script)
			command.Dir, command.SysProcAttr = pod, as(applicationUser)
			clitest.Finish(t, command).Expect(t, 0)
		}
		application(`mkdir -p in/a/b out/a; echo 'P2 2 2 9 0 0 9 9' >in/a/b/good.pgm; echo text >in/a/b/bad.png`)

		args := strings.Split(strings.ReplaceAll(setting(t, manifest, `args: \[(.*)\]`), "/", pod+"/"), ", ")
		command := clitest.Command(t, append(args, "--after", after, "--listen", "off", "--settle", "10ms", "--grace", "10ms")...)
		for _, variable := range regexp.MustCompile(`name: (ISINGD_\w+), value: "?(\w+)`).FindAllStringSubmatch(read(t, manifest), -1) {
			command.Env = append(command.Env, variable[1]+"="+variable[2])
		}
		command.SysProcAttr = as(id(t, setting(t, "../Dockerfile", `USER (\d+)`)))
		daemon := clitest.Start(t, command)
		daemon.Until("the inputs are gone", func() bool { return len(filetest.Files(filepath.Join(pod, "in"))) == 0 })
		daemon.Stop().Expect(t, 0)

		want := []string{"a/b/good.pgm.mask.png", "failed/a/b/bad.png", "failed/a/b/bad.png.error.txt"}
		if after == "move" {
			want = append(want, "originals/a/b/good.pgm")
		}
		filetest.ExpectFiles(t, filepath.Join(pod, "out"), want...)
		application(`cd out; cat ` + strings.Join(want, " ") + `; rm -r ./*`)
	}
}
