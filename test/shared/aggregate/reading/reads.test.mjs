import fc from 'fast-check';
import { afterAll, afterEach, beforeAll, expect, it, vi } from 'vitest';
import { queryAggregates, queryNewest } from '../../../../shared/aggregate/job/queries/query.js';
import { aggregatesQuerySchema } from '../../../../shared/aggregate/job/queries/schema.js';
import { compact } from '../../../../shared/aggregate/job/results/compact.js';
import { rollUpDays } from '../../../../shared/aggregate/job/results/days.js';
import { aggregatorService } from '../../../../shared/aggregate/job/service.js';
import { toCsv } from '../../../../shared/aggregate/output/csv.js';
import { preview } from '../../../../shared/aggregate/preview.js';
import { previewRequestSchema } from '../../../../shared/aggregate/preview-schemas.js';
import { aggregation } from '../../../support/aggregation.mjs';
import { makeTempDir, removeDir } from '../../../support/processes.mjs';
import { testServices } from '../../../support/services.mjs';

const HOUR_MS = 3_600_000;
const START_MS = Date.parse('2025-03-20T00:00Z');
const stats = {
  field: 'ms',
  aggregate: [
    ...['count', 'p95'],
    { name: 'users', stat: 'distinct', field: 'user' },
    { name: 'errors', stat: 'count', $filter: { status: 500 } },
    { name: 'rate', formula: 'errors / count' },
    { name: 'spread', histogram: [100] },
  ],
};
const rule = { groupBy: ['path', 'status'], aggregateByMinutes: 60, stats };
/** Two an hour for 20 days, over the start of summer time. /rare is the slowest, but only on the first day. */
const records = Array.from({ length: 960 }, (_, index) => ({
  time: START_MS + index * (HOUR_MS / 2),
  path: index < 48 && index % 2 ? '/rare' : ['/a', '/a', '/b'][index % 3],
  status: index % 5 ? 200 : 500,
  user: index % 17,
  ms: index < 48 && index % 2 ? 9000 : index % 200,
}));

const dataDir = makeTempDir();
const app = aggregation(testServices({ connectionString: 'unused', dataDir }, { MILLRACE_THREADS: '1' }));
const previewed = (body) => preview(app.services.use(aggregatorService), previewRequestSchema.parse(body));
const brief = (rows) =>
  rows.map(({ time, group = {}, stats }) => [time.slice(5, 16), ...Object.values(group), stats.count].join(' '));

beforeAll(async () => {
  await app.put('r', rule);
  await app.put('byPath', { ...rule, groupBy: ['path'] });
  await app.put('all', { ...rule, groupBy: undefined });
  await app.put('daily', { stats, aggregateByMinutes: 1440 });
  // A job's id decides its shard. Two of these in one shard would need a blob, and there is no storage here.
  for (let at = 0; at < records.length; at += 240) {
    const job = await app.run({ id: `part-${at}`, records: records.slice(at, at + 240) });
    expect(job.status).toBe('succeeded');
  }
  await compact(app.services);
  for (const { message } of app.sent.splice(0)) {
    if (message.task === 'roll-up') await rollUpDays(app.services, message.series, message.days, Infinity);
  }
});
afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});
afterAll(async () => {
  await app.services.close();
  removeDir(dataDir);
});

it.each([undefined, '1d', 'total'])('regroups to what a rule with fewer paths gives, with step %s', async (step) => {
  expect(await app.read('r', { step, by: 'path' })).toEqual(await app.read('byPath', { step }));
  expect(await app.read('r', { step, by: '' })).toEqual(await app.read('all', { step }));
});

it('filters by a path that it then leaves out', async () => {
  const rows = await app.read('r', { step: '1h', by: 'none', 'group.status': '500' });
  expect([rows.length, rows.every(({ stats }) => stats.rate === 1)]).toEqual([192, true]);
});

it('picks the top groups over the whole range, and sorts each period', async () => {
  const query = { by: 'path', sort: '-p95', top: 2, to: '2025-03-22' };
  expect(brief(await app.read('r', { ...query, step: 'total' }))).toEqual([
    '03-20T00:00 /rare 24',
    '03-20T00:00 /a 48',
  ]);
  expect(brief(await app.read('r', { ...query, step: '1d' }))).toEqual([
    '03-20T00:00 /rare 24',
    '03-20T00:00 /a 16',
    '03-21T00:00 /a 32',
  ]);
  expect(brief(await queryNewest(app.services, 'r', { ...query, step: '1d', top: 1, sort: 'count' }))).toEqual([
    '03-21T00:00 /b 16',
  ]);
});

it('ranks the periods when there are no groups', async () => {
  const query = {
    step: '1d',
    timeZone: 'Europe/Oslo',
    from: '2025-03-21',
    to: '2025-04-08',
    sort: 'count,-time',
    top: 2,
  };
  expect(brief(await app.read('all', query))).toEqual(['03-29T23:00 46', '04-06T22:00 48']);
});

it("reads a zone's weeks from daily roll-ups, but for the days that two weeks share", async () => {
  const get = vi.spyOn(app.services.store, 'get');
  const rows = await app.read('all', { step: '1w', timeZone: 'Europe/Oslo' });
  expect(brief(rows)).toEqual(['03-16T23:00 190', '03-23T23:00 334', '03-30T22:00 336', '04-06T22:00 100']);
  expect(get.mock.calls.filter((call) => /"page:/.test(JSON.stringify(call)))).toHaveLength(3);
});

it('fills empty periods: a count is 0, and a percentile or a rate is null', async () => {
  const query = { step: '1d', from: '2025-03-19', to: '2025-03-22', by: 'path', fill: 'zero', top: 1, sort: '-p95' };
  const rows = await app.read('r', query);
  expect(brief(rows)).toEqual(['03-19T00:00 /rare 0', '03-20T00:00 /rare 24', '03-21T00:00 /rare 0']);
  expect(toCsv(rows.slice(2))).toBe(
    'time,path,count,p95,users,errors,rate,spread<=100,spread<=+Inf\r\n2025-03-21T00:00:00.000Z,/rare,0,,0,0,,0,0\r\n',
  );
  const nothing = { from: '2020-01-01', to: '2020-01-01T01:30Z', fill: 'zero' };
  expect(brief(await app.read('byPath', { ...nothing, 'group.path': '/x' }))).toEqual([
    '01-01T00:00 /x 0',
    '01-01T01:00 /x 0',
  ]);
  expect(brief(await app.read('all', { ...nothing, step: 'total' }))).toEqual(['01-01T00:00 0']);
});

it.each([
  { step: '6h', by: 'path', top: 2, sort: '-p95', fill: 'zero' },
  { step: 'total', sort: '-count' },
  { step: '1d', by: '', sort: '-p95' },
  { step: '1d', timeZone: 'America/New_York', to: 'now-1h' },
])('gives the same items in pages as at once while now moves: %j', async (options) => {
  vi.useFakeTimers({ toFake: ['Date'], now: START_MS + 100 * HOUR_MS });
  const query = { from: 'now-90h', ...options };
  const whole = await app.read('r', query);
  const items = [];
  for (let page = {}; items.length === 0 || page.continuation; items.push(...page.items)) {
    page = await queryAggregates(
      app.services,
      'r',
      { ...query, continuation: page.continuation },
      Math.ceil(whole.length / 3),
    );
    vi.setSystemTime(Date.now() + 7 * HOUR_MS);
  }
  expect(whole.length).toBeGreaterThan(3);
  expect(items).toEqual(whole);
});

it('previews derived values and warnings, for a log whose only time is derived', async () => {
  const time = '2026-01-05T10:00:00.000Z';
  const result = await previewed({
    rule: {
      derive: { at: { from: 'text', regex: 'at (\\S+)' } },
      timeField: 'at',
      stats: { field: 'took', aggregate: ['sum'] },
    },
    lines: [JSON.stringify({ text: `ended at ${time}`, took: '1s' })],
  });
  expect(result.lines).toMatchObject([{ outcome: 'matched', time, derived: { at: time } }]);
  expect(result.warnings).toEqual([expect.stringContaining('"as": "duration"')]);
});

it('fills until now, and not until a record from the future', async () => {
  vi.useFakeTimers({ toFake: ['Date'], now: START_MS });
  const ahead = [{ time: '2099-01-01T00:00:00Z' }];
  const { buckets } = await previewed({ rule: { stats }, records: ahead, from: 'now-30m', fill: 'zero' });
  expect(brief(buckets)).toEqual(['03-19T23:30 0', '03-19T23:45 0', '01-01T00:00 0']);
});

it('takes an offset whose plus was not escaped', () => {
  expect(aggregatesQuerySchema.parse({ timeZone: ' 05:45' }).timeZone).toBe('+05:45');
});

it('takes the shortest step that covers an interval', async () => {
  expect(await app.read('all', { intervalMs: 1.5 * HOUR_MS })).toEqual(await app.read('all', { step: '2h' }));
});

it.each([
  ['r', { by: 'host' }, 'by: cannot be "host"; the rule groups by path, status'],
  ['r', { by: 'path', sort: 'status' }, 'choose from count, p95, users, errors, rate, path,'],
  ['r', { step: '1d', timeZone: 'Asia/Kolkata' }, 'aggregateByMinutes of 30'],
  ['r', { step: 'total', from: '2025-03-21', timeZone: 'Asia/Kathmandu' }, 'aggregateByMinutes of 15'],
  ['daily', { timeZone: 'Europe/Oslo' }, 'aggregateByMinutes of 60'],
  ['r', { from: '0', to: 'now', fill: 'zero' }, 'the limit is 1,000,000'],
])('refuses what %s cannot answer: %j', async (name, query, message) => {
  await expect(app.read(name, query)).rejects.toThrow(message);
});

it('never understates what a regrouped or filled row may be short by', async () => {
  const record = fc.record({ a: fc.nat(3), b: fc.nat(5), time: fc.nat(2).map((hour) => START_MS + hour * HOUR_MS) });
  const capped = { groupBy: ['a', 'b'], maxGroups: 3, aggregateByMinutes: 60, stats: { aggregate: ['count'] } };
  const options = fc.record({
    step: fc.constantFrom('1h', 'total'),
    by: fc.constantFrom('a', 'b,a', ''),
    top: fc.constantFrom(undefined, 2),
  });
  const property = fc.asyncProperty(
    fc.array(record, { minLength: 20, maxLength: 60 }),
    options,
    async (sample, read) => {
      const { buckets, warnings } = await previewed({ rule: capped, records: sample, fill: 'zero', ...read });
      for (const { time, group = {}, overflow, shortByAtMost = 0, stats } of buckets) {
        if (overflow) continue;
        const { length } = sample.filter(
          (each) =>
            (read.step === 'total' || each.time === Date.parse(time)) &&
            Object.entries(group).every(([path, value]) => each[path] === value),
        );
        expect(length).toBeGreaterThanOrEqual(stats.count);
        expect(length).toBeLessThanOrEqual(stats.count + shortByAtMost);
      }
      if (read.by === '') expect(buckets.filter((row) => row.overflow || row.shortByAtMost)).toEqual([]);
      else expect(warnings.join()).toContain('maxGroups');
      if (!read.top) expect(buckets.reduce((sum, { stats }) => sum + stats.count, 0)).toBe(sample.length);
    },
  );
  await fc.assert(property, { seed: 18, numRuns: 40 });
});

it('warns when top hides an overflow group', async () => {
  await app.put('capped', { groupBy: ['user'], maxGroups: 1, stats: { aggregate: ['count'] } });
  await app.run({ rules: ['capped'], records: [1, 1, 2].map((user) => ({ time: START_MS, user })) });
  const { items, warnings } = await queryAggregates(app.services, 'capped', { step: 'total', top: 5 }, 10);
  expect([brief(items), warnings]).toEqual([['03-20T00:00 1 2'], [expect.stringContaining('1 record went to')]]);
  expect(toCsv(items, warnings)).toMatch(/^time,user,count,warning\r\n.*,1,2,".*1 record went to/);
});

it.each(['15m', 'total'])('refuses the next page once new records have changed the top, with step %s', async (step) => {
  const name = `moving${step}`;
  const add = (users, time = START_MS) => app.run({ rules: [name], records: users.map((user) => ({ time, user })) });
  await app.put(name, { groupBy: ['user'], stats: { aggregate: ['count'] } });
  await add([1, 1, 1, 2, 2, 3]);
  const { continuation } = await queryAggregates(app.services, name, { step, top: 2 }, 1);
  const next = () => queryAggregates(app.services, name, { step, top: 2, continuation }, 1);
  await add([1]);
  expect(brief((await next()).items)).toEqual(['03-20T00:00 2 2']);
  await add([3, 3, 3, 3, 3], START_MS + HOUR_MS);
  await expect(next()).rejects.toThrow('have changed the order');
});
