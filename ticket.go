package tacnode

import "time"

// Ticket is a way into a web site that an owner keeps behind their rules.
type Ticket struct {
	// Link is for a program. It works once, for whatever fetches it before Expires,
	// a chat program's preview included.
	Link string `json:"link"`
	// FormLink is the one to give a person. It shows a button that uses the same ticket.
	FormLink    string       `json:"form_link"`
	Expires     time.Time    `json:"expires"`
	Data        DataName     `json:"data"`
	Purposes    []Purpose    `json:"purposes"`
	Obligations []Obligation `json:"obligations"`
}

// Secret is what a ticket's link or a visitor's cookie holds.
type Secret string

// Pass is the session that a visitor gets for a ticket. It says who they are, and grants nothing by itself.
type Pass struct {
	Secret  Secret    `json:"secret"`
	Expires time.Time `json:"expires"`
	// URL is the page that the ticket was for.
	URL string `json:"url"`
}

// Visit is one request to an owner's web site.
type Visit struct {
	// Passes are the secrets from the browser's cookies, the newest first.
	Passes []Secret `json:"passes"`
	// Path is the URL's path as it was sent: neither decoded nor cleaned.
	Path string `json:"path"`
}
