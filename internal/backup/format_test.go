package backup

import (
	"archive/tar"
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"testing/iotest"

	"filippo.io/age"
)

const (
	releasedBackup     = "../../node/testdata/released/1/alice.backup"
	releasedPassphrase = "correct horse battery staple"
)

// sealed returns an age file, cheap to open, with an archive that names a format, or with 0 is empty.
func sealed(t *testing.T, format int) []byte {
	recipient, err := age.NewScryptRecipient(passphrase)
	check(t, err)
	recipient.SetWorkFactor(1)
	var file bytes.Buffer
	plain, err := age.Encrypt(&file, recipient)
	check(t, err)
	archive := tar.NewWriter(plain)
	if format != 0 {
		check(t, writeFormat(archive, format))
	}
	check(t, errors.Join(archive.Close(), plain.Close()))
	return file.Bytes()
}

func TestAgeAndTarOpenABackup(t *testing.T) {
	_, backup := backedUp(t)
	identity, err := age.NewScryptIdentity(passphrase)
	check(t, err)
	plain, err := age.Decrypt(bytes.NewReader(backup), identity)
	check(t, err)
	var contents []string
	for archive := tar.NewReader(plain); ; {
		if _, err := archive.Next(); errors.Is(err, io.EOF) {
			break
		}
		content, err := io.ReadAll(archive)
		check(t, err)
		contents = append(contents, string(content))
	}
	if slices.Index(contents, "tacnode backup 2\n") != 0 || !slices.Contains(contents, diary) {
		t.Errorf("the archive has %.20q", contents)
	}
}

func TestAFailedReadIsNotCalledDamage(t *testing.T) {
	old, err := os.ReadFile(releasedBackup)
	check(t, err)
	disk := errors.New("the disk is gone")
	for passphrase, file := range map[string][]byte{passphrase: sealed(t, version), releasedPassphrase: old} {
		for _, size := range []int{0, 40, len(file) - 1} {
			in := io.MultiReader(bytes.NewReader(file[:size]), iotest.ErrReader(disk))
			if err := Restore(t.Context(), t.TempDir(), in, passphrase); !errors.Is(err, disk) {
				t.Errorf("%.14q after %d bytes: %v", file, size, err)
			}
		}
	}
}

func TestOnlyABackupMayBeReplaced(t *testing.T) {
	for name, test := range map[string]struct {
		file       []byte
		passphrase string
		other      bool
	}{
		"an empty file":         {nil, passphrase, false},
		"text":                  {[]byte(diary), "", true},
		"format 1":              {[]byte(format1Magic + "\x01"), passphrase, false},
		"format 2":              {sealed(t, version), passphrase, false},
		"before the passphrase": {sealed(t, version), "", false},
		"another passphrase":    {sealed(t, version), "other", true},
		"another age file":      {sealed(t, 0), passphrase, true},
	} {
		path := filepath.Join(t.TempDir(), "file")
		check(t, os.WriteFile(path, test.file, 0o600))
		if got := IsOtherFile(path, test.passphrase); got != test.other {
			t.Errorf("%s: IsOtherFile is %t", name, got)
		}
	}
}
