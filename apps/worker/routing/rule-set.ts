import { hash } from 'node:crypto';
import { ROUTING, type Delivery, type Message } from '#queue';
import { route, type Match, type Rule } from '#rules';
import type { LoadedMessage } from '../delivery/loaded-message';
import type { AddressRules } from './address-rules';
import { audienceName } from './audience';

/** The rules in force, and the addresses. A delivery only names its action, which is looked up here for each attempt. */
export class RuleSet {
  private current: Rule[] = [];
  private byName = new Map<string, Match[]>();
  private byDestination = new Map<string, Match[]>();
  private readonly namesakes = new WeakMap<Rule, number>();
  /** Some rule has a condition on where the attachments are, so they must be stored before routing. */
  private readsStorage = false;
  /** False while the console's rules are not known. No mail is routed then, since it would miss them. */
  isComplete = true;

  constructor(
    rules: Rule[],
    private readonly addresses?: AddressRules,
    /** It takes our replies, and nothing else does. */
    private readonly replyRoute?: Match,
  ) {
    this.rules = rules;
  }

  get rules(): Rule[] {
    return this.current;
  }

  set rules(rules: Rule[]) {
    const all = rules.flatMap((rule) =>
      rule.actions.map((action, actionIndex) => ({ rule, action, actionIndex })),
    );
    this.current = rules;
    const seen = new Map<string, number>();
    for (const rule of rules) {
      const count = seen.get(rule.name) ?? 0;
      this.namesakes.set(rule, count);
      seen.set(rule.name, count + 1);
    }
    this.byName = groupBy(all, ({ rule }) => rule.name);
    this.byDestination = groupBy(all, ({ action }) => action.destination.key);
    this.readsStorage = rules.some((rule) => rule.readsStorage);
  }

  /** The actions that a message goes to. */
  async match(loaded: LoadedMessage): Promise<Match[]> {
    if (loaded.message.head.answers) return this.replyRoute ? [this.replyRoute] : [];
    const { current, readsStorage } = this;
    const payload = readsStorage ? await loaded.linkedPayload({ storeAgain: false }) : loaded.barePayload;
    const { message } = loaded;
    return route(current, payload, {
      addresses: await this.addresses?.rulesFor(message.head),
      isReleased: (rule, recipient) => this.isReleased(message, rule, recipient),
    });
  }

  /** Whether the message, or this recipient of it, was released from the rule's `hold`. */
  isReleased(message: Message, rule: Rule, recipient?: string): boolean {
    // All holds share one destination, so `find` would take any other hold for the renamed rule.
    const isOfRule = (delivery: Delivery): boolean =>
      rule.isAddress
        ? isOfAddress(delivery, rule)
        : delivery.ruleName === rule.name && this.find(delivery, message)?.rule === rule;
    return message.deliveries.some(
      (one) =>
        one.isReleased && (one.recipient === undefined || one.recipient === recipient) && isOfRule(one),
    );
  }

  /** Like `find`, for any delivery. It throws if the delivery's address cannot be looked up. */
  async lookUp(delivery: Delivery, message: Message): Promise<Match | undefined> {
    if (!delivery.isForAddress) return this.find(delivery, message);
    const rule = await this.addresses?.ruleNamed(delivery.ruleName ?? '');
    // Only a replay gives the mail of a deleted address to a new one of the same name.
    if (!rule || rule.addressId !== delivery.addressId) return undefined;
    return new RuleSet([rule]).findAction(delivery, message);
  }

  /** Whether the action of a match is the one that the delivery is for. */
  isActionOf(delivery: Delivery, { rule, action }: Match, message: Message): boolean {
    if (!rule.isAddress) return this.find(delivery, message)?.action === action;
    return (
      isOfAddress(delivery, rule) && new RuleSet([rule]).findAction(delivery, message)?.action === action
    );
  }

  /** A delivery's action in today's rules, even if its rule was since reordered, given a new destination or renamed. */
  find(delivery: Delivery, message: Message): Match | undefined {
    if (message.head.answers) return this.replyRoute;
    return delivery.isForAddress ? undefined : this.findAction(delivery, message);
  }

  private findAction(delivery: Delivery, { deliveries }: Message): Match | undefined {
    const { ruleName, namesakes = 0, actionIndex, type, destination } = delivery;
    const named = this.byName.get(ruleName ?? '') ?? [];
    const unmoved = named.filter(({ action }) => action.destination.key === destination.key);
    const inPlace = (match: Match): boolean =>
      match.actionIndex === actionIndex && match.action.type === type;
    const isSame = (match: Match): boolean => inPlace(match) && this.namesakes.get(match.rule) === namesakes;
    if (unmoved.length > 0) return unmoved.find(isSame) ?? unmoved.find(inPlace) ?? unmoved[0];
    // The action in the same place may have a new destination. But if the message has another delivery for that
    // action, the action has only moved up the list. And between two rules with one name, no guess is made.
    const hasOwn = ({ action }: Match): boolean =>
      deliveries.some(
        (other) =>
          other.ruleName === ruleName &&
          other.destination.key === action.destination.key &&
          audienceName(other) === audienceName(delivery),
      );
    const edited = named.filter((match) => inPlace(match) && !hasOwn(match));
    if (edited.length === 1) return edited[0];
    const renamed = this.byDestination.get(destination.key) ?? [];
    return renamed.length === 1 ? renamed[0] : undefined;
  }

  /** Whether any rule in force, or an address that had mail lately, delivers to the destination. */
  hasDestination(key: string): boolean {
    if (key === this.replyRoute?.action.destination.key) return true;
    return this.byDestination.has(key) || (this.addresses?.hasDestination(key) ?? false);
  }

  idFor(messageId: string, actionName: string): string {
    return `${messageId}_${hash('sha256', actionName).slice(0, 12)}`;
  }

  /** A delivery for each match. Its id is the same whenever the same rules route the same message. */
  plan(messageId: string, matches: Match[]): Delivery[] {
    const startedAt = Date.now();
    return matches.map((match) => {
      const { rule, action, actionIndex, isUnsure, recipient, remaining } = match;
      const prefix = (rule.isAddress ? 'address ' : '') + audienceName(match);
      const namesakes = this.namesakes.get(rule) ?? 0;
      return {
        id: this.idFor(messageId, `${prefix}${namesakes} ${actionIndex} ${rule.name}`),
        ruleName: rule.name,
        namesakes: namesakes || undefined,
        recipient,
        remaining,
        isForAddress: rule.isAddress,
        addressId: rule.addressId,
        actionIndex,
        type: action.type,
        destination: action.destination,
        startedAt,
        isUnsure: isUnsure || undefined,
        ...UNTRIED,
      };
    });
  }
}

const isOfAddress = ({ isForAddress, ruleName }: Delivery, { name }: Rule): boolean =>
  isForAddress === true && ruleName === name;

/** Stands for a message, or its `remaining` recipients, with no delivery, so that there can be a dead letter. */
export function placeholderFor(id: string, remaining?: string[]): Delivery {
  return {
    ...UNTRIED,
    id,
    ruleName: null,
    remaining,
    actionIndex: 0,
    type: 'routing',
    destination: ROUTING,
    startedAt: Date.now(),
  };
}

export function retargeted(delivery: Delivery, { rule, action, actionIndex }: Match): Delivery {
  return {
    ...delivery,
    ruleName: rule.name,
    addressId: rule.addressId,
    actionIndex,
    type: action.type,
    destination: action.destination,
  };
}

const UNTRIED = {
  state: 'waiting',
  round: 0,
  earlierAttempts: 0,
  attempts: 0,
  log: [],
} satisfies Partial<Delivery>;

function groupBy(matches: Match[], keyOf: (match: Match) => string): Map<string, Match[]> {
  const groups = new Map<string, Match[]>();
  for (const match of matches) {
    const group = groups.get(keyOf(match));
    if (group) group.push(match);
    else groups.set(keyOf(match), [match]);
  }
  return groups;
}
