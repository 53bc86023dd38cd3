package tacnode

// Reason says why a request was granted or refused. Only the owner learns it.
type Reason string

// The reasons, in the order in which they are tried.
const (
	ReasonOwner          Reason = "owner"           // the requester is the owner
	ReasonUnknownAction  Reason = "unknown-action"  // an action that the policy does not declare
	ReasonUnknownPurpose Reason = "unknown-purpose" // no purpose, or one that the policy does not know
	ReasonPurpose        Reason = "purpose"         // the data is not intended for that purpose
	ReasonNoRule         Reason = "no-rule"         // no allow rule serves a purpose
	ReasonNoPath         Reason = "no-path"         // no relationship within the depth
	ReasonTrust          Reason = "trust"           // a relationship, with too little trust
	ReasonDenied         Reason = "denied"          // a deny rule holds
	ReasonMissing        Reason = "missing"         // allowed, but there is no such data
	ReasonQuota          Reason = "quota"           // allowed to add, but there is no room
	ReasonBadDelivery    Reason = "bad-delivery"    // allowed to add, but what came broke the protocol
	ReasonObligations    Reason = "obligations"     // not agreed to, awaiting consent, or in conflict
	ReasonGranted        Reason = "granted"

	ReasonUndecided   Reason = "undecided"   // evidence that could change the outcome could not be had
	ReasonUnreachable Reason = "unreachable" // the owner did not answer
)

// Decision is an owner's answer to one request, with its grounds.
type Decision struct {
	// As and From name the requester and the owner as the owner knows them.
	As        Name      `json:"as"`
	From      Name      `json:"from"`
	Requester PeerID    `json:"requester,omitempty"`
	Data      DataName  `json:"data"`
	Purposes  []Purpose `json:"purposes,omitempty"`
	Granted   bool      `json:"granted"`
	Reason    Reason    `json:"reason"`
	// Action is empty for read.
	Action Action `json:"action,omitempty"`
	// Claim describes a requester who has no nickname.
	Claim *Claim `json:"claim,omitempty"`
	// Listing is set if the request was for the names at or below Data, which may then be empty.
	Listing bool `json:"listing,omitempty"`
	// Rule is the id of the rule that decided, if one did.
	Rule string `json:"rule,omitempty"`

	// Type, Depth, Trust and Path describe the relationship that decided, if one did.
	Type  EdgeType   `json:"type,omitempty"`
	Depth int        `json:"depth,omitempty"`
	Trust *PathTrust `json:"trust,omitempty"`
	Path  []Name     `json:"path,omitempty"`
	// Steps holds the trust of each edge of Path.
	Steps []Trust `json:"steps,omitempty"`
	// Condition is what the deciding rule asks of that relationship.
	Condition *Condition `json:"condition,omitempty"`

	Obligations []Obligation `json:"obligations"`
	// Intake is set for a grant of add.
	Intake Intake `json:"intake,omitzero"`
	// AwaitsConsent is set if the owner's yes is all that a grant lacks.
	AwaitsConsent bool `json:"awaits_consent,omitempty"`
	// Missing names the people whose edges were needed to decide, and could not be fetched.
	Missing []Gap `json:"missing,omitempty"`
	// Explanation says all this in a sentence.
	Explanation string `json:"explanation,omitempty"`
}

// Condition is a relationship that a rule asks for.
type Condition struct {
	// Of is the person from whom the relationship starts (the anchor), or "*" for anybody.
	Of    Name     `json:"of"`
	Type  EdgeType `json:"type"`
	Depth int      `json:"depth"`
	Trust Trust    `json:"trust"`
}

// Gap is someone whose list of edges was needed and could not be fetched.
type Gap struct {
	Person Name `json:"person"`
	// Behind is the owner's contact through whom that person is reached.
	Behind Name `json:"behind"`
}

// Audience is who may get a piece of data.
type Audience struct {
	// Granted has a decision for each person known to have access, or to need
	// only the owner's consent for it.
	Granted []Decision `json:"granted"`
	// Anyone is set if even a stranger may have access.
	Anyone bool `json:"anyone"`
	// Except has, if Anyone is set, a refusal for each person known to be kept out.
	Except []Decision `json:"except,omitempty"`
	// Complete is false if more people may have access than Granted names.
	Complete bool  `json:"complete"`
	Missing  []Gap `json:"missing,omitempty"`
}
