package inbox

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/text"
)

// A yes lasts long enough for a requester who was away to come back, or to
// resume a transfer. A no lasts longer, so that asking again is no way to nag.
const (
	yesHolds      = 7 * 24 * time.Hour
	noHolds       = 30 * 24 * time.Hour
	questionWaits = 30 * 24 * time.Hour
)

// Consent is the owner's answer for one requester, action, piece of data and set of purposes.
type Consent string

// The states of consent.
const (
	Awaited Consent = "awaited"
	Given   Consent = "given"
	Refused Consent = "refused"
)

type verdict struct {
	Consent Consent   `json:"consent"`
	Until   time.Time `json:"until"`
	// Below is set if the question was about all that is below the name too.
	Below bool `json:"below,omitempty"`
	// The first release kept none of the rest. Purposes is sorted.
	Entry    tacnode.NoticeID  `json:"entry,omitempty"`
	Data     tacnode.DataName  `json:"data,omitempty"`
	Purposes []tacnode.Purpose `json:"purposes,omitempty"`
	Claim    *tacnode.Claim    `json:"claim,omitempty"`
	Since    time.Time         `json:"since,omitzero"`
	Action   tacnode.Action    `json:"action,omitempty"`
}

// Both tables are keyed by consentKey.
const (
	questions tables.Table[tacnode.Notice] = "/inbox/questions"
	verdicts  tables.Table[verdict]        = "/inbox/verdicts"
)

func consentKey(requester tacnode.PeerID, action tacnode.Action, data tacnode.DataName, purposes []tacnode.Purpose) string {
	set := slices.Compact(slices.Sorted(slices.Values(purposes)))
	// Read adds nothing, so that answers from before there were actions keep their keys.
	return fmt.Sprintf("%s/%x", requester, sha256.Sum256(fmt.Appendf(nil, "%q %q%s", data.Key(), set, action.OmitRead())))
}

// ConsentTo returns the owner's answer to a request.
func ConsentTo(tx *tables.Tx, d tacnode.Decision, now time.Time) (Consent, error) {
	answer, found, err := verdicts.Get(tx, consentKey(d.Requester, d.Action, d.Data, d.Purposes))
	if !found || !now.Before(answer.Until) {
		return Awaited, err
	}
	return answer.Consent, nil
}

// ConsentBelow returns the owner's answer for all that is below the data's name.
func ConsentBelow(tx *tables.Tx, d tacnode.Decision, now time.Time) (Consent, error) {
	answer, found, err := verdicts.Get(tx, consentKey(d.Requester, d.Action, d.Data, d.Purposes))
	if !found || !now.Before(answer.Until) || !answer.Below {
		return Awaited, err
	}
	return answer.Consent, nil
}

// Ask adds a request for consent to the inbox: for the data itself, or for all that is in
// some parts of it. It returns nil if the request has been asked or answered already, or if
// there is no room for it now.
func Ask(tx *tables.Tx, d tacnode.Decision, known bool, now time.Time, parts ...tacnode.DataName) (*tacnode.Notice, error) {
	if open, err := awaitsAnswer(tx, d, now, parts); err != nil || !open {
		return nil, err
	}
	key := consentKey(d.Requester, d.Action, d.Data, d.Purposes)
	waiting, err := questions.IDs(tx)
	if err != nil || slices.Contains(waiting, key) {
		return nil, err
	}
	own := 0
	for _, other := range waiting {
		if strings.HasPrefix(other, string(d.Requester)+"/") {
			own++
		}
	}
	if own >= limits.ConsentsPerPeer || len(waiting) >= limits.Consents || !known && len(waiting) >= limits.StrangerConsents {
		return nil, nil
	}
	verb := "asks for your consent to " + d.Action.Verb()
	if d.Listing = len(parts) > 0; d.Listing {
		verb = "asks for your consent to list and get all of"
	}
	if len(parts) == 1 && parts[0].Key() == d.Data.Key() {
		parts = nil
	} else if d.Listing {
		quoted := make([]string, len(parts))
		for i, part := range parts {
			quoted[i] = strconv.Quote(string(part))
		}
		verb += " " + text.Join(quoted, "and") + " in"
	}
	notice, err := newNotice(tx, tacnode.NoticeConsent, d, verb, now, !known)
	if err != nil {
		return nil, err
	}
	notice.Parts, notice.Answers = parts, []tacnode.Answer{tacnode.AnswerYes, tacnode.AnswerNo, tacnode.AnswerOptOut, tacnode.AnswerDismiss}
	return &notice, questions.Put(tx, key, notice)
}

func awaitsAnswer(tx *tables.Tx, d tacnode.Decision, now time.Time, parts []tacnode.DataName) (bool, error) {
	if len(parts) == 0 {
		answer, err := ConsentTo(tx, d, now)
		return answer == Awaited, err
	}
	for _, d.Data = range parts {
		if answer, err := ConsentBelow(tx, d, now); err != nil || answer != Awaited {
			return false, err
		}
	}
	return true, nil
}

// remember keeps the owner's answer for all that a question names.
func remember(tx *tables.Tx, question tacnode.Notice, answer Consent, now time.Time, length time.Duration) error {
	if len(question.Parts) == 0 {
		question.Parts = []tacnode.DataName{question.Data}
	}
	for _, part := range question.Parts {
		v := verdict{answer, now.Add(length), question.Listing, question.ID, part, slices.Sorted(slices.Values(question.Purposes)), question.Claim, now, question.Action}
		if err := verdicts.Put(tx, consentKey(question.Requester, question.Action, part, question.Purposes), v); err != nil {
			return err
		}
	}
	return prolongRefusals(tx, question.Requester, now)
}

// Allow takes a request for consent out of the inbox, with a yes that holds for the given length.
func Allow(tx *tables.Tx, id tacnode.NoticeID, length tacnode.Duration, now time.Time) error {
	question, err := Find(tx, id, tacnode.AnswerYes)
	if err != nil {
		return err
	} else if question.Kind != tacnode.NoticeConsent {
		return tacnode.Errorf(tacnode.ErrInvalid, "entry %s is no request for consent, so a yes to it has no end: give no length of time", id)
	}
	questions.Delete(tx, consentKey(question.Requester, question.Action, question.Data, question.Purposes))
	return remember(tx, question, Given, now, time.Duration(length))
}

// Waiting returns how many requests wait for consent.
func Waiting(tx *tables.Tx) (int, error) {
	waiting, err := questions.IDs(tx)
	return len(waiting), err
}

// Prune forgets the answers that no longer hold, and the questions that nobody answered.
func Prune(tx *tables.Tx, now time.Time) error {
	waiting, err := questions.All(tx)
	if err != nil {
		return err
	}
	for _, notice := range waiting {
		if now.Sub(notice.Time) >= questionWaits {
			questions.Delete(tx, consentKey(notice.Requester, notice.Action, notice.Data, notice.Purposes))
		}
	}
	keys, err := verdicts.IDs(tx)
	for _, key := range keys {
		if answer, _, err := verdicts.Get(tx, key); err != nil {
			return err
		} else if !now.Before(answer.Until) {
			verdicts.Delete(tx, key)
		}
	}
	return err
}
