import type { Settings } from '#config';
import type { Queue } from '#queue';
import type { Log } from '#telemetry';
import type { Dispatcher } from './dispatcher';
import type { Gates } from './gates';
import type { Rulebook } from './rulebook';

/** What the inbox and the lanes share. */
export interface WorkerParts {
  settings: Settings;
  log: Log;
  queue: Queue;
  rulebook: Rulebook;
  gates: Gates;
  dispatcher: Dispatcher;
  stopping: AbortSignal;
}
