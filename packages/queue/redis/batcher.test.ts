import { until } from '../../../test/harness';
import { Batcher } from './batcher';

function openBatcher() {
  const writes: { items: number[]; end: () => void; fail: (error: Error) => void }[] = [];
  const batcher = new Batcher<number, number>(
    (items) =>
      new Promise((resolve, fail) =>
        writes.push({ items, fail, end: () => resolve(items.map((one) => -one)) }),
      ),
    (items) => items.length >= 3,
  );
  const written = (count: number) => until(() => writes.length >= count, `${count} writes`);
  return { batcher, writes, written };
}

test('the items of one turn go together, and each gets its own result', async () => {
  const { batcher, writes, written } = openBatcher();
  const results = Promise.all([1, 2, 3, 4, 5].map((item) => batcher.add(item)));
  await written(2);
  for (const { end } of writes) end();
  expect(writes.map(({ items }) => items)).toEqual([
    [1, 2, 3],
    [4, 5],
  ]);
  expect(await results).toEqual([-1, -2, -3, -4, -5]);
});

test('a write that hangs holds up no later one, and fails only its own items', async () => {
  const { batcher, writes, written } = openBatcher();
  const first = batcher.add(1);
  await written(1);
  const second = batcher.add(2);
  await written(2);
  writes[1].end();
  expect(await second).toBe(-2);
  writes[0].fail(new Error('gone'));
  await expect(first).rejects.toThrow('gone');
});
