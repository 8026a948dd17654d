// Logs that have only a piece of another layout, and must not be taken for it.
import { describe, expect, it } from 'vitest';
import { read, readCut, T } from './support.mjs';

const at = (second) => `2026-01-05 10:00:${String(second).padStart(2, '0')}`;
const repeat = (count, lineOf) => Array.from({ length: count }, (_, index) => `${lineOf(index)}\n`).join('');
const levelsOf = ({ records }) => records.map(({ level }) => level);
const USUAL = repeat(5, (n) => `${at(n)} INFO ready`);

describe('a text log', () => {
  it.each([
    ['a slow query', `${USUAL}# User@Host: a[a] @ web []\n# Query_time: 5\nselect 1;\n${USUAL}`, 10],
    ['an entry of Intune', `${USUAL}<![LOG[a]LOG]!><time="10:00:00.000" date="01-05-2026">\n${USUAL}`, 10],
    ['XML', repeat(4, (n) => `<INFO> ${at(n)} sent\n<order id="1" at="2020-01-01T00:00:00Z"/>`), 4],
    ['labels', `${at(0)}\nHost: a\nUser: b\n${USUAL}`, 6],
    ['each level once', `INFO: ${at(0)}\nWARN: ${at(1)} a\nERROR: ${at(2)} b\n`, 3],
    ['bars', repeat(2, (n) => `${n}|${at(n)}|INFO|a|b|c|d|k=v`), 2],
    ['HTTP headers', repeat(3, (n) => `${at(n)} got\nHTTP/1.1 200 OK\nDate: Mon, 05 Jan 2026 11:00:00 GMT\nAge: 1`), 3],
    ['the newest record first', repeat(3, (n) => `commit abc\nAuthor: Ann\nDate:   ${at(9 - n)}\n\n    Mend it`), 3],
  ])('is still one with %s in it', async (_, text, length) => {
    expect(await read(text)).toMatchObject({ layout: { format: 'text' }, records: { length } });
  });

  it.each([
    [30, (n) => `INFO:root:step ${n}`],
    [30, (n) => `[ ${n}.120000] usb ready`],
    [200, (n) => `We spoke of item ${n}.`],
  ])('is not made of one time and %i lines without', async (count, lineOf) => {
    await expect(read(`${at(0)} Starting\n${repeat(count, lineOf)}`)).rejects.toThrow('not recognised');
  });
});

describe('a level', () => {
  it.each([
    'client 192.0.2.1#53 (a.example): query: a.example IN A +E(0)',
    'fix 52.1 N 13.4 E',
    'power 35 W',
    String.raw`Copied D:\data\a.txt`,
    String.raw`built bin\Debug\app.dll`,
    'GET /info',
    'mail to <info@example.com> sent',
    'Training error: 0.5',
    'backup finished without error',
    'user-info-service answered',
  ])('is not made of %s', async (message) => {
    const { records } = await read(repeat(3, (n) => `${at(n)} ${message}`));
    expect(records).toEqual([0, 1, 2].map((n) => ({ time: at(n), message })));
  });

  it('is found in a usual place where most lines have theirs in another', async () => {
    const log = await read(`${repeat(9, (n) => `${at(n)} 00264F I ready`)}${at(9)} [ERROR] failed\n`);
    expect(levelsOf(log).slice(-2)).toEqual(['I', 'ERROR']);
  });

  it('is not taken from a message that stands before the time', async () => {
    const log = await read(repeat(3, (n) => `${n === 1 ? 'no error here' : 'saved cart'} | ${at(n)} | INFO`));
    expect(levelsOf(log)).toEqual(['INFO', 'INFO', 'INFO']);
  });

  it('that ends its line leaves a message of any length', async () => {
    const messages = ['ready', 'ready', 'the cart could not be saved'];
    const { records } = await read(repeat(3, (n) => `${at(n)} - ${messages[n]} - INFO`));
    expect(records).toMatchObject(messages.map((text) => ({ level: 'INFO', message: `${text} - INFO` })));
  });

  it.each(['- shop - % - text', ',7,CART,%,text', '| shop | % | text', '% [main] text', '[main] % - text'])(
    "may be the program's own word in %s",
    async (form) => {
      const levels = ['INFO', 'WARN', 'AUDIT', 'INFO', 'ERROR', 'INFO', 'INFO', 'INFO', 'INFO'];
      const text = repeat(9, (n) => `${at(n)} ${form.replace('%', levels[n])}`.replace(' ,', ' 1,'));
      const log = await readCut(`${text}${at(9)} GET /a\n`, { format: 'text' });
      expect([levelsOf(log), log.records[2].message]).toEqual([
        [...levels, undefined],
        expect.stringMatching(/^(\[main] )?text$/),
      ]);
    },
  );
});

describe('a time', () => {
  it.each([
    ['2026_01_05 01:00:00 p.m.', '13:00:00.000'],
    ['5 de enero de 2026 1:00:00 p. m.', '13:00:00.000'],
    ['2026_01_05 01:00:00 下午', '13:00:00.000'],
    ['2026_01_05 11:00:00 (CET)', '10:00:00.000'],
    ['2026_01_05 11:00:00:123 +0100', '10:00:00.123'],
    ['2026_01_05 11:00 42', '11:00:00.000'],
  ])('is read to its end and no further: %s', async (time, clock) => {
    expect((await read(`${time} INFO ready\n`)).times).toEqual([`2026-01-05T${clock}Z`]);
  });

  it.each([
    ['jan.', 'EM'],
    ['jan.', 'DA TARDE'],
    ['led', 'ODP.'],
    ['Ιαν', 'Μ.Μ.'],
    ['січ.', 'ПП'],
  ])('is in the afternoon when Java 17 writes %s and %s', async (month, half) => {
    const { times } = await read(`${month} 05, 2026 1:00:00 ${half} shop.Main main\nINFO: ready\n`);
    expect(times).toEqual(['2026-01-05T13:00:00.000Z']);
  });

  it("is not moved by a country's code", async () => {
    expect((await read(`${at(0)} CH user.login ann\n`)).times).toEqual([T]);
  });

  it.each([
    ['a month that is October in Croatian and November in Polish', 'lis 15, 2025 9:00:00 AM INFO a\n'],
    ['the first of each month', repeat(4, (n) => `01/0${n + 1}/2026 1${n * 3}:00:00 INFO billed`)],
    ['rows in which only the second time runs on', repeat(3, (n) => `${n},ann,2020-01-01 00:00:00,${at(n)}`)],
  ])('is not guessed from %s', async (_, text) => {
    await expect(read(text)).rejects.toMatchObject({ name: 'InvalidInputError' });
  });

  it('is that of the record, not of what was published or will expire', async () => {
    const other = '2020-01-01T00:00:00Z';
    const logOf = (...records) => read(repeat(records.length, (n) => JSON.stringify(records[n])));
    expect((await logOf({ published: other, viewed_at: T })).times).toEqual([T]);
    expect((await logOf({ log_ts: T, expires: other }, { expires: other })).times).toEqual([T, undefined]);
  });

  it("in syslog has the year of the line's own, which is in another zone", async () => {
    const { times } = await read('Jan  5 11:00:00 web app[1]: 2023-01-05 10:00:00 INFO a\n');
    expect(times).toEqual(['2023-01-05T11:00:00.000Z']);
  });
});

describe('requests among errors', () => {
  const request = '192.0.2.1 - - [05/Jan/2026:10:00:00 +0000] "GET / HTTP/1.1" 200 5\n';
  const mixed = `${request.repeat(9)}2026/01/05 10:00:00 [error] failed\n`;

  it('keep their fields if some have a list of clients', async () => {
    const { records } = await read(`${mixed}192.0.2.9, ${request}`);
    expect(records.map(({ status, level }) => status ?? level)).toEqual([...Array(9).fill(200), 'error', 200]);
  });

  it('are malformed if they are cut short', async () => {
    expect((await readCut(`${mixed}${request.slice(0, 29)}\n`)).malformed).toEqual([[11, expect.any(String)]]);
  });
});
