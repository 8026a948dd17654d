import { randomUUID } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { afterAll, afterEach, beforeAll, describe, expect, it, vi } from 'vitest';
import { submitBackfill, submitRebuild } from '../../../../shared/aggregate/job/backfill/submit.js';
import { pollSources } from '../../../../shared/aggregate/job/sources/poll.js';
import { countStream } from '../../../../shared/aggregate/job/streams/count.js';
import { deleteStream } from '../../../../shared/aggregate/job/streams/delete.js';
import { expireBatches } from '../../../../shared/aggregate/job/streams/expire.js';
import { createBatchIds } from '../../../../shared/aggregate/job/streams/ids.js';
import { createStreamLog } from '../../../../shared/aggregate/job/streams/log.js';
import { streamStatus } from '../../../../shared/aggregate/job/streams/status.js';
import { startsAfresh } from '../../../../shared/aggregate/rule-change.js';
import { digestJson } from '../../../../shared/base/digest.js';
import { documents } from '../../../../shared/store/documents.js';
import { lines, startKeeping, sum, totalOf } from '../../../support/kept.mjs';
import { afterWrites, startInstance } from '../../../support/results.mjs';
import { startStorage } from '../../../support/stack.mjs';

const DAY_MS = 86_400_000;
let storage;

beforeAll(async () => {
  storage = await startStorage();
});
afterEach(() => vi.useRealTimers());
afterAll(() => storage.stop());

const start = (env) => startKeeping(storage, env);
const array = (end) => `[\n${lines(0, end).trim().replaceAll('\n', ',\n')}\n]\n`;

describe('a kept log', () => {
  it('counts once, whether it comes again, longer, shorter, gzipped or rotated', async () => {
    const app = await start();
    const name = 'a.log';
    expect(await app.send(lines(0, 5), { name })).toMatchObject({ records: 5, warnings: [] });
    expect(await app.send(lines(0, 5), { name })).toMatchObject({ records: 0, warnings: [] });
    expect(await app.send(lines(0, 8), { name })).toMatchObject({ records: 3, warnings: [] });
    expect(await app.send(lines(0, 2), { name })).toMatchObject({ records: 0, warnings: [] });
    expect(await app.files()).toMatchObject([{ name, bytes: lines(0, 8).length }]);
    expect(await app.send(gzipSync(lines(0, 9)), { name })).toMatchObject({ records: 1, warnings: [] });
    expect(await app.logs.head(name)).toEqual({ text: lines(0, 9), isWhole: true, options: {} });
    const rotated = await app.send(lines(0, 10), { name: 'a.log.1', format: 'jsonl' });
    expect(rotated).toMatchObject({ records: 1, warnings: [expect.stringMatching(/copy of "a.log".*options differ/)] });

    await app.put('new', sum);
    expect(await app.backfill('new')).toMatchObject({ records: 10, logs: 2, notCovered: [], warnings: [] });
    for (const rule of ['old', 'new']) expect(await app.total(rule)).toEqual(totalOf(0, 10));
  });

  it("keeps yesterday's file beside today's, and what was counted outlasts a delete", async () => {
    const app = await start();
    const name = 'a.log';
    await app.send(lines(0, 5), { name, timeZone: '+01:00' });
    const { warnings } = await app.send(lines(5, 7), { name });
    expect(warnings).toEqual([expect.stringContaining('Both files are kept'), expect.stringContaining('+01:00')]);
    expect(await app.send(lines(0, 5), { name })).toMatchObject({ records: 0, warnings: [] });
    await app.put('new', sum);
    await app.backfill('new');
    expect(await app.hours('new')).toEqual([
      ['09', 5],
      ['10', 2],
    ]);

    await app.logs.delete(name, (await app.logs.get(name)).file);
    expect(await app.files()).toMatchObject([{ options: { timeZone: '+01:00' } }]);
    await app.logs.delete(name);
    expect((await app.work.listBlobsFlat({ prefix: 'kept/' }).next()).done).toBe(true);
    await expect(app.logs.delete(name)).rejects.toThrow('no kept log');
    await expect(app.rebuild('old')).rejects.toThrow('kept logs that have been deleted');
    const told = [expect.stringMatching(/deleted file.*rebuild/)];
    expect(await app.send(lines(0, 3), { name })).toMatchObject({ records: 0, warnings: told });
    expect((await app.send(lines(0, 5), { name })).records).toBe(0);
    expect(await app.total('old')).toEqual(totalOf(0, 7));
  });

  it('is told from another with the same size and ends, and is kept once when it is sent twice at once', async () => {
    const app = await start();
    const content = lines(0, 4000);
    await Promise.all([1, 2].map(() => app.upload(content, { name: 'a' })));
    await Promise.all([app.step(), app.step(app.another())]);
    const edited = await app.send(content.replace('"n":2000}', '"n":2001}'), { name: 'a' });
    expect([edited.records, (await app.files()).length, (await app.total('old')).count]).toEqual([4000, 2, 8000]);
  });

  it('is listed, changed and backfilled before its job has started, and stays deleted', async () => {
    const app = await start();
    await app.upload(lines(0, 5), { name: 'a', timeZone: '+05:00', rules: ['old'] });
    const gone = await app.upload(lines(5, 6), { name: 'gone' });
    const waiting = app.sent.splice(0);
    await app.logs.change('a', undefined, { options: { timeZone: '+01:00' }, rules: null });
    await app.logs.delete('gone');
    await app.put('new', sum);
    expect(await app.backfill('new')).toMatchObject({ records: 5, logs: 1 });
    app.sent.push(...waiting);
    expect((await app.ended(gone)).error).toContain('has been deleted');
    for (const rule of ['old', 'new']) expect(await app.hours(rule)).toEqual([['09', 5]]);
    expect(await app.files()).toMatchObject([{ name: 'a', options: { timeZone: '+01:00' } }]);
  });

  it('is refused if its gzip is cut short, and tells of stored options with which it cannot be read', async () => {
    const app = await start();
    await expect(app.upload(gzipSync(lines(0, 50)).subarray(0, 60), { name: 'a' })).rejects.toThrow('gzip');
    expect(await app.files()).toEqual([]);
    await app.send(lines(0, 5), { name: 'a', format: 'iis' });
    const { error } = await app.ended(app.upload(lines(0, 5), { name: 'a' }));
    expect(error).toMatch(/stays kept with the options \{"format":"iis"\}.*logs set a --file/);
  });

  it('warns when content is counted twice, with no name or under another', async () => {
    const app = await start();
    const warningsOf = async (...sent) => (await app.send(...sent)).warnings;
    expect(await warningsOf(lines(0, 5), { id: 'first' })).toEqual([]);
    expect(await warningsOf(lines(0, 5))).toEqual([expect.stringMatching(/repeats .* job "first".* twice.*--keep/)]);
    expect(await warningsOf(lines(0, 1) + lines(7, 12))).toEqual([]);
    const timeZone = '+01:00';
    expect(await warningsOf(lines(0, 6), { name: 'a', timeZone })).toEqual([
      expect.stringContaining('first 185 bytes'),
    ]);
    expect(await warningsOf(lines(0, 6), { name: 'b', timeZone })).toEqual([expect.stringContaining('kept log "a"')]);
    expect((await app.total('old')).count).toBe(28);
  });

  it('warns where it can only tell that an upload starts like an earlier one', async () => {
    const app = await start();
    const told = [expect.stringMatching(/starts like .* job "first-\d".* what they share twice/)];
    const pairs = [
      [lines(10, 19), lines(10, 12)],
      [gzipSync(lines(100, 3000)), lines(100, 3000)],
      [array(9), gzipSync(array(2))],
    ];
    for (const [index, [unnamed, kept]] of pairs.entries()) {
      await app.send(unnamed, { id: `first-${index}` });
      expect((await app.send(kept, { name: `log-${'abc'[index]}` })).warnings).toEqual(told);
    }
  });

  it.each([
    ['lines that have grown', (end) => lines(0, end), 7],
    ['gzip', (end) => gzipSync(lines(0, end)), 5],
    ['a JSON array', array, 5],
    ['a JSON array that has grown', array, 7],
    ['a JSON array on one line that has grown', (end) => array(end).replaceAll('\n', ''), 7],
    [
      'a line of many records that others have followed',
      (end) => `{"records":[${lines(0, 5).trim().replaceAll('\n', ',')}]}\n${lines(5, end)}`,
      7,
    ],
    ['lines that are gzipped since', (end) => (end > 5 ? gzipSync(lines(0, end)) : lines(0, end)), 7],
    ['a JSON array that is gzipped since', (end) => (end > 5 ? gzipSync(array(end)) : array(end)), 7],
  ])('is new only to a new rule if it was sent without a name before: %s', async (_, upTo, end) => {
    const app = await start();
    await app.send(upTo(5));
    await app.put('new', sum);
    expect((await app.send(upTo(end), { name: 'a' })).warnings).toEqual([expect.stringContaining('not counted again')]);
    expect(await app.send(upTo(9), { name: 'a' })).toMatchObject({ records: 9 - end, malformed: 0, warnings: [] });
    for (const rule of ['old', 'new']) expect(await app.total(rule)).toEqual(totalOf(0, 9));
  });
});

describe('a change to a rule', () => {
  const thresholds = [{ stat: 'count', $gt: 100 }];

  it('starts afresh only if it changes what is counted', async () => {
    const stored = { name: 'r', version: 3, aggregateByMinutes: 15, ...sum };
    expect(startsAfresh(stored, { description: 'x', thresholds, graceMinutes: 5, groupBy: [], ...sum })).toBe(false);
    expect(startsAfresh(stored, { ...sum, aggregateByMinutes: 5 })).toBe(true);
    const app = await start();
    await app.send(lines(0, 5), { name: 'a' });
    expect(await app.put('old', { ...sum, thresholds })).not.toHaveProperty('startedAfresh');
    expect(await app.rules.get('old')).toMatchObject({ version: 1, rule: { thresholds } });
    expect([(await app.send(lines(0, 5), { name: 'a' })).records, await app.total('old')]).toEqual([0, totalOf(0, 5)]);
    expect(await app.put('old', { ...sum, groupBy: ['n'] })).toMatchObject({ version: 2, startedAfresh: true });
    expect(await app.rules.get('old', 1)).toMatchObject({ rule: { thresholds } });
  });

  it('keeps the version of a rule that 0.1.0 stored, which a rebuild warns about', async () => {
    const { services, put } = startInstance(storage);
    const rule = { ...sum, aggregateByMinutes: 15 };
    const ref = { id: 7, name: 'r', version: 2, createdAtMs: 1, digest: digestJson(rule) };
    const store = (name, id, value) => documents(services.store, { name, formatVersion: 1 }).put({ id }, value);
    await store('rule-body', ref.digest, rule);
    await store('rule-catalog', 'rules', {
      nextId: 8,
      current: [{ ...ref, shelf: { id: 1, pageMs: DAY_MS } }],
      shelves: [],
    });
    expect(await put('r', { ...sum, description: 'new' })).toMatchObject({ id: 7, version: 2 });
    await expect(submitRebuild(services, 'r', {})).rejects.toThrow('release 0.1.0');
  });
});

describe('a backfill', () => {
  it('is exact beside live traffic, twice at once and after crashes, and says what it could not cover', async () => {
    const app = await start({ MILLRACE_CHUNK_BYTES: '65536' });
    const container = randomUUID();
    await storage.upload(container, 'all/1.log', lines(0, 10));
    await storage.upload(container, 'all/own/2.log', lines(9000, 9001));
    await app.sources.put('all', { container, prefix: 'all/' });
    await app.sources.put('own', { container, prefix: 'all/own/', rules: ['old'] });
    await app.send(lines(10, 20), { name: 'a' });
    await app.send(lines(9001, 9002), { name: 'b', rules: ['old'] });
    await app.send(lines(9002, 9003));
    await app.run({ records: [JSON.parse(lines(9003, 9004))] });
    for (const id of ['1', '1']) await app.batch(lines(20, 1500), { id });
    await app.batch(lines(9004, 9005), { rules: ['old'] });
    await app.services.use(createStreamLog).seal('web', 0);
    await app.batch(lines(1500, 3000));
    await app.count();
    await app.batch(lines(3000, 3001));

    await app.put('new', sum);
    const jobs = await Promise.all([1, 2].map(() => submitBackfill(app.services, 'new', {})));
    let [next, writesLeft] = [3001, 0];
    const crashing = app.another(afterWrites(0, () => writesLeft-- > 0 || Promise.reject(new Error('crashed'))));
    for (let turn = 0; turn < 15 && app.sent.length > 0; turn++) {
      writesLeft = turn % 5;
      const live = turn % 3 === 0 && app.batch(lines(next, ++next)).then(app.count);
      await Promise.all([app.step(crashing), app.sent.length > 0 && app.step(), live]);
    }
    await app.ended(jobs[0]);
    for (const { id } of jobs) expect((await app.job(id)).status).toBe('succeeded');
    expect(JSON.stringify(await app.job(jobs[0].id))).not.toContain('No rules');
    const again = await app.backfill('new');
    expect(await app.total('new')).toEqual(totalOf(0, next));
    expect(again).toMatchObject({ records: 0, logs: 1, streams: 1, sources: 1, failed: 0 });
    expect(again.notCovered).toEqual(
      ['kept log "b"', '1 of the batches', 'source "own"', '`records`', 'without a name'].map((text) =>
        expect.stringContaining(text),
      ),
    );
  });

  it('passes on one warning of each kind from its logs, streams and blobs, as a prefix job does', async () => {
    const app = await start();
    const container = randomUUID();
    const log = (count) => lines(0, count).replaceAll('}', `,"took":"${count}ms","bytes":1}`);
    for (const count of [1, 2, 3]) await storage.upload(container, `${'abc'[count - 1]}.log`, log(count));
    await app.sources.put('s', { container });
    await app.send(log(4), { name: 'kept' });
    await app.batch(log(5)).then(app.count);
    const rule = { groupBy: ['byts'], stats: { field: 'took', aggregate: ['sum'] } };
    const expected = (where) =>
      ['values? of "took", such as', '"byts" has no value.*Did you mean "bytes"'].map((text) =>
        expect.stringMatching(new RegExp(`${text}.* \\(In "${where} more\\.\\)$`)),
      );
    await app.put('new', rule);
    expect((await app.backfill('new')).warnings).toEqual(expected('kept", and likewise in 4'));
    await app.put('other', rule);
    const { result } = await app.ended(app.deliver({ id: 'p', prefix: `${container}/` }).then(() => ({ id: 'p' })));
    expect(result.warnings).toEqual(expected('.*/a.log", and likewise in 2'));
  });

  it('leaves to a count that is under way what that has not written', async () => {
    const app = await start();
    await app.batch(lines(0, 2));
    await app.count();
    await app.batch(lines(2, 5));
    const [stalled, woken] = [signal(), signal()];
    const slow = app.another(afterWrites(0, () => stalled.resolve() ?? woken.promise));
    const counting = countStream(slow.services, 'web');
    await stalled.promise;
    await app.put('new', sum);
    expect((await app.backfill('new')).records).toBe(2);
    woken.resolve();
    await counting;
    for (const rule of ['old', 'new']) expect(await app.total(rule)).toEqual(totalOf(0, 5));
  });

  it('tells of batches past their retention', async () => {
    const app = await start();
    await app.batch(lines(0, 2), { id: '1' });
    await app.services.use(createStreamLog).seal('web', 0);
    for (const [from, id] of [
      [0, '1'],
      [2, '2'],
    ])
      await app.batch(lines(from, from + 2), { id });
    await app.count();
    await expireBatches(app.services, 'web', Date.now() + 8 * DAY_MS);
    await app.put('new', sum);
    expect((await app.backfill('new')).warnings).toEqual([
      expect.stringMatching(/"web" that are past their retention/),
    ]);
    expect(await app.total('new')).toEqual(totalOf(2, 4));
    expect((await app.backfill('old')).notCovered).toEqual([]);
    await expect(app.rebuild('old')).rejects.toThrow('past their retention');
  });
});

describe('a rebuild', () => {
  it('puts wrong options right, shows the old results meanwhile, and loses nothing that arrives', async () => {
    const app = await start();
    const container = randomUUID();
    await storage.upload(container, '1.log', lines(0, 3));
    await app.sources.put('s', { container, timeZone: '+02:00' });
    await pollSources(app.services);
    await app.send(lines(3, 7), { name: 'a', timeZone: '+02:00' });
    await app.send(lines(7, 8), { name: 'b', timeZone: '+02:00' });
    const advice = [expect.stringContaining('rebuild')];
    expect(await app.sources.put('s', { container })).toEqual(advice);
    expect((await app.logs.change('a', undefined, { options: {} })).warnings).toEqual(advice);
    expect(await app.send(lines(7, 8), { name: 'b', timeZone: 'UTC' })).toMatchObject({ records: 0, warnings: advice });

    const job = submitRebuild(app.services, 'old', {});
    await job.then(() => app.step());
    await app.put('old', { ...sum, description: 'edited meanwhile' });
    await app.batch(lines(8, 9)).then(app.count);
    await app.deliver({ id: 'live', records: [JSON.parse(lines(9, 10))] });
    expect((await app.job('live')).result.rules).toEqual({ old: 1 });
    expect(await app.hours('old')).toEqual([
      ['08', 8],
      ['10', 2],
    ]);
    expect(await app.ended(job)).toMatchObject({ status: 'succeeded', result: { records: 8, rules: { old: 2 } } });
    expect([await app.hours('old'), await app.total('old')]).toEqual([[['10', 10]], totalOf(0, 10)]);
    expect(await app.rules.get('old')).toMatchObject({ version: 2, rule: { description: 'edited meanwhile' } });
    expect(await app.total('old', { version: 1 })).toEqual(totalOf(0, 10));
    await expect(app.rebuild('old')).rejects.toMatchObject({
      status: 409,
      details: { notKept: ['`records` messages'] },
    });
  });

  it('keeps the old results if the new hold fewer records, unless it is forced', async () => {
    const app = await start();
    const container = randomUUID();
    for (const from of [0, 2]) await storage.upload(container, `${from}.log`, lines(from, from + 2));
    await app.sources.put('s', { container });
    await app.backfill('old');
    await storage.blobs.getContainerClient(container).deleteBlob('0.log');
    const fewer = 'hold 2 records, and the old ones 4';
    expect(await app.rebuild('old')).toMatchObject({ status: 'failed', error: expect.stringContaining(fewer) });
    expect([await app.total('old'), (await app.rules.counting()).length]).toEqual([totalOf(0, 4), 1]);
    expect((await app.rebuild('old', true)).result.warnings).toEqual([expect.stringContaining(fewer)]);
    expect(await app.total('old')).toEqual(totalOf(2, 4));
  });

  it('fails on a log that cannot be read, and gives way to a change of the rule', async () => {
    const app = await start();
    await app.send('some words', { name: 'bad' });
    expect((await app.rebuild('old')).error).toMatch(/keeps its old results.*"bad"/);
    await app.logs.delete('bad');
    await app.send(lines(0, 3), { name: 'a' });
    const job = submitRebuild(app.services, 'old', {});
    await job.then(() => app.step());
    expect((await app.put('old', { ...sum, aggregateByMinutes: 5 })).version).toBe(4);
    expect((await app.ended(job)).error).toContain('was changed');
    expect((await app.rules.counting()).map(({ version }) => version)).toEqual([4]);
  });
});

it('a deleted stream has counted all that it took, and a new one of its name starts clean', async () => {
  const app = await start();
  const ids = async () =>
    (await app.work.listBlobsFlat({ prefix: 'stream-ids/' }).byPage().next()).value.segment.blobItems;
  for (const id of [0, 1]) await app.batch(lines(id, id + 1), { id: String(id) });
  await deleteStream(app.another().services, 'web');
  await expect(streamStatus(app.services, 'web')).rejects.toThrow('no stream');
  await expect(deleteStream(app.services, 'web')).rejects.toThrow('no stream');
  for (const id of ['0', '0']) await app.batch(lines(2, 5), { id });
  await app.services.use(createBatchIds).sweep();
  await app.count();
  expect(await streamStatus(app.services, 'web')).toMatchObject({ batches: 1, repeats: 1, records: 3 });
  expect([await app.total('old'), (await ids()).length]).toEqual([totalOf(0, 5), 1]);
  await app.put('new', sum);
  expect((await app.backfill('new')).notCovered).toEqual(['streams that have been deleted']);
  expect(await app.total('new')).toEqual(totalOf(2, 5));
});

function signal() {
  const made = {};
  made.promise = new Promise((resolve) => Object.assign(made, { resolve }));
  return made;
}
