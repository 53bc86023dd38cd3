package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/client"
)

// shownSkipped is the most that are named on the screen. JSON has them all.
const shownSkipped = 20

// savedFolder is a folder's result in JSON.
type savedFolder struct {
	Saved        []savedItem       `json:"saved"`
	Skipped      []skippedItem     `json:"skipped"`
	Complete     bool              `json:"complete"`
	EmptyFolders int               `json:"empty_folders"`
	Receipts     []tacnode.Receipt `json:"receipts"`
}

type savedItem struct {
	File    string           `json:"file"`
	Change  client.Change    `json:"change"`
	Receipt *tacnode.Receipt `json:"receipt"`
}

type skippedItem struct {
	Data  tacnode.DataName `json:"data"`
	Error string           `json:"error"`
}

func (g *getter) folder(ctx context.Context) ([]tacnode.Receipt, error) {
	folder, err := g.saver.Folder(ctx, g.request, g.output)
	nothing := len(folder.Saved)+folder.EmptyFolders == 0
	if allSkipped := nothing && len(folder.Skipped) > 0 && errors.Is(err, folder.Skipped[0].Err); err != nil && !allSkipped {
		if g.asker.granted && len(folder.Saved) > 0 {
			g.notef("Saved %s so far. The same command gets the rest.", counted(len(folder.Saved), "file"))
		} else {
			g.noteBreak(err)
		}
		return folder.Receipts, err
	}

	status := exitDone
	if !folder.Complete {
		g.notef("There may be more: %s could not decide on everything now.", g.request.Owner)
		status = exitTryLater
	}
	report := savedFolder{[]savedItem{}, []skippedItem{}, folder.Complete, folder.EmptyFolders, append([]tacnode.Receipt{}, folder.Receipts...)}
	for i := range folder.Saved {
		item := &folder.Saved[i]
		report.Saved = append(report.Saved, savedItem{item.Path, item.Change, &item.Receipt})
	}
	for i, item := range folder.Skipped {
		if _, ok := errors.AsType[*tacnode.ObligationsError](item.Err); ok {
			item.Err = g.asker.notAgreed()
		}
		report.Skipped = append(report.Skipped, skippedItem{item.Data, item.Err.Error()})
		if i < shownSkipped {
			g.notef("Left out %s: %s", oneLine(string(item.Data)), oneLine(item.Err.Error()))
		}
		// A folder minus what is refused is a success, if anything is left.
		if !errors.Is(item.Err, tacnode.ErrRefused) || nothing {
			status = max(status, statusOf(item.Err))
		}
	}
	if more := len(folder.Skipped) - shownSkipped; more > 0 {
		g.notef("Left out %d more: --json names them all.", more)
	}
	if err := g.result(report, "%s", folderSummary(folder, g.output)); err != nil || status == exitDone {
		return folder.Receipts, err
	}
	return folder.Receipts, status
}

func folderSummary(folder client.Folder, dir string) string {
	var size int64
	count := map[client.Change]int{}
	for _, item := range folder.Saved {
		size += item.Receipt.Size
		count[item.Change]++
	}
	var parts []string
	for _, change := range []client.Change{client.FileNew, client.FileChanged, client.FileUnchanged} {
		if count[change] > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", count[change], change))
		}
	}
	if folder.EmptyFolders > 0 {
		parts = append(parts, counted(folder.EmptyFolders, "empty folder"))
	}
	if len(parts) == 0 {
		return fmt.Sprintf("Nothing was saved in %s.", dir)
	}
	if len(folder.Skipped) > 0 {
		parts = append(parts, fmt.Sprintf("%d left out", len(folder.Skipped)))
	}
	return fmt.Sprintf("Saved %s (%s) in %s: %s.", counted(len(folder.Saved), "file"), byteSize(size), dir, strings.Join(parts, ", "))
}
