import { createHash } from 'node:crypto';
import type { Delivery, Message } from '#queue';
import type { Match, Rule } from '#rules';

/** The rules in force. A job names its action, and finds it here each time that it runs. */
export class Rulebook {
  private current: Rule[] = [];
  private byName = new Map<string, Match[]>();
  private byDestination = new Map<string, Match[]>();
  readsStorage = false;
  /** While some rules are not known, no job may run: its mail could pass them by. */
  isComplete = true;

  constructor(rules: Rule[]) {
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
    this.byName = groupBy(all, ({ rule }) => rule.name);
    this.byDestination = groupBy(all, ({ action }) => action.destination.key);
    this.readsStorage = rules.some((rule) => rule.readsStorage);
  }

  /** Today's form of a delivery's action, be it that its rule was since reordered, mended or renamed. */
  find({ ruleName, actionIndex, type, destination }: Delivery, { deliveries }: Message): Match | undefined {
    const named = this.byName.get(ruleName ?? '') ?? [];
    const unmoved = named.filter(({ action }) => action.destination.key === destination.key);
    const inPlace = (match: Match): boolean =>
      match.actionIndex === actionIndex && match.action.type === type;
    if (unmoved.length > 0) return unmoved.find(inPlace) ?? unmoved[0];
    // An action that has a delivery of its own has only moved up. And of two rules with one name, neither is guessed.
    const hasOwn = ({ action }: Match): boolean =>
      deliveries.some(
        (other) => other.ruleName === ruleName && other.destination.key === action.destination.key,
      );
    const mended = named.filter((match) => inPlace(match) && !hasOwn(match));
    if (mended.length === 1) return mended[0];
    const renamed = this.byDestination.get(destination.key) ?? [];
    return renamed.length === 1 ? renamed[0] : undefined;
  }
}

/** A delivery for each match. Its id is the same whenever the same rules route the same message. */
export function planDeliveries(messageId: string, matches: Match[]): Delivery[] {
  const seen = new Map<string, number>();
  const startedAt = Date.now();
  return matches.map(({ rule, action, actionIndex, isUnsure }) => {
    const name = `${actionIndex} ${rule.name}`;
    const twins = seen.get(name) ?? 0;
    seen.set(name, twins + 1);
    const hash = hashOf(`${twins} ${name}`);
    const { type, destination } = action;
    return {
      id: `${messageId}_${hash}`,
      ruleName: rule.name,
      actionIndex,
      type,
      destination,
      startedAt,
      ...UNTRIED,
      ...(isUnsure && { isUnsure }),
    };
  });
}

export const UNTRIED = {
  state: 'waiting',
  round: 0,
  earlierAttempts: 0,
  attempts: 0,
  log: [],
} satisfies Partial<Delivery>;

/** There are only as many as there have been actions. */
const hashes = new Map<string, string>();

function hashOf(name: string): string {
  if (!hashes.has(name)) hashes.set(name, createHash('sha256').update(name).digest('hex').slice(0, 12));
  return hashes.get(name) as string;
}

function groupBy(matches: Match[], keyOf: (match: Match) => string): Map<string, Match[]> {
  const groups = new Map<string, Match[]>();
  for (const match of matches) {
    const group = groups.get(keyOf(match));
    if (group) group.push(match);
    else groups.set(keyOf(match), [match]);
  }
  return groups;
}
