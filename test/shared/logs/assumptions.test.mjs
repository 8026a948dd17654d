// What is guessed about a log is either right or told to the user.
import { describe, expect, it } from 'vitest';
import { read, T } from './support.mjs';

const lines = (...records) => records.map((record) => `${JSON.stringify(record)}\n`).join('');
const events = (length, name = 'time') => Array.from({ length }, () => ({ [name]: T }));
const saying = (text) => text && expect.stringContaining(text);
const OLD = '2020-01-01T00:00:00Z';

describe('a list inside an object', () => {
  const answer = (length) => ({ hits: { hits: events(length).map((_source) => ({ _source })) } });

  it.each([
    ['one hit', [answer(1)], 1, undefined],
    ['several pages', [answer(2), answer(3)], 5, 'entries of hits.hits'],
    ['two lists', [{ log: { pages: events(2, 'startedAt'), entries: events(5, 'startedAt') } }], 5, 'log.entries'],
    ['an order', [{ total: 30, items: events(3, 'addedAt') }], 3, 'entries of items'],
    ['lists in a list', [{ data: [{ spans: events(4) }, { spans: events(4) }] }], 2, 'its list spans'],
  ])('is read with %s', async (_, objects, count, assumption) => {
    const { times, layout } = await read(lines(...objects));
    expect([times, layout.time.assumption]).toEqual([Array(count).fill(T), saying(assumption)]);
  });

  it.each([
    ['_source.time', 3],
    ['hits.hits._source.time', 1],
  ])('follows the timeField %s', async (timeField, count) => {
    expect((await read(lines(answer(3)), { timeField })).times).toEqual(Array(count).fill(T));
  });
});

describe("a record's own time", () => {
  it.each([{ payload: JSON.stringify({ timestamp: OLD }) }, { shift_start: OLD }])('wins over %j', async (other) => {
    const record = { ...other, created_at: T };
    expect(await read(lines(record, record))).toMatchObject({ times: [T, T], records: [record, record] });
  });

  it('is not replaced by one in a text when it is ambiguous', async () => {
    const record = { created: '03/04/2026 10:00:00', note: '2025-01-05 10:00:00 was the last login' };
    await expect(read(lines(record, record))).rejects.toThrow('ambiguous');
  });

  it.each([
    [{ buildTime: OLD }, undefined],
    [{ elapsedTime: 250_000_000 }, undefined],
    [{ logTime: T }, T],
  ])('may have another name only if it is near the others: %j', async (record, time) => {
    expect((await read(lines(record, ...events(3)))).times).toEqual([time, T, T, T]);
  });

  it("is not the start of CEF's session", async () => {
    const line = 'Jan  5 10:00:00 wall CEF:0|A|B|1|2|Closed|4|start=1762333200000 src=a\n';
    expect((await read(line, { year: 2026 })).times).toEqual([T]);
  });
});

it.each([
  ['Time (CET)', undefined, '09', 'CET all the year round'],
  ['Time (CET)', 'Europe/Berlin', '08', undefined],
  ['Time (JST)', undefined, '01', undefined],
  ['Time (ET)', undefined, '10', 'set timeZone'],
  ['time_est', undefined, '10', 'set timeZone'],
  ['Time [UTC]', 'Europe/Berlin', '08', 'set timeZone to UTC'],
  ['Time [UTC]', '+00:00', '10', undefined],
  ['Time (event time)', undefined, '10', undefined],
])('reads a summer time under %s with the zone %s', async (name, timeZone, hour, assumption) => {
  const { times, layout } = await read(`${name},n\n2026-07-05 10:00:00,1\n`, { timeZone });
  expect([times, layout.time.assumption]).toEqual([[`2026-07-05T${hour}:00:00.000Z`], saying(assumption)]);
});

describe("a date in a file's name", () => {
  it('settles the order with a warning if it is only near, beside any other warning', async () => {
    const { layout } = await read('Time (local),n\n03/04/2026 10:00:00,1\n', { fileName: 'export-2026-04-04.csv' });
    expect(layout.time).toMatchObject({ dateOrder: 'dmy', assumption: expect.stringMatching(/timeZone.*dateOrder/) });
  });

  it('gives its year to lines of that day', async () => {
    const line = 'Jan  5 10:00:00 web cron[1]: ran\n';
    expect((await read(line, { fileName: 'web-2023-01-05.log' })).times).toEqual(['2023-01-05T10:00:00.000Z']);
    expect((await read(line, { fileName: 'web-2023-06-05.log' })).times).toEqual((await read(line)).times);
  });
});

it('takes a spaced pair in logfmt for a pair, which replaces no field', async () => {
  const { records } = await read(`time=${T} msg=got password = abc== time = 5 rest = ms=7 =\n`);
  expect(records).toEqual([{ time: T, msg: 'got', password: 'abc==', rest: true, ms: 7 }]);
});
