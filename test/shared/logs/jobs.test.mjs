import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { aggregation } from '../../support/aggregation.mjs';
import { testServices } from '../../support/services.mjs';
import { startStorage } from '../../support/stack.mjs';

const trace = (frames) => `${'\tat shop.Orders.place(Orders.java:42)\n'.repeat(frames)}Caused by: the end\n`;
const error = (time, n) => `${time} ERROR failed n=${n}\n${trace(n * 6)}`;
const errors = (time) => Array.from({ length: 12 }, (_, index) => error(time, index + 1)).join('');
const asCri = (text) => text.replace(/^(?=.)/gm, '2026-01-05T10:00:00Z stderr F ');
const TIME = '2026-01-05 10:00:00,120';
const name = randomUUID();
let storage, app, container;

beforeAll(async () => {
  storage = await startStorage();
  app = aggregation(testServices(storage, { MILLRACE_CHUNK_BYTES: '2048', MILLRACE_THREADS: '1' }));
  container = (await storage.blobs.createContainer(name)).containerClient;
});
afterAll(async () => {
  await app.services.close();
  await storage.stop();
});

/** A rule that counts only the records whose stack trace is whole. */
const putRule = (id, $filter = { message: { $regex: 'the end$' } }) =>
  app.put(id, { $filter, stats: { field: 'n', aggregate: ['count', 'sum'] } });

it.each([
  ['text', errors(TIME), {}],
  ['clock', errors('10:00:00.120 [main]'), { day: '2026-01-05' }],
  ['cri', asCri(errors(TIME)), {}],
])('keeps stack traces whole across the chunks and lanes of a %s log', async (id, text, options) => {
  await putRule(id);
  await storage.upload(name, id, text);
  const { result } = await app.run({ blob: `${name}/${id}`, rules: [id], ...options });
  expect(result).toMatchObject({ records: 12, malformed: 0, untimed: 0 });
  expect(await app.total(id)).toEqual({ count: 12, sum: 78 });
});

it('dates a blob that has only times of day by its name, and says so', async () => {
  await putRule('named');
  await storage.upload(name, 'app.2026-01-05.log', errors('10:00:00.120 [main]'));
  const { result } = await app.run({ blob: `${name}/app.2026-01-05.log`, rules: ['named'] });
  expect(result).toMatchObject({ records: 12, untimed: 0, warnings: [expect.stringContaining('start on 2026-01-05')] });
});

it.each([
  ['late-text', (text) => text],
  ['late-cri', asCri],
])('warns only of the append that starts in the middle of a record: %s', async (id, wrap) => {
  await app.put(id, { $filter: { message: { $not: { $regex: 'disk' } } }, stats: { aggregate: ['count'] } });
  const client = container.getAppendBlobClient(id);
  await client.create();
  const pieces = [error(TIME, 1), `\n${error(TIME, 2)}`, `Caused by: disk\n${error(TIME, 3)}`, error(TIME, 4)].map(
    wrap,
  );
  const warnings = [];
  for (const piece of pieces) {
    await client.appendBlock(piece, piece.length);
    warnings.push((await app.run({ blob: `${name}/${id}`, rules: [id] })).result.warnings);
  }
  const late = expect.stringContaining(`lines at byte ${pieces[0].length + pieces[1].length} go on with a record`);
  expect(warnings).toEqual([[], [], [late], []]);
});

it('counts a record once when its stack trace goes on in a later append', async () => {
  await putRule('grown', { level: 'ERROR' });
  const client = container.getAppendBlobClient('grown');
  await client.create();
  for (const piece of [`${TIME} ERROR failed n=5\n`, trace(2), trace(1) + error(TIME, 2)]) {
    await client.appendBlock(piece, piece.length);
    expect((await app.run({ blob: `${name}/grown`, rules: ['grown'] })).result).toMatchObject({ malformed: 0 });
  }
  expect(await app.total('grown')).toEqual({ count: 2, sum: 7 });
});
