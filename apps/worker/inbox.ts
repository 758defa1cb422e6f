import { INBOX, messageIdOf, ROUTING, type Consumer, type Delivery, type Message } from '#queue';
import { route, type Match } from '#rules';
import { Budget, withDeadline } from '#telemetry';
import type { Gate } from './gate';
import { isPending, retargeted, type Lanes } from './lanes';
import type { WorkerParts } from './parts';
import { Quarantine } from './quarantine';
import { planDeliveries, UNTRIED } from './rulebook';
import type { Shipment } from './shipment';

/** Messages in hand beyond those that may be delivered, so that mail is routed even while all of those wait. */
const MIN_SPARE = 8;

/** A new message or a replay, of those that one job brings. */
interface Item {
  /** Its name in the queue's `incoming`. */
  entry: string;
  id: string;
  hasStalled: boolean;
}

/**
 * Routes each new message. A prompt destination is tried from the same job, which spares a second one;
 * all else goes to its lane. A job may be cut off at any line and run again.
 */
export class Inbox {
  private readonly quarantine: Quarantine;
  /** How many more attempts may run from inbox jobs. */
  private room: number;

  constructor(
    private readonly parts: WorkerParts,
    private readonly lanes: Lanes,
  ) {
    this.quarantine = new Quarantine(parts.queue.messages);
    this.room = 2 * parts.settings.WEBHOOK_CONCURRENCY;
  }

  consume(): Consumer {
    const { queue, rulebook, settings, stopping } = this.parts;
    const atOnce = this.room + Math.max(MIN_SPARE, settings.WEBHOOK_CONCURRENCY);
    const inHand = new Budget(atOnce);
    // As many jobs as messages, since each job may be down to one message that waits for its destination.
    return queue.jobs.consume(INBOX, atOnce, async ({ ids, hasStalled }) => {
      if (!rulebook.isComplete) return Date.now() + settings.REDIS_LEASE_MS;
      let isCutShort = false;
      const run = async (entry: string): Promise<void> => {
        const item = { entry, id: messageIdOf(entry), hasStalled };
        if (stopping.aborted) isCutShort = true;
        else if (!hasStalled) await this.handle(item);
        else
          await this.quarantine.run(
            item.id,
            entry,
            () => this.handle(item),
            () => this.giveUp(item),
          );
      };
      await allEnded(ids.map((entry) => (hasStalled ? run(entry) : inHand.spend(1, () => run(entry)))));
      return isCutShort ? Date.now() : undefined;
    });
  }

  private async handle(item: Item): Promise<void> {
    const { queue, dispatcher } = this.parts;
    const [message, mail] = await Promise.all([queue.messages.get(item.id), queue.messages.mail(item.id)]);
    if (!message?.content) return this.hand(item, []);
    if (message.deliveries.length > 0) return this.resume(item, message);

    const shipment = await dispatcher.open(message, mail);
    const matches = await this.match(shipment);
    const plan = planDeliveries(item.id, matches);
    if (plan.length === 0) return this.hand(item, [dispatcher.bury(routingOf(item.id), 'unrouted')]);
    if (item.hasStalled) return this.hand(item, plan);

    // A lone delivery needs no record before its attempt: until there is one, the job stands for it.
    if (plan.length > 1) await queue.messages.record(item.id, plan, { entry: item.entry });
    const steps: Promise<void>[] = [];
    for (const [i, delivery] of plan.entries()) {
      const gate = this.parts.gates.of(delivery.destination);
      const isDirect = this.room > 0 && gate.takesNewMail && !delivery.isUnsure;
      const { headStartMs } = gate;
      const next = isDirect
        ? this.deliver(shipment, delivery, matches[i] as Match, gate)
        : Promise.resolve(delivery);
      const step = next.then((result) => this.hand(item, [result], shipment));
      steps.push(step);
      step.catch(() => {});
      if (isDirect && headStartMs > 0 && i + 1 < plan.length)
        await withDeadline(next, headStartMs, '').catch(() => {});
    }
    await allEnded(steps);
  }

  private async deliver(shipment: Shipment, delivery: Delivery, match: Match, gate: Gate): Promise<Delivery> {
    this.room--;
    try {
      return (await gate.turnAsNewest())
        ? await this.parts.dispatcher.deliver(shipment, delivery, match)
        : delivery;
    } finally {
      this.room++;
    }
  }

  /** Records deliveries, and gives each that is pending a job in its lane. */
  private async hand({ id, entry }: Item, deliveries: Delivery[], shipment?: Shipment): Promise<void> {
    await this.parts.queue.messages.record(id, deliveries, { entry, uploaded: shipment?.uploaded });
    await Promise.all(deliveries.filter(isPending).map((delivery) => this.lanes.enqueue(delivery)));
  }

  private async match(shipment: Shipment): Promise<Match[]> {
    const { rules, readsStorage } = this.parts.rulebook;
    return route(
      rules,
      readsStorage ? await shipment.linkedPayload({ isReplay: false }) : shipment.barePayload,
    );
  }

  /** For a replay, and for a job that was cut off after it had routed. */
  private async resume(item: Item, message: Message): Promise<void> {
    const { queue, rulebook, dispatcher } = this.parts;
    const changed: Delivery[] = [];
    const homeless: Delivery[] = [];
    const unchanged: Delivery[] = [];
    for (const delivery of message.deliveries.filter(isPending)) {
      const isReplayed =
        delivery.round > 0 && delivery.state === 'waiting' && delivery.attempts === delivery.earlierAttempts;
      const match = delivery.isUnsure ? undefined : rulebook.find(delivery, message);
      if (!isReplayed) unchanged.push(delivery);
      else if (match) changed.push(retargeted(delivery, match));
      else homeless.push(delivery);
    }

    if (homeless.length > 0) {
      const known = new Set(message.deliveries.map(({ id }) => id));
      const plan = planDeliveries(item.id, await this.match(await dispatcher.open(message)));
      const fresh = plan.filter(({ id }) => !known.has(id));
      const successor = (old: Delivery): Delivery => {
        const { destination, type, isUnsure } = plan.find(({ id }) => id === old.id) ?? {};
        if (destination && type) return { ...old, destination, type, isUnsure };
        // A dead letter is let go only when another delivery takes its place.
        const wasUnrouted = old.id === item.id || old.isUnsure;
        if ((wasUnrouted ? plan : fresh).length > 0) return { ...old, state: 'dropped' };
        return dispatcher.bury(old, wasUnrouted ? 'unrouted' : 'rule-removed');
      };
      changed.push(...fresh, ...homeless.map(successor));
    }
    await queue.messages.record(item.id, changed, { entry: item.entry });
    await Promise.all(
      [...changed.filter(isPending), ...unchanged].map((delivery) => this.lanes.enqueue(delivery)),
    );
  }

  private async giveUp(item: Item): Promise<void> {
    const message = await this.parts.queue.messages.get(item.id);
    const known = message?.deliveries ?? [];
    const pending = known.length > 0 ? known.filter(isPending) : [routingOf(item.id)];
    await this.hand(
      item,
      pending.map((delivery) => this.parts.dispatcher.bury(delivery, 'crashed')),
    );
  }
}

/** Stands for a message that has no delivery of its own, so that it can be a dead letter. */
function routingOf(id: string): Delivery {
  return {
    ...UNTRIED,
    id,
    ruleName: null,
    actionIndex: 0,
    type: 'routing',
    destination: ROUTING,
    startedAt: Date.now(),
  };
}

/** Like `Promise.all`, but a job that fails must not run again while a part of it still does. */
async function allEnded(steps: Promise<void>[]): Promise<void> {
  await Promise.allSettled(steps);
  await Promise.all(steps);
}
