import { send } from '../api.js';
import { h } from '../dom.js';
import { plural } from '../format.js';
import { confirmed, field, select, toast } from '../widgets.js';

export async function replayDeadLetters(ruleNames: string[], chosen: string): Promise<void> {
  const rule = select(
    'Rule',
    [['', 'Any rule, or none'], ...ruleNames.map((name): [string, string] => [name, name])],
    chosen,
  );
  const since = h('input', { type: 'datetime-local' });
  const until = h('input', { type: 'datetime-local' });
  const about = h('p', null, "Each is delivered again by today's rules, with the webhook-id that it had.");
  const fields = [field('Rule', rule), field('Died after', since), field('Died before', until)];
  if (!(await confirmed('Replay dead letters', 'Replay', about, fields))) return;

  const timeOf = ({ value }: HTMLInputElement): string | undefined =>
    value ? new Date(value).toISOString() : undefined;
  const selection = { rule: rule.value || undefined, since: timeOf(since), until: timeOf(until) };
  const { replayed } = await send<{ replayed: number }>('POST', 'dead-letters/replay', selection);
  toast(`Replayed ${plural(replayed, 'dead letter')}.`);
}
