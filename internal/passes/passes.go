// Package passes keeps the tickets that an owner has given out, and the passes
// that they became. Only hashes of their secrets are stored.
package passes

import (
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/tables"
)

// Grant is what a visitor asked for, agreed to and showed.
type Grant struct {
	Visitor     tacnode.PeerID       `json:"visitor"`
	Data        tacnode.DataName     `json:"data"`
	Purposes    []tacnode.Purpose    `json:"purposes"`
	Obligations []tacnode.Obligation `json:"obligations"`
	// Terms is the hash of those agreed to.
	Terms []byte `json:"terms,omitempty"`
	// Evidence is the signed edges and addresses that the grant rested on, as a pb.Show.
	Evidence []byte `json:"evidence,omitempty"`
}

// A secret is KIND-VISITOR-EXPIRY-RANDOM, and its row's id has the same parts with
// the last one hashed. So rows are counted and pruned without being read.
const table tables.Table[Grant] = "/passes"

const (
	ticketKind = "t"
	passKind   = "p"
)

var wellFormed = regexp.MustCompile(`^[tp]-[0-9a-f]{24}-[0-9]{1,12}-[A-Z2-7]{26,52}$`)

// ErrFull says that there is no room for a ticket now.
var ErrFull = errors.New("too many visitors hold tickets")

// WellFormed reports whether a secret has the form of one made here.
func WellFormed(secret tacnode.Secret) bool { return wellFormed.MatchString(string(secret)) }

// row is a parsed id.
type row struct {
	id, kind, visitor string
	expires           int64
}

func parseRow(id string) row {
	r := row{id: id}
	if parts := strings.Split(id, "-"); len(parts) == 4 {
		r.kind, r.visitor = parts[0], parts[1]
		r.expires, _ = strconv.ParseInt(parts[2], 10, 64) // what cannot be read has expired
	}
	return r
}

func rowOf(secret tacnode.Secret) row {
	head := secret[:strings.LastIndexByte(string(secret), '-')]
	return parseRow(fmt.Sprintf("%s-%x", head, sha256.Sum256([]byte(secret))))
}

func newSecret(kind string, visitor tacnode.PeerID, expires time.Time) tacnode.Secret {
	return tacnode.Secret(fmt.Sprintf("%s-%s-%d-%s", kind, tagOf(visitor), expires.Unix(), rand.Text()))
}

func tagOf(visitor tacnode.PeerID) string {
	sum := sha256.Sum256([]byte(visitor))
	return hex.EncodeToString(sum[:12])
}

// End deletes a visitor's tickets and passes.
func End(tx *tables.Tx, visitor tacnode.PeerID) error {
	ids, err := table.IDs(tx)
	tag := tagOf(visitor)
	for _, id := range ids {
		if parseRow(id).visitor == tag {
			table.Delete(tx, id)
		}
	}
	return err
}

// Issue stores a ticket, and drops all that has expired.
func Issue(tx *tables.Tx, grant Grant, known bool, now time.Time) (tacnode.Secret, error) {
	secret := newSecret(ticketKind, grant.Visitor, now.Add(limits.TicketLife))
	issued := rowOf(secret)
	ids, err := table.IDs(tx)
	if err != nil {
		return "", err
	}
	var own []row
	others := 0
	for _, id := range ids {
		switch r := parseRow(id); {
		case r.expires <= now.Unix():
			table.Delete(tx, id)
		case r.visitor == issued.visitor:
			own = append(own, r)
		default:
			others++
		}
	}
	if len(own) >= limits.PassesPerVisitor {
		table.Delete(tx, slices.MinFunc(own, func(a, b row) int { return cmp.Compare(a.made(), b.made()) }).id)
	} else if kept := others + len(own); kept >= limits.Passes || !known && kept >= limits.StrangerPasses {
		return "", ErrFull
	}
	return secret, table.Put(tx, issued.id, grant)
}

func (r row) made() int64 {
	if r.kind == ticketKind {
		return r.expires - int64(limits.TicketLife.Seconds())
	}
	return r.expires - int64(limits.PassLife.Seconds())
}

// Redeem uses a ticket up, and returns the pass that takes its place.
func Redeem(tx *tables.Tx, ticket tacnode.Secret, now time.Time) (tacnode.Pass, Grant, error) {
	grant, found, err := find(tx, ticketKind, ticket, now)
	if err != nil {
		return tacnode.Pass{}, Grant{}, err
	} else if !found {
		return tacnode.Pass{}, Grant{}, tacnode.Errorf(tacnode.ErrNotFound,
			"this link has been used, or is more than %s old: get another with `tacnode ticket`", tacnode.Duration(limits.TicketLife))
	}
	table.Delete(tx, rowOf(ticket).id)
	pass := tacnode.Pass{Expires: now.Add(limits.PassLife).Truncate(time.Second).UTC()}
	pass.Secret = newSecret(passKind, grant.Visitor, pass.Expires)
	return pass, grant, table.Put(tx, rowOf(pass.Secret).id, grant)
}

// Find returns the grant behind a pass that has not expired.
func Find(tx *tables.Tx, pass tacnode.Secret, now time.Time) (grant Grant, found bool, err error) {
	return find(tx, passKind, pass, now)
}

func find(tx *tables.Tx, kind string, secret tacnode.Secret, now time.Time) (grant Grant, found bool, err error) {
	if !WellFormed(secret) {
		return grant, false, nil
	}
	r := rowOf(secret)
	if r.kind != kind || r.expires <= now.Unix() {
		return grant, false, nil
	}
	return table.Get(tx, r.id)
}
