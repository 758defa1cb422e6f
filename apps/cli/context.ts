import type { Environment } from '#config';

/** What a command may know of the process that it runs in. */
export interface Context {
  environment: Environment;
  /** The file that runs Postern, for starting further processes. */
  entry: string;
}
