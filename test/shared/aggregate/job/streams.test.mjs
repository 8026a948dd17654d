import { gzipSync } from 'node:zlib';
import { afterAll, afterEach, beforeAll, expect, it, vi } from 'vitest';
import { acceptBatch } from '../../../../shared/aggregate/job/streams/accept.js';
import { countStream } from '../../../../shared/aggregate/job/streams/count.js';
import { expireBatches } from '../../../../shared/aggregate/job/streams/expire.js';
import { createBatchIds } from '../../../../shared/aggregate/job/streams/ids.js';
import { createStreamLog } from '../../../../shared/aggregate/job/streams/log.js';
import { streamStatus } from '../../../../shared/aggregate/job/streams/status.js';
import { createJobs } from '../../../../shared/jobs/jobs.js';
import { afterWrites, startInstance } from '../../../support/results.mjs';
import { startStorage } from '../../../support/stack.mjs';
import { metered, seededRandom, unreliable } from '../../../support/stores.mjs';

const DAY_MS = 86_400_000;
const record = { time: '2026-01-05T10:00:00Z', n: 1 };
const lines = (count) => `${JSON.stringify(record)}\n`.repeat(count);
let storage;
let streams = 0;

beforeAll(async () => {
  storage = await startStorage();
});
afterEach(() => vi.useRealTimers());
afterAll(() => storage.stop());

async function start() {
  const [app, name] = [startInstance(storage), `web-${streams++}`];
  await app.put('n', { stats: { aggregate: ['count'] } });
  return Object.assign(app, {
    name,
    send: (body, query = {}, { services } = app) => acceptBatch(services, name, query, Buffer.from(body)),
    status: () => streamStatus(app.services, name),
    async counted() {
      await countStream(app.services, name);
      return (await app.total('n'))?.count;
    },
  });
}

it('takes lines, arrays, gzip and other formats, and shows what it has counted', async () => {
  const app = await start();
  const { store, calls } = metered(app.services.store);
  expect(
    await app.send(
      lines(2).trimEnd(),
      {},
      app.another(() => store),
    ),
  ).toEqual({ accepted: 2 });
  expect(calls).toEqual([]);
  expect(await app.send(gzipSync(JSON.stringify([record, record], null, 2)))).toEqual({ accepted: 2 });
  expect(await app.send(`${lines(5)}{"cut\n`)).toEqual({ accepted: 5, malformed: 1 });
  expect(await app.send('time,n\n2026-01-05T10:00:00Z,1\n')).toEqual({ accepted: 1 });
  expect(await app.send('{"n": 1}')).toEqual({ accepted: 1, untimed: 1 });
  const waiting = await app.status();
  expect([waiting.records, waiting.waitingBytes, waiting.lagSeconds > 0]).toEqual([0, waiting.keptBytes, true]);
  expect(app.sent[0].message).toMatchObject({ task: 'count', stream: app.name });
  expect(app.sent[0].delaySeconds).toBeLessThanOrEqual(6);

  expect(await app.counted()).toBe(10);
  expect(await app.status()).toMatchObject({
    ...{ batches: 5, records: 11, malformed: 1, untimed: 1, lagSeconds: 0, waitingBytes: 0 },
    warnings: [expect.stringContaining('{"cut'), expect.stringContaining('no time')],
  });
});

it('refuses what it could not count, and keeps nothing of it', async () => {
  const app = await start();
  await expect(app.send('')).rejects.toThrow('is empty');
  await expect(app.send('just some words')).rejects.toThrow('pattern');
  await expect(app.send(gzipSync(lines(9)).subarray(0, -9))).rejects.toThrow('cut short');
  await expect(app.send(gzipSync(Buffer.alloc(17 * 2 ** 20)))).rejects.toMatchObject({ status: 413 });
  await expect(app.send(lines(1), { rules: ['typo'] })).rejects.toThrow('no rule named "typo"');
  await expect(app.status()).rejects.toMatchObject({ status: 404 });
});

it('counts an id once, also when its request died before it claimed the id, and refuses other content', async () => {
  const app = await start();
  await Promise.all([lines(1), lines(1), gzipSync(lines(1))].map((body) => app.send(body, { id: 'a' })));
  await expect(app.send(lines(7), { id: 'a' })).rejects.toMatchObject({ status: 409 });
  const dying = app.another();
  dying.services.use(createBatchIds).claim = () => Promise.reject(new Error('crash'));
  await expect(app.send(lines(10), { id: 'b' }, dying)).rejects.toThrow('crash');
  expect(await app.counted()).toBe(11);
  await app.send(lines(10), { id: 'b' });
  expect([await app.counted(), (await app.status()).repeats]).toEqual([11, 4]);
});

it('takes a queue message with no job, and makes a failed job of one that it refuses', async () => {
  const app = await start();
  for (const records of [[record], [record]]) await app.deliver({ stream: app.name, id: 'a', records });
  expect(await app.services.use(createJobs).find('a')).toBeUndefined();
  const refused = await app.run({ stream: app.name, id: 'a', records: [record, record] });
  expect([refused.status, refused.error, await app.counted()]).toEqual([
    'failed',
    expect.stringContaining('other content'),
    1,
  ]);
});

it('runs only the rules that a batch names, and folds a $calc in the order of the batches', async () => {
  const app = await start();
  await app.put('digits', {
    stats: { field: 'n', aggregate: [{ name: 'all', $calc: '(c, v) => (c || 0) * 10 + v' }] },
  });
  for (const n of [1, 2, 3, 4]) {
    await app.send(JSON.stringify({ ...record, n }), n === 2 ? { rules: ['digits'] } : {});
    if (n === 3) await app.counted().then(app.settle);
  }
  expect([await app.counted(), (await app.read('digits'))[0].stats]).toEqual([3, { all: 1234 }]);
});

it('counts once when counters stall, read stale state and lose replies, across files', async () => {
  const app = await start();
  const random = seededRandom(1);
  const hosts = [0, 1].map(() => app.another((store) => unreliable(store, random, 0.3)));
  for (let round = 0; round < 8; round++) {
    await app.send(lines(1), { id: `${round}` });
    if (round % 3 === 2) await app.services.use(createStreamLog).seal(app.name, (round - 2) / 3);
    const stalled = app.another(afterWrites(0, app.counted));
    await Promise.allSettled((round % 2 ? [stalled] : hosts).map(({ services }) => countStream(services, app.name)));
  }
  expect([await app.counted(), (await app.status()).records]).toEqual([8, 8]);
});

it('deletes batches and their ids once they are counted and old, and goes on', async () => {
  const app = await start();
  const keptAfter = async (days) => {
    await expireBatches(app.services, app.name, Date.now() + days * DAY_MS);
    return (await app.status()).keptBytes;
  };
  await app.send(lines(1), { id: 'a' });
  expect(await keptAfter(8)).toBeGreaterThan(0);
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + DAY_MS / 12 });
  await app.counted();
  vi.useRealTimers();
  expect([(await keptAfter(6)) > 0, await keptAfter(8)]).toEqual([true, 0]);
  await app.send(lines(2), { id: 'a' });
  expect(await app.counted()).toBe(3);
});

it.each([
  ['after a CSV batch with an open quote', ['t,n\n2026-01-05T10:00:00Z,"x', 't,n\n2026-01-05T10:00:00Z,"1"\n'], {}],
  ['with a byte order mark', [`\ufeff${lines(1)}`, `\ufeff${lines(1)}`], {}],
  ['in UTF-16', [1, 1].map((count) => Buffer.from(`\ufeff${lines(count)}`, 'utf16le')), {}],
  ['with no last line end', [lines(1).trim(), lines(1).trim()], {}],
  [
    "with times only in the rule's field",
    ['{"a": {"seen": "2026-01-05 10:00:00"}}', '{"a": {"seen": 1767607200}}'],
    { timeField: 'a.seen' },
  ],
])('counts batches %s', async (_, bodies, rule) => {
  const app = await start();
  await app.put('n', { stats: { aggregate: ['count'] }, ...rule });
  for (const body of bodies) await app.send(body, body.includes('t,n') ? { timeField: 't' } : {});
  expect(await app.counted()).toBe(2);
});

it('does not guess whether a date has its day or its month first', async () => {
  const app = await start();
  const body = '{"time": "03/04/2026 10:00:00"}';
  expect(await app.send(body)).toEqual({ accepted: 1, untimed: 1 });
  expect(await app.send(body, { dateOrder: 'dmy' })).toEqual({ accepted: 1 });
  expect([await app.counted(), (await app.status()).warnings]).toEqual([1, [expect.stringContaining('dateOrder')]]);
});

it('tells a job and a stream that a $merge fails on what is stored', async () => {
  const app = await start();
  const $merge = '(a, b) => a.concat(b.missing.length)';
  await app.put('bad', { stats: { aggregate: [{ name: 'list', $calc: '(c) => [c]', $merge }] } });
  const faults = async () => (await app.run({ records: [record] })).result.ruleErrors;
  expect([await faults(), await faults()]).toMatchObject([[], [{ rule: 'bad', stat: 'list', count: 1 }]]);
  await app.send(lines(1));
  await app.counted();
  expect((await app.status()).warnings).toEqual([expect.stringContaining('Rule "bad" failed')]);
});

it('tells what it has assumed about the times of a batch', async () => {
  const app = await start();
  await app.send('Time (local),n\n2026-01-05 10:00:00,1\n');
  expect(await app.counted()).toBe(1);
  expect((await app.status()).warnings).toEqual([expect.stringContaining('set timeZone')]);
});
