// Logs in which the lines, or the columns, are not all alike.
import { afterEach, expect, it, vi } from 'vitest';
import { read, readCut, T } from './support.mjs';

afterEach(() => vi.unstubAllEnvs());

const jsonLines = (...records) => records.map((record) => `${JSON.stringify(record)}\n`).join('');

it('reads times of day after a tag, below a heading', async () => {
  const log = await readCut(`GAME LOG\nversion two\n${'[MAP] (10:00:00) - loaded\n'.repeat(3)}`, { day: '2026-01-05' });
  expect([log.times, log.malformed.map(([line]) => line)]).toEqual([Array(3).fill(T), [1, 2]]);
});

it('reads a level, a month and a day among lines that a program prints', async () => {
  const { times, records } = await readCut('INFO 01-13 10:00:00 [a.py:1] ready\nloading\n'.repeat(3), { year: 2026 });
  expect([times[2], records[2].level]).toEqual(['2026-01-13T10:00:00.000Z', 'INFO']);
});

it("reads a device's lines with and without syslog's header", async () => {
  const headed = 'Jan  5 10:00:00 <local0.notice> 192.0.2.1 opened\n'.repeat(60);
  const { records, times } = await readCut(`${headed}<134> 2026/01/05:10:00:00 GMT gw closed\n`, { year: 2026 });
  expect([times, records[0].level, records[60].severity]).toEqual([Array(61).fill(T), 'notice', 6]);
});

it.each([
  ['event_timestamp', '2024-03-01T00:00:00.000Z'],
  ['requestReceivedTimestamp', '2024-03-01T00:00:00.000Z'],
  ['bootTime', undefined],
])('takes %s for the time of records that have no other, however old: %s', async (name, time) => {
  const { times } = await read(jsonLines({ time: T }, { time: T }, { [name]: '2024-03-01T00:00:00Z' }));
  expect(times).toEqual([T, T, time]);
});

it('tells the order of dates from another column that is written alike', async () => {
  const rows = (other) => `time,closed\n1/5/2026 10:00:00 AM,${other}\n`;
  expect((await read(rows('1/23/2026 9:10:00 PM'))).times).toEqual([T]);
  expect((await read(rows('23/1/2026 9:10:00 PM'))).times).toEqual(['2026-05-01T10:00:00.000Z']);
  for (const other of ['23/1/2026', '23/1/2026 21:10']) await expect(read(rows(other))).rejects.toThrow('ambiguous');
});

it('names the last columns of a spreadsheet whose header leaves them empty', async () => {
  const { layout, records, malformed } = await readCut(`time,n,,,\n${T},1,a,,\n${T},2,b,c,\n${T},3,,,\n`);
  expect([layout.columns, records[1], malformed]).toEqual([
    ['time', 'n', 'column3', 'column4'],
    { time: T, n: 2, column3: 'b', column4: 'c' },
    [],
  ]);
});

it.each([
  ['Asia/Shanghai', '18:00:00 CST'],
  ['America/Chicago', '04:00:00 CST'],
  ['Asia/Kolkata', '15:30:00 IST'],
])('takes an abbreviation in a local file for the zone of a machine in %s', async (zone, clock) => {
  const [log, local] = [`2026-01-05 ${clock} INFO ready\n`, { modifiedAtMs: Date.parse(T) }];
  vi.stubEnv('TZ', zone);
  const { times, layout } = await read(log, local);
  expect([times, layout.time.assumption]).toEqual([[T], expect.stringContaining("this machine's")]);
  await expect(read(log)).rejects.toThrow('set timeZone');
  vi.stubEnv('TZ', 'Europe/Berlin');
  await expect(read(log, local)).rejects.toThrow('set timeZone');
});
