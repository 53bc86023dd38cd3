package api

import "github.com/tacnode/tacnode"

// None is the body of a request or an answer that has nothing to say.
type None struct{}

// Person names a contact or a peer.
type Person struct {
	Name tacnode.Name `json:"name"`
}

// NewContact is a nickname, with a multiaddr or a bare peer id.
type NewContact struct {
	Name    tacnode.Name `json:"name"`
	Address string       `json:"address"`
}

// EdgeEnd names an edge by its type and its other end.
type EdgeEnd struct {
	Name tacnode.Name     `json:"name"`
	Type tacnode.EdgeType `json:"type,omitempty"`
}

// Data names a resource or a folder.
type Data struct {
	Data tacnode.DataName `json:"data,omitempty"`
}

// Use is a data name and the purposes that it is wanted for.
type Use struct {
	Data     tacnode.DataName  `json:"data"`
	Purposes []tacnode.Purpose `json:"purposes,omitempty"`
}

// Purposes are what data is wanted for. None stands for any.
type Purposes struct {
	Purposes []tacnode.Purpose `json:"purposes,omitempty"`
}

// Question is a Use and a person: the requester in a check, or the owner in a listing.
type Question struct {
	Name tacnode.Name `json:"name"`
	Use
}

// ActionQuestion is a Question about an action. Without one it is about read.
type ActionQuestion struct {
	Question
	Action tacnode.Action `json:"action,omitempty"`
}

// ActionUse is a Use and an action. Without one it is about read.
type ActionUse struct {
	Use
	Action tacnode.Action `json:"action,omitempty"`
}

// PolicyText is a policy as its owner wrote it.
type PolicyText struct {
	Source string `json:"source"`
}

// Reply answers a notice in the inbox.
type Reply struct {
	ID     tacnode.NoticeID `json:"id"`
	Answer tacnode.Answer   `json:"answer"`
}

// Consent is a yes to a request in the inbox, and how long it holds.
type Consent struct {
	ID  tacnode.NoticeID `json:"id"`
	For tacnode.Duration `json:"for"`
}

// ReceiptRef names a receipt, and may name one file of a folder's.
type ReceiptRef struct {
	ID   tacnode.ReceiptID `json:"id"`
	Data tacnode.DataName  `json:"data,omitempty"`
}

// Complaint says how a requester broke the terms of a receipt.
type Complaint struct {
	ID   tacnode.ReceiptID `json:"id"`
	Note string            `json:"note"`
}

// Passphrase protects a backup.
type Passphrase struct {
	Passphrase string `json:"passphrase"`
}
