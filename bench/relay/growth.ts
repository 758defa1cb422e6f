import { setTimeout as sleep } from 'node:timers/promises';
import { cleanUp, startPart, startReceiver, until, withRules } from '../../test/harness';
import { postern, startIngress } from './contenders';
import { connect, medians, pour, printTable } from './load';
import { cpuOf, measure } from './throughput';
import { WORKLOADS } from './workloads';

const { raw } = WORKLOADS.text;

export async function workers() {
  const rows = {};
  for (const count of [1, 4]) {
    const { port, sink, startWorker } = await startIngress({ WEBHOOK_CONCURRENCY: undefined }, 50);
    await Promise.all(Array.from({ length: count }, () => startWorker()));
    const poured = pour(await connect(port), raw, 1600 * count);
    await sink.reached(600 * count);
    const startedAt = performance.now();
    await sink.reached(1500 * count);
    rows[`${count} × worker`] = { 'messages/s': ((900 * count) / (performance.now() - startedAt)) * 1000 };
    await poured;
    await cleanUp();
  }
  printTable('A receiver that takes 50 ms, at the default WEBHOOK_CONCURRENCY', rows);
}

export async function backlog() {
  const SAMPLE = 5000;
  const rows = {};
  for (const depth of [10_000, 100_000]) {
    const { port, sink, redis, ingress, startWorker } = await startIngress({ HISTORY_MAX_MESSAGES: 0 });
    const empty = await redis.usedMemory();
    const clients = await connect(port);
    await pour(clients, raw, depth - SAMPLE);
    let cpuMs = -cpuOf([ingress, redis.child]);
    await pour(clients, raw, SAMPLE);
    cpuMs += cpuOf([ingress, redis.child]);
    const full = await redis.usedMemory();

    const worker = await startWorker();
    await sink.reached(4000);
    cpuMs -= cpuOf([worker, redis.child]);
    await sink.reached(4000 + SAMPLE);
    cpuMs += cpuOf([worker, redis.child]);
    await until(
      async () => Number(await redis.call('GET', 'postern:{postern}:bytes')) === 0,
      'the drain',
      180_000,
    );
    rows[`${depth} waiting`] = {
      'CPU ms': cpuMs / SAMPLE,
      'Redis bytes a message': (full - empty) / depth,
      'MB left after the drain': ((await redis.usedMemory()) - empty) / 1e6,
    };
    await cleanUp();
  }
  printTable(`Backlog of ${raw.length}-byte messages, with no history`, rows);
}

/** None matches, so each is tried on each message. One in four has a regex. */
const CONDITIONS = [
  (n: number) => ({ to: `team${n}@app.example` }),
  (n: number) => ({ from: `*@client${n}.example` }),
  (n: number) => ({ subject: `/^ticket ${n}\\b/i` }),
  (n: number) => ({ header: { name: 'x-tenant', value: `t${n}` } }),
];

export async function rules({ runs }: { runs: number }) {
  const results: Record<string, Record<string, number>[]> = {};
  for (let run = 0; run < runs; run++) {
    for (const count of [100, 1000]) {
      const list = Array.from({ length: count }, (_, n) => ({
        conditions: CONDITIONS[n % 4](n),
        webhook: `http://127.0.0.1:9/${n}`,
      }));
      (results[`${count} rules`] ??= []).push(await measure(await postern(withRules(...list)), raw, 5000));
      await cleanUp();
    }
  }
  printTable(
    `4 KB text (medians of ${runs})`,
    Object.fromEntries(Object.entries(results).map(([name, rows]) => [name, medians(rows)])),
  );
}

export async function idle() {
  const { env } = await startIngress({ CONSOLE_PASSWORD: 'a password for the benchmark' });
  const rows = {};
  for (const name of ['ingress', 'worker', 'console'] as const) {
    const startedAt = performance.now();
    const part = await startPart(name, env);
    const readyMs = performance.now() - startedAt;
    await sleep(2000);
    const before = part.usage().cpuMs;
    await sleep(10_000);
    rows[name] = {
      'ready ms': readyMs,
      'resident MB': part.usage().rss,
      'CPU %': (part.usage().cpuMs - before) / 100,
    };
    await part.stop();
  }
  printTable('Start, and ten idle seconds, with a bucket set', rows);
}

export async function takeover() {
  const receiver = await startReceiver(() => {});
  const { port, startWorker } = await startIngress({ WEBHOOK_URL: receiver.url });
  const first = await startWorker();
  await pour(await connect(port, 1), raw, 1);
  await receiver.got(1);
  await first.kill();
  const killedAt = Date.now();
  await startWorker();
  const [, again] = await receiver.got(2, 60_000);
  printTable('From kill -9 of a worker to the next attempt, by another', {
    default: { seconds: (again.at - killedAt) / 1000 },
  });
}
