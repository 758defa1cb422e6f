import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Postern, startRelay, tempFolder } from '../harness';

test('SIGHUP puts new rules in force, moves waiting retries, and keeps the old rules if the new are faulty', async () => {
  const relay = await startRelay({ WEBHOOK_URL: undefined });
  const { receiver } = relay;
  receiver.respond = ({ path }) => (path === '/mended' ? 200 : 404);
  const config = join(tempFolder(), 'postern.yaml');
  const write = (field: string, path: string) =>
    writeFileSync(config, `rules:\n  - name: app\n    ${field}: ${receiver.url}${path}\n`);
  write('webhook', '/wrong');
  const worker = new Postern(['worker', '--config', config], {
    ...relay.settings,
    HTTP_PORT: 0,
    LOG_DIR: 'off',
  });
  const waiting = await relay.send();
  await relay.reached(waiting, 'retrying');

  write('webhook', '/mended');
  worker.process.kill('SIGHUP');
  await relay.reached(waiting, 'delivered');
  expect(new Set(receiver.requests.map(({ headers }) => headers['webhook-id'])).size).toBe(1);

  write('webhok', '/wrong');
  worker.process.kill('SIGHUP');
  await worker.printed(/old ones stay in force.*postern.yaml:3/);
  await relay.reached(await relay.send(), 'delivered');
});

test("with CLOUDWATCH_NAMESPACE, counts are printed in CloudWatch's format", async () => {
  const relay = await startRelay({ CLOUDWATCH_NAMESPACE: 'Mail' });
  await relay.sendMany(2);
  await relay.ingress.stop();
  const name = 'postern_messages_accepted_total';
  expect(relay.ingress.logs).toContainEqual({
    _aws: {
      Timestamp: expect.any(Number),
      CloudWatchMetrics: [
        { Namespace: 'Mail', Dimensions: [['part']], Metrics: [{ Name: name, Unit: 'Count' }] },
      ],
    },
    part: 'ingress',
    [name]: 2,
  });
});
