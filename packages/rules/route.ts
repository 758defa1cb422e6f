import type { Action } from '#actions';
import type { Payload } from '#receiver';
import { Facts } from './facts';
import type { Rule } from './rule';

export interface Match {
  rule: Rule;
  action: Action;
  actionIndex: number;
}

export interface Verdict {
  rule: Rule;
  matched: boolean;
  /** Why it did not match. */
  why: string | null;
}

/** Lowest priority first, ties as written, fallbacks last. The functions below take rules in this order. */
export function inRunningOrder(rules: Rule[]): Rule[] {
  return rules.toSorted((a, b) => Number(a.isFallback) - Number(b.isFallback) || a.priority - b.priority);
}

/** The actions that a message goes to. */
export async function route(rules: Rule[], payload: Payload): Promise<Match[]> {
  const facts = new Facts(payload);
  const matches: Match[] = [];
  for (const rule of rules) {
    if (rule.isFallback && matches[0]?.rule.isFallback === false) break;
    if (!rule.condition.holds(facts)) continue;
    const before = matches.length;
    for (const [actionIndex, action] of rule.actions.entries()) matches.push({ rule, action, actionIndex });
    if (rule.stopProcessing && matches.length > before) break;
  }
  return matches;
}

/** What `route` makes of every rule, and why. */
export async function explain(rules: Rule[], payload: Payload): Promise<Verdict[]> {
  const facts = new Facts(payload);
  const matched = new Set((await route(rules, payload)).map(({ rule }) => rule));
  const stopper = [...matched].find((rule) => rule.stopProcessing);
  const whyNot = (rule: Rule, i: number): string => {
    if (rule.isFallback) return 'it gets only what no other rule matches';
    if (!rule.condition.holds(facts)) return rule.condition.whyNot(facts);
    if (stopper && rules.indexOf(stopper) < i)
      return `"${stopper.name}" matched first, and has stopProcessing`;
    return "the handler's Route does not match";
  };
  return rules.map((rule, i) => ({
    rule,
    matched: matched.has(rule),
    why: matched.has(rule) ? null : whyNot(rule, i),
  }));
}
