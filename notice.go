package tacnode

import "time"

// NoticeID names an entry of the inbox. It is a short number, never used twice.
type NoticeID string

// NoticeKind says why an entry is in the inbox.
type NoticeKind string

// The kinds of notice.
const (
	NoticeAccess  NoticeKind = "access"  // someone got data under a notify obligation
	NoticeConsent NoticeKind = "consent" // someone waits for a yes or a no
	// NoticeHeld: files of a folder in place have turned up where more people could get them,
	// and wait for a yes. It has no requester.
	NoticeHeld NoticeKind = "held"
	// NoticeNews: a followed folder has changed. NoticeTerms: a part of it waits for a yes to the
	// notice's Agreement. For both, Person is the folder's owner, and there is no requester.
	NoticeNews  NoticeKind = "news"
	NoticeTerms NoticeKind = "terms"
	// NoticeLogFull: grants to strangers have used up their room in the log. It names nobody and no data.
	NoticeLogFull NoticeKind = "log-full"
	// NoticeDelivery: files that someone has sent wait for a yes or a no. Without Waiting, they are gone, and the text says why.
	NoticeDelivery NoticeKind = "delivery"
)

// Notice is an entry of an owner's inbox.
type Notice struct {
	ID   NoticeID   `json:"id"`
	Kind NoticeKind `json:"kind"`
	Time time.Time  `json:"time"`
	// Person is the requester as the owner knows them.
	Person    Name      `json:"person"`
	Requester PeerID    `json:"requester"`
	Data      DataName  `json:"data"`
	Purposes  []Purpose `json:"purposes"`
	Receipt   ReceiptID `json:"receipt,omitempty"`
	// Action is empty for read.
	Action Action `json:"action,omitempty"`
	// Waiting is set while the files of a delivery wait for an answer.
	Waiting *Waiting `json:"waiting,omitempty"`
	// Claim describes a Person who has no nickname.
	Claim *Claim `json:"claim,omitempty"`
	// Files and Size say how much the grant of a folder covered, or a delivery has. Empty folders do not count.
	Files int   `json:"files,omitempty"`
	Size  int64 `json:"size,omitempty"`
	// Listing is set if a listing or a request for a folder asks for the consent. The answer
	// then covers all that is below Data, or below each of Parts if there are any.
	Listing   bool       `json:"listing,omitempty"`
	Parts     []DataName `json:"parts,omitempty"`
	Agreement Agreement  `json:"agreement,omitzero"`
	// Answers are those that the entry takes.
	Answers []Answer `json:"answers"`
	// Text says all this in a sentence.
	Text string `json:"text"`
}

// Answer is what an owner does with a notice. Each takes it out of the inbox.
type Answer string

// The answers.
const (
	AnswerYes     Answer = "yes"     // give consent
	AnswerNo      Answer = "no"      // refuse consent
	AnswerOptOut  Answer = "opt-out" // bar that requester from that data
	AnswerDismiss Answer = "dismiss" // nothing more
)

// StandingAnswer is a yes or a no to a request for consent, while it holds.
type StandingAnswer struct {
	// ID is that of the entry that was answered.
	ID     NoticeID `json:"id"`
	Answer Answer   `json:"answer"`
	// Person is the requester as the owner knows them.
	Person    Name   `json:"person"`
	Requester PeerID `json:"requester"`
	Claim     *Claim `json:"claim,omitempty"`
	// Data and Purposes are empty for an answer given with the first release, which did not keep them.
	Data     []DataName `json:"data"`
	Purposes []Purpose  `json:"purposes"`
	// Action is empty for read. An answer holds for that action alone.
	Action Action `json:"action,omitempty"`
	// Below is set if the answer covers all that is below Data too.
	Below bool      `json:"below,omitempty"`
	Until time.Time `json:"until"`
}

// Undo takes back the answer to an entry of the inbox.
type Undo struct {
	ID     NoticeID `json:"id"`
	DryRun bool     `json:"dry_run,omitempty"`
}

// Undone is an answer that was taken back.
type Undone struct {
	StandingAnswer
	// Remaining holds each other yes to that person that may cover some of the same data.
	Remaining []StandingAnswer `json:"remaining"`
}
