import { randomUUID } from 'node:crypto';
import { afterAll, afterEach, beforeAll, beforeEach, expect, it, vi } from 'vitest';
import { createRules } from '../../../../shared/aggregate/job/rules.js';
import { createBacklog } from '../../../../shared/aggregate/job/sources/backlog.js';
import { pollSources } from '../../../../shared/aggregate/job/sources/poll.js';
import { createSources } from '../../../../shared/aggregate/job/sources/sources.js';
import { createJobRecords } from '../../../../shared/jobs/record.js';
import { documents } from '../../../../shared/store/documents.js';
import { aggregation } from '../../../support/aggregation.mjs';
import { testServices } from '../../../support/services.mjs';
import { startStorage } from '../../../support/stack.mjs';
import { metered } from '../../../support/stores.mjs';

const HOUR_MS = 3_600_000;
const sum = { stats: { field: 'n', aggregate: ['count', 'sum'] } };
const line = (n) => `{"time":"2026-01-05T10:00:00Z","n":${n}}\n`;
let storage, base, calls, app, sources, name;

beforeAll(async () => {
  storage = await startStorage();
});
afterAll(() => storage.stop());
beforeEach(async () => {
  base = testServices(storage);
  const meter = metered(base.store);
  ({ calls } = meter);
  app = aggregation(testServices(storage, { MILLRACE_THREADS: '1' }, { ...meter.store, close: async () => {} }));
  sources = app.services.use(createSources);
  await app.put('r', sum);
  name = randomUUID();
});
afterEach(async () => {
  vi.useRealTimers();
  await app.services.close();
  await base.close();
});

const upload = (path, content) => storage.upload(name, path, content);
const later = (ms) => vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + ms });
async function poll() {
  await pollSources(app.services);
  const enqueued = app.sent.length;
  await app.drain();
  return enqueued;
}

it('spends nothing on blobs that have a job, whether it has run or not', async () => {
  for (let n = 1; n <= 12; n++) await upload(`${n}.json`, line(n));
  await sources.put('s', { container: name });
  await pollSources(app.services);
  const polled = async () => {
    calls.length = 0;
    await pollSources(app.services);
    return calls.filter(({ type }) => /^(blob|job)/.test(type));
  };
  expect([await polled(), app.sent.length]).toEqual([[], 12]);
  await app.drain();
  expect([await polled(), app.sent.length]).toEqual([[], 0]);
  expect(calls.length).toBeLessThan(10);
  await app.put('new', sum);
  expect(await poll()).toBe(12);
  for (const rule of ['r', 'new']) expect(await app.total(rule)).toEqual({ count: 12, sum: 78 });
});

it('tells how many blobs wait and for how long, and counts one that grows once', async () => {
  const lag = async () => {
    const { waitingBlobs, lagSeconds } = await sources.get('s');
    return [waitingBlobs, Math.round(lagSeconds / 3600)];
  };
  for (const n of [1, 2]) await upload(`${n}.json`, line(n));
  await sources.put('s', { container: name });
  // Blobs that are older than the source have not been waiting for it.
  later(5 * HOUR_MS);
  await pollSources(app.services);
  expect(await lag()).toEqual([2, 0]);
  vi.useRealTimers();
  await app.drain();
  await pollSources(app.services);
  expect(await sources.get('s')).toMatchObject({ waitingBlobs: 0, lagSeconds: 0 });

  for (const content of [line(3), line(3) + line(4)]) {
    await upload('3.json', content);
    await pollSources(app.services);
  }
  later(2 * HOUR_MS);
  await pollSources(app.services);
  expect([app.sent.length, await lag()]).toEqual([2, [1, 2]]);
  await app.drain();
  expect(await lag()).toEqual([0, 0]);
});

it('keeps a long backlog in a small document, and still follows it down', async () => {
  const backlog = app.services.use(createBacklog);
  const started = Array.from({ length: 3000 }, (_, n) => ({ job: `${n}`, blob: `b/${n}`, sinceMs: n }));
  let done = 0;
  const find = vi.spyOn(app.services.use(createJobRecords), 'find');
  find.mockImplementation(async (id) => ({ status: id < done ? 'succeeded' : 'queued' }));
  for (let at = 0; at < 3000; at += 500) await backlog.add('s', started.slice(at, at + 500));
  find.mockClear();
  expect(await backlog.describe('s')).toEqual({ blobs: 3000, sinceMs: 0 });
  expect(find.mock.calls.length).toBeLessThanOrEqual(100);
  done = 2000;
  const { blobs, sinceMs } = await backlog.describe('s');
  expect([Math.round(blobs / 200), blobs + sinceMs]).toEqual([5, 3000]);
});

it('reads only the source that a blob lies under, also among those that 0.1.0 stored', async () => {
  for (const prefix of ['a/', 'b/', 'c/', 'a/deep/']) {
    await sources.put(prefix.replaceAll('/', ''), {
      container: name,
      prefix,
      timeField: prefix === 'a/deep/' ? 'at' : 'x',
    });
  }
  expect(await documents(base.store, { name: 'source-places', formatVersion: 1 }).delete({ id: 'all' })).toBe(true);
  await upload('a/deep/log', '{"at":"2026-01-05T10:00:00Z","x":1,"n":1}');
  await app.run({ blob: `${name}/a/deep/log` });
  expect(await app.read('r')).toMatchObject([{ time: '2026-01-05T10:00:00.000Z' }]);
  calls.length = 0;
  await app.run({ blob: `${name}/a/deep/log` });
  expect(calls.filter(({ type }) => type === 'source')).toHaveLength(1);
  await sources.delete('adeep');
  expect((await sources.covering(undefined, `${name}/a/deep/log`)).name).toBe('a');
});

it('shows an old blob that failed on 503s, and tries it again until it is counted', async () => {
  await upload('old.json', line(5));
  await sources.put('s', { container: name });
  later(5 * HOUR_MS);
  await pollSources(app.services);
  const failAll = async () => {
    const busy = Object.assign(new Error('The server is busy'), { statusCode: 503 });
    const down = vi.spyOn(app.services.storage, 'container').mockRejectedValue(busy);
    for (const { message } of app.sent.splice(0))
      await app.deliver({ $millrace: { ...message.$millrace, outages: 359 } });
    down.mockRestore();
  };
  await failAll();
  expect(await sources.get('s')).toMatchObject({
    error: expect.stringMatching(/^1 blob could not be read.*old\.json.*busy/),
    failing: 1,
    failures: [{ blob: `${name}/old.json`, retryAt: expect.any(String) }],
  });
  await pollSources(app.services);
  expect(app.sent).toHaveLength(1);
  await failAll();
  expect(await poll()).toBe(0);
  later(61_000);
  expect(await poll()).toBe(1);
  expect(await app.total('r')).toEqual({ count: 1, sum: 5 });
  expect((await sources.get('s')).error).toBeUndefined();
});

it('shows a blob that cannot be read without trying it again, until it is mended or gone', async () => {
  for (const path of ['mended', 'gone']) await upload(path, 'no times here');
  await sources.put('s', { container: name });
  expect([await poll(), await poll()]).toEqual([2, 0]);
  expect(await sources.get('s')).toMatchObject({
    failing: 2,
    failures: [{ retryAt: undefined }, { retryAt: undefined }],
  });
  await upload('mended', line(1));
  await storage.blobs.getContainerClient(name).deleteBlob('gone');
  later(61_000);
  expect(await poll()).toBe(1);
  expect((await sources.get('s')).failing).toBeUndefined();
});

it('gives every blob of a prefix job the rule versions that the job began with', async () => {
  for (const n of [1, 2, 3]) await upload(`${n}.json`, line(n));
  await app.put('deleted', sum);
  await app.deliver({ id: 'all', prefix: name });
  await app.deliver(app.sent.shift().message);
  await app.put('r', { stats: { aggregate: ['count'] } });
  await app.put('added', sum);
  await app.services.use(createRules).delete('deleted');
  await app.drain();
  expect(await app.job('all')).toMatchObject({ status: 'succeeded', about: { prefix: name }, result: { records: 3 } });
  for (const rule of ['r', 'deleted']) expect(await app.total(rule, { version: 1 })).toEqual({ count: 3, sum: 6 });
  expect([await app.total('r'), await app.total('added')]).toEqual([undefined, undefined]);
});

it('shows what its blobs left out or were taken to mean, for a week or until it is changed', async () => {
  const warnings = async () => ((await sources.get('s')).warnings ?? []).map((text) => text.replace(/^\S+Z /, ''));
  await app.put('elsewhere', { $filter: { status: 500 }, stats: { aggregate: ['count'] } });
  await upload('sound.json', line(1));
  await sources.put('s', { container: name });
  await poll();
  expect(await warnings()).toEqual([]);

  await upload('torn.json', `${line(1)}${line(2)}{"time":\n${line('"12ms"')}{"n":3}\n`);
  await upload('app.2026-01-05.log', '10:00:00 INFO ready n=1\n');
  await poll();
  expect((await warnings()).sort()).toEqual([
    expect.stringMatching(/\/app.2026-01-05.log: The log has times of day but no dates/),
    `${name}/torn.json: A line is malformed (is not valid JSON): {"time":`,
    expect.stringMatching(/\/torn.json: A record has no time/),
    expect.stringMatching(/\/torn.json: Rule "r".*"12ms".*could not be read as a number/),
  ]);

  await upload('torn-too.json', `${line(1)}${line(2)}{"time":\n${line(3)}`);
  calls.length = 0;
  await poll();
  expect(calls.filter(({ type }) => type === 'source-problems')).toHaveLength(1);
  await sources.put('s', { container: name });
  expect(await warnings()).toHaveLength(4);
  later(8 * 24 * HOUR_MS);
  expect(await warnings()).toEqual([]);
  vi.useRealTimers();
  await sources.put('s', { container: name, timeZone: 'UTC' });
  expect(await warnings()).toEqual([]);
});

it('goes on in the order of dates that a blob was first read in, and shows when it is overwritten', async () => {
  const first = '04/03/2026 23:59:00 INFO n=1\n05/03/2026 00:01:00 INFO n=1\n';
  await sources.put('s', { container: name });
  await upload('app.log', first);
  await poll();
  await upload('app.log', first + [1, 2, 3, 4, 5, 6].map((n) => `01/04/2026 10:0${n}:00 INFO n=1\n`).join(''));
  await poll();
  expect([...new Set((await app.read('r')).map(({ time }) => time.slice(5, 10)))]).toEqual(['03-04', '03-05', '04-01']);
  await upload('app.log', line(1));
  await poll();
  expect((await sources.get('s')).warnings).toEqual([expect.stringContaining('app.log: The blob was overwritten')]);
});
