// Files to which two loggers write.
import { describe, expect, it } from 'vitest';
import { aggregateStream } from '../../../shared/aggregate/local/aggregate.js';
import { read, readCut, T } from './support.mjs';

describe.each([
  ['jsonl', `{"time":"${T}","level":"INFO"}`],
  ['logfmt', `time=${T} level=INFO`],
  ['syslog', 'Jan  5 10:00:00 web shop[1]: [INFO] ready'],
])('plain text among lines of %s', (format, line) => {
  const text = `${`${line}\n`.repeat(20)}[05-Jan-2026 10:00:00] ERROR failed\nno time\n${line}\n`;

  it('is a record if it has a time', async () => {
    const { layout, records, times, malformed } = await readCut(text, { year: 2026 });
    expect([layout.format, new Set(times), malformed.length]).toEqual([format, new Set([T]), 1]);
    expect(records[20]).toMatchObject({ level: 'ERROR', message: 'failed' });
  });

  it('reaches a rule', async () => {
    const errors = { $filter: { level: 'ERROR' }, stats: { aggregate: ['count'] } };
    const result = await aggregateStream({ errors }, [Buffer.from(text)], { year: 2026, threads: 1 });
    expect(result).toMatchObject({
      records: 22,
      malformed: 1,
      aggregates: { errors: [{ time: T, stats: { count: 1 } }] },
    });
  });
});

it.each([
  ['[W 260105 10:00:00 web:12] slow', 'W'],
  ['2026-01-05 10:00:00.5 [W:runtime:Default, a.cc:1] slow', 'W'],
  ['[UTC Jan  5 10:00:00] error    : slow', 'error'],
  ['2026-01-05 10:00:00 Event|104|LOG_INFO|slow', 'LOG_INFO'],
  ['05/01/26 à 10:00:00 WARN slow', 'WARN'],
  ['2026-янв.-05 10:00:00 WARN slow', 'WARN'],
])("reads another logger's line: %s", async (line, level) => {
  const { records, times } = await read(`${'2026-01-05 10:00:00 ready\n'.repeat(9)}${line}\n`, { dateOrder: 'dmy' });
  expect([times[9].slice(0, 19), records[9].level]).toEqual([T.slice(0, 19), level]);
});

it('does not take the JSON that its messages spread over many lines for the log', async () => {
  const dump = '{\n"id" : 1,\n"due" : "2020-06-08 15:45:00"\n},\n'.repeat(5);
  const { times } = await read(`10:00:00.000 INFO orders: [\n${dump}]\n`.repeat(2), { day: '2026-01-05' });
  expect(times).toEqual([T, T]);
});

it.each(['<189>23: ', '<189>: sw01: ', '<189>23: *'])("reads Cisco's syslog after %j", async (prefix) => {
  const log = await read(`${prefix}Jan  5 2026 10:00:00.000: %SYS-5-CONFIG_I: Configured\n`);
  expect(log).toMatchObject({ times: [T], records: [{ severity: 5, app: '%SYS-5-CONFIG_I', message: 'Configured' }] });
});

it('refuses broken JSON, and does not read a line of it as plain text', async () => {
  await expect(read('[{\n    "a": 1\n    "at": 1767607200,\n    "b": 2\n}]\n')).rejects.toThrow('not valid JSON');
});
