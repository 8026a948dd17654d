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
  ['2026-01-05 10:00:00:0000 [warn] slow', 'warn'],
  ['[05-Jan-2026 10:00:00 UTC] PHP Recoverable fatal error:  slow', 'Recoverable fatal error'],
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

describe('a stray line', () => {
  const among = (line, stray) => `${`${line}\n`.repeat(20)}${stray}\n${line}\n`;
  const json = `{"time":"${T}"}`;

  it.each([
    `${T}","level":"INFO"}`,
    '6-01-05T10:00:00.000Z","level":"IN',
    '2026-01-05 10:00:00 was the day","level":"INFO"}',
    `2026-01-05 10:00:00 ERROR fail${json}`,
    '2026-01-05T10:00:00.',
    `${T} we`,
  ])('is malformed if it is a piece of a record: %s', async (stray) => {
    const { records, malformed } = await read(among(json, stray));
    expect([records.length, malformed.length]).toEqual([21, 1]);
  });

  it.each(['03/04/2026', '17/06/09'])('is untimed if its date is unclear, as %s is', async (date) => {
    const { times } = await read(among(json, `${date} 10:00:00 ERROR failed`));
    expect(times).toEqual([...Array(20).fill(T), undefined, T]);
  });

  it("does not hide the field that holds the others' times", async () => {
    const { times } = await read(among(`{"created":"${T}"}`, '2026-01-05 10:00:00 ERROR failed'));
    expect(times).toEqual(Array(22).fill(T));
  });

  it('tells the year of syslog only if it is near in time', async () => {
    const yearWith = async (date) =>
      (await read(among('Jan  5 10:00:00 web shop[1]: ready', `${date} 10:00:00 INFO built`))).times[0].slice(0, 4);
    expect(await yearWith('2019-01-05')).toBe('2019');
    expect(await yearWith('2019-06-05')).not.toBe('2019');
  });

  it('is malformed for a redaction, which would not find its fields', async () => {
    const text = among(json, '2026-01-05 10:00:00 INFO ann signed in');
    expect((await read(text, { needsTimes: false, needsNames: true })).malformed).toHaveLength(1);
  });
});

it('prefers timeZone to a field beside the date and the time', async () => {
  const { times } = await read('date=2026-01-05 time=11:00:00 timezone=Asia/Tokyo\n', { timeZone: 'Europe/Berlin' });
  expect(times).toEqual([T]);
});

it("takes the host from Cisco's prefix, and no other program's name for such a prefix", async () => {
  const lines = ['23: sw01: 000123: ', '23: 10.0.0.1: ', '23: 000123: '].map(
    (prefix) => `<189>${prefix}Jan  5 2026 10:00:00: %SYS-5-CONFIG_I: Configured\n`,
  );
  const { records, malformed } = await read(`${lines.join('')}<13>shop: ${T} payment failed\n`);
  expect([records.map(({ host }) => host), malformed.length]).toEqual([['sw01', '10.0.0.1', undefined], 1]);
});

it.each([
  [(list) => ({ data: { count: 2, results: list } }), { time: T }],
  [(list) => ({ took: 3, hits: { hits: list } }), { _source: { '@timestamp': T } }],
  [(list) => ({ items: list }), { createdAt: T }],
])("finds the records inside an API's answer (%#)", async (answer, record) => {
  for (const indent of [0, 2])
    expect(await read(JSON.stringify(answer([record, record]), null, indent))).toMatchObject({ times: [T, T] });
});

it('leaves a list inside a record that has a time of its own', async () => {
  const record = { createdAt: T, tries: [{ at: '2020-01-01T00:00:00Z' }, { at: '2020-01-02T00:00:00Z' }] };
  expect((await read(JSON.stringify(record))).records).toEqual([record]);
});

it('does not take an id that starts like an epoch time for the time', async () => {
  expect((await read('1690466804.2161960.0 [05/Jan/2026 10:00:00] admin failed\n'.repeat(2))).times).toEqual([T, T]);
});

it('asks for the zone, not the order, when only the zone is unclear', async () => {
  await expect(read('05-18-2025 20:35:58 CST [notice] a\n')).rejects.toThrow('set timeZone');
});
