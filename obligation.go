package tacnode

import (
	"slices"
	"strconv"
	"strings"
	"time"
)

// Obligation is something that a grant brings with it, in canonical form:
// "notify(email)", "retain(30d)", "consent".
type Obligation string

// ObligationKind is an obligation without its argument.
type ObligationKind string

// The kinds of obligation.
const (
	Notify    ObligationKind = "notify"
	Agree     ObligationKind = "agree"
	Consent   ObligationKind = "consent"
	Retain    ObligationKind = "retain"
	NoReshare ObligationKind = "no-reshare"
)

// The ways to be notified.
const (
	NotifyInbox   Obligation = "notify(inbox)"
	NotifyEmail   Obligation = "notify(email)"
	NotifyWebhook Obligation = "notify(webhook)"
	NotifyOptOut  Obligation = "notify(opt-out)"
)

// ParseObligation reads an obligation as people write it: "Notify (Email)".
func ParseObligation(text string) (Obligation, error) {
	head, argument, hasArgument := strings.Cut(strings.TrimSpace(text), "(")
	argument, closed := strings.CutSuffix(argument, ")")
	if hasArgument && !closed {
		return "", invalidf("the obligation %.80q lacks its closing bracket", text)
	}
	argument = strings.TrimSpace(argument)
	word, err := parseWord("obligation", head)
	if err != nil {
		return "", err
	}
	switch kind := ObligationKind(word); kind {
	case Notify:
		return parseNotify(argument)
	case Agree:
		terms, err := ParseDataName(argument)
		if err != nil {
			return "", invalidf("agree needs the data name of the terms, as in agree(terms): %v", err)
		}
		return Obligation("agree(" + terms.Key() + ")"), nil
	case Retain:
		period, err := ParseDuration(argument)
		if err != nil {
			return "", invalidf("retain needs a time, as in retain(30d): %v", err)
		}
		return Obligation("retain(" + period.String() + ")"), nil
	case Consent, NoReshare:
		if argument != "" {
			return "", invalidf("%s takes no argument: write just %s", kind, kind)
		}
		return Obligation(kind), nil
	}
	return "", invalidf("unknown obligation %.80q: use notify(…), agree(…), consent, retain(…) or no-reshare", text)
}

func parseNotify(argument string) (Obligation, error) {
	if argument == "" {
		return NotifyInbox, nil
	}
	channel, err := parseWord("channel", argument)
	obligation := Obligation("notify(" + channel + ")")
	if err != nil || !slices.Contains([]Obligation{NotifyInbox, NotifyEmail, NotifyWebhook, NotifyOptOut}, obligation) {
		return "", invalidf("unknown obligation notify(%.40q): notify takes inbox, email, webhook or opt-out", argument)
	}
	return obligation, nil
}

// Kind returns the obligation without its argument.
func (o Obligation) Kind() ObligationKind {
	kind, _, _ := strings.Cut(string(o), "(")
	return ObligationKind(kind)
}

// Argument returns what stands between the brackets.
func (o Obligation) Argument() string {
	_, argument, _ := strings.Cut(string(o), "(")
	return strings.TrimSuffix(argument, ")")
}

// Agreement is what a requester agrees to in return for data.
type Agreement struct {
	Obligations []Obligation `json:"obligations"`
	// Terms is the text of the agree obligation's terms, if there is one.
	Terms []byte `json:"terms,omitempty"`
}

// Duration is a length of time that is written like "30d", "12h" or "1h30m".
type Duration time.Duration

const day = Duration(24 * time.Hour)

// ParseDuration reads a positive duration. To Go's units it adds d (days), w
// (weeks) and y (365 days).
func ParseDuration(text string) (Duration, error) {
	const longest = 100 * 365 * day
	compact := strings.ToLower(strings.Join(strings.Fields(text), ""))
	var total Duration
	for _, unit := range []struct {
		suffix string
		length Duration
	}{{"y", 365 * day}, {"w", 7 * day}, {"d", day}} {
		number, rest, found := strings.Cut(compact, unit.suffix)
		if count, err := strconv.ParseUint(number, 10, 16); found && err == nil && Duration(count) <= longest/unit.length {
			total, compact = total+Duration(count)*unit.length, rest
		}
	}
	var err error
	var rest time.Duration
	if compact != "" {
		rest, err = time.ParseDuration(compact)
	}
	if err != nil || rest < 0 || Duration(rest) > longest-total || total+Duration(rest) <= 0 {
		return 0, invalidf("%.40q is not a length of time such as 90s, 12h or 30d, of at most 100y", text)
	}
	return total + Duration(rest), nil
}

func (d Duration) String() string {
	if d != 0 && d%day == 0 {
		return strconv.FormatInt(int64(d/day), 10) + "d"
	}
	text := time.Duration(d).String()
	if strings.HasSuffix(text, "m0s") {
		text = strings.TrimSuffix(text, "0s")
	}
	if strings.HasSuffix(text, "h0m") {
		text = strings.TrimSuffix(text, "0m")
	}
	return text
}

// MarshalText writes the duration as String does.
func (d Duration) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText reads the duration as ParseDuration does.
func (d *Duration) UnmarshalText(text []byte) (err error) {
	*d, err = ParseDuration(string(text))
	return err
}
