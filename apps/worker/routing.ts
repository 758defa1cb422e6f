import { ROUTING, type Delivery, type Message } from '#queue';
import { route, type Match } from '#rules';
import { retargeted } from './lanes';
import type { WorkerParts } from './parts';
import { UNTRIED } from './rulebook';
import type { Shipment } from './shipment';

export async function match({ rulebook }: WorkerParts, shipment: Shipment): Promise<Match[]> {
  const { rules, readsStorage } = rulebook;
  return route(
    rules,
    readsStorage ? await shipment.linkedPayload({ isReplay: false }) : shipment.barePayload,
  );
}

/** Stands for a message that has no delivery of its own, so that it can be a dead letter. */
export function routingOf(id: string): Delivery {
  return {
    ...UNTRIED,
    id,
    ruleName: null,
    actionIndex: 0,
    type: 'routing',
    destination: ROUTING,
    startedAt: Date.now(),
  };
}

export const isReplayed = ({ round, state, attempts, earlierAttempts }: Delivery): boolean =>
  round > 0 && state === 'waiting' && attempts === earlierAttempts;

/** What today's rules make of a message's replayed deliveries. One whose action is gone is routed again. */
export async function replan(parts: WorkerParts, message: Message): Promise<Delivery[]> {
  const { rulebook, dispatcher } = parts;
  const { id: messageId } = message.head;
  const found: Delivery[] = [];
  const homeless: Delivery[] = [];
  for (const delivery of message.deliveries.filter(isReplayed)) {
    const today = delivery.isUnsure ? undefined : rulebook.find(delivery, message);
    if (today) found.push(retargeted(delivery, today));
    else homeless.push(delivery);
  }
  if (homeless.length === 0) return found;

  const known = new Set(message.deliveries.map(({ id }) => id));
  const plan = rulebook.plan(messageId, await match(parts, await dispatcher.open(message)));
  const fresh = plan.filter(({ id }) => !known.has(id));
  const successor = (old: Delivery): Delivery => {
    const { destination, type, isUnsure } = plan.find(({ id }) => id === old.id) ?? {};
    if (destination && type) return { ...old, destination, type, isUnsure };
    // A dead letter is let go only when another delivery takes its place.
    const wasUnrouted = old.id === messageId || old.isUnsure;
    if ((wasUnrouted ? plan : fresh).length > 0) return { ...old, state: 'dropped' };
    return dispatcher.bury(old, wasUnrouted ? 'unrouted' : 'rule-removed');
  };
  return [...found, ...fresh, ...homeless.map(successor)];
}
