package delivery

import (
	"bufio"
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/encoding/protodelim"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/mirror"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/proofs"
)

// list is the files of a delivery, with names below its folder. It is the same on the wire and on the
// owner's disk: the secret, whose first byte is its version, and a message for each file.
type list struct {
	secret []byte
	files  []tacnode.Resource
	// id is the delivery's, if the list was read from the disk.
	id string
}

// below returns the files with their names in a folder.
func (l *list) below(folder tacnode.DataName) []tacnode.Resource {
	files := slices.Clone(l.files)
	for i := range files {
		files[i].Name = folder + "/" + files[i].Name
	}
	return files
}

// describe returns what a request signs for the list. It refuses one that no owner takes.
func (l *list) describe(folder tacnode.DataName) (proofs.Sent, error) {
	room, err := roomOf(folder, l.files)
	if err != nil {
		return proofs.Sent{}, err
	}
	sent, err := proofs.DescribeSent(folder, l.secret, l.below(folder))
	sent.Room = room
	return sent, err
}

func invalidf(format string, args ...any) error {
	return tacnode.Errorf(tacnode.ErrInvalid, format, args...)
}

var errTooMany = invalidf("one delivery has at most %d files and folders, with %d MiB of names: send them in parts", limits.DeliveryEntries, limits.DeliveryNameBytes>>20)

// roomOf checks the names, and returns what the files and the folders that they lie in count for.
func roomOf(folder tacnode.DataName, files []tacnode.Resource) (room int64, _ error) {
	// seen has, by key, the spelling of each folder that holds something, and "" for all else.
	seen, names, anyFile := make(map[string]tacnode.DataName, len(files)), 0, false
	for _, file := range files {
		if err := checkName(folder, file.Name); err != nil {
			return 0, err
		}
		for end, letter := range file.Name + "/" {
			if letter != '/' {
				continue
			}
			part, last := file.Name[:end], end == len(file.Name)
			key := part.Key()
			if spelled, found := seen[key]; found && (last || spelled != part) {
				return 0, invalidf("%q is there twice, and names ignore case: rename one", part)
			} else if !found && last {
				seen[key] = ""
			} else if !found {
				seen[key], room = part, room+limits.EntryRoom
			}
		}
		if names += len(file.Name); len(seen) > limits.DeliveryEntries || names > limits.DeliveryNameBytes {
			return 0, errTooMany
		} else if file.Size < 0 || file.Size > math.MaxInt64/2-room {
			return 0, invalidf("the size of %q is out of range", file.Name)
		}
		room, anyFile = room+max(file.Size, limits.EntryRoom), anyFile || !file.EmptyFolder
	}
	if !anyFile {
		return 0, invalidf("there are no files to send")
	}
	return room, nil
}

// checkName refuses a name that could lead anywhere but to a plain, visible file in the subfolder, on any file system.
func checkName(folder, name tacnode.DataName) error {
	if parsed, err := tacnode.ParseDataName(string(name)); err != nil {
		return err
	} else if parsed != name {
		return invalidf("the name %q is not in its plain form", name)
	} else if _, err := tacnode.ParseDataName(string(folder) + "/" + sampleSubfolder + "/" + string(name)); err != nil {
		return invalidf("the name %.40q… is too long for that folder: shorten it", name)
	}
	for part := range strings.SplitSeq(string(name), "/") {
		if mirror.IsConcealed(part) || mirror.Portable(part, 1) != part {
			return invalidf("the name %q is hidden, or not safe on every file system: rename it", name)
		}
	}
	return nil
}

func (l *list) encode() []byte {
	out := bytes.NewBuffer(slices.Clone(l.secret))
	for _, file := range l.files {
		message := &pb.File{Name: string(file.Name), Size: file.Size, EmptyFolder: file.EmptyFolder}
		message.Sha256, _ = hex.DecodeString(string(file.SHA256)) // describe has checked it
		if !file.Modified.IsZero() {
			message.ModifiedSeconds, message.ModifiedNanoseconds = file.Modified.Unix(), uint32(file.Modified.Nanosecond())
		}
		_, _ = protodelim.MarshalTo(out, message) // a checked name always encodes
	}
	return out.Bytes()
}

// readList takes memory only as the files arrive. A time after latest is dropped, and so is any run bit.
func readList(in *bufio.Reader, entries int, latest time.Time) (*list, error) {
	const mostBytes = 2 << 10
	l := &list{secret: make([]byte, proofs.SecretBytes)}
	if _, err := io.ReadFull(in, l.secret); err != nil {
		return nil, err
	}
	var m pb.File
	for names := 0; len(l.files) < entries; {
		err := protodelim.UnmarshalOptions{MaxSize: mostBytes}.UnmarshalFrom(in, &m)
		if _, tooLarge := errors.AsType[*protodelim.SizeTooLargeError](err); tooLarge || len(m.GetSha256()) > proofs.SecretBytes {
			return nil, invalidf("an entry of the list is too long")
		} else if err != nil {
			return nil, err
		} else if names += len(m.GetName()); names > limits.DeliveryNameBytes {
			return nil, errTooMany
		}
		file := tacnode.Resource{Name: tacnode.DataName(m.GetName()), Size: m.GetSize(), SHA256: tacnode.Hash(hex.EncodeToString(m.GetSha256())), EmptyFolder: m.GetEmptyFolder()}
		if seconds := m.GetModifiedSeconds(); seconds > 0 && seconds <= latest.Unix() {
			file.Modified = time.Unix(seconds, int64(m.GetModifiedNanoseconds())).UTC()
		}
		l.files = append(l.files, file)
	}
	return l, nil
}

// listOf returns the list of a whole delivery.
func (s *Deliveries) listOf(r record) (*list, error) {
	s.mu.Lock()
	l := s.shown
	s.mu.Unlock()
	if l != nil && l.id == r.ID {
		return l, nil
	}
	file, err := os.Open(s.Dir.Path(r.ID + listSuffix))
	if err != nil {
		return nil, damaged(r, err)
	}
	defer file.Close()
	if l, err = readList(bufio.NewReader(file), r.Sent.Entries, r.Time.Add(limits.Skew)); err != nil {
		return nil, damaged(r, err)
	} else if _, err := roomOf("-", l.files); err != nil {
		return nil, damaged(r, err)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	l.id, s.shown = r.ID, l
	return l, nil
}

func damaged(r record, cause error) error {
	return tacnode.Errorf(tacnode.ErrCorrupt, "the files of entry %s are damaged (%v): say no to it, and ask for them again", r.Notice, cause)
}

// sample names the first few files in a sentence.
func (l *list) sample() string {
	const most = 3
	var names []string
	for _, file := range l.files[:min(len(l.files), most)] {
		names = append(names, fmt.Sprintf("%.60q", file.Name))
	}
	if len(l.files) > most {
		return "Among them: " + strings.Join(names, ", ") + "."
	}
	return "That is: " + strings.Join(names, ", ") + "."
}
