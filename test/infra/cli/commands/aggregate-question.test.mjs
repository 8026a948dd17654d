import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { ruleOfQuestion } from '../../../../shared/aggregate/local/question.js';
import { builtFile } from '../../../../shared/base/built.js';
import { makeTempDir, removeDir } from '../../../support/processes.mjs';

const cwd = makeTempDir();
afterAll(() => removeDir(cwd));

const toLines = (records) => records.map((record) => `${JSON.stringify(record)}\n`).join('');
const requests = [
  { time: '2021-06-01T22:30:00Z', url: '/orders/1', status: '200', took: '12ms' },
  { time: '2026-01-05T10:00:00Z', url: '/orders/22', status: '503', took: '1.5s' },
  { time: '2026-01-05T23:30:00Z', url: '/health', status: '200', took: '1ms' },
];
const untimed = requests.map(({ time: _, ...rest }) => rest);
writeFileSync(join(cwd, 'a.log'), toLines(requests));
writeFileSync(join(cwd, 'untimed.log'), toLines(untimed));

const millrace = (words, input) =>
  spawnSync(process.execPath, [builtFile('infra/cli/main.js'), 'aggregate', '--threads=1', ...words.split(' ')], {
    cwd,
    input,
    encoding: 'utf8',
  });

test('answers over all of several logs, with or without times, by route and in milliseconds', () => {
  const { stdout, stderr } = millrace('a.log untimed.log --by route --field took --stats count,avg --top 1');
  expect([stdout, stderr]).toEqual([
    'took in milliseconds by route\n  route        count  avg (ms)\n  /orders/:id      4       756\n\n6 records, 0 malformed, 0 untimed\n',
    '',
  ]);
});

test('reads a long pipe with no times whole, compares a number in quotes as one, and warns in terms of flags', () => {
  const words = '- --where {"status":{"$gte":500}} --field status:duration --by nope --json';
  expect(JSON.parse(millrace(words, toLines(untimed).repeat(3000)).stdout)).toMatchObject({
    records: 9000,
    untimed: 0,
    aggregates: { result: [{ stats: { count: 3000 } }] },
    warnings: [
      expect.stringContaining('Write "status:s" in place of "status"'),
      expect.stringMatching(/"nope" has no value.*the fields url, status, took\.$/),
    ],
  });
});

test('summarises a log when nothing is asked', () => {
  const { status, stdout } = millrace('a.log --time-zone Asia/Kathmandu');
  expect(status).toBe(0);
  expect(stdout).toContain('Records from 2021-06-02 04:15 to 2026-01-06 05:16');
  expect(stdout).toMatch(/time \(Asia\/Kathmandu\) +count\n +\d{4}-\d\d-\d\d +1\n/);
  expect(stdout).toMatch(/\/orders\/:id +2 +1500 +1 +0\.5\n/);
});

test('gives the summary as JSON too', () => {
  const { aggregates, summary, warnings } = JSON.parse(millrace('a.log --json').stdout);
  expect([aggregates, warnings]).toEqual([{ result: [{ time: '2021-06-01T22:30:00.000Z', stats: { count: 3 } }] }, []]);
  expect(summary.tables[0].rows[0]).toMatchObject({
    group: { route: '/orders/:id' },
    stats: { requests: 2, p95: 1500 },
  });
});

test('prints nothing of an answer that is refused part of the way through, and names the flag', () => {
  expect(millrace('a.log --from 2021-06-01T22:00 --every 1m --fill zero --json')).toMatchObject({
    status: 2,
    stdout: '',
    stderr: expect.stringContaining('--fill: would give'),
  });
});

const fields = [
  { path: 'status', type: 'number', looksLike: 'status', min: 200 },
  { path: 'bytes', type: 'number', looksLike: 'size', min: 0 },
  { path: 'user', type: 'string' },
  { path: 'took', type: 'string', looksLike: 'duration' },
];

test.each([
  [{ took: { $gt: '1.5s' } }, { $filter: { took_ms: { $gt: 1500 } } }],
  [{ status: { $in: ['500'] }, user: '007' }, { $filter: { status: { $in: [500] }, user: '007' } }],
  [{ took: { $regex: '1s' } }, { $filter: { took: { $regex: '1s' } } }],
  [{ 'user:number': 7 }, { $filter: { user: 7 }, cast: { user: 'number' } }],
  [{ 'wait:s': { $lt: '2m' } }, { $filter: { wait_ms: { $lt: 120_000 } }, derive: { wait_ms: { unit: 's' } } }],
])('fits %j to the fields', (where, rule) => {
  expect(ruleOfQuestion({ where }, fields)).toMatchObject(rule);
});

test.each([
  [{ field: 'bytes' }, ['count', 'sum', 'min', 'avg', 'p50', 'p95', 'max']],
  [{ field: 'user' }, ['count', 'distinct']],
  [{ field: 'bytes', stats: 'count', sort: '-p99' }, ['count', 'p99']],
])('chooses the statistics for %j', (question, expected) => {
  expect(ruleOfQuestion(question, fields).stats.aggregate).toEqual(expected);
});

test.each([
  [{ stats: 'p95' }, 'p95 needs --field, such as bytes'],
  [{ field: 'bytes', stats: 'mean' }, '--stats: cannot be "mean"'],
])('refuses %j', (question, message) => {
  expect(() => ruleOfQuestion(question, fields)).toThrow(message);
});
