import type { AuthResults, Payload } from './payload';

/** A pattern as in a rule, a RegExp, or a function that gets each value in turn. */
export type RouteMatcher = string | RegExp | ((value: string, email: Payload) => boolean | Promise<boolean>);

/** A handler module's `Route`. All fields must hold, and a list means any of its entries. */
export interface HandlerRoute {
  /** Any address in From. */
  from?: RouteMatcher | RouteMatcher[];
  /** Any envelope recipient. */
  to?: RouteMatcher | RouteMatcher[];
  subject?: RouteMatcher | RouteMatcher[];
}

export type HandlerLog = Record<
  'error' | 'warn' | 'info' | 'debug',
  (message: string, fields?: Record<string, unknown>) => void
>;

export interface HandlerInput<Ctx = unknown, User = unknown, Permissions = unknown> {
  email: Payload;
  auth: AuthResults | null;
  /** From `resolveUser`, or null without it. */
  user: User | null;
  /** From `resolvePermissions`, or null without it. */
  permissions: Permissions | null;
  ctx: Ctx;
  log: HandlerLog;
  /** The same on every retry and replay: drop repeats by it. */
  deliveryId: string;
  attempt: number;
  /** Aborts when the time is up. Postern cannot stop a handler that ignores it. */
  signal: AbortSignal;
  /** Streams the message as it was received. */
  raw(): AsyncIterable<Buffer>;
}

/** A handler module's default export. A throw is retried, unless the error has `permanent: true`. */
export type Handler<Ctx = unknown, User = unknown, Permissions = unknown> = (
  input: HandlerInput<Ctx, User, Permissions>,
) => unknown;

/** What the `_setup` module may export, by name or as one default object. */
export interface HandlerSetup<Ctx = unknown, User = unknown, Permissions = unknown> {
  /** A function is called once, before the first handler runs. */
  ctx?: Ctx | (() => Ctx | Promise<Ctx>);
  resolveUser?(email: Payload, ctx: Ctx): User | null | Promise<User | null>;
  resolvePermissions?(user: User | null, ctx: Ctx): Permissions | Promise<Permissions>;
  /** Gets each message that no rule and no handler matches. */
  onUnhandled?: Handler<Ctx, User, Permissions>;
}
