import { describe, expect, it } from 'vitest';
import { inputOptionsSchema } from '../../../shared/logs/options.js';
import { read, T } from './support.mjs';

const time = '05/Jan/2026:11:00:00 +0100';
const first = async (text, options) => (await read(text, options)).records[0];

describe('access logs', () => {
  it('reads the combined format with extra columns', async () => {
    const log = await read(
      `::1 - ann lee [${time}] "GET /a?b=1 HTTP/1.1" 200 0 "http://x/" "say \\"hi\\x22" "10.0.0.1, 10.0.0.2" - 0.25 rt=1.5 status=9`,
    );
    expect(log).toMatchObject({ times: [T], layout: { format: 'access', splittable: true } });
    expect(log.records).toEqual([
      {
        ...{ ip: '::1', user: 'ann lee', time, method: 'GET', path: '/a?b=1', pathname: '/a', protocol: 'HTTP/1.1' },
        ...{ status: 200, bytes: 0, referer: 'http://x/', agent: 'say "hi"' },
        ...{ extra1: '10.0.0.1, 10.0.0.2', extra3: 0.25, rt: 1.5, extra4: 9 },
      },
    ]);
  });

  it('leaves out what is a dash, and keeps a request that is not HTTP', async () => {
    const record = await first(`10.0.0.1 - - [${time}] "\\x16\\x03" 400 -`);
    expect(record).toEqual({ ip: '10.0.0.1', time, request: '\\x16\\x03', status: 400 });
  });

  it('tells a virtual host from a list of forwarded addresses', async () => {
    const rest = `- - [${time}] "GET / HTTP/2.0" 200 1`;
    expect(await first(`example.com:443 10.0.0.1 ${rest}`)).toMatchObject({ host: 'example.com:443', ip: '10.0.0.1' });
    expect(await first(`example.com:443 pc.example.org ${rest}`)).toMatchObject({ ip: 'pc.example.org' });
    expect(await first(`10.0.0.1, 10.0.0.2 ${rest}`)).toMatchObject({
      ip: '10.0.0.1',
      forwardedFor: '10.0.0.1, 10.0.0.2',
    });
  });
});

describe('logfmt', () => {
  it('types bare values and keeps quoted ones as text', async () => {
    const record = await first(
      `ts=${T} n=-1.5 ok=false id=007 hash=12e34 s="500" msg="a \\"b\\"\\n" empty= flag n __proto__=x`,
    );
    expect(Object.entries(record)).toEqual([
      ...Object.entries({
        ts: T,
        n: -1.5,
        ok: false,
        id: '007',
        hash: '12e34',
        s: '500',
        msg: 'a "b"\n',
        empty: '',
        flag: true,
      }),
      ['__proto__', 'x'],
    ]);
  });

  it('keeps an unquoted time whole', async () => {
    expect((await read('time=2026-01-05 10:00:00 level=info')).times).toEqual([T]);
  });

  it('counts prose and unclosed quotes as malformed', async () => {
    const log = await read(`panic: x=1\nts=${T} msg="cut\nts=${T}\n`);
    expect(log.malformed.map(([line]) => line)).toEqual([1, 2]);
  });
});

describe('syslog', () => {
  it('reads both RFCs', async () => {
    const log = await read(`<34>Jan  5 10:00:00 web sshd[42]: no\n<165>1 ${T} web app - ID7 [a b="]"] yes\n`, {
      year: 2026,
    });
    expect(log.times).toEqual([T, T]);
    expect(log.records).toMatchObject([
      { facility: 4, severity: 2, host: 'web', app: 'sshd', pid: 42, message: 'no' },
      { severity: 5, msgid: 'ID7', data: '[a b="]"]', message: 'yes' },
    ]);
  });
});

describe('IIS', () => {
  it('follows #Fields as it changes, and gives the names that access logs have', async () => {
    const log = await read(
      [
        '#Software: Microsoft Internet Information Services 10.0',
        '#Fields: date time cs-method cs-uri-stem cs-uri-query cs(User-Agent) sc-status',
        '2026-01-05 10:00:00 GET /a b=1 Mozilla/5.0+(X) 200',
        '#Fields: date time time-taken',
        '2026-01-05 10:00:00 15',
        '2026-01-05 10:00:00',
      ].join('\r\n'),
    );
    expect(log).toMatchObject({ times: [T, T], at: [3, 5], malformed: [[6, 'has 2 fields, where #Fields names 3']] });
    expect(log.records).toMatchObject([
      { method: 'GET', path: '/a?b=1', agent: 'Mozilla/5.0 (X)', status: 200, 'sc-status': 200 },
      { 'time-taken': 15 },
    ]);
  });
});

describe("a user's pattern", () => {
  it('makes a field of each named group', async () => {
    const pattern = String.raw`^\[(?<when>[^\]]+)\] (?<level>\w+)(?: (?<ms>\d+)ms)?$`;
    const log = await read('[2026-01-05 10:00:00,000] INFO 12ms\r\n  at main\r\n', { pattern });
    expect(log).toMatchObject({
      records: [{ level: 'INFO', ms: 12 }],
      times: [T],
      malformed: [[2, 'does not match the pattern']],
    });
  });

  it('is stopped when it runs away, while the main thread goes on', async () => {
    let ticks = 0;
    const timer = setInterval(() => ticks++, 20);
    await expect(read(`${'a'.repeat(60)}!`, { pattern: '^(?<time>(a+)+)$' })).rejects.toThrow('pattern: took too long');
    clearInterval(timer);
    expect(ticks).toBeGreaterThan(10);
  });

  it('is refused when it is invalid, has no groups or matches nothing', async () => {
    const fault = (pattern) => inputOptionsSchema.safeParse({ pattern }).error.issues[0].message;
    expect(fault('(?<a>')).toContain('Unterminated group');
    expect(fault('(a)')).toContain('named groups');
    await expect(read('b', { pattern: '(?<a>a)' })).rejects.toThrow('Line 1 does not match the pattern');
  });
});

it('quotes the whole line, and names the way out, when the format is unknown', async () => {
  const line = `[main] started, ${'very '.repeat(60)}slowly`;
  await expect(read(`${line}\nstopped\n`)).rejects.toThrow(`Line 1 fits no format: "${line}". No date`);
});

it('does not take text with bars in it for a table', async () => {
  await expect(read('INFO | admin asked for queue=a | main\n'.repeat(3))).rejects.toThrow('fits no format');
});

it('says so when lines have only a time of day', async () => {
  await expect(read('[10:00:01 INF] started\n')).rejects.toThrow('a time of day but no date');
});

it.each([{}, { format: 'jsonl' }])('quotes no line to a reader that may be redacting, given %j', async (options) => {
  const refusal = (more) => read('password hunter2\n', { ...options, ...more }).catch(({ message }) => message);
  expect(await refusal({})).toContain('hunter2');
  expect(await refusal({ needsTimes: false })).toMatch(/^(?!.*hunter2).*Line 1/);
});

it.each([T, '2026-01-05 02:00:00.000 PST', '05/Jan/2026:11:00:00 +0100'])(
  'suggests a pattern that reads all of %s',
  async (time) => {
    const line = `Serving GET "/" for ::1 on port 80 and others since ${time}`;
    // In order, the lines would be read without a pattern.
    const later = line.replace('2026', '2027');
    const pattern = await read(`${later}\n${line}\n`).catch(({ message }) => message.split('set pattern to ')[1]);
    expect((await read(line, { pattern })).times).toEqual([T]);
  },
);

it('suggests no pattern that would cut a zone off', async () => {
  const text = ['12:00:00', '11:00:00 +0100'].map((clock) => `Running since 2026-01-05 ${clock}\n`).join('');
  await expect(read(text)).rejects.not.toThrow('(?<time>');
});
