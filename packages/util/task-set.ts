/** Tasks that run side by side, for a caller that waits until few enough of them are left. */
export class TaskSet {
  private count = 0;
  private readonly waiting: (() => void)[] = [];

  /** The task must handle its own errors. */
  add(task: Promise<void>): void {
    this.count++;
    void task.finally(() => {
      this.count--;
      for (const wake of this.waiting.splice(0)) wake();
    });
  }

  async untilAtMost(limit: number): Promise<void> {
    while (this.count > limit) await new Promise<void>((wake) => this.waiting.push(wake));
  }
}
