// Logs whose times and levels stand where only the log itself shows.
import { describe, expect, it } from 'vitest';
import { read, readCut, T } from './support.mjs';

const lines = (...all) => all.map((line) => `${line}\n`).join('');
const levelsOf = ({ records }) => records.map(({ level }) => level);
const IN_2026 = { year: 2026 };

describe('a time with marks of its own', () => {
  it.each([
    '2026_01_05_10_00_00',
    '2026 01 05 10:00:00',
    '2026-01-05 10h00m00s',
    '2026年01月05日 10时00分00秒',
    '2026-01-05 10: 00: 00 AM',
    '051月2026 10:00:00.000',
    '05Jan2026 10:00:00.000',
    'January 5th 2026, 10:00:00 am',
    '5 de janeiro de 2026 11:00:00 +0100',
    'янв. 05, 2026 10:00:00 AM',
    'Date: 2026/01/05 Time: 10:00:00',
  ])('is read: %s', async (time) => {
    const log = await readCut(lines(`${time} INFO ready`, `${time} ERROR failed`, '  at main'));
    expect([log.times, levelsOf(log), log.records[1].message]).toEqual([
      [T, T],
      ['INFO', 'ERROR'],
      'failed\n  at main',
    ]);
  });

  it.each(['ÖS', 'nachm.', 'P. M.', 'CH'])('is in the afternoon when Java writes %s', async (half) => {
    const { times } = await read(lines(`Jan 05, 2026 1:00:00 ${half} shop.Main main`, 'INFO: ready'));
    expect(times).toEqual(['2026-01-05T13:00:00.000Z']);
  });

  it('is refused if its day and month could be either way round', async () => {
    await expect(read(lines('03_04_2026 10:00:00 INFO ready'))).rejects.toThrow('Set dateOrder');
  });

  it('takes its zone from a field beside it', async () => {
    const pairs = lines(
      'date=2026-01-05 time=11:00:00 timezone="CET" a=1',
      'date=2026-01-05 time=12:00:00 timezone="CEST"',
    );
    const php = lines('{"datetime":{"date":"2026-01-05 11:00:00.000000","timezone":"Europe/Berlin"}}');
    expect([(await read(pairs)).times, (await read(php)).times]).toEqual([[T, T], [T]]);
  });
});

describe('a time that no space sets apart', () => {
  it.each([
    ['[0105/100000.000:%:main.cc(12)] text', 'WARNING', 'ERROR'],
    ['[412:9:0105/100000:%:main.cc(12)] text', 'INFO', 'ERROR'],
    ['[% 2026-01-05 10:00:00.000 Server] text', 'I', 'W'],
    ['[web_shop:%,2026-01-05T10:00:00Z node@1]text', 'info', 'error'],
    ['%2026/01/05 10:00:00 text', 'INFO', 'ERROR'],
    ['% [01-05|10:00:00.000] text', 'INFO', 'WARN'],
    ['【2026-01-05 10:00:00】【%】text', 'INFO', 'ERROR'],
    ['{2026-01-05 10:00:00} {%} text', 'INFO', 'ERROR'],
    ['  412:20260105:100000.000 % text', 'INFO', 'ERROR'],
    ['%: text {"shop":"a","timestamp":"2026-01-05T10:00:00Z"}', 'info', 'error'],
  ])('is found in %s', async (form, ...levels) => {
    const log = await readCut(lines(...levels.map((level) => form.replace('%', level))).repeat(3), IN_2026);
    expect([new Set(log.times), levelsOf(log), log.malformed]).toEqual([
      new Set([T]),
      [...levels, ...levels, ...levels],
      [],
    ]);
    expect(log.records[0].message).toContain('text');
  });

  it('is not taken from the few dates in a log that counts seconds from its start', async () => {
    const log = lines(
      '[  12.100] X server',
      '[  12.200] Built: 01 July 2013 10:48:42',
      ...Array(4).fill('[  12.300] ok'),
    );
    await expect(read(log)).rejects.toThrow('count seconds from a start');
  });
});

describe('a level in a place of its own', () => {
  it.each([
    ['2026-01-05 10:00:00 000000000264F % text', 'I', 'E'],
    ['2026-01-05 10:00:00.000 12-34/com.shop %/Cart: text', 'D', 'W'],
    ['2026-01-05 10:00:00,000-shop.cart-%-text', 'INFO', 'ERROR'],
    ['2026-01-05 10:00:00,000 - the text of the message - %', 'INFO', 'ERROR'],
    ['05-Jan-2026 10:00:00.000 % [main] text', '信息', '警告'],
    ['05-Jan-2026 10:00:00.000 % [main] text', 'INFORMATION', 'SCHWERWIEGEND'],
    ['% [05/Jan/2026:11:00:00 +0100] text', 'I', 'E'],
    ['%: 2026-01-05 10:00:00 text', 'info', 'fail'],
    ['CLIENT_%\t2026/01/05 10:00:00 text', 'INFO', 'ERROR'],
  ])('is found in %s', async (form, ...levels) => {
    const log = await readCut(lines(...levels.map((level) => form.replace('%', level))));
    expect([log.times, levelsOf(log)]).toEqual([[T, T], levels]);
    expect(log.records[1].message).toContain('text');
  });

  it.each([
    '"POST /a HTTP/1.1" 200',
    '[GC (Allocation Failure) 1K]',
    'the job had an error today',
    'wrote /var/log/error.log',
    'status=ERROR',
  ])('is not made of %s', async (message) => {
    const log = await read(lines(`2026-01-05 10:00:00 ${message}`, `2026-01-05 10:00:01 ${message}`));
    expect(levelsOf(log)).toEqual([undefined, undefined]);
  });
});

describe('a date with no number over 12', () => {
  const log = (...times) => lines(...times.map((time) => `${time} INFO ready`));
  const clocks = (day) => [1, 2, 3, 4].map((second) => `${day} 10:00:0${second}`);

  it.each([
    ['a message repeats it', lines('03/04/2026 10:00:00 INFO saved at 2026-04-03T08:00:00Z'), '2026-04-03'],
    ['only one reading is in order', log(...clocks('04/06/2026'), ...clocks('09/03/2026')), '2026-04-06'],
    ['the log runs past midnight', log('03/04/2026 23:59:00', '04/04/2026 00:01:00'), '2026-04-03'],
    [
      'the log has days in a row',
      log('03/04/2026 09:00:00', '03/05/2026 15:00:00', '03/07/2026 11:00:00'),
      '2026-03-04',
    ],
  ])('is settled when %s', async (_, text, day) => {
    expect((await read(text)).times[0].slice(0, 10)).toBe(day);
  });

  it.each([
    ['one day', log(...clocks('03/04/2026'))],
    ['a job that may run once a month', log('05/01/2026 02:00:00', '05/02/2026 02:00:03', '05/03/2026 02:00:01')],
    ['a few rows in no order', log('04/06/2026 10:00:00', '09/03/2026 10:00:00')],
  ])('is refused for %s', async (_, text) => {
    await expect(read(text)).rejects.toThrow('Set dateOrder');
  });
});

it('keeps the last minutes of a whole day on that day', async () => {
  const { times } = await read(lines('00:00:05 INFO a', '12:00:00 INFO b', '23:59:00 INFO c'), { day: '2026-01-05' });
  expect(times[2]).toBe('2026-01-05T23:59:00.000Z');
});

it('reads a log whose records are long, if it starts with one', async () => {
  const record = lines('2026-01-05 10:00:00 - Process(1)', ...Array(30).fill('A line of explanation.'));
  expect((await readCut(record.repeat(2))).times).toEqual([T, T]);
});

it('reads the errors that a server writes among its requests', async () => {
  const request = '192.0.2.1 - - [05/Jan/2026:10:00:00 +0000] "GET / HTTP/1.1" 200 5';
  const { records, malformed } = await readCut(
    lines(...Array(9).fill(request), '[2026-01-05 10:00:00] ERROR failed', 'Traceback (most recent call last):'),
  );
  expect([records[0].status, records[9].level, malformed]).toEqual([200, 'ERROR', []]);
});

it('takes the time that every record has, not that of something which a few mention', async () => {
  const log = [{ published: T }, { published: T, risk: { activityTimestamp: '2020-01-01T00:00:00Z' } }];
  expect((await read(lines(...log.map((record) => JSON.stringify(record))))).times).toEqual([T, T]);
});

it("does not take Python's level and logger for part of a client's address", async () => {
  const { records } = await read('INFO:werkzeug:127.0.0.1 - - [05/Jan/2026 10:00:00] "GET / HTTP/1.1" 200 -\n');
  expect(records).toMatchObject([{ level: 'INFO', ip: '127.0.0.1', status: 200 }]);
});

it("keeps syslog's time where the line's own is in another zone that it does not name", async () => {
  const log = await read('Jan  5 10:00:00 wall app[1]: 2026-01-05 04:30:00 INFO a\n'.repeat(2), IN_2026);
  expect(log.times).toEqual([T, T]);
});
