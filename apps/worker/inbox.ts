import { INBOX, ROUTING, type Consumer, type Delivery, type Message, type TakenJob } from '#queue';
import { route, type Match } from '#rules';
import { withDeadline } from '#telemetry';
import { isPending, retargeted, type Lanes } from './lanes';
import type { WorkerParts } from './parts';
import { Quarantine } from './quarantine';
import { planDeliveries, UNTRIED } from './rulebook';
import type { Shipment } from './shipment';

/** Jobs beyond those that may deliver, so that mail is routed even while all of those wait. */
const MIN_SPARE_JOBS = 8;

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
    const spare = Math.max(MIN_SPARE_JOBS, this.parts.settings.WEBHOOK_CONCURRENCY);
    return this.parts.queue.jobs.consume(INBOX, this.room + spare, async (job) => {
      if (!this.parts.rulebook.isComplete) return Date.now() + this.parts.settings.REDIS_LEASE_MS;
      return job.hasStalled
        ? this.quarantine.run(
            job.id,
            job.jobId,
            () => this.handle(job),
            () => this.giveUp(job),
          )
        : this.handle(job);
    });
  }

  private async handle(job: TakenJob): Promise<void> {
    const { queue, dispatcher } = this.parts;
    const [message, mail] = await Promise.all([queue.messages.get(job.id), queue.messages.mail(job.id)]);
    if (!message?.content) return this.hand(job, []);
    if (message.deliveries.length > 0) return this.resume(job, message);

    const shipment = await dispatcher.open(message, mail);
    const matches = await this.match(shipment);
    const plan = planDeliveries(job.id, matches);
    if (plan.length === 0) return this.hand(job, [dispatcher.bury(routingOf(job.id), 'unrouted')]);
    if (job.hasStalled) return this.hand(job, plan);

    // A lone delivery needs no record before its attempt: until there is one, the job stands for it.
    if (plan.length > 1) await queue.messages.record(job.id, plan, { inboxJob: job.jobId });
    const steps: Promise<void>[] = [];
    for (const [i, delivery] of plan.entries()) {
      const gate = this.parts.gates.of(delivery.destination);
      const isDirect = this.room > 0 && gate.isPrompt && !delivery.isUnsure;
      const { headStartMs } = gate;
      const next = isDirect
        ? this.deliver(shipment, delivery, matches[i] as Match)
        : Promise.resolve(delivery);
      const step = next.then((result) => this.hand(job, [result], shipment));
      steps.push(step);
      step.catch(() => {});
      if (isDirect && headStartMs > 0 && i + 1 < plan.length)
        await withDeadline(next, headStartMs, '').catch(() => {});
    }
    await Promise.all(steps);
  }

  private deliver(shipment: Shipment, delivery: Delivery, match: Match): Promise<Delivery> {
    this.room--;
    return this.parts.dispatcher.deliver(shipment, delivery, match).finally(() => this.room++);
  }

  /** Records deliveries, and gives each that is pending a job in its lane. */
  private async hand({ id, jobId }: TakenJob, deliveries: Delivery[], shipment?: Shipment): Promise<void> {
    await this.parts.queue.messages.record(id, deliveries, { inboxJob: jobId, uploaded: shipment?.uploaded });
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
  private async resume(job: TakenJob, message: Message): Promise<void> {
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
      const plan = planDeliveries(job.id, await this.match(await dispatcher.open(message)));
      const fresh = plan.filter(({ id }) => !known.has(id));
      const successor = (old: Delivery): Delivery => {
        const { destination, type, isUnsure } = plan.find(({ id }) => id === old.id) ?? {};
        if (destination && type) return { ...old, destination, type, isUnsure };
        // A dead letter is let go only when another delivery takes its place.
        const wasUnrouted = old.id === job.id || old.isUnsure;
        if ((wasUnrouted ? plan : fresh).length > 0) return { ...old, state: 'dropped' };
        return dispatcher.bury(old, wasUnrouted ? 'unrouted' : 'rule-removed');
      };
      changed.push(...fresh, ...homeless.map(successor));
    }
    await queue.messages.record(job.id, changed, { inboxJob: job.jobId });
    await Promise.all(
      [...changed.filter(isPending), ...unchanged].map((delivery) => this.lanes.enqueue(delivery)),
    );
  }

  private async giveUp(job: TakenJob): Promise<void> {
    const message = await this.parts.queue.messages.get(job.id);
    const known = message?.deliveries ?? [];
    const pending = known.length > 0 ? known.filter(isPending) : [routingOf(job.id)];
    await this.hand(
      job,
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
