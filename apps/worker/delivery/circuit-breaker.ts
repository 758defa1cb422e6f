/** Failures of this many different deliveries in a row mean that the destination is at fault, and not the mail. */
const FAILURES_UNTIL_OPEN = 5;
const PROBE_PAUSE_MS = 900;

/** Closed, it lets all attempts through. Open, it lets one through about every second, as a probe. */
export class CircuitBreaker {
  /** A worker may have thousands of breakers, and an empty Set takes several times the memory of an array. */
  private failedDeliveries: string[] = [];
  private nextProbeAt = 0;

  get isOpen(): boolean {
    return this.failedDeliveries.length >= FAILURES_UNTIL_OPEN;
  }

  /** How many of `wanted` attempts may start now. */
  allowance(wanted: number): number {
    if (!this.isOpen) return wanted;
    return Date.now() >= this.nextProbeAt ? 1 : 0;
  }

  noteStart(): void {
    this.nextProbeAt = Date.now() + PROBE_PAUSE_MS;
  }

  noteFailure(deliveryId: string): void {
    if (!this.isOpen && !this.failedDeliveries.includes(deliveryId))
      this.failedDeliveries = this.failedDeliveries.concat(deliveryId);
  }

  close(): void {
    this.failedDeliveries = [];
  }
}
