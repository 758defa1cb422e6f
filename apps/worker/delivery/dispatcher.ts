import { Counter, Histogram } from 'prom-client';
import type { Settings } from '#config';
import { droppedByErasure, isErasedFor, messageIdOf, type DeadReason, type Delivery } from '#queue';
import type { Payload } from '#receiver';
import { payloadFor, type Match } from '#rules';
import type { Log } from '#telemetry';
import { describeError } from '#util';
import { isCovered } from '../routing/audience';
import { attempt } from './attempt';
import type { DestinationLimiters } from './destination-limiters';
import type { LoadedMessage } from './loaded-message';
import { afterAttempt, afterBlock, deadLetter, type Outcome, type Timing } from './retry-policy';

const attempts = new Counter({
  name: 'postern_delivery_attempts_total',
  help: 'Attempts, by the type of action and by outcome: success or failure.',
  labelNames: ['type', 'outcome'],
});
const deadLetters = new Counter({
  name: 'postern_dead_letters_total',
  help: 'Deliveries that became dead letters, by reason.',
  labelNames: ['reason'],
});
const latency = new Histogram({
  name: 'postern_delivery_latency_seconds',
  help: 'From the 250 to a delivery. Replays are left out.',
  buckets: [0.01, 0.025, 0.1, 0.25, 1, 5, 30, 300, 3600, 86_400],
});

/** Makes one attempt, whoever asks for it, and returns the delivery's next state. The caller saves that state. */
export class Dispatcher {
  constructor(
    private readonly settings: Settings,
    private readonly log: Log,
    private readonly limiters: DestinationLimiters,
  ) {}

  async deliver(loaded: LoadedMessage, delivery: Delivery, { rule, action }: Match): Promise<Delivery> {
    const { settings, log } = this;
    const { head } = loaded.message;
    // The delivery was planned, or replayed, after its recipient had erased the message.
    if (isErasedFor(delivery, loaded.message.erasedFor)) return droppedByErasure(delivery);
    let payload: Payload = loaded.barePayload;
    try {
      // A replay may come long after the first upload, when the bucket has expired the attachments.
      if (action.transport.needs.includes('links'))
        payload = await loaded.linkedPayload({ storeAgain: delivery.round > 0 });
    } catch (error) {
      return this.block(delivery, `Attachments cannot be stored: ${describeError(error)}`);
    }

    const progress = new Set(delivery.progress);
    const _webhookMeta = {
      ruleName: rule.name,
      priority: rule.priority,
      webhook: action.transport.webhook ?? null,
      ...(rule.metadata && { metadata: rule.metadata }),
    };
    const context = {
      mail: loaded.content.mail,
      raw: loaded.content.raw,
      deliveryId: delivery.id,
      attempt: delivery.attempts + 1,
      // Every action and format learns of the envelope from here alone.
      payload: { ...payloadFor(payload, delivery, rule.metadata), _webhookMeta },
      trusted: head.trusted,
      progress,
      log,
    };
    const options = { defaultTimeoutMs: settings.WEBHOOK_TIMEOUT, isUnsure: delivery.isUnsure };
    const outcome = await this.limiters
      .of(action.destination)
      .run(delivery, () => attempt(action, context, options));
    const next = afterAttempt(delivery, outcome, action.policy, this.timingOf(delivery));
    if (next.progress || progress.size > 0) next.progress = [...progress];

    if (outcome.isDeclined) {
      const others = loaded.message.deliveries.filter(
        ({ id, isUnsure, state }) => id !== next.id && !isUnsure && state !== 'dropped',
      );
      // This rule matched provisionally, and its `stopProcessing` may have skipped later rules.
      // In that case the message is dead-lettered as `unrouted`, so that a replay evaluates them.
      return isCovered(next, others, loaded.message) && !rule.stopProcessing
        ? { ...next, state: 'dropped' }
        : this.deadLetter(next, 'unrouted');
    }
    this.report(next, outcome, head.receivedAt);
    return next.reason ? this.deadLetter(next, next.reason) : next;
  }

  /** Postpones a delivery after an error on Postern's own side, which is no attempt and says nothing of the destination. */
  block(delivery: Delivery, cause: string): Delivery {
    if (cause !== delivery.blockedBy)
      this.log.error('A delivery has to wait', { ...namesOf(delivery), cause });
    const next = afterBlock(delivery, cause, this.timingOf(delivery));
    return next.reason ? this.deadLetter(next, next.reason) : next;
  }

  deadLetter(delivery: Delivery, reason: DeadReason): Delivery {
    deadLetters.inc({ reason });
    this.log.error('Dead letter. See it with `postern dead list`', { ...namesOf(delivery), reason });
    return deadLetter(delivery, reason);
  }

  /** When the delivery's WEBHOOK_RETRY_FOR_MS began. After a pause, it has all of that time again. */
  retryStartOf({ destination, startedAt }: Delivery): number {
    return Math.max(startedAt, this.limiters.resumedAt(destination.key));
  }

  private timingOf(delivery: Delivery): Timing {
    const { settings } = this;
    const pausedMs = this.retryStartOf(delivery) - delivery.startedAt;
    return pausedMs > 0
      ? { ...settings, WEBHOOK_RETRY_FOR_MS: settings.WEBHOOK_RETRY_FOR_MS + pausedMs }
      : settings;
  }

  private report(delivery: Delivery, { ok, ms, summary, state }: Outcome, receivedAt: string): void {
    const { type, round, nextAt } = delivery;
    const fields = { attempt: delivery.attempts, ms, result: summary, ...namesOf(delivery) };
    attempts.inc({ type, outcome: ok ? 'success' : 'failure' });
    if (ok) this.log.info(state ? summary : 'Delivered', fields);
    else this.log.warn('Attempt failed', { ...fields, nextAt: nextAt && new Date(nextAt).toISOString() });
    if (ok && !state && round === 0) latency.observe((Date.now() - Date.parse(receivedAt)) / 1000);
  }
}

function namesOf({ id, ruleName, destination }: Delivery): Record<string, unknown> {
  return { id: messageIdOf(id), delivery: id, rule: ruleName, destination: destination.label };
}
