package tacnode

import "time"

// InviteOptions are the terms of an invitation. The zero value will do.
type InviteOptions struct {
	// Name is the nickname for whoever joins. By default it is what they call themselves.
	Name Name `json:"name,omitempty"`
	// Expires is how long the code works: a day by default, and 30 days at most.
	Expires Duration `json:"expires,omitzero"`
}

// Invitation makes two nodes contacts, once. Whoever has the code can use it.
type Invitation struct {
	Code    string    `json:"code"`
	Expires time.Time `json:"expires"`
	// Warning is set if the code may not work from afar, and says what to do.
	Warning string `json:"warning,omitempty"`
}
