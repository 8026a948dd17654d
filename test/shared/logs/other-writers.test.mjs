// Logs in which the lines, or the columns, are not all alike.
import { afterEach, expect, it, vi } from 'vitest';
import { read, readAll, readCut, T } from './support.mjs';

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

it('takes a value past the names in one row for a stray comma, although the header is padded', async () => {
  const { layout, malformed } = await read(`time,n,\n${`${T},1,\n${T},2\n`.repeat(9)}${T},paid 1,4000\n`);
  expect([layout.columns, malformed]).toEqual([['time', 'n'], [[20, 'has 3 fields, where the header has 2']]]);
});

it('takes another name for the time where the usual one is empty', async () => {
  expect((await read(jsonLines({ time: T }, { time: T }, { time: '', logTime: T }))).times).toEqual([T, T, T]);
});

it.each([
  ['05/03/2026 02:00:00 a\n05/04/2026 09:00:00 a\n05/05/2026 14:00:00 a\n', 'month first'],
  ['15/03/24 08:00:00 a\n15/03/25 08:00:00 a\n', 'year first'],
  ['time,closed\n1/5/2026 10:00:00,1/23/2026 9:10:00\n', 'another field'],
])('warns that the order of the dates in %j is a guess', async (log, warning) => {
  expect((await read(log)).layout.time.assumption).toContain(warning);
});

it('keeps the order in which a log was read before it grew, unless a date plainly has another', async () => {
  expect((await read('05/01/2026 10:00:00 a\n', { earlierOrder: 'dmy' })).times).toEqual([T]);
  expect((await read('01/05/2026 10:00:00 a\n01/13/2026 10:00:00 a\n', { earlierOrder: 'dmy' })).times[0]).toBe(T);
});

it('lets neither one neighbour nor one stray date outweigh the dates of a log', async () => {
  const own = ['13/01', '14/01', '15/01', '05/02'].map((day) => `${day}/2026 10:00:00 a\n`).join('');
  expect((await read(`${own}2026-05-02 10:00:00 b\n`)).times[3]).toBe('2026-02-05T10:00:00.000Z');
  const { times, layout } = await read(`${own}01/31/2026 10:00:00 b\n`);
  expect([times.slice(3), layout.time.assumption]).toEqual([
    ['2026-02-05T10:00:00.000Z', undefined],
    expect.stringContaining('day first'),
  ]);
});

it('does not refuse times of day for one that is far from both its neighbours', async () => {
  const { times } = await read('10:00:00 a\n00:00:03 elapsed\n10:00:00 b\n', { day: '2026-01-05' });
  expect([times[0], times[2]]).toEqual([T, T]);
});

it('reads times of day from one daily rotation to the next, and warns if they overlap', async () => {
  const log = (last) => read(`06:25:01 a\n18:00:00 a\n03:00:00 a\n${last} a\n`, { day: '2026-01-05' });
  const [short, full] = [await log('06:22:00'), await log('06:25:00')];
  expect([short.times[3], short.layout.time.assumption]).toEqual(['2026-01-06T06:22:00.000Z', undefined]);
  expect(full.layout.time.assumption).toContain('count a day early');
  await expect(log('07:00:00')).rejects.toThrow('over 24 hours');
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

it.each([
  ['2026-03-28 10:00:00 GMT', '2026-03-29 11:00:00 BST'],
  ['2026-03-07 04:00:00 CST', '2026-03-09 05:00:00 CDT'],
])('knows the place that writes %s and then %s', async (...times) => {
  const log = await read(times.map((time) => `${time} [1] LOG:  ready\n`).join(''));
  expect([log.times.map((time) => time.slice(11, 16)), log.layout.time.assumption]).toEqual([
    ['10:00', '10:00'],
    undefined,
  ]);
});

it.each([
  ['main INFO', 'trace ERROR', 'ERROR'],
  ['main INFO', 'Executor task launch worker for task 0.0 in stage 1.0 (TID 1) WARN', 'WARN'],
  ['MainProcess MainThread app INFO', 'MainProcess Thread-1 (process_request_thread) app.error WARNING', 'WARNING'],
  ['main INFO', 'error: ERROR count is', 'error'],
  ['main INFO', '[info] ERROR rate is', 'info'],
  ['main INFO', 'the user bob searched for ERROR in', undefined],
  ['INFO', 'the tests are done, with 0 FATAL and', undefined],
  ['INFO [main]', 'CONFIG [main]', 'CONFIG'],
  ['INF', 'PNC', 'PNC'],
  ['I  NETWORK ', 'D1 NETWORK ', 'D1'],
  [' PID[92] Information', ' PID[92] Error      ', 'Error'],
])('after many lines with %j, finds in %j the level %s', async (usual, rare, level) => {
  const line = (header, n) => `2026-01-05 10:00:00 ${header} done ${n}\n`;
  const { layout } = await read([1, 2, 3].map((n) => line(usual, n)).join(''));
  expect((await readAll([{ layout, bytes: new TextEncoder().encode(line(rare, 4)) }])).records[0].level).toBe(level);
});

it.each([
  ['[2026-01-05T10:00:00.000Z] The next 5 occurrences of the schedule will be:', '01/05/2026 11:00:00Z'],
  ['2026-01-05T10:00:00.000 [Information] They will be:', '01/05/2026 12:00:00+01:00 (01/05/2026 11:00:00Z)'],
  ['2026-01-05 10:00:00,000 INFO prices', '2024-04-15 10:00:00   12.5  NaN  1e-05'],
])('keeps a time with no words in the message of %j', async (line, quoted) => {
  const { times, records } = await readCut(`${`${line}\n`.repeat(3)}${quoted}\n${quoted}\n${line}\n`);
  expect([times, records[2].message.split('\n').slice(1)]).toEqual([Array(4).fill(T), [quoted, quoted]]);
});

it('takes a line with no words for a record, if its time is like the others', async () => {
  const { times } = await readCut(
    `${'2026-01-05 10:00:00.120 reading the sensor\n'.repeat(3)}2026-01-05 10:00:00 21.5\n`,
  );
  expect(times).toHaveLength(4);
});

it.each([
  ['timestamps', (line) => `${T} ${line}`],
  ['cri', (line) => `${T} stdout F ${line}`],
  ['jsonl', (line) => JSON.stringify({ log: `${line}\n`, stream: 'stdout', time: T })],
])("joins the lines of ASP.NET Core's console logger, in %s", async (format, wrap) => {
  const lines = [
    'info: Shop.Orders[14]',
    '      Listening',
    'fail: Shop.Orders[0]',
    '      Failed',
    '         at Run()',
  ];
  const { layout, records } = await readCut(lines.map((line) => `${wrap(line)}\n`).join(''));
  expect([layout.format, records.map(({ level }) => level)]).toEqual([format, ['info', 'fail']]);
  expect(records[1].message).toContain('Failed\n         at Run()');
});

it("finds Redis's times among other containers' lines", async () => {
  const app = 'app-1    | 2026-01-05 10:00:00 INFO ready\n'.repeat(60);
  const { times, layout } = await read(app);
  const bytes = new TextEncoder().encode('redis-1  | 1:M 05 Jan 2026 10:00:00.000 * Ready\n');
  expect([times[0], ...(await readAll([{ layout, bytes }])).times]).toEqual([T, T]);
});

it('says which of several times with unusual names it takes', async () => {
  const old = '2025-12-01T10:00:00Z';
  const ofRecord = async (record) => (await read(jsonLines(record, record))).layout.time;
  expect(await ofRecord({ last_seen_time: T, start_time: old })).toMatchObject({
    assumption: expect.stringContaining('from last_seen_time, and not from start_time'),
  });
  for (const record of [
    { time: T, created: old },
    { created: T, updated: old, expires: old },
  ])
    expect((await ofRecord(record)).assumption).toBeUndefined();
});

it.each([
  [
    "uWSGI's requests",
    'Mon Jan  5 10:00:00 2026 - ready\n[pid: 2|app: 0|req: 1/1] 192.0.2.1 () {42 vars in 746 bytes} [Mon Jan  5 10:00:00 2026] GET /\n',
    2,
  ],
  ['CEF after a bare priority', '<14>CEF:0|A|B|1|7|Login|High|suser=ann rt=Jan 05 2026 10:00:00\n', 1],
  ['no record in a path', '[2026-01-05_10-00-00] Starting\nSaving to /backups/day_2026-01-05_10-00-00\n', 1],
])('finds %s', async (_, log, count) => {
  expect((await readCut(log)).times).toEqual(Array(count).fill(T));
});

it('takes BST for British, with a warning, unless a zone is given', async () => {
  const log = 'Mon 31 Jul 11:00:00 BST 2023: saved\n';
  const { times, layout } = await read(log);
  expect([times, layout.time.assumption]).toEqual([['2023-07-31T10:00:00.000Z'], expect.stringContaining('British')]);
  expect((await read(`${'2026-01-05 10:00:00 a\n'.repeat(2)}${log}`)).layout.time.zone).toBeUndefined();
  expect((await read(log, { timeZone: 'Asia/Dhaka' })).times).toEqual(['2023-07-31T05:00:00.000Z']);
});

it('takes no level from a copyright sign, and one after a slash', async () => {
  const { records } = await read('2026-01-05 10:00:00 Copyright (C) Shop\n2026-01-05 10:00:00/INFO-[ready]\n');
  expect(records.map(({ level }) => level)).toEqual([undefined, 'INFO']);
});
