// Package permission adds to "permission denied" what is in the way, and the cure.
package permission

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/user"
	"path/filepath"
	"slices"
	"strconv"
	"syscall"

	"golang.org/x/sys/unix"
)

// Explain extends the error of a file operation that was denied. It returns any
// other error as it is, and also one that the files' modes do not account for.
func Explain(err error) error {
	if errors.Is(err, syscall.EROFS) {
		return fmt.Errorf("%w; mount it writable, and under systemd name the folder in ReadWritePaths=", err)
	}
	if !errors.Is(err, fs.ErrPermission) {
		return err
	}
	var found *obstacle
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		found = obstacleTo(failed.Op, failed.Path)
	} else if failed, ok := errors.AsType[*os.LinkError](err); ok {
		found = obstacleToRemoving(failed.Old)
		if found == nil {
			found = obstacleToRemoving(failed.New)
		}
	}
	if found == nil {
		return err
	}
	return fmt.Errorf("%w; %s", err, found)
}

// obstacle is a file or folder that denies this process what it needs.
type obstacle struct {
	path string
	info fs.FileInfo
	need access
}

type access struct {
	bits  uint32 // for access(2)
	chmod string // the mode for chmod(1) that grants them
	habit string // what makes the next such file or folder right too
}

var (
	readFile    = access{unix.R_OK, "g+r", "have its writer give new files mode 0640 or wider"}
	writeFile   = access{unix.R_OK | unix.W_OK, "g+rw", "have its writer use umask 002"}
	enterFolder = access{unix.X_OK, "g+rx", "have its maker give new folders mode 0750 or wider"}
	listFolder  = access{unix.R_OK | unix.X_OK, enterFolder.chmod, enterFolder.habit}
	writeFolder = access{unix.W_OK | unix.X_OK, "g+rwx", "have its maker use umask 002 and mode 0770 or wider"}
	// In a sticky folder, such as /tmp, only its owner may remove a file.
	removeOthers = access{chmod: "-t", habit: "use no sticky folder for inputs"}
)

// obstacleTo takes the operation of an [fs.PathError].
func obstacleTo(operation, path string) *obstacle {
	info, err := os.Stat(path)
	switch {
	case operation == "write in":
		return check(path, writeFolder)
	case operation == "remove", operation == "write", errors.Is(err, fs.ErrNotExist):
		return obstacleToRemoving(path)
	case err != nil || info.IsDir():
		return check(path, listFolder)
	case unix.Access(path, unix.R_OK) == nil:
		return check(path, writeFile)
	}
	return check(path, readFile)
}

// obstacleToRemoving also holds for creating or replacing a file.
func obstacleToRemoving(path string) *obstacle {
	folder := filepath.Dir(path)
	if found := check(folder, writeFolder); found != nil {
		return found
	}
	if info, err := os.Stat(folder); err == nil && info.Mode()&fs.ModeSticky != 0 {
		return &obstacle{folder, info, removeOthers}
	}
	return nil
}

// check returns what denies an access to path, which may be a folder on the way.
func check(path string, need access) *obstacle {
	info, err := os.Stat(path)
	parent := filepath.Dir(path)
	switch {
	case err == nil && errors.Is(unix.Access(path, need.bits), fs.ErrPermission):
		return &obstacle{path, info, need}
	case err == nil || parent == path:
		return nil
	case !errors.Is(err, fs.ErrPermission):
		return check(parent, need) // it was to be created
	}
	// A loop of links would have been another error, so this ends.
	if target, err := os.Readlink(path); err == nil {
		if !filepath.IsAbs(target) {
			target = filepath.Join(parent, target)
		}
		return check(target, need)
	}
	return check(parent, enterFolder)
}

func (o *obstacle) String() string {
	const modeBits = 0o7777
	status := o.info.Sys().(*syscall.Stat_t)
	owner, group := int(status.Uid), int(status.Gid)
	kind := "file"
	if o.info.IsDir() {
		kind = "folder"
	}
	groups, _ := os.Getgroups() // without them, the cure has a needless step
	cure := "chmod " + o.need.chmod
	switch {
	case o.need == removeOthers:
	case owner == os.Getuid():
		cure = "chmod u" + o.need.chmod[1:]
	case group != os.Getgid() && !slices.Contains(groups, group):
		cure = "chgrp " + groupName(os.Getgid()) + " and " + cure
	}
	return fmt.Sprintf("the %s %s has mode %04o and belongs to %s:%s, while isingd runs as %s:%s; use %s on it, and %s",
		kind, o.path, status.Mode&modeBits, userName(owner), groupName(group), userName(os.Getuid()), groupName(os.Getgid()), cure, o.need.habit)
}

func userName(id int) string {
	if found, err := user.LookupId(strconv.Itoa(id)); err == nil {
		return found.Username
	}
	return strconv.Itoa(id)
}

func groupName(id int) string {
	if found, err := user.LookupGroupId(strconv.Itoa(id)); err == nil {
		return found.Name
	}
	return strconv.Itoa(id)
}
