package tacnode

import (
	"errors"
	"strings"
	"testing"
	"time"
	_ "time/tzdata" // for machines without zone files
)

func TestParseWhen(t *testing.T) {
	now := time.Date(2030, 1, 1, 12, 0, 0, 123_456_789, time.UTC)
	for _, c := range []struct{ zone, text, from, until string }{
		{"Europe/Berlin", "2030-12-31", "2030-12-30T23:00:00Z", "2030-12-31T23:00:00Z"},
		{"Europe/Berlin", "2030-03-31", "2030-03-30T23:00:00Z", "2030-03-31T22:00:00Z"},
		{"Europe/Berlin", "2444-12-31", "2444-12-30T23:00:00Z", "2444-12-31T23:00:00Z"},
		{"Europe/Berlin", " 2030-07-01 18:30 ", "2030-07-01T16:30:00Z", ""},
		{"Europe/Berlin", "2030-07-01t18:30:15z", "2030-07-01T18:30:15Z", ""},
		{"Europe/Berlin", "2030-07-01T18:30:15.25-05:00", "2030-07-01T23:30:15.25Z", ""},
		{"Europe/Berlin", "2030-03-31T02:30", "2030-03-31T01:00:00Z", ""},                   // skipped
		{"Europe/Berlin", "2030-10-27T02:30", "2030-10-27T00:30:00Z", ""},                   // shown twice
		{"America/Sao_Paulo", "2018-11-03", "2018-11-03T03:00:00Z", "2018-11-04T03:00:00Z"}, // no midnight ends it
		{"UTC", "7d", "2030-01-08T12:00:00Z", ""},
		{"UTC", "2s", "2030-01-01T12:00:02.123Z", ""},
	} {
		zone, err := time.LoadLocation(c.zone)
		if err != nil {
			t.Fatal(err)
		}
		if c.until == "" {
			c.until = c.from
		}
		when, err := ParseWhen(c.text, now, zone)
		if from, until := when.From.UTC().Format(time.RFC3339Nano), when.Until.UTC().Format(time.RFC3339Nano); err != nil || from != c.from || until != c.until {
			t.Errorf("%q in %s: %s to %s, %v; want %s to %s", c.text, c.zone, from, until, err, c.from, c.until)
		}
	}
	for _, text := range []string{"", "tomorrow", "7", "-7d", "0s", "31.12.2030", "2030-02-30", "2030-12-31T25:00", "2030-12-31T10:00+24:30", "0001-01-01T00:00:00Z", "9999-12-31"} {
		if when, err := ParseWhen(text, now, time.UTC); !errors.Is(err, ErrInvalid) {
			t.Errorf("%q is read as %v, %v", text, when, err)
		}
	}
}

func TestParsePeriod(t *testing.T) {
	day, err := ParsePeriod("2030-05-05", "2030-05-05", time.Time{}, time.UTC)
	start := time.Date(2030, 5, 5, 0, 0, 0, 0, time.UTC)
	if err != nil || day.Contains(start.Add(-1)) || !day.Contains(start) || !day.Contains(start.Add(24*time.Hour-1)) || day.Contains(start.Add(24*time.Hour)) {
		t.Errorf("one day is read as %v, %v", day, err)
	}
	for _, c := range [][3]string{
		{"2030-05-06", "2030-05-05", "is not before"}, {"", "7d", "until: \"7d\" is a length"}, {"soon", "", "from: \"soon\" is not a date"},
	} {
		if _, err := ParsePeriod(c[0], c[1], time.Time{}, time.UTC); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("from %q until %q: %v", c[0], c[1], err)
		}
	}
}
