import type { Allowance, Claim, Delivery, Destination } from '#queue';
import { Semaphore } from '#util';
import { CircuitBreaker } from './circuit-breaker';
import { AttemptWindow } from './recent-attempts';
import type { Outcome } from './retry-policy';

/** A destination that takes longer gets no attempts from routing jobs, so that routing does not wait for it. */
const SLOW_MS = 250;
const QUICK_MS = 25;
/** While a destination is down and nothing is due, a retry is brought forward this often, as a probe. */
const IDLE_PROBE_MS = 10_000;
/** If new mail gets through meanwhile, the failing messages are the likelier cause, so probes are rare. */
const DOUBTFUL_PROBE_MS = 300_000;
/** After this many first attempts, one retry goes ahead, so that a long backlog cannot starve the retries. */
const FIRST_ATTEMPTS_PER_RETRY = 4;
/** HTTP's statuses, and SMTP's 421, that speak of the destination. Any other may judge only the one message. */
const OUTAGE_STATUSES = [421, 429, 502, 503, 504];

export interface DestinationEvents {
  onDown(destination: Destination): void;
  onRecovery(destination: Destination): void;
  /** A worker that has since stopped may have been the one that saw the destination go down. */
  onFirstSuccess(destination: Destination): void;
}

/** What one worker knows of one destination: whether it is healthy, and how many attempts it may get now. */
export class DestinationLimiter {
  /** Deliveries that this worker has taken for the destination, and not finished. */
  taken = 0;
  readonly recent = new AttemptWindow();
  /** Only outages open this breaker, so that bad mail never holds back another message's first attempt. */
  private readonly firstAttempts = new CircuitBreaker();
  private readonly retries = new CircuitBreaker();
  /** This one holds nothing back. It is open while attempts of any kind keep failing, for any reason. */
  private readonly anyAttempts = new CircuitBreaker();
  private readonly slots: Semaphore;
  private readonly inFlight = new Set<{ since: number }>();
  private last?: Pick<Outcome, 'ms' | 'ok'>;
  private hasSucceeded = false;
  private lastRetryAt = 0;
  private probesNewest = true;
  /** Counts first attempts claimed from the schedule. Each retry takes FIRST_ATTEMPTS_PER_RETRY off the count. */
  private firstAttemptsAhead = 0;

  constructor(
    readonly destination: Destination,
    private readonly concurrency: number,
    private readonly events: DestinationEvents,
  ) {
    this.slots = new Semaphore(concurrency);
  }

  get isDown(): boolean {
    return this.anyAttempts.isOpen || this.retries.isOpen;
  }

  /** A worker takes twice as many deliveries as it may attempt, so that the next ones are loaded and ready. */
  get freeSlots(): number {
    return 2 * this.concurrency - this.taken;
  }

  /** A first attempt could start very soon. */
  get isPrompt(): boolean {
    if (this.firstAttempts.isOpen || this.freeSlots <= 0) return false;
    const [oldest] = this.inFlight;
    return Math.max(this.last?.ms ?? 0, oldest ? Date.now() - oldest.since : 0) <= SLOW_MS;
  }

  /** How long the next rule's attempt waits for this one, so that quick receivers see mail in rule order. */
  get headStartMs(): number {
    if (!this.last) return SLOW_MS;
    return this.last.ok && this.last.ms <= QUICK_MS ? QUICK_MS : 0;
  }

  allowance(limit: number): Allowance {
    const retries = this.retries.allowance(limit);
    return {
      limit,
      firstAttempts: this.firstAttempts.allowance(limit),
      retries,
      retriesAhead: Math.min(retries, Math.floor(this.firstAttemptsAhead / FIRST_ATTEMPTS_PER_RETRY)),
      // Probes take the newest and the oldest in turn, in case old messages are what makes the destination fail.
      newestFirst: this.firstAttempts.isOpen && this.probesNewest,
    };
  }

  noteClaim({ kind }: Claim): void {
    if (kind === 'retry') {
      this.retries.noteStart();
      this.firstAttemptsAhead = Math.max(0, this.firstAttemptsAhead - FIRST_ATTEMPTS_PER_RETRY);
    } else if (kind === 'first') {
      this.firstAttempts.noteStart();
      this.probesNewest = !this.probesNewest;
      // Without a bound, turns that no retry needed would add up, and later let many retries go ahead of new mail.
      this.firstAttemptsAhead = Math.min(
        this.firstAttemptsAhead + 1,
        FIRST_ATTEMPTS_PER_RETRY * this.concurrency,
      );
    }
  }

  /** True once for each time that a retry should be brought forward as a probe. */
  claimIdleProbe(): boolean {
    const interval = this.last?.ok ? DOUBTFUL_PROBE_MS : IDLE_PROBE_MS;
    if (!this.isDown || Date.now() < this.lastRetryAt + interval) return false;
    this.lastRetryAt = Date.now();
    return true;
  }

  closeBreakers(): void {
    for (const breaker of [this.firstAttempts, this.retries, this.anyAttempts]) breaker.close();
  }

  /** Runs an attempt when a slot is free, and learns from its outcome. */
  async run(delivery: Delivery, attempt: () => Promise<Outcome>): Promise<Outcome> {
    const outcome = await this.slots.run(1, () => {
      const flight = { since: Date.now() };
      this.inFlight.add(flight);
      return attempt().finally(() => this.inFlight.delete(flight));
    });
    this.recent.add(outcome, delivery.ruleName);
    this.noteOutcome(delivery, outcome);
    return outcome;
  }

  private noteOutcome({ id, state, type }: Delivery, outcome: Outcome): void {
    const isRetry = state === 'retrying';
    const wasDown = this.isDown;
    if (outcome.ok && !this.hasSucceeded) this.events.onFirstSuccess(this.destination);
    this.hasSucceeded ||= outcome.ok;
    // The whole outcome would keep an answer and its headers in memory for every destination.
    this.last = { ms: outcome.ms, ok: outcome.ok };
    if (isRetry || !wasDown) this.lastRetryAt = Date.now();

    if (!outcome.ok && !outcome.permanent) {
      this.anyAttempts.noteFailure(id);
      if (isRetry) this.retries.noteFailure(id);
      else if (isOutage(type, outcome)) this.firstAttempts.noteFailure(id);
      else this.firstAttempts.close();
      if (this.isDown && !wasDown) this.events.onDown(this.destination);
    } else if (wasDown && (isRetry || this.anyAttempts.isOpen)) {
      this.closeBreakers();
      this.events.onRecovery(this.destination);
    } else {
      // A first attempt that succeeds says nothing of messages that fail on every retry.
      this.anyAttempts.close();
      this.firstAttempts.close();
      if (isRetry) this.retries.close();
    }
  }
}

/** A failure without a status is a time-out or a failed connection, unless it is a handler's throw. */
function isOutage(type: string, { status, timedOut }: Outcome): boolean {
  if (status !== undefined) return OUTAGE_STATUSES.includes(status);
  return timedOut === true || type !== 'handler';
}
