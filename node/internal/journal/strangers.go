package journal

import (
	"context"
	"errors"
	"fmt"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/peerid"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/journal/audit"
	"github.com/tacnode/tacnode/node/internal/journal/inbox"
	"github.com/tacnode/tacnode/policy"
)

// ErrNoRoom stops a grant to a stranger. The refusal is logged in its place, and the owner has been told.
var ErrNoRoom = errors.New("grants to strangers have used up their room in the log")

// isStranger reports whether a grant goes to a key that anybody could have made: one that is neither known, nor allowed
// by name, nor at the end of a path from someone whom the policy names, nor next to a linked node.
func (j *Journal) isStranger(d tacnode.Decision, known bool) bool {
	if known || d.Requester == j.Self || d.Depth > 0 && d.Condition != nil && d.Condition.Of != tacnode.Name(policy.Anybody) {
		return false
	}
	return !j.account.Rules().AllowsByName(d.Requester) && j.account.Claim(peerid.Parse(d.Requester), "") == nil
}

func (j *Journal) hasRoom(tx *tables.Tx) (bool, error) {
	room, err := audit.StrangersRoom(tx)
	return room.Bytes < uint64(j.Settings.StrangerLog), err
}

func (j *Journal) noRoom() string {
	return fmt.Sprintf("Grants to strangers fill the %s that the log has for them, so strangers get nothing for now. People who are connected to you are served as before. "+
		"Make room with tacnode log prune, or raise stranger-log in the settings.", j.Settings.StrangerLog)
}

// refuseForRoom logs a refusal in place of a grant, and tells the owner of the first.
func (j *Journal) refuseForRoom(ctx context.Context, d tacnode.Decision) error {
	var notice *tacnode.Notice
	err := j.db.Update(ctx, func(tx *tables.Tx) error {
		room, err := audit.StrangersRoom(tx)
		if err != nil || room.Told {
			return err
		}
		posted, err := inbox.Post(tx, tacnode.Notice{
			Kind: tacnode.NoticeLogFull, Time: j.Now().UTC(), Text: j.noRoom(), Purposes: []tacnode.Purpose{}, Answers: []tacnode.Answer{tacnode.AnswerDismiss},
		})
		notice = &posted
		return errors.Join(err, audit.NoteTold(tx))
	})
	if err == nil && notice != nil {
		j.publishNotice(notice)
	}
	d.Granted, d.Reason, d.Obligations = false, tacnode.ReasonUndecided, nil
	d.Explanation = fmt.Sprintf("The policy allows it, but %v.", ErrNoRoom)
	return errors.Join(ErrNoRoom, err, j.write(ctx, tacnode.LogEntry{Time: j.Now(), Decision: d}, nil))
}
