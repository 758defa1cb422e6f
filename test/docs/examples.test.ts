import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import Ajv from 'ajv';
import addFormats from 'ajv-formats';
import { ROOT, startRelay } from '../harness';
import { expectSoundReceivers } from './receiver-examples';

test('the Express and the Fetch-style receiver work with Postern', () =>
  expectSoundReceivers(
    [process.execPath, 'examples/express.mjs'],
    [process.execPath, 'test/docs/fetch-host.mjs'],
  ));

test('the payload of every sample message fits the published JSON Schema, and has no field that it lacks', async () => {
  const text = readFileSync(join(ROOT, 'schemas/payload.schema.json'), 'utf8');
  const closed = JSON.parse(text, (_, value) =>
    value?.properties ? { ...value, additionalProperties: false } : value,
  );
  const validate = addFormats(new Ajv()).compile(closed);
  const relay = await startRelay();
  await relay.startWorker();
  const folder = join(ROOT, 'test/fixtures/mail');
  const names = readdirSync(folder).filter((name) => name.endsWith('.eml'));
  for (const name of names) await relay.send(readFileSync(join(folder, name)));

  const requests = await relay.receiver.got(names.length);
  expect(requests).toHaveLength(30);
  expect(requests.flatMap(({ json }) => (validate(json) ? [] : [json.subject, validate.errors]))).toEqual([]);
});
