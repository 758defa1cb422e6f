// `npm run chaos`: sends mail through random faults, and compares every 250 with what arrived.
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { withDeadline } from '#util';
import { cleanUp, leftoversIn, SmtpClient, until } from '../harness';
import { faultsFor } from './faults';
import { Ledger, messageFor } from './ledger';
import { Random } from './random';
import { startWorld, type Part, type World } from './world';

const { values: options } = parseArgs({
  options: {
    messages: { type: 'string', default: '3000' },
    faults: { type: 'string' },
    seed: { type: 'string', default: '1' },
    cluster: { type: 'boolean', default: false },
    'early-250': { type: 'boolean', default: false },
  },
});
const MESSAGES = Number(options.messages);
/** By default, one of each kind. */
const FAULTS = Number(options.faults ?? (options.cluster ? 17 : 14));
const MESSAGES_PER_FAULT = MESSAGES / (FAULTS + 1);
const CONNECTIONS = 16;
/** The run has no limit as a whole, so that a slow machine can finish it. It fails when mail stops flowing. */
const STALL_MS = 300_000;
const DRAIN_MS = STALL_MS + MESSAGES * 5;
/** No fault lasts this long, so an ingress that is silent for longer has dropped the transaction. */
const REPLY_MS = 120_000;
const REPORT_EVERY_MS = 20_000;
const ledger = new Ledger();
const parts: Part[] = [];
let faultsBegun = 0;

const answered = <T>(exchange: Promise<T>) => withDeadline(exchange, REPLY_MS, "An ingress's reply");
const report = (words: string) => console.log(`${Math.round(process.uptime())} s, ${words}`);

/** Like a real sender, it keeps a message until it gets a 250. */
async function send({ ports }: World, numbers: Iterator<number>, connection: number) {
  let client: SmtpClient | undefined;
  for (let next = numbers.next(); !next.done; next = numbers.next()) {
    const { raw, promised } = messageFor(options.seed, next.value);
    // Senders that are ahead of the faults slow down, so that every fault meets mail on its way.
    const faultsAhead = next.value / MESSAGES_PER_FAULT - faultsBegun - 1;
    if (faultsAhead > 0) await sleep(faultsAhead * 400);
    const deadline = Date.now() + STALL_MS;
    for (let tries = connection; ; tries++) {
      if (Date.now() > deadline) throw new Error('The ingress took too long to accept the mail');
      client ??= await answered(SmtpClient.open(ports[tries % ports.length]).catch(() => undefined));
      const reply = client && (await answered(client.send(raw)));
      if (reply?.code === 250) {
        ledger.promised.set(reply.id, promised);
        break;
      }
      if (reply && reply.code >= 500) throw new Error(`The ingress refused for good: ${reply.text}`);
      client = void client?.close();
      await sleep(100);
    }
  }
  client?.close();
}

async function injectFaults(world: World) {
  const random = new Random(`${options.seed} faults`);
  const faults = faultsFor(world, random);
  const busy = new Map<object, Promise<unknown>>();
  const counts: Record<string, number> = {};
  for (let i = 1; i <= FAULTS; i++) {
    while (ledger.promised.size < i * MESSAGES_PER_FAULT) {
      const accepted = ledger.promised.size;
      await until(() => ledger.promised.size > accepted, 'mail to flow', STALL_MS);
    }
    const { name, target, strike } = faults.next().value;
    await busy.get(target);
    const struck = strike(random.below(3500));
    // A fault that fails ends the run when it is awaited, and the processes are then cleaned up.
    struck.catch(() => {});
    busy.set(target, struck);
    faultsBegun = i;
    report(`${ledger.promised.size} accepted. Fault ${i}: ${name}`);
    counts[name] = (counts[name] ?? 0) + 1;
  }
  await Promise.all(busy.values());
  return counts;
}

/** Waits until Redis holds no mail and no disk a file. Dead letters keep the promise if they replay. */
async function drain({ masters, workers, cli }: World) {
  let replayed = 0;
  let left: string[] = [];
  const files = () => workers.flatMap((one) => one.filesOnDisk());
  const progress = setInterval(
    () =>
      report(`waiting for ${files().length} files and ${left.length} keys: ${left.slice(0, 5).join(' ')}`),
    REPORT_EVERY_MS,
  );
  const isDrained = async () => {
    left = await leftoversIn(await masters());
    if (left.some((key) => key.endsWith(':dead')))
      replayed += JSON.parse((await cli('dead', 'replay', '--all', '--json')).stdout).length;
    return left.length === 0 && files().length === 0;
  };
  await until(isDrained, 'the queue to drain', DRAIN_MS).catch(async (error) => {
    ledger.faults.push(`${error.message}\n${left.slice(0, 20).join('\n')}\n${(await cli('queue')).stdout}`);
  });
  clearInterval(progress);
  return replayed;
}

async function main() {
  if (!(MESSAGES > 0 && FAULTS >= 0)) throw new Error('--messages and --faults take numbers');
  const startedAt = Date.now();
  const world = await startWorld({ early250: options['early-250'], cluster: options.cluster });
  parts.push(...world.ingresses, ...world.workers);
  const answers = new Random(`${options.seed} answers`);
  for (const [i, receiver] of world.receivers.entries()) {
    receiver.respond = (request, response) => {
      const isTaken = world.moods[i] === 'flaky' && answers.below(10) > 0;
      ledger.note(i, request, isTaken);
      if (world.moods[i] === 'down') response.destroy();
      else if (world.moods[i] === 'flaky') return isTaken ? 200 : 500;
    };
  }

  const numbers = Array(MESSAGES).keys();
  const senders = Array.from({ length: CONNECTIONS }, (_, i) => send(world, numbers, i));
  const [faults] = await Promise.all([injectFaults(world), ...senders]);
  report('all mail is accepted, and the faults are over');
  const deadLettersReplayed = await drain(world);
  for (const { name, process } of parts) {
    if (process.hasExited) ledger.faults.push(`The ${name} died by itself:\n${process.output.slice(-2000)}`);
  }

  const tally = ledger.settle(world.s3.objects);
  const seconds = Math.round((Date.now() - startedAt) / 1000);
  console.log({
    seed: options.seed,
    seconds,
    faults,
    accepted: ledger.promised.size,
    ...tally,
    deadLettersReplayed,
  });
  for (const fault of ledger.faults.slice(0, 20)) console.error(fault);
  return tally.lost + tally.altered + ledger.faults.length === 0;
}

function printLastWarnings() {
  for (const { name, process } of parts) {
    const warnings = process.logs.filter(
      ({ level, message }) => level !== 'info' && message !== 'Attempt failed',
    );
    for (const line of warnings.slice(-8)) console.error(name, JSON.stringify(line));
  }
}

void main()
  .catch((error) => console.error(error))
  .then(async (isKept) => {
    if (!isKept) printLastWarnings();
    await cleanUp();
    console.log(isKept ? 'The promise was kept.' : 'The run FAILED.');
    process.exit(isKept ? 0 : 1);
  });
