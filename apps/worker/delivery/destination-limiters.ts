import { isPaused, type Destination, type Pause, type RecentAttempts, type Schedule } from '#queue';
import type { Log } from '#telemetry';
import { describeError } from '#util';
import { DestinationLimiter, type DestinationEvents } from './destination-limiter';
import type { EventSender } from './event-sender';

export type DestinationHealth = Destination & { isDown: boolean };

/** Each heartbeat carries the summary, so its size is bounded. */
const MAX_IN_SUMMARY = 500;

/** A limiter for each destination that this worker has met, and that a rule still has. */
export class DestinationLimiters {
  private readonly limiters = new Map<string, DestinationLimiter>();
  private pauses = new Map<string, Pause>();
  private readonly events: DestinationEvents = {
    onDown: (destination) => {
      this.log.warn('A destination is down, and gets probes until it answers', {
        destination: destination.label,
      });
      this.eventSender?.noteDestination('destination.down', destination);
    },
    onRecovery: (destination) => {
      this.log.info('A destination is back, so its retries are due now', { destination: destination.label });
      this.eventSender?.noteDestination('destination.up', destination);
      this.inBackground(this.schedule.promoteAllRetries(destination.key));
    },
    onFirstSuccess: (destination) => this.eventSender?.noteDestination('destination.up', destination),
  };

  constructor(
    private readonly concurrency: number,
    private readonly schedule: Schedule,
    private readonly log: Log,
    private readonly eventSender?: EventSender,
  ) {}

  setPauses(pauses: Map<string, Pause>): void {
    for (const [id, pause] of pauses) {
      if (isPaused(pause) !== this.isPaused(id))
        this.log.info(`A destination is ${isPaused(pause) ? 'paused' : 'resumed'}`, { id });
    }
    this.pauses = pauses;
  }

  isPaused(key: string): boolean {
    return isPaused(this.pauses.get(key));
  }

  /** When the destination's last pause ended, or 0. */
  resumedAt(key: string): number {
    return this.pauses.get(key)?.resumedAt ?? 0;
  }

  of(destination: Destination): DestinationLimiter {
    let limiter = this.limiters.get(destination.key);
    if (!limiter) {
      limiter = new DestinationLimiter(destination, this.concurrency, this.events);
      this.limiters.set(destination.key, limiter);
    }
    return limiter;
  }

  health(): DestinationHealth[] {
    return [...this.limiters.values()].map(({ destination, isDown }) => ({ ...destination, isDown }));
  }

  /** Destinations that are down come first. */
  summary(): (DestinationHealth & { recent: RecentAttempts })[] {
    return [...this.limiters.values()]
      .sort((a, b) => Number(b.isDown) - Number(a.isDown))
      .slice(0, MAX_IN_SUMMARY)
      .map(({ destination, isDown, recent }) => ({ ...destination, isDown, recent: recent.summary() }));
  }

  /** Probes idle destinations that are down, and forgets those that no rule has any more. */
  review(isInUse: (key: string) => boolean): void {
    // This runs every second. A for loop would make garbage for each limiter, and keep an idle worker's heap large.
    this.limiters.forEach((limiter, key) => {
      if (!isInUse(key)) {
        limiter.closeBreakers();
        if (limiter.taken === 0) this.limiters.delete(key);
      } else if (limiter.claimIdleProbe()) {
        this.inBackground(this.schedule.promoteOneRetry(key));
      }
    });
  }

  /** If a promotion fails, the retries keep their times. */
  private inBackground(promotion: Promise<void>): void {
    promotion.catch((error: unknown) =>
      this.log.debug('Retries were not promoted', { error: describeError(error) }),
    );
  }
}
