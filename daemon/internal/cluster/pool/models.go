package pool

import (
	"context"
	"encoding/base64"
	"strings"
)

// modelInfix follows the sender in the name of a model's object.
const modelInfix = ".model."

// ModelName names an object in [Images] that holds a model. Each sender stores
// its own, so that it is collected like an image once that sender has gone.
func ModelName(sender, serial string) string { return sender + modelInfix + serial }

// DiscardOtherModels makes room in a full bucket by removing the models of all senders,
// but for the object named keep. Senders keep their models between jobs, so nothing
// else would free that room before it expires. It does nothing while the queue has
// jobs: they may need those models, and will free room themselves.
func (p *Pool) DiscardOtherModels(ctx context.Context, keep string) error {
	queue, err := p.stream(ctx, p.queueName())
	if err != nil || queue.CachedInfo().State.Msgs > 0 {
		return err
	}
	// The client's List waits in vain for an object that is removed meanwhile.
	prefix := p.descriptionSubject(Object{Bucket: Images})
	descriptions, err := p.subjects(ctx, p.bucketStream(Images), prefix+">")
	for subject := range descriptions {
		decoded, _ := base64.URLEncoding.DecodeString(strings.TrimPrefix(subject, prefix)) // only other clients' names can fail
		if name := string(decoded); name != keep && strings.HasPrefix(name, senderPrefix) && strings.Contains(name, modelInfix) {
			p.Discard(Object{Bucket: Images, Name: name})
		}
	}
	return err
}
