// How delivery holds up with very many destinations, with bad mail, and with a destination that is dead.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  cleanUp,
  freePort,
  makeMail,
  startCluster,
  startLightS3,
  startReceiver,
  startRelay,
  tempFolder,
  until,
  withRules,
} from '../../test/harness';
import { printTable } from './load';
import { cpuOf } from './throughput';
import { WORKLOADS } from './workloads';

const RULES = 1000;
/** V8 gives the memory of a burst back to the system within 100 idle seconds. */
const SETTLE_MS = 120_000;

export async function destinations() {
  const rows = {};
  for (const [count, shards, masters] of [
    [1000, 1],
    [10_000, 16],
    [10_000, 16, 3],
  ]) {
    const cluster = masters ? await startCluster({ masters }) : undefined;
    const relay = await startRelay({
      ...cluster?.settings,
      REDIS_SHARDS: shards,
      REDIS_LEASE_MS: undefined,
      WEBHOOK_URL: undefined,
      MAX_QUEUE_SIZE: count,
    });
    let attempts = 0;
    relay.receiver.respond = (_, response) => {
      attempts++;
      response.writeHead(503, { 'retry-after': '3600' }).end();
    };
    const rules = Array.from({ length: RULES }, (_, rule) => ({
      conditions: { subject: `for ${rule}` },
      actions: Array.from({ length: count / RULES }, (_, n) => ({
        type: 'webhook',
        url: `${relay.receiver.url}/${rule}/${n}`,
      })),
    }));
    const POSTERN_CONFIG = join(tempFolder(), 'postern.json');
    writeFileSync(POSTERN_CONFIG, JSON.stringify({ rules }));
    const worker = await relay.startWorker({ POSTERN_CONFIG });
    for (let rule = 0; rule < RULES; rule++) await relay.send({ subject: `for ${rule}` });
    await until(() => attempts >= count, 'an attempt at every destination', 180_000);

    await sleep(SETTLE_MS);
    const servers = cluster?.nodes ?? [relay.redis];
    const cpu = () => [cpuOf([worker]), cpuOf(servers.map(({ child }) => child))];
    const before = cpu();
    await sleep(20_000);
    const [workerCpu, redisCpu] = cpu().map((ms, i) => (ms - before[i]) / 200);
    const infos = await Promise.all(servers.map((server) => server.call('INFO', 'clients')));
    rows[`${count} destinations, ${shards} shards${masters ? `, ${masters} masters` : ''}`] = {
      'Redis connections': infos.reduce(
        (sum, info) => sum + Number(/connected_clients:(\d+)/.exec(info)![1]),
        0,
      ),
      'worker MB': worker.usage().rss,
      'its peak MB': worker.usage().peak,
      'worker CPU %': workerCpu,
      'Redis CPU %': redisCpu,
    };
    await cleanUp();
  }
  printTable('After two idle minutes, while each destination has a retry waiting', rows);
}

export async function badMail() {
  const rows = {};
  for (const status of [422, 500]) {
    for (const following of [0, 60]) {
      const relay = await startRelay({ REDIS_LEASE_MS: undefined });
      relay.receiver.respond = ({ json }) => (json.subject === 'bad' ? sleep(300, status) : 200);
      await relay.startWorker();
      await relay.sendMany(60, { subject: 'bad' });
      const sentAt = Date.now();
      const id = await relay.send();
      await relay.sendMany(following, { subject: 'bad' });
      await relay.reached(id, 'delivered');
      rows[`${status}, and ${following} more after it`] = { seconds: (Date.now() - sentAt) / 1000 };
      await cleanUp();
    }
  }
  printTable('One good message behind 60 that the app refuses after 300 ms', rows);
}

export async function offload() {
  const rows = {};
  for (const [MAX_QUEUE_BYTES, raw] of [
    ['32MiB', WORKLOADS.html.raw],
    ['2MiB', WORKLOADS.text.raw],
  ] as const) {
    const s3 = await startLightS3({ keep: false });
    s3.answerAfterMs = 200;
    const healthy = await startReceiver(undefined, { keep: false });
    const relay = await startRelay({
      ...s3.settings,
      MAX_QUEUE_BYTES,
      REDIS_LEASE_MS: undefined,
      HISTORY_MAX_MESSAGES: 0,
    });
    await relay.startWorker(
      withRules(
        { conditions: { subject: 'other' }, webhook: healthy.url, stopProcessing: true },
        { webhook: `http://127.0.0.1:${await freePort()}` },
      ),
    );
    // The first message makes Redis load the scripts, which is no growth that mail causes.
    await relay.reached(await relay.send(raw), 'retrying');
    const empty = await relay.redis.usedMemory();

    const SECONDS = 40;
    const sent: Promise<unknown>[] = [];
    const row = { sent: 0, 'got 451': 0, 'most growth, MiB': 0 };
    const send = (mail: Buffer) => (row.sent++, relay.send(mail).catch(() => row['got 451']++));
    for (let tick = 0, startedAt = Date.now(); tick < SECONDS * 10; tick++) {
      sent.push(...[1, 2, 3, 4, 5].map(() => send(raw)), send(makeMail({ subject: 'other' })));
      if (tick % 10 === 9)
        row['most growth, MiB'] = Math.max(
          row['most growth, MiB'],
          ((await relay.redis.usedMemory()) - empty) / 2 ** 20,
        );
      await sleep(Math.max(0, startedAt + (tick + 1) * 100 - Date.now()));
    }
    await Promise.all(sent);
    // Each message is two objects.
    rows[`${raw.length} bytes each, MAX_QUEUE_BYTES=${MAX_QUEUE_BYTES}`] = {
      ...row,
      'offloaded a second': s3.puts / 2 / SECONDS,
    };
    await cleanUp();
  }
  printTable(
    '50 messages a second for a dead destination, 10 for another, and a bucket that answers in 200 ms',
    rows,
  );
}
