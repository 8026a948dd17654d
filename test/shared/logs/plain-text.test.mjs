import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { cutBlocks } from '../../../shared/logs/blocks.js';
import { finishedLength, lastRecordStart, nextRecordStart } from '../../../shared/logs/record-starts.js';
import { read, readAll, T } from './support.mjs';

const first = async (text, options) => (await read(text, options)).records[0];
const AT = '2026-01-05 10:00:00,000';

describe('plain text', () => {
  it.each([
    ['log4j', `${AT} [pool-1 thread] WARN  - done`, 'WARN'],
    ['Cassandra', `INFO  [main] ${AT} done`, 'INFO'],
    ['Python', `${AT} - shop.db - WARNING - done`, 'WARNING'],
    ['java.util.logging', 'Jan 05, 2026 10:00:00 AM shop.Orders run\nSEVERE: done', 'SEVERE'],
    ['Serilog', '2026-01-05 11:00:00.000 +01:00 [INF] done', 'INF'],
    ['Ruby', 'E, [2026-01-05T10:00:00.000000 #12] ERROR -- : done', 'ERROR'],
    ['Monolog', '[2026-01-05T11:00:00.000000+01:00] shop.NOTICE: done [] []', 'NOTICE'],
    ['spdlog', '[2026-01-05 10:00:00.000] [shop] [info] done', 'info'],
    ['zap', '2026-01-05T11:00:00.000+0100\tinfo\tdone\t{"ms": 1}', 'info'],
    ['Apache', '[Mon Jan 05 10:00:00.000000 2026] [core:error] done', 'error'],
    ['PHP', '[05-Jan-2026 11:00:00 Europe/Berlin] done', undefined],
    ['Postgres', '2026-01-05 11:00:00 CET:[41]:LOG:  done', 'LOG'],
    ['MySQL 5.5', '260105 10:00:00 [Note] done', 'Note'],
    ['Hadoop', '260105 100000 148 INFO done', 'INFO'],
    ['Redis', '41:M 05 Jan 10:00:00.000 done', undefined],
    ['logcat', '01-05 10:00:00.000  12  34 W done', 'W'],
    ['glog', 'W20260105 10:00:00.000000 12 main.cc:3] done', 'W'],
    ['daemontools', '@40000000695b8baa00000000 done', undefined],
    ['an epoch', '[1767607200] done', undefined],
    ['colours', `\x1b[2m${AT}\x1b[0m \x1b[32mINFO\x1b[0m done`, 'INFO'],
  ])('reads %s', async (_, text, level) => {
    const { layout, times, records } = await read(text, { year: 2026 });
    expect([layout.format, times, records[0].level, records[0].message]).toEqual(['text', [T], level, 'done']);
  });

  it('takes no level from the words of a message', async () => {
    const messages = ['Error connecting', 'got ERROR from db', 'started', 'stopped', 'waiting'];
    const { records } = await read(messages.map((message) => `${AT} ${message}\n`).join(''));
    expect(records).toEqual(messages.map((message) => ({ time: AT, message })));
  });

  it('makes fields of pairs and JSON, and takes those at the end out of the message', async () => {
    expect(await first(`${AT} [main] INFO /a (id=7) "x=1" done time=12ms note="a \\"b\\"" {"n":{"m":1}}`)).toEqual({
      ...{ time: AT, level: 'INFO', context: '[main]', message: '/a (id=7) "x=1" done' },
      ...{ id: 7, time_2: '12ms', note: 'a "b"', n: { m: 1 } },
    });
  });

  it('keeps lines with no time of their own in the message, whatever dates they mention', async () => {
    const more = `Date: Mon, 05 Jan 2026 09:00:00 GMT\n  "at": "${T}",\n\nIOException: down since ${T}`;
    const log = await read(`${AT} ERROR failed\n${more}\n\n${AT} INFO done\r\n`);
    expect(log).toMatchObject({ at: [1, 7], lines: 7, records: [{ message: `failed\n${more}` }, { message: 'done' }] });
  });

  it('lets no record of another shape vanish in the one before', async () => {
    const others = [
      `{"time":"${T}","n":1}`,
      '::1 - - [05/Jan/2026:10:00:00 +0000] "GET / HTTP/1.1" 200 1',
      `ts=${T} n=2`,
    ];
    const log = await read([...Array(3).fill(`${AT} INFO a`), ...others, '10:00:01.000 INFO no date'].join('\n'));
    expect(log.records.slice(2)).toMatchObject([{ message: 'a' }, { n: 1 }, { status: 200 }, { n: 2 }]);
    expect(log.malformed).toEqual([[7, 'has a time whose date or place is not recognised']]);
  });

  it('reads a time with no-break spaces in it', async () => {
    const log = await read(`${AT} INFO a\n2026-01-05\u00a0 10:00:01\u00a0 INFO b\n`);
    expect(log).toMatchObject({ times: [T, '2026-01-05T10:00:01.000Z'], malformed: [] });
  });

  it('is not taken for a log that only mentions a date', async () => {
    await expect(read(`10:00:01 INFO a\n10:00:02 INFO b\nINFO job ${AT} done\n`)).rejects.toThrow('no date');
  });

  it('counts lines before the first record as malformed, unless they were appended', async () => {
    const text = `  at main\n${AT} INFO done\n`;
    const { layout, malformed } = await read(text);
    const appended = await readAll(cutBlocks([Buffer.from(text)], layout, { blockBytes: 1024, continues: true }));
    expect([malformed.length, appended.malformed, appended.at]).toEqual([1, [], [2]]);
  });

  it('counts a record past the limit as malformed, and goes on', async () => {
    const log = await read(`${AT} INFO a\n${AT} ERROR b\n${` ${'x'.repeat(9999)}\n`.repeat(450)}${AT} INFO c\n`);
    expect(log).toMatchObject({ at: [1, 453], malformed: [[2, expect.stringContaining('longer than')]] });
  });
});

const docker = (log, stream = 'stdout') => `${JSON.stringify({ log, stream, time: T })}\n`;

describe('wrappers', () => {
  it.each([
    ['cri', (line) => `${T} stderr F ${line}\n`],
    ['compose', (line) => `\x1b[36mweb-1  |\x1b[0m ${line}\n`],
    ['timestamps', (line) => `${T} ${line}\n`],
    ['jsonl', (line) => docker(`${line}\n`)],
  ])('%s holds text, its stack traces and JSON', async (format, wrap) => {
    const lines = [`${AT} INFO a n=1`, `${AT} ERROR b`, '\tat main', `{"time":"${T}","n":2}`, `${AT} INFO c`];
    expect(await read(lines.map(wrap).join(''))).toMatchObject({
      layout: { format },
      times: [T, T, T, T],
      records: [{ n: 1 }, { level: 'ERROR', message: 'b\n\tat main' }, { n: 2 }, { message: 'c' }],
    });
  });

  it('joins the halves of a line around a line of the other stream', async () => {
    const log = await read(docker('{"n":') + docker('oops\n', 'stderr') + docker('1}\n'), {}, { blockBytes: 1 });
    expect(log.records).toMatchObject([{ log: 'oops\n' }, { n: 1, log: '{"n":1}\n' }]);
  });

  it("gives no container another's stack trace", async () => {
    const { records } = await read(`web-1  | ${AT} INFO a\napi-1  |   at main\nweb-1  | ${AT} INFO b\n`);
    expect(records.map(({ container }) => container)).toEqual(['web-1', 'api-1', 'web-1']);
  });

  it('joins nothing where a collector has dropped the line ends', async () => {
    expect((await read(docker('a') + docker('b'))).records).toHaveLength(2);
  });

  it('keeps the fields of syslog around an access log, and takes its year', async () => {
    const log = await read('Jan  5 11:00:00 web nginx: ::1 - - [05/Jan/2019:11:00:00 +0100] "GET / HTTP/1.1" 200 1');
    expect(log).toMatchObject({ times: ['2019-01-05T10:00:00.000Z'], records: [{ app: 'nginx', status: 200 }] });
  });
});

describe('places to cut', () => {
  it.each([
    ['text', [`${AT} INFO a\n`, `${AT} ERROR b\n\tat é\n\nCaused by: c\n`]],
    ['cri', [`${T} stdout F {"n":1}\n`, `${T} stdout P {"n"\n${T} stdout P :\n${T} stdout F 2}\n`]],
    ['Docker', [docker(`${AT} INFO a\n`), docker(`${AT} ERROR`) + docker(' b\n') + docker('  at c\n')]],
  ])('of %s are the starts of records, from wherever one looks', async (_, kinds) => {
    const { layout } = await read(kinds.join(''));
    const property = fc.property(fc.array(fc.constantFrom(...kinds), { minLength: 1 }), fc.nat(), (records, seed) => {
      const bytes = Buffer.from(records.join(''));
      const starts = records.map((_, index) => Buffer.byteLength(records.slice(0, index).join('')));
      const at = seed % bytes.length;
      const next = nextRecordStart(bytes.subarray(at), layout);
      if (next === -1) expect(starts.filter((start) => start > at).length).toBeLessThan(2);
      else expect(starts).toContain(at + next);
      expect(starts).toContain(lastRecordStart(bytes.subarray(0, at), layout));
      expect(lastRecordStart(bytes, layout)).toBe(starts.at(-1));
    });
    fc.assert(property, { seed: 17, numRuns: 100 });
  });

  it('are line ends under a syslog layout that 0.1.0 pinned', async () => {
    const pinned = { version: 1, format: 'syslog', splittable: true, growable: true, reshape: false };
    const layout = { ...pinned, dataStart: { byte: 0, line: 0 }, time: { fields: ['time'] } };
    const bytes = Buffer.from(`${T} web app: a\n\tb\n${T} web app: c\n`);
    expect(lastRecordStart(bytes, layout)).toBe(bytes.length);
    const log = await readAll(cutBlocks([bytes], layout, { blockBytes: 1024 }));
    expect(log).toMatchObject({ times: [T, T], malformed: [[2, 'is not a syslog line']] });
  });

  it('leave the first half of a split line for the next append', async () => {
    const whole = `${T} stdout F a\n`;
    expect(finishedLength(Buffer.from(`${whole}${T} stdout P b\n`), (await read(whole)).layout)).toBe(whole.length);
  });
});

it.each([
  ['INFO peer[myid=3]/0:0 up', { myid: 3 }],
  ['[myid:3] - INFO  [Peer[myid=3]/0:0:2181:Leader@358] - up', { myid: 3 }],
  ['[Peer[myid=3](plain=[::]:2181)(secure=off):Leader@1] INFO up', { myid: 3, plain: '[::]:2181', secure: 'off' }],
  ['INFO [a=1][b=2] (c=3). {d=4}: up', { a: 1, b: 2, c: 3, d: 4 }],
  ['INFO (call[0] a=f(x)), up', { a: 'f(x)' }],
  ['INFO [job 1] a=x]y b=v[0].z', { a: 'x]y', b: 'v[0].z' }],
])('ends a value at the bracket around its pair, and at no other: %s', async (rest, fields) => {
  expect((await read(`2026-01-05 10:00:00,120 ${rest}\n`)).records).toMatchObject([fields]);
});
