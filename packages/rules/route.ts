import type { Action } from '#actions';
import type { Payload } from '#receiver';
import { distinctRecipients, withDeadline, type ParsedRecipient } from '#util';
import { MatchFields } from './match-fields';
import { payloadFor, payloadForOne, type Audience } from './recipients';
import type { Rule } from './rule';

/** The time limit for a handler's `Route`. A slower one is asked again at delivery, so routing goes on. */
const ACCEPTS_MS = 2000;

export interface Match extends Audience {
  rule: Rule;
  action: Action;
  actionIndex: number;
  /** The action could not say whether it accepts the message, and must be asked again before it runs. */
  isUnsure?: boolean;
}

export interface RouteOptions {
  /** The rule of each recipient that has an address, by the recipient's key. */
  addresses?: Map<string, Rule>;
  /** Whether the message, or this recipient of it, was released from the rule's `hold`. */
  isReleased?: (rule: Rule, recipient?: string) => boolean;
}

/** Lowest priority first, ties as written, fallbacks last. The functions below take rules in this order. */
export function inRunningOrder<T extends Pick<Rule, 'isFallback' | 'priority'>>(rules: T[]): T[] {
  return rules.toSorted((a, b) => Number(a.isFallback) - Number(b.isFallback) || a.priority - b.priority);
}

/**
 * The actions that a message goes to. The rules run first, then each recipient's address, and then the
 * fallbacks, for the recipients that nothing took. `stopProcessing` skips later rules. Only `hold` and
 * `discard` skip the addresses too, so that a spam rule protects them.
 */
export async function route(rules: Rule[], payload: Payload, options: RouteOptions = {}): Promise<Match[]> {
  const routing = new Routing(payload, options.isReleased);
  // Only a rule that matches is awaited. With a thousand rules, an await for each costs more than the conditions.
  for (const rule of rules) {
    if (rule.isFallback) continue;
    for (const view of routing.matchingViews(rule)) await routing.apply(rule, view);
  }
  for (const [key, rule] of options.addresses ?? []) await routing.tryAddress(rule, key);
  for (const rule of rules) if (rule.isFallback) await routing.tryFallback(rule);
  return routing.matches;
}

/** What the rules so far have decided for one recipient. */
interface Progress {
  /** Unset for a message without recipients, which is routed as if it had one. */
  recipient?: ParsedRecipient;
  /** The message as a `perRecipient` rule sees it. */
  fields?: MatchFields;
  /** No fallback gets it. */
  isTaken?: boolean;
  /** No later rule gets it. */
  isStopped?: boolean;
  /** Its address does not get it. */
  isWithheld?: boolean;
}

/** The message as a rule sees it for a group of its recipients. */
interface View {
  fields: MatchFields;
  group: Progress[];
  audience: Audience;
}

/** One message on its way through the rules. */
class Routing {
  readonly matches: Match[] = [];
  private readonly all: Progress[];
  private readonly whole: MatchFields;
  /** The views of the recipients that no rule has stopped. Most rules do not match, and so share them. */
  private openViews: { ofEach?: View[]; ofAll?: View[] } = {};

  constructor(
    private readonly payload: Payload,
    private readonly isReleased: RouteOptions['isReleased'],
  ) {
    const recipients = distinctRecipients(payload.envelope.to);
    this.all = recipients.length > 0 ? recipients.map((recipient) => ({ recipient })) : [{}];
    this.whole = new MatchFields(payload);
  }

  /** The views for which the rule's condition holds: one for each recipient if the rule is `perRecipient`. */
  matchingViews(rule: Rule): View[] {
    const views = rule.perRecipient
      ? (this.openViews.ofEach ??= this.open().flatMap((one) => this.viewOfOne(one) ?? []))
      : (this.openViews.ofAll ??= [this.viewOfGroup(this.open())].filter((view) => view !== undefined));
    return views.filter((view) => meetsCondition(rule, view));
  }

  async tryAddress(rule: Rule, key: string): Promise<void> {
    const one = this.all.find(({ recipient }) => recipient?.key === key);
    if (!one || one.isWithheld) return;
    const before = this.matches.length;
    const view = this.viewOfOne(one);
    if (meetsCondition(rule, view)) await this.apply(rule, view);
    // An address has no later rules, so what is left of it after a release counts as its delivery.
    one.isTaken ||= this.matches.length > before;
  }

  async tryFallback(rule: Rule): Promise<void> {
    const view = this.viewOfGroup(this.all.filter(({ isTaken }) => !isTaken));
    if (meetsCondition(rule, view)) await this.apply(rule, view);
  }

  private open(): Progress[] {
    return this.all.filter(({ isStopped }) => !isStopped);
  }

  private viewOfGroup(group: Progress[]): View | undefined {
    if (group.length === 0) return undefined;
    if (group.length === this.all.length) return { fields: this.whole, group, audience: {} };
    const audience = { remaining: group.flatMap(({ recipient }) => recipient?.key ?? []) };
    return { fields: new MatchFields(payloadFor(this.payload, audience), this.whole), group, audience };
  }

  private viewOfOne(one: Progress): View | undefined {
    if (!one.recipient) return undefined;
    one.fields ??= new MatchFields(payloadForOne(this.payload, one.recipient, null), this.whole);
    return { fields: one.fields, group: [one], audience: { recipient: one.recipient.key } };
  }

  /** Adds the actions of a rule that matched, and notes what that means for later rules. */
  async apply(rule: Rule, { fields, group, audience }: View): Promise<void> {
    const own = await acceptingActions(rule, fields.payload, audience);
    // The mail goes on as if the rule had not matched. The rule's other actions stay, so that they can be replayed.
    if (this.isReleased?.(rule, audience.recipient)) {
      this.matches.push(...own.filter(({ action }) => !action.transport.endsRouting));
      return;
    }
    this.matches.push(...own);
    if (own.length === 0 || rule.isFallback) return;
    this.openViews = {};
    for (const one of group) {
      one.isTaken = true;
      one.isWithheld = withholds(rule);
      one.isStopped = rule.stopProcessing || one.isWithheld;
    }
  }
}

const meetsCondition = (rule: Rule, view?: View): view is View => !!view && rule.condition.holds(view.fields);

/** Whether the rule holds or discards. */
export const withholds = ({ actions }: Rule): boolean =>
  actions.some(({ transport }) => transport.endsRouting);

async function acceptingActions(rule: Rule, payload: Payload, audience: Audience): Promise<Match[]> {
  const matches: Match[] = [];
  for (const [actionIndex, action] of rule.actions.entries()) {
    const { accepts } = action.transport;
    const isAccepted = accepts
      ? await withDeadline(accepts(payload), ACCEPTS_MS, 'Route').catch(() => undefined)
      : true;
    if (isAccepted !== false) matches.push({ rule, action, actionIndex, isUnsure: !isAccepted, ...audience });
  }
  return matches;
}
