import { spawnSync } from 'node:child_process';
import { cleanUp, type Child } from '../../test/harness';
import { baseline, ceiling, postern, postfix, type Contender } from './contenders';
import { connect, medians, pour, printTable } from './load';
import { WORKLOADS } from './workloads';

export const cpuOf = (processes: Child[]) => processes.reduce((sum, one) => sum + one.usage().cpuMs, 0);

/** Half as many messages go first, untimed, so that every contender's code is compiled. */
export async function measure({ port, sink, processes }: Contender, raw: Buffer, count: number) {
  const clients = await connect(port);
  const pass = async (messages: number) => {
    const goal = (sink?.count() ?? 0) + messages;
    await pour(clients, raw, messages);
    await sink?.reached(goal);
  };
  await pass(Math.ceil(count / 2));

  const parts = Object.entries(processes);
  const before = parts.map(([, child]) => child.usage().cpuMs);
  const startedAt = performance.now();
  await pass(count);
  const row: Record<string, number> = { 'messages/s': (count / (performance.now() - startedAt)) * 1000 };
  if (parts.length === 0) return row;
  const cpu = parts.map(([, child], i) => (child.usage().cpuMs - before[i]) / count);
  row['CPU ms'] = cpu.reduce((sum, ms) => sum + ms);
  row['peak MB'] = parts.reduce((sum, [, child]) => sum + child.usage().peak, 0);
  if (parts.length > 1) parts.forEach(([name], i) => (row[`${name} ms`] = cpu[i]));
  return row;
}

export async function throughput({ runs, only }: { runs: number; only: string[] }) {
  const all: Record<string, () => Promise<Contender>> = { postern, baseline, postfix, ceiling };
  process.env.PATH += ':/usr/sbin';
  if (process.getuid?.() !== 0 || spawnSync('postconf', ['-d', 'mail_version']).status !== 0) {
    console.log('Postfix is left out: it must be installed, and runs only as root.');
    delete all.postfix;
  }
  const chosen = <T>(choices: Record<string, T>) => {
    const named = Object.entries(choices).filter(([name]) => only.includes(name));
    return named.length > 0 ? named : Object.entries(choices);
  };

  for (const [, { title, raw, count }] of chosen(WORKLOADS)) {
    const results: Record<string, Record<string, number>[]> = {};
    for (let run = 0; run < runs; run++) {
      for (const [name, start] of chosen(all)) {
        (results[name] ??= []).push(await measure(await start(), raw, count));
        await cleanUp();
      }
    }
    const rows = Object.fromEntries(Object.entries(results).map(([name, rows]) => [name, medians(rows)]));
    if (rows.postern && rows.baseline)
      rows.postern['× baseline'] = rows.postern['messages/s'] / rows.baseline['messages/s'];
    printTable(`${title} (${raw.length} bytes, ${count} messages, medians of ${runs})`, rows);
  }
}
