package main

import (
	"context"
	"regexp"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/tacnode/tacnode"
)

// listShared prints what the people around the user offer, and who could not say.
func (a *app) listShared(ctx context.Context, purposes []tacnode.Purpose) error {
	shared, err := a.node().Shared(ctx, purposes...)
	if err != nil {
		return err
	} else if a.json {
		return a.printJSON(shared)
	}
	rows := table[tacnode.SharedItem]{header: "OWNER\tDATA\tFILES\tSIZE\tLAST CHANGE\tPURPOSES\tOBLIGATIONS", row: sharedRow}
	switch {
	case shared.Asked == 0:
		rows.empty = "There is nobody to ask yet. Meet someone with: tacnode invite"
	case len(shared.MayAdd) > 0:
		rows.empty = "Nobody who answered offers you anything to get."
	case len(purposes) > 0:
		rows.empty = "Nobody who answered offers you anything for " + joined(purposes) + ". Leave out --purpose to see what there is."
	default:
		rows.empty = "Nobody who answered offers you anything."
	}
	if err := rows.print(a, shared.Items); err != nil {
		return err
	}
	for _, place := range shared.MayAdd {
		a.showPlace(nearbyName(place.NearbyOwner), place.Place)
	}
	for _, missing := range shared.Missing {
		if missing.Reached {
			a.notef("%s may offer more, but could not decide on or list it all now.", nearbyName(missing.NearbyOwner))
		} else {
			a.notef("%s could not be reached.", nearbyName(missing.NearbyOwner))
		}
	}
	if shared.NotAsked > 0 {
		a.notef("There was no time or room to ask %d more. To ask one: tacnode ls OWNER", shared.NotAsked)
	}
	a.suggestGet(shared.Items)
	return nil
}

func nearbyName(o tacnode.NearbyOwner) string {
	if o.Nickname != "" {
		return string(o.Nickname)
	}
	return withID(o.Claim, o.Owner)
}

func sharedRow(item tacnode.SharedItem) []string {
	files, size := humanize.Comma(item.Files), byteSize(item.Size)
	if item.AwaitsConsent {
		files, size = "", "not shown"
	}
	return []string{nearbyName(item.NearbyOwner), sharedData(item), files, size, moment(item.Modified), joined(item.Purposes), joined(item.Obligations)}
}

func sharedData(item tacnode.SharedItem) string {
	if item.Folder {
		return string(item.Data) + "/"
	}
	return string(item.Data)
}

// plainWord is what means the same in every shell, and is no flag.
var plainWord = regexp.MustCompile(`^[A-Za-z0-9][\w.-]*$`)

// suggestGet shows the command for one row. It will be pasted into a shell, so it has only an owner's plain words.
func (a *app) suggestGet(items []tacnode.SharedItem) {
	for _, item := range items {
		owner, purposes := string(item.Nickname), strings.ReplaceAll(joined(item.Purposes), ", ", ",")
		if !plainWord.MatchString(owner) {
			owner = string(item.Owner)
		}
		if !item.AwaitsConsent && plainWord.MatchString(string(item.Data)) && plainWord.MatchString(strings.ReplaceAll(purposes, ",", "")) {
			a.notef("To get one: tacnode get %s %s --purpose %s -o %s", owner, sharedData(item), purposes, map[bool]string{true: "DIR", false: "FILE"}[item.Folder])
			return
		}
	}
	if len(items) > 0 {
		a.notef("To get one: tacnode get OWNER DATA --purpose P -o PLACE")
	}
}
