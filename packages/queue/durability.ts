import type { Redis } from 'ioredis';
import type { Link } from './link';

const SAFE = { appendonly: 'yes', appendfsync: 'always', 'maxmemory-policy': 'noeviction' };
const RISKS = {
  appendonly: 'Redis keeps no log of writes, so a crash loses accepted mail.',
  appendfsync: 'Redis does not sync each write, so a power cut loses accepted mail.',
  'maxmemory-policy': 'Redis may evict accepted mail when it is full.',
};

/** The ways in which Redis is set up to lose data, each with its fix; undefined where it may not be asked. */
export async function findDurabilityRisks(link: Link): Promise<string[] | undefined> {
  const primary = await link.primary();
  const risks: string[] = [];
  for (const name of Object.keys(SAFE) as (keyof typeof SAFE)[]) {
    const reply = await primary.config('GET', name).catch(() => []);
    const value: unknown = Array.isArray(reply) ? reply[1] : undefined;
    if (value === undefined) return undefined;
    if (value !== SAFE[name]) risks.push(`${RISKS[name]} Set "${name} ${SAFE[name]}" in its configuration.`);
  }
  return risks;
}

export async function onlineReplicas(primary: Redis): Promise<number> {
  return (await primary.info('replication')).split('state=online').length - 1;
}

/** Logs those risks once Redis has answered for the first time. */
export function warnOfDurabilityRisks(link: Link): void {
  link.client.once('ready', () => {
    findDurabilityRisks(link).then(
      (risks) => {
        if (!risks)
          link.log.info('Redis does not tell its configuration, so its persistence was not checked');
        for (const risk of risks ?? []) link.log.warn(risk);
      },
      () => {},
    );
  });
}
