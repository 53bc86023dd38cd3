package tacnode

import (
	"testing"
	"time"
)

func TestParseObligation(t *testing.T) {
	checkParser(t, ParseObligation, map[string]Obligation{
		"Notify (Email)": NotifyEmail, "notify()": NotifyInbox, "notify": NotifyInbox, "NOTIFY( Opt out )": NotifyOptOut,
		"notify(webhook)": NotifyWebhook, "Consent()": "consent", "No_Reshare": "no-reshare",
		"retain(720h)": "retain(30d)", "Retain (1 w)": "retain(7d)", "agree(Legal/Terms (v2))": "agree(legal/terms (v2))",
	}, "", "pay(5)", "notify(sms)", "notify(email", "notify(email) now", "agree", "agree(../x)", "retain", "retain(0d)", "retain(30)", "consent(yes)")
	if o := Obligation("agree(terms (v2))"); o.Kind() != Agree || o.Argument() != "terms (v2)" {
		t.Errorf("got %q and %q", o.Kind(), o.Argument())
	}
}

func TestDurations(t *testing.T) {
	checkParser(t, ParseDuration, map[string]Duration{
		"90s": Duration(90 * time.Second), "30D": 30 * day, "1y 2w 3d": 382 * day, "1d12h": day + day/2, "100y": 36500 * day,
	}, "", "0", "0s", "-1h", "1d-1h", "30", "1.5d", "d", "1d1y", "101y", "100y1s", "100y5214w36500d", "99999999999d", "1 month")
	for length, want := range map[time.Duration]string{48 * time.Hour: "2d", 36 * time.Hour: "36h", 90 * time.Minute: "1h30m", 70 * time.Second: "1m10s"} {
		if got := Duration(length).String(); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func FuzzObligation(f *testing.F) {
	for _, seed := range []string{"Notify (Email)", "agree(Terms/)", "retain(1y2w3d4h)", "no reshare", "1h0m5s", "100y"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		checkStable(t, ParseObligation, text)
		if length, err := ParseDuration(text); err == nil {
			if back, err := ParseDuration(length.String()); err != nil || back != length || length <= 0 {
				t.Errorf("%q is read as %s, and that as %s, %v", text, length, back, err)
			}
		}
	})
}
