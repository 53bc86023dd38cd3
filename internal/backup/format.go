package backup

import (
	"archive/tar"
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"

	"filippo.io/age"
	"golang.org/x/text/unicode/norm"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
)

// A backup is an age file under a passphrase. An age header has no room for a
// version, so that is the first entry of the tar archive inside.
const (
	version     = 2
	ageMagic    = "age-encryption.org/v1\n-> scrypt "
	formatEntry = "format"
	formatText  = "tacnode backup %d\n"
	// formatEntryBytes is two tar blocks: the entry's header and its text.
	formatEntryBytes = 1024
)

var (
	errNoPassphrase = tacnode.Errorf(tacnode.ErrInvalid, "the passphrase is empty: a backup holds your key, and needs one")
	errNotABackup   = tacnode.Errorf(tacnode.ErrInvalid, "this is not a tacnode backup: name a file that tacnode backup wrote")
	errPassphrase   = tacnode.Errorf(tacnode.ErrCorrupt, "the passphrase is wrong, or the backup is cut short or altered. Nothing was changed")
	errDamaged      = tacnode.Errorf(tacnode.ErrCorrupt, "the backup is cut short or altered, and nothing was changed: try another copy of it")
)

func errNewer(format int) error {
	return tacnode.Errorf(tacnode.ErrInvalid, "the backup has format %d, and this tacnode reads up to %d: use a newer tacnode", format, version)
}

func encrypt(out io.Writer, passphrase string) (io.WriteCloser, error) {
	// NFC, because systems differ in how they spell a typed accent.
	recipient, err := age.NewScryptRecipient(norm.NFC.String(passphrase))
	if err != nil {
		return nil, errNoPassphrase
	}
	recipient.SetWorkFactor(limits.BackupWorkFactor)
	return age.Encrypt(out, recipient)
}

// CheckPassphrase refuses one that no backup can have.
func CheckPassphrase(passphrase string) error {
	if passphrase == "" {
		return errNoPassphrase
	}
	return nil
}

func writeFormat(archive *tar.Writer, format int) error {
	text := fmt.Sprintf(formatText, format)
	if err := archive.WriteHeader(&tar.Header{Name: formatEntry, Size: int64(len(text)), Mode: 0o600}); err != nil {
		return err
	}
	_, err := io.WriteString(archive, text)
	return err
}

// decrypt checks the passphrase and the format, and returns the tar archive of the home.
func decrypt(in io.Reader, passphrase string) (io.Reader, error) {
	if err := CheckPassphrase(passphrase); err != nil {
		return nil, err
	}
	file := &source{Reader: in}
	buffered := bufio.NewReader(file)
	start, _ := buffered.Peek(len(ageMagic)) // file keeps the error
	open := openAge
	if bytes.HasPrefix(start, []byte(format1Magic)) {
		open = openFormat1
	} else if string(start) != ageMagic {
		return nil, cmp.Or(file.err, errNotABackup)
	}
	plain, err := open(buffered, norm.NFC.String(passphrase))
	if err != nil {
		return nil, cmp.Or(file.err, err)
	}
	return plaintext{plain, file}, nil
}

func openAge(in *bufio.Reader, passphrase string) (io.Reader, error) {
	identity, err := age.NewScryptIdentity(passphrase)
	if err != nil {
		return nil, err
	}
	identity.SetMaxWorkFactor(limits.BackupWorkFactor)
	plain, err := age.Decrypt(in, identity)
	if errors.Is(err, age.ErrIncorrectIdentity) {
		return nil, errPassphrase
	} else if err != nil {
		return nil, fmt.Errorf("%w (age: %.200q)", errDamaged, err.Error())
	}
	first, err := io.ReadAll(io.LimitReader(plain, formatEntryBytes))
	if err != nil {
		return nil, errDamaged
	}
	archive := tar.NewReader(bytes.NewReader(first))
	if entry, err := archive.Next(); err != nil || entry.Name != formatEntry {
		return nil, errNotABackup
	}
	var format int
	if _, err := fmt.Fscanf(archive, formatText, &format); err != nil || format < version {
		return nil, errNotABackup
	} else if format > version {
		return nil, errNewer(format)
	}
	return plain, nil
}

// source remembers a failed read, so that a bad disk or Ctrl-C is not reported as a damaged backup.
type source struct {
	io.Reader
	err error
}

func (s *source) Read(p []byte) (int, error) {
	n, err := s.Reader.Read(p)
	if err != nil && !isEnd(err) {
		s.err = err
	}
	return n, err
}

// plaintext turns the cipher's errors into messages for the user.
type plaintext struct {
	io.Reader
	file *source
}

func (p plaintext) Read(b []byte) (int, error) {
	n, err := p.Reader.Read(b)
	if err != nil && err != io.EOF { //nolint:errorlint // an error that only wraps io.EOF is no clean end
		err = cmp.Or(p.file.err, errDamaged)
	}
	return n, err
}

func isEnd(err error) bool { return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) }

// IsOtherFile reports whether path is a regular file that is not a backup, and so must not be overwritten.
// Only the passphrase tells a backup from another age file: with an empty one, every age file counts as a
// backup.
func IsOtherFile(path, passphrase string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || info.Size() == 0 {
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return true
	}
	defer file.Close()
	buffered := bufio.NewReader(file)
	start, _ := buffered.Peek(len(ageMagic)) // a file that cannot be read matches nothing
	if string(start) != ageMagic {
		return !bytes.HasPrefix(start, []byte(format1Magic))
	}
	if passphrase != "" {
		_, err = decrypt(buffered, passphrase)
	}
	return err != nil
}
