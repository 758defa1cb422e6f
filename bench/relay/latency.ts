import { cleanUp, sendMail, startReceiver, until, withRules } from '../../test/harness';
import { baseline, postern, startIngress } from './contenders';
import { connect, latencies, medians, pour, printTable, quantile, type Sink } from './load';
import { WORKLOADS } from './workloads';

const { raw } = WORKLOADS.text;

async function warmLatencies({ port, sink }: { port: number; sink: Sink }) {
  const goal = sink.count() + 2000;
  await pour(await connect(port, 4), raw, 2000);
  await sink.reached(goal);
  return latencies(port, sink, raw, 500);
}

export async function latency({ runs }: { runs: number }) {
  const results = { postern: [], baseline: [] };
  for (let run = 0; run < runs; run++) {
    for (const [name, start] of Object.entries({ postern, baseline })) {
      results[name].push(await warmLatencies(await start()));
      await cleanUp();
    }
  }
  printTable(`4 KB text at 50 messages a second (500 messages, medians of ${runs})`, {
    postern: medians(results.postern),
    baseline: medians(results.baseline),
  });
}

export async function connections() {
  const rows = {};
  for (const [name, env] of Object.entries({
    unknown: {},
    trusted: { TRUSTED_RELAY_IPS: '127.0.0.1' },
    allowlisted: { ALLOWED_SMTP_CLIENTS: '127.0.0.1' },
  })) {
    const { port } = await postern(env);
    const times: number[] = [];
    while (times.length < 100) {
      const startedAt = performance.now();
      if ((await sendMail(port, raw)).code !== 250) throw new Error('A message was refused');
      times.push(performance.now() - startedAt);
    }
    rows[name] = { 'median ms': quantile(times, 0.5) };
    await cleanUp();
  }
  printTable('From connecting to the 250, with a connection for each message', rows);
}

export async function isolation() {
  const hanging = await startReceiver(() => {}, { keep: false });
  const relay = await startIngress();
  const worker = await relay.startWorker(
    withRules({ conditions: { subject: 'stuck' }, webhook: hanging.url }),
  );
  const usual = await warmLatencies(relay);

  await pour(
    await connect(relay.port),
    Buffer.from(raw.toString().replace('Subject: Hello', 'Subject: stuck')),
    10_000,
  );
  await until(
    async () => (await relay.redis.call<number>('ZCARD', 'postern:{postern}:incoming')) === 0,
    'routing',
  );
  const beside = await latencies(relay.port, relay.sink, raw, 500);
  printTable("One destination's latency at 50 messages a second", {
    usual,
    'while another hangs': { ...beside, 'deliveries waiting': await worker.metric('postern_queue_depth') },
  });
}
