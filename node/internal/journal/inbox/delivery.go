package inbox

import (
	"strconv"
	"strings"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/text"
)

// AskDelivery asks whether to take the files of a grant to add. What names some of them. [WithdrawHeld] takes the question back.
func AskDelivery(tx *tables.Tx, d tacnode.Decision, receipt tacnode.Receipt, what string, known bool, now time.Time) (tacnode.Notice, error) {
	notice, err := newNotice(tx, tacnode.NoticeDelivery, d, "sent "+text.Files(receipt.Folder.Files, receipt.Size)+" to", now, !known)
	if err != nil {
		return notice, err
	}
	notice.Text += " " + what
	notice.Receipt, notice.Files, notice.Size = receipt.ID, receipt.Folder.Files, receipt.Size
	notice.Waiting = &tacnode.Waiting{Connection: "When the files came: " + d.Explanation, Path: d.Path, Expires: now.Add(limits.ReviewLife).UTC()}
	notice.Answers = []tacnode.Answer{tacnode.AnswerYes, tacnode.AnswerNo, tacnode.AnswerOptOut}
	return notice, holds.Put(tx, string(notice.ID), notice)
}

// MoveDelivery gives a question of AskDelivery the folder's new name.
func MoveDelivery(tx *tables.Tx, id tacnode.NoticeID, data tacnode.DataName) error {
	notice, found, err := holds.Get(tx, string(id))
	if !found {
		return err
	}
	to := func(name tacnode.DataName) string { return " to " + strconv.Quote(string(name)) }
	notice.Text, notice.Data = strings.Replace(notice.Text, to(notice.Data), to(data), 1), data
	return holds.Put(tx, string(id), notice)
}

// LoseDelivery turns a question of AskDelivery into a notice that its files are gone.
func LoseDelivery(tx *tables.Tx, id tacnode.NoticeID, why string) error {
	notice, found, err := holds.Get(tx, string(id))
	if !found {
		return err
	}
	WithdrawHeld(tx, id)
	notice.ID, notice.Text, notice.Waiting, notice.Answers = "", notice.Text+" "+why, nil, []tacnode.Answer{tacnode.AnswerDismiss}
	_, err = Post(tx, notice)
	return err
}
