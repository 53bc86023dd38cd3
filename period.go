package tacnode

import (
	"strings"
	"time"
)

// Period is the time in which a rule is in force: from its first instant, up to but not
// including Until. An end that is zero is open, so the zero value is all time.
type Period struct {
	From  time.Time `json:"from,omitzero"`
	Until time.Time `json:"until,omitzero"`
}

// ParseWhen reads a date, a time with or without a zone, or a length such as 7d. A date
// is the whole of that day in the zone; anything else is one instant, with From equal to
// Until. A length counts from now, and is an error if now is zero.
func ParseWhen(text string, now time.Time, zone *time.Location) (Period, error) {
	text = strings.TrimSpace(text)
	if length, err := ParseDuration(text); err == nil {
		if now.IsZero() {
			return Period{}, invalidf("%.40q is a length, which would start anew whenever it is read: write a date such as 2030-12-31", text)
		}
		precision := time.Second
		if time.Duration(length) < time.Minute {
			precision = time.Millisecond
		}
		at := now.Add(time.Duration(length)).Truncate(precision).In(zone)
		return Period{at, at}, nil
	}
	when, ok := parseCalendar(strings.Replace(strings.ToUpper(text), " ", "T", 1), zone)
	if !ok {
		length := ", or a length such as 7d"
		if now.IsZero() {
			length = ""
		}
		return Period{}, invalidf("%.40q is not a date or a time: write it like 2030-12-31, 2030-12-31T18:00 or 2030-12-31T18:00:00+01:00%s", text, length)
	}
	// The year 1 would be taken for an open end, and JSON has no year 10000.
	if year := when.From.Year(); year < 1970 || year > 9998 {
		return Period{}, invalidf("%.40q is not in the years 1970 to 9998: for no limit, leave it out", text)
	}
	return when, nil
}

func parseCalendar(text string, zone *time.Location) (Period, bool) {
	if day, err := time.Parse(time.DateOnly, text); err == nil {
		return Period{firstShowing(day, zone), firstShowing(day.AddDate(0, 0, 1), zone)}, true
	}
	for _, layout := range []string{"2006-01-02T15:04:05", "2006-01-02T15:04"} {
		if at, err := time.Parse(layout+"Z07:00", text); err == nil {
			_, offset := at.Zone()
			return Period{at, at}, max(offset, -offset) < 24*60*60
		}
		if wall, err := time.Parse(layout, text); err == nil {
			at := firstShowing(wall, zone)
			return Period{at, at}, true
		}
	}
	return Period{}, false
}

// firstShowing returns when a zone's clocks first reach a reading, which is given as UTC.
// Around a change to or from summer time they skip some readings, and show others twice.
func firstShowing(wall time.Time, zone *time.Location) time.Time {
	for at := wall.Add(-24 * time.Hour).In(zone); ; {
		_, offset := at.Zone()
		_, end := at.ZoneBounds()
		switch reached := wall.Add(-time.Duration(offset) * time.Second).In(zone); {
		case reached.Before(at):
			return at
		case end.IsZero() || reached.Before(end) || !end.After(at):
			return reached
		}
		at = end
	}
}

// ParsePeriod reads both ends as [ParseWhen] does. An empty text leaves its end open, and
// the day of until is part of the period.
func ParsePeriod(from, until string, now time.Time, zone *time.Location) (Period, error) {
	var first, last Period
	var err error
	if from != "" {
		if first, err = ParseWhen(from, now, zone); err != nil {
			return Period{}, invalidf("from: %v", err)
		}
	}
	if until != "" {
		if last, err = ParseWhen(until, now, zone); err != nil {
			return Period{}, invalidf("until: %v", err)
		}
	}
	period := Period{first.From, last.Until}
	if period.Empty() {
		return Period{}, invalidf("from (%s) is not before until (%s), so the rule would never be in force: correct one of them", from, until)
	}
	return period, nil
}

// IsZero reports whether both ends are open.
func (p Period) IsZero() bool { return p.From.IsZero() && p.Until.IsZero() }

// Empty reports whether the period has no instant.
func (p Period) Empty() bool { return !p.Until.IsZero() && !p.From.Before(p.Until) }

// Equal reports whether two periods have the same instants as their ends.
func (p Period) Equal(other Period) bool {
	return p.From.Equal(other.From) && p.Until.Equal(other.Until)
}

// Contains reports whether t is in the period.
func (p Period) Contains(t time.Time) bool { return !t.Before(p.From) && !p.Ended(t) }

// Ended reports whether the period is over at t.
func (p Period) Ended(t time.Time) bool { return !p.Until.IsZero() && !t.Before(p.Until) }

// String is for people: "from 2030-12-01 00:00 UTC until 2031-01-01 00:00 UTC", in local time.
// It is empty for all time.
func (p Period) String() string {
	var words []string
	if !p.From.IsZero() {
		words = append(words, "from", FormatTime(p.From))
	}
	if !p.Until.IsZero() {
		words = append(words, "until", FormatTime(p.Until))
	}
	return strings.Join(words, " ")
}

// FormatTime writes an end of a period for people, in local time.
func FormatTime(t time.Time) string {
	if t = t.Local(); t.Second() != 0 {
		return t.Format("2006-01-02 15:04:05 MST")
	}
	return t.Format("2006-01-02 15:04 MST")
}
