package ondevice

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/journal/inbox"
)

// The terms and the news of the folders that a device follows are in an inbox of its own, which
// is shown with the node's. mark starts the ids of its entries.
const mark = "d"

func markFollow(f tacnode.Follow) tacnode.Follow {
	f.Terms = slices.Clone(f.Terms)
	for i := range f.Terms {
		f.Terms[i] = mark + f.Terms[i]
	}
	return f
}

// markEvent copies what it changes, since other watchers have the same event.
func markEvent(event tacnode.Event) tacnode.Event {
	if event.Notice != nil {
		event.Notice = new(*event.Notice)
		event.Notice.ID = mark + event.Notice.ID
	}
	if event.Follow != nil {
		event.Follow = new(markFollow(*event.Follow))
	}
	return event
}

// Inbox returns the node's entries, and then the device's.
func (d *Device) Inbox(ctx context.Context) ([]tacnode.Notice, error) {
	notices, err := d.Service.Inbox(ctx)
	if err != nil {
		return nil, err
	}
	own, err := inbox.List(d.db.View(ctx))
	for _, notice := range own {
		notice.ID = mark + notice.ID
		notices = append(notices, notice)
	}
	return notices, err
}

// AnswerNotice answers an entry of either inbox, and returns it.
func (d *Device) AnswerNotice(ctx context.Context, id tacnode.NoticeID, answer tacnode.Answer) (tacnode.Notice, error) {
	number, isOwn := strings.CutPrefix(string(id), mark)
	if !isOwn {
		return d.Service.AnswerNotice(ctx, id, answer)
	}
	answer = tacnode.Answer(strings.ToLower(strings.TrimSpace(string(answer))))
	notice, err := inbox.Find(d.db.View(ctx), tacnode.NoticeID(number), answer)
	switch {
	case err != nil:
		err = fmt.Errorf("%s, on this device: %w", id, err)
	case notice.Kind == tacnode.NoticeTerms:
		err = d.follows.Answer(ctx, notice, answer)
	default:
		err = d.db.Update(ctx, func(tx *tables.Tx) error { inbox.Withdraw(tx, notice.ID); return nil })
	}
	if err != nil {
		return tacnode.Notice{}, err
	}
	d.env.Publish(tacnode.Event{Kind: tacnode.EventInbox, Text: fmt.Sprintf("Entry %s was answered: %s.", id, answer)})
	notice.ID = id
	return notice, nil
}

// Watch returns the events of the node and of the device. It outlasts a time in which the node is away, and then says that events were missed.
func (d *Device) Watch(ctx context.Context) (<-chan tacnode.Event, error) {
	ctx, cancel := context.WithCancel(ctx)
	own := d.env.Watch(ctx)
	fromNode, err := d.Service.Watch(ctx)
	if err != nil {
		cancel()
		return nil, err
	}
	events := make(chan tacnode.Event)
	pass := func(event tacnode.Event) {
		select {
		case events <- event:
		case <-ctx.Done():
		}
	}
	go func() {
		defer close(events)
		var watching sync.WaitGroup
		defer watching.Wait()
		defer cancel()
		watching.Go(func() {
			var away bool
			d.watchNode(ctx, fromNode, func(err error) {
				event := tacnode.Event{Kind: tacnode.EventMissed, Time: d.env.Now().UTC(), Text: "Your node is back. What happened meanwhile is not shown."}
				if err != nil {
					event.Text = fmt.Sprintf("Events may be missed for now: %v.", err)
				}
				if err == nil || !away {
					pass(event)
				}
				away = err != nil
			}, pass)
		})
		for event := range own {
			pass(markEvent(event))
		}
	}()
	return events, nil
}
