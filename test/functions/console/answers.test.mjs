import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { tokensOf } from '../../../functions/console/text/json-tokens.js';
import { columnsOf, formatStat } from '../../../functions/console/views/aggregates/columns.js';
import { toTimeline, valuesOf } from '../../../functions/console/views/aggregates/plot.js';
import { chooseSeries, coursesOf, SPIKE, withSpikes } from '../../../functions/console/views/aggregates/ranking.js';
import { chooseStep } from '../../../functions/console/views/aggregates/steps.js';
import { keptNameOf } from '../../../functions/console/views/logs/files.js';
import { namesNoZone, optionsAskedFor } from '../../../functions/console/views/logs/options.js';
import { conditionsOf, OPERATORS, toFilter } from '../../../functions/console/views/rules/conditions.js';
import { edited, withStat } from '../../../functions/console/views/rules/draft.js';

const check = (...parts) => fc.assert(fc.property(...parts), { seed: 25, numRuns: 300 });
const [count, p95] = columnsOf({ stats: { field: 'ms', aggregate: ['count', 'p95'] } });
const bucket = (minute, value, n, records = 100) => ({
  time: new Date(minute * 60_000).toISOString(),
  ...(n !== undefined && { group: { n } }),
  stats: { count: records, p95: value },
});

describe('a timeline', () => {
  it('has a gap where there is no bucket, or a zero for a count', () => {
    const timeline = toTimeline([bucket(0, 1), bucket(2, 3)], 1);
    expect(timeline.timesMs).toEqual([0, 60_000, 120_000]);
    expect([valuesOf(timeline, 'null', p95), valuesOf(timeline, 'null', count)]).toEqual([
      [1, null, 3],
      [100, 0, 100],
    ]);
  });

  it('does not take a group for idle while it may be in the overflow group', () => {
    expect(valuesOf(toTimeline([bucket(0, 1), bucket(2, 3)], 1, true), 'null', count)).toEqual([100, null, 100]);
  });

  it('tells 1 from "1"', () => {
    expect(toTimeline([bucket(0, 1, 1), bucket(0, 1, '1')], 1).groups.size).toBe(2);
  });

  it('adds no day where one has 23 or 25 hours, and does not fill in decades', () => {
    expect(
      toTimeline(
        [0, 23, 48, 72].map((hour) => bucket(hour * 60, 1)),
        1440,
      ).timesMs,
    ).toHaveLength(4);
    expect(toTimeline([bucket(0, 1), bucket(3e7, 1)], 1).timesMs).toEqual([0, 1.8e12]);
  });
});

describe("the chart's series", () => {
  const course = (n, make) =>
    Array.from({ length: 30 }, (_, minute) => bucket(minute, make(minute)[0], n, make(minute)[1]));
  const slow = Array.from({ length: 10 }, (_, n) => course(n, () => [2000 + n])).flat();
  const quick = course('quick', (minute) => [minute === 9 ? 600 : 50]);
  const rare = course('rare', (minute) => [minute === 9 ? 1000 : 50, 1]);
  const timeline = toTimeline([...slow, ...quick, ...rare], 1);
  const courses = coursesOf(timeline, p95, count);

  const choose = (keys, among = courses) => chooseSeries(keys, among).map((key) => JSON.parse(key).n);
  const keys = [...timeline.groups.keys()];

  it('are the highest, where none spiked', () => {
    expect(choose(keys.filter((key) => !key.includes('quick')))).toEqual([9, 8, 7, 6, 5, 4, 3, 2]);
  });

  it('are those that spiked, and no others that would flatten them', () => {
    expect(choose(keys)).toEqual(['quick']);
    const spike = { group: { n: 'unread' }, time: '', value: 2001, usual: 20 };
    expect(choose([...keys, '{"n":"unread"}'], withSpikes(courses, [spike]))).toEqual([
      'unread',
      'quick',
      0,
      1,
      'rare',
    ]);
  });

  it('take a p95 of few records for a spike only when the next period bears it out', () => {
    const riseOf = (minutes) => {
      const buckets = course('a', (minute) => [minutes.includes(minute) ? 900 : 50, 18]);
      return coursesOf(toTimeline(buckets, 1), p95, count).get('{"n":"a"}').rise;
    };
    expect(riseOf([9, 20])).toBeLessThan(SPIKE);
    expect(riseOf([9, 10])).toBeGreaterThan(SPIKE);
  });

  it('do not take one slow record for a spike', () => {
    expect(courses.get('{"n":"rare"}').rise).toBeLessThan(SPIKE);
  });
});

it('finds a spike in a count that comes at once, and none in a steady one that stops', () => {
  const run = (n, from, length) => Array.from({ length }, (_, minute) => bucket(from + minute, 1, n));
  const timeline = toTimeline([...run('early', 0, 12), ...run('burst', 5, 2), ...run('late', 170, 24)], 1);
  const spiked = [...coursesOf(timeline, count, count)].filter(([, { rise }]) => rise >= SPIKE);
  expect(spiked.map(([key]) => JSON.parse(key).n)).toEqual(['burst']);
});

it('gives files with names in any script different kept names', () => {
  const names = ['日志.log', '访问.log', 'журнал.log', 'accès.log', 'a b.log'].map(keptNameOf);
  expect(new Set(names).size).toBe(5);
  for (const name of names) expect(name).toMatch(/^[a-z\d][\w-]*\.log$/);
  expect(names[3]).toBe('acces.log');
});

it('tells the times that name no zone', () => {
  const bare = ['2026-01-05 10:00:00,123', '2026-01-05T10:00', 'Jan  5 10:00:00', '1/5/2026 1:00:00 PM'];
  const zoned = ['2026-01-05T10:00:00Z', '2026-01-05T10:00:00.5+01:00', '05/Jan/2026:10:00:00 +0100', 1767607200];
  expect([...bare, ...zoned].filter(namesNoZone)).toEqual(bare);
});

it.each([
  [[1e6], 10],
  [[1000], 30],
  [[1e6, 40, 30], 60],
  [[58, 42, 20], 120],
  [[], 10],
])('the step for a day of groups with %j records is %i minutes', (counts, minutes) => {
  expect(chooseStep([1, 5, 10, 15, 30, 60, 120, 1440], 1440, counts)).toBe(minutes);
});

it.each([
  [{ name: 'a', stat: 'p95', field: 'request_time' }, 0.25, '250 ms'],
  [{ name: 'a', stat: 'max', field: 'waited' }, 90_000, '1.5 min'],
  [{ name: 'a', stat: 'sum', field: 'bytes' }, 2048, '2 KiB'],
  [{ name: 'a', stat: 'distinct', field: 'bytes' }, 2048, '2,048'],
  [{ name: 'a', stat: 'avg', field: 'duration' }, 1500, '1,500'],
  [{ name: 'a', formula: 'errors / count' }, 0.0125, '1.25%'],
  [{ name: 'a', formula: 'count / errors' }, 80, '80'],
  [{ name: 'a', histogram: [0.5, 2], field: 'x' }, { 2: 3, 0.5: 1, '+Inf': 4 }, '≤0.5: 1 · ≤2: 3 · all: 4'],
  [{ name: 'a', histogram: [0.5], field: 'rt' }, { 0.5: 1, '+Inf': 4 }, '≤500 ms: 1 · all: 4'],
])('%j shows %j as %s', (stat, value, text) => {
  const aggregate = [stat, 'count', { name: 'errors', stat: 'count', $filter: { status: 500 } }];
  const [column] = columnsOf({ derive: { waited: { from: 'w', as: 'duration' } }, stats: { aggregate } });
  expect(formatStat(column, value)).toBe(text);
});

describe("the rule's form", () => {
  it('reads back the conditions that it writes, and leaves other filters alone', () => {
    const condition = fc
      .record({
        path: fc.constantFrom('a', 'b.c'),
        operator: fc.constantFrom(...Object.keys(OPERATORS)),
        value: fc.oneof(fc.string(), fc.nat()),
      })
      .map((one) => (['present', 'missing'].includes(one.operator) ? { ...one, value: undefined } : { ...one }));
    check(fc.array(condition), (conditions) => {
      expect(conditionsOf(toFilter(conditions))).toEqual(conditions);
    });
    for (const filter of [
      { $or: [{ a: 1 }] },
      { a: { $in: [1] } },
      { a: { b: 1 } },
      { a: { $regex: 'x', $options: 'm' } },
    ]) {
      expect(conditionsOf(filter)).toBeUndefined();
    }
  });

  it('takes formulas and thresholds along with a statistic, and drops a derivation with its last use', () => {
    const rule = {
      derive: { took: { from: 't', as: 'duration' } },
      retentionDays: 3,
      stats: {
        aggregate: [
          { name: 'a', stat: 'sum', field: 'took' },
          { name: 'b', formula: 'a / aa' },
        ],
      },
      thresholds: [{ stat: 'a', $gt: 1 }],
    };
    expect(edited(rule, withStat(rule, 0, { name: 'c', stat: 'count' }))).toEqual({
      retentionDays: 3,
      stats: {
        aggregate: [
          { name: 'c', stat: 'count' },
          { name: 'b', formula: 'c / aa' },
        ],
      },
      thresholds: [{ stat: 'c', $gt: 1 }],
    });
  });

  it('highlights any text without changing it', () => {
    check(
      fc.oneof(fc.string(), fc.json()),
      (text) =>
        tokensOf(text)
          .map((token) => token.text)
          .join('') === text,
    );
    expect(tokensOf('"a": "b", 1').flatMap(({ kind }) => kind ?? [])).toEqual(['key', 'text', 'literal']);
  });
});

it("a refusal's options are taken from the app's words, not from the log's", () => {
  expect(optionsAskedFor('Line 1: "set encoding" is ambiguous. Set decimal to "." or ","')).toEqual({ decimal: '' });
  expect(optionsAskedFor('Most lines have a time further along. To use it, set pattern to ^(?<time>.*)')).toEqual({
    pattern: '^(?<time>.*)',
  });
});
