import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { folderWith, startMailServer, startRelay } from './support';

const [A, B] = ['a@team.example', 'b@team.example'];
const note = (name: string) => `({ ctx, email }) => ctx.note('${name}', email.subject)`;

// Jest has a module loader of its own, so only a real worker shows that each kind of module loads.
const HANDLERS = {
  'handlers/_setup.ts': `import { appendFileSync } from 'node:fs';
    import type { HandlerSetup } from 'postern';
    export default { ctx: { note: (name: string, text: string) => appendFileSync('seen/' + name, text) } } satisfies HandlerSetup;`,
  'handlers/typed.ts': `import { Handler } from 'postern'; import { Kind } from './_kinds.js';
    export default (({ ctx, email }) => ctx.note(Kind.Typed, email.subject)) as Handler;`,
  'handlers/_kinds.ts': `export enum Kind { Typed = 'ts' }`,
  'handlers/module.mjs': `await 0; export const Route = { to: 'in@*' }; export default ${note('mjs')};`,
  'handlers/module-in-js.js': `export default ${note('js')};`,
  'handlers/common.cjs': `module.exports = ${note('cjs')};`,
  'handlers/compiled.js': `exports.__esModule = true; exports.default = ${note('compiled')};`,
  'handlers/elsewhere.cjs': `module.exports = ${note('never')}; module.exports.Route = { to: 'other@*' };`,
  'handlers/unsure.js': `export const Route = { subject: () => Boolean(require('node:fs').statSync('ready')) };
    export default ${note('unsure')};`,
  'seen/.keep': '',
};

test('a worker runs every kind of action and module, and a replay reaches only the refused recipient', async () => {
  const server = await startMailServer();
  server.refuse[B] = 550;
  const actions = [
    { ...server.action, to: [A, B] },
    { type: 'archive', directory: 'archive' },
    { type: 'exec', command: 'sh', args: ['-c', 'printf %s "$0" >seen/exec', '{{ subject }}'] },
  ];
  const folder = folderWith({
    ...HANDLERS,
    'postern.json': JSON.stringify({ rules: [{ name: 'all', actions }] }),
  });
  const relay = await startRelay({ WEBHOOK_URL: undefined, WEBHOOK_SECRET: undefined });
  const worker = await relay.startWorker(
    { POSTERN_CONFIG: 'postern.json', HANDLERS_DIR: 'handlers' },
    folder,
  );
  const id = await relay.send({ subject: 'Hi' });

  await worker.printed(/Route threw/);
  writeFileSync(join(folder, 'ready'), '');
  const [dead] = await relay.dead();
  expect(dead).toMatchObject({ ruleName: 'all', reason: 'rejected' });
  server.refuse[B] = undefined;
  await relay.cli('dead', 'replay', dead.id);
  await relay.reached(id, 'delivered');

  expect(server.accepted.map(({ to }) => to)).toEqual([[A], [B]]);
  expect(server.accepted[1].raw.toString()).toMatch(/^X-Postern-Forwarded: \w+\r\nReceived: from client/);
  expect(readdirSync(join(folder, 'archive/messages'))).toEqual([`${id}.json`]);
  const seen = readdirSync(join(folder, 'seen')).filter((name) => name !== '.keep');
  expect(seen.sort()).toEqual(['cjs', 'compiled', 'exec', 'js', 'mjs', 'ts', 'unsure']);
  expect(seen.map((name) => readFileSync(join(folder, 'seen', name), 'utf8'))).toEqual(seen.map(() => 'Hi'));
});
