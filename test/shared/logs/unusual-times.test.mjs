import { describe, expect, it } from 'vitest';
import { read, readCut, T } from './support.mjs';

const usual = '2026-01-05 09:00:00 INFO ready\n'.repeat(8);

describe('a line unlike the others', () => {
  it.each([
    '[GIN] 2026/01/05 - 10:00:00 | 200 | 1ms',
    'shop worker 4 2026-01-05 10:00:00 ERROR failed',
    '05 stycznia 2026 10:00:00 failed',
  ])('is a record: %s', async (line) => {
    const { times, malformed } = await readCut(`${usual.repeat(10)}${line}\n${usual}`);
    expect([times.length, times[80], malformed]).toEqual([89, T, []]);
  });

  it.each(['05/I/2026 10:00:04 failed', 'ERROR 10:00:05.120 failed', 'shop 2026/01/05 10:00:00 failed'])(
    'is malformed, and not part of the record before: %s',
    async (line) => {
      const { records, malformed } = await readCut(`${usual}${line}\n${usual}`);
      expect([records[7].message, malformed]).toEqual(['ready', [[9, expect.stringContaining('has a time')]]]);
    },
  );

  it.each([
    'Date: Mon, 05 Jan 2026 10:00:00 GMT',
    "WHERE created > '2026-01-05 10:00:00'",
    'The token expired at 2026-01-05 10:00:00',
    'java.lang.IllegalStateException: 2026-01-05 10:00:00 ERROR',
    '7 | 2026-01-05 10:00:00 | paid',
    'ether 02:42:10:11:00:02',
  ])('belongs to the record before if it only mentions a time: %s', async (line) => {
    const { records, malformed } = await readCut(`${usual}${line}\n${usual}`);
    expect([records[7].message, malformed]).toEqual([`ready\n${line}`, []]);
  });
});

it.each([
  'Jan-05-26 10:00:00 started',
  '2026:01:05-10:00:00: started',
  'jan 5, 2026 10:00:00 AM started',
  'janv. 05 10:00:00 started',
  '05-ene-2026 10:00:00.000 started',
  '2026-01-05T10:00:00Z: started',
  '[CET Jan  5 11:00:00] info : started',
  '<W>2026-01-05 10:00:00.000 started',
  '2026-01-05 11:00:00 MEZ started',
  '2026-01-05 20:00:00 ChST started',
])('reads %s', async (line) => {
  expect(await read(`${line}\n`, { year: 2026 })).toMatchObject({ times: [T], records: [{ message: 'started' }] });
});

it.each([
  ['2026-01-05 14:00:00 SAMT LOG:  ready', 'Europe/Samara'],
  ['2026-01-05 18:00:00 WITA LOG:  ready', 'Asia/Makassar'],
  ['2026-01-05 13:00:00.000 VOLT [7] LOG:  ready', 'Europe/Volgograd'],
  ['[05-Jan-2026 14:00:00 SCT] ready', 'Indian/Mahe'],
  ['Mon Jan  5 13:00:00 VOLT 2026 ready', 'Europe/Volgograd'],
])('asks for the zone of %s', async (line, timeZone) => {
  await expect(read(`${line}\n`)).rejects.toThrow('set timeZone');
  expect((await read(`${line}\n`, { timeZone })).times).toEqual([T]);
});

it.each([
  ['MainThread::ERROR::2026-01-05 10:00:00,000::failed', 'ERROR'],
  ['[2026-01-05 10:00:00] [Server thread/WARN]: failed', 'WARN'],
  ['2026.01.05 10:00:00 LOG3[7]: accept: error: failed', 'LOG3'],
  ['<W>2026-01-05 10:00:00.000 failed', 'W'],
])('finds the level in %s', async (line, level) => {
  expect(await read(`${line}\n`)).toMatchObject({ times: [T], records: [{ level }] });
});

it.each([[['GET /', 'POST /']], [['SMART ok', 'ready', 'done']], [['SMART ok', 'DRIFT 2', 'MOUNT /a']]])(
  'takes no first word of a message for a zone: %j',
  async (messages) => {
    const log = await read(messages.map((message) => `2026-01-05 10:00:00 ${message}\n`).join(''));
    expect(log).toMatchObject({ times: messages.map(() => T), records: messages.map((message) => ({ message })) });
  },
);

it('does not take the start of a sentence for the host and program of syslog', async () => {
  expect((await read(`${T} Failed Login: user=al\n`)).records).toEqual([
    { time: T, message: 'Failed Login:', user: 'al' },
  ]);
  expect((await read(`${T} Ubuntu sshd[7]: closed\n`)).records).toMatchObject([{ host: 'Ubuntu' }]);
});

describe('a log with only times of day', () => {
  it.each([
    '11:00:00.000 [main] ERROR failed due=2031-01-01T00:00:00Z',
    '[11:00:00 ERROR] failed',
    '[10:00:00.000Z] ERROR failed',
    'ERROR 11:00:00,000 failed',
    'web-1  | [11:00:00 ERROR] failed',
    '{"time":"11:00:00","level":"ERROR","message":"failed"}',
  ])('is read with the option that its refusal names: %s', async (line) => {
    await expect(read(`${line}\n`)).rejects.toThrow('set day');
    const log = await read(`${line}\n`, { day: '2026-01-05', timeZone: 'Europe/Oslo' });
    expect(log).toMatchObject({ times: [T], records: [{ level: 'ERROR', message: 'failed' }] });
  });

  const logAt = (...clocks) => clocks.map((clock) => `[${clock} ERR] failed\n\tat a.b(C.java:1)\n`).join('');

  it('goes on into the next day after midnight', async () => {
    const { times } = await readCut(logAt('23:59:58', '23:59:57', '00:00:01'), { day: '2026-01-05' });
    expect(times).toEqual(['2026-01-05T23:59:58.000Z', '2026-01-05T23:59:57.000Z', '2026-01-06T00:00:01.000Z']);
  });

  it('is refused when it shows more than 24 hours', async () => {
    const text = logAt('08:00:00', '20:00:00', '06:00:00', '09:00:00');
    await expect(read(text, { day: '2026-01-05' })).rejects.toThrow('Line 7: the times of day go on for over 24 hours');
  });

  it('needs no option inside a wrapper that has the date', async () => {
    const log = await read(`${T} stdout F [11:00:00 ERR] failed\n`);
    expect(log).toMatchObject({ times: [T], records: [{ level: 'ERR', message: 'failed' }] });
  });
});
