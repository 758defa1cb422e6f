import { startConsole, startReceiver, startRelay, STORAGE_KEY, until } from './support';

const CONTROLS = 'postern:{postern}:controls';
const NEW_KEY = '22'.repeat(32);

/** A relay with no worker, and a rule from the console that must get all mail for `vip`. */
async function setUp() {
  const [relay, special] = await Promise.all([startRelay(), startReceiver()]);
  const api = await startConsole(relay.settings);
  await api.call('POST', 'rules', {
    name: 'vip',
    conditions: { subject: 'vip' },
    webhook: `${special.url}/in`,
  });
  return { relay, special, api };
}

it("routes a backlog by the console's rules from the first message, with no console running", async () => {
  const { relay, special, api } = await setUp();
  await api.stop();
  await relay.sendMany(30, { subject: 'vip' });
  await relay.startWorker();
  await special.got(30);
  expect(relay.receiver.requests).toEqual([]);
});

it('holds the mail of a rule that it cannot decrypt, and follows a rotation of the key', async () => {
  const { relay, special, api } = await setUp();
  const keyless = await relay.startWorker({ LOCAL_STORAGE_ENCRYPTION_KEY: NEW_KEY });
  const [held, other] = [await relay.send({ subject: 'vip' }), await relay.send()];
  await Promise.all([relay.reached(held, 'retrying'), relay.reached(other, 'delivered')]);
  const advice = expect.stringContaining('LOCAL_STORAGE_ENCRYPTION_KEY_PREVIOUS');
  expect((await api.get(`messages/${held}`)).problem).toEqual(advice);
  expect((await api.get('rules/vip')).faults).toEqual([advice]);
  await keyless.stop();

  const rotating = {
    LOCAL_STORAGE_ENCRYPTION_KEY: NEW_KEY,
    LOCAL_STORAGE_ENCRYPTION_KEY_PREVIOUS: STORAGE_KEY,
  };
  const worker = await relay.startWorker(rotating);
  await worker.printed(/rules are in force/);
  const sealing = await startConsole({ ...relay.settings, ...rotating });
  await sealing.printed(/now encrypted under the current key/);
  await api.call('POST', `messages/${held}/replay`);
  await relay.reached(held, 'delivered');
  await worker.stop();

  await relay.startWorker({ LOCAL_STORAGE_ENCRYPTION_KEY: NEW_KEY });
  await relay.reached(await relay.send({ subject: 'vip' }), 'delivered');
  expect(new Set(special.requests.map(({ json }) => json.id)).size).toBe(2);
  expect(relay.receiver.requests.map(({ json }) => json.id)).toEqual([other]);
});

it('routes nothing while the rules are in a newer format, and says so', async () => {
  const { relay, special } = await setUp();
  const worker = await relay.startWorker();
  await worker.printed(/rules are in force/);
  const readable = await relay.redis.call('HGET', CONTROLS, 'rules');
  await relay.redis.call('HSET', CONTROLS, 'revision', 'newer', 'rules', '{"v": 99}');
  await relay.redis.call('PUBLISH', CONTROLS, 'newer');
  await worker.printed(/takes no mail.*A newer Postern/);
  await until(async () => (await fetch(`${worker.http}/readyz`)).status === 503, 'the worker to be unready');

  const id = await relay.send({ subject: 'vip' });
  await until(() => relay.redis.call('ZCARD', 'postern:{postern}:inbox:delayed'), 'the job to be put back');
  // Nothing is published, so it takes a heartbeat to notice.
  await relay.redis.call('HSET', CONTROLS, 'revision', 'readable', 'rules', readable);
  expect((await special.got(1))[0].json.id).toBe(id);
  expect(relay.receiver.requests).toEqual([]);
});
