import { expect, it } from 'vitest';
import { formatTable, tablePieces } from '../../../infra/cli/aggregate-table.js';
import { counted } from '../../../shared/base/counted.js';

const linesOf = (rows, rule) =>
  formatTable(
    rows.map((stats) => ({ time: '', stats })),
    { step: 'total', rule },
  ).split('\n');

it('rounds a value alike, whatever stands beside it, and lines up the decimal points', () => {
  for (const other of [1, 1757.25, 0.000_012_345, 1e-9])
    expect(linesOf([{ a: 0.3156 }, { a: other }])[1].trim()).toBe('0.316');
  expect(linesOf([1234567.8916, 12, 0.5, 0.004_938, -0.000_01, null].map((a) => ({ a })))).toEqual([
    '              a',
    '  1234567.892',
    '       12',
    '        0.5',
    '        0.00494',
    '       -0.00001',
    '        -',
  ]);
});

it("does not round a group's value", () => {
  const rows = [1.0001, 1.0002].map((v) => ({ time: '', group: { v }, stats: { count: 1 } }));
  expect(formatTable(rows, { step: 'total' })).toMatch(/1\.0001 .*\n.*1\.0002 /);
});

it.each([
  [{ name: 'a', stat: 'p95', field: 'request_time' }, 'a (s)'],
  [{ name: 'a', stat: 'max', field: 'waited' }, 'a (ms)'],
  [{ name: 'a', stat: 'sum', field: 'bytes' }, 'a (bytes)'],
  [{ name: 'a_ms', stat: 'avg', field: 'waited' }, 'a_ms'],
  [{ name: 'a', stat: 'count', field: 'waited' }, 'a'],
  [{ name: 'a', stat: 'avg', field: 'duration' }, 'a'],
])('heads %j with %s', (stat, head) => {
  const rule = { derive: { waited: { from: 'w', as: 'duration' } }, stats: { aggregate: [stat] } };
  expect(linesOf([{ [stat.name]: 1 }], rule)[0].trim()).toBe(head);
});

it('counts in the singular only for one', () => {
  expect([0, 1, 1200].map((count) => counted(count, 'file'))).toEqual(['0 files', '1 file', '1,200 files']);
});

const bucket = { time: '2026-01-05T00:00:00.000Z', stats: { count: 1 } };

it.each(['1d', 'total'])('keeps the whole time in a plain table with the step %s', (step) => {
  expect(formatTable([bucket], { step, isPlain: true })).toBe('  time (UTC)        count\n  2026-01-05 00:00      1');
});

it('gives a plain table one header, however long it is', async () => {
  const run = {
    rules: { all: {} },
    buckets: () => [Array(20_000).fill(bucket), [bucket]],
    findings: () => [],
    outline: () => ({ records: 20_001, malformed: 0, untimed: 0 }),
  };
  let text = '';
  for await (const piece of tablePieces(run, { isPlain: true })) text += piece;
  expect([text.match(/count/g).length, text.match(/2026/g).length]).toEqual([1, 20_001]);
});
