// No container runs here. Each service's command, environment and health check run as a local process.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { renderEnvFile, ROOMY_LIMITS, settingsOf } from '#config';
import { verify } from '#receiver';
import { Child, freePort, makeMail, runPostern, sendMail, startPart, startReceiver } from '../harness';
import { tempFolder, until } from '../harness';
import { image, readOwn, readServices, stages } from './compose';

it('has the .env.example that `npm run generate` writes, with no secret in it', () => {
  expect(readOwn('.env.example')).toBe(renderEnvFile(ROOMY_LIMITS));
  const { environment } = readServices().worker;
  const secrets = settingsOf().filter(([name, { secret }]) => secret && environment[name]);
  expect(secrets.map(([name]) => environment[name])).toEqual(['redis://redis:6379']);
});

it('builds in stages an image that is not root and leaves production to the user', () => {
  expect(stages.length).toBeGreaterThan(1);
  expect(image).toMatchObject({ FROM: 'node:24-slim', USER: '1000:1000', ENTRYPOINT: '["postern"]' });
  expect(readServices().worker.environment).not.toHaveProperty('NODE_ENV');
});

it("publishes SMTP on the user's PORT, hides Redis and the workers, and keeps the data on volumes", () => {
  const { redis, ingress, worker } = readServices('PORT=26');
  expect([ingress.ports, ingress.environment.PORT]).toEqual([['26:2525'], '2525']);
  expect([redis.ports, worker.ports, worker.container_name]).toEqual([undefined, undefined, undefined]);
  expect([redis.volumes, worker.volumes]).toEqual([['redis:/data'], ['data:/data']]);
  expect(worker.environment).toMatchObject({ PUBLIC_URL: 'http://worker:8082', HTTP_PORT: '8082' });
});

it('publishes the console on loopback alone, and gives it the volume with its password', () => {
  const { ports, volumes, environment } = readServices().console;
  expect([ports, volumes, environment.SECRETS_DIR]).toEqual([
    ['127.0.0.1:8080:8080'],
    ['data:/data'],
    '/data/secrets',
  ]);
});

it('comes up with no destination, and delivers the waiting mail once three workers have one', async () => {
  const [port, volume, receiver] = [String(await freePort()), tempFolder(), await startReceiver()];
  const { redis, ingress, worker } = readServices();
  const [program, ...args] = redis.command;
  const server = new Child(program, [...args, '--port', port, '--bind', '127.0.0.1'], { cwd: tempFolder() });
  const redisCheck = redis.healthcheck.test[1].replace('redis-cli', `$& -p ${port}`);
  await until(async () => (await new Child('sh', ['-c', redisCheck]).exited) === 0, 'Redis to be healthy');

  /** Only addresses and the volume's path are changed. */
  async function up({ command, environment, healthcheck }: typeof worker) {
    const local = JSON.stringify(environment)
      .replace('//redis:6379', `//127.0.0.1:${port}`)
      .replaceAll('"/data/', `"${volume}/`);
    const addresses = {
      PORT: 0,
      SMTP_HOST: '127.0.0.1',
      HTTP_HOST: '127.0.0.1',
      HTTP_PORT: await freePort(),
    };
    const env = { ...JSON.parse(local), ...addresses };
    const part = await startPart(command[0], env);
    const check = () => new Child(process.execPath, healthcheck.test.slice(2), { env }).exited;
    await until(async () => (await check()) === 0, `the ${command} to be healthy`);
    return Object.assign(part, { check, env });
  }

  const [smtp, ...idle] = await Promise.all([up(ingress), up(worker), up(worker)]);
  const content = Buffer.from('%PDF-1.4');
  const { id } = await sendMail(smtp.port, makeMail({ attachments: [{ filename: 'a.pdf', content }] }));
  const cli = async (...call: string[]) => (await runPostern(call, { env: idle[0].env })).stdout;
  await until(async () => (await cli('dead', 'list')).includes('unrouted'), 'the dead letter');
  await Promise.all(idle.map((part) => part.stop()));

  const mended = readServices(`WEBHOOK_URL=${receiver.url}\nALLOW_INSECURE_WEBHOOK_HTTP=true`).worker;
  const workers = await Promise.all([up(mended), up(mended), up(mended)]);
  const web = await up(readServices().console);
  const authorization = `Bearer ${readFileSync(join(volume, 'secrets/CONSOLE_PASSWORD'), 'utf8').trim()}`;
  expect((await fetch(`${web.http}/api/messages/${id}/raw`, { headers: { authorization } })).status).toBe(
    200,
  );
  await cli('dead', 'replay', '--all');
  const [{ json, body, headers }] = await receiver.got(1);
  const secret = readFileSync(join(volume, 'secrets/WEBHOOK_SECRET'), 'utf8').trim();
  expect([json.id, verify(body, headers, secret)]).toEqual([id, true]);
  for (const { http } of workers) {
    const response = await fetch(json.attachmentInfo[0].url!.replace('http://worker:8082', http));
    expect(Buffer.from(await response.arrayBuffer())).toEqual(content);
  }
  expect([smtp, ...workers].flatMap(({ logs }) => logs.filter(({ level }) => level !== 'info'))).toEqual([]);

  await server.kill();
  expect(await smtp.check()).toBe(1);
});
