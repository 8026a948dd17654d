// Layouts that a logger's pattern, or a slip in one, gives.
import { inspect } from 'node:util';
import { describe, expect, it } from 'vitest';
import { aggregateStream } from '../../../shared/aggregate/local/aggregate.js';
import { read, readCut, T } from './support.mjs';

const AT = '2026-01-05 10:00:00';
const levelsOf = ({ records }) => records.map(({ level }) => level);

it.each([
  ['indented', `  ${AT} INFO a\n    at b\n  ${AT} WARN c\n`, ['INFO', 'WARN']],
  ['with blanks for a level', `    ${AT} a\nERR ${AT} b\n    ${AT} c\n`, [undefined, 'ERR', undefined]],
  [
    'with the line end of ctime',
    '[Mon Jan  5 10:00:00 2026\n] INFO: a\n[Mon Jan  5 10:00:00 2026\n] ERROR: b\n',
    ['INFO', 'ERROR'],
  ],
  [
    'between comments',
    `# written at ${AT}\n[a] ${AT} INFO a\n# {"time": "${AT}"}\n[b] ${AT} WARN b\n`,
    ['INFO', 'WARN'],
  ],
  ['with digits for a time', '[INFO][a:1][20260105100000] a\nb\nc\n[WARN][a:2][20260105100000] d\n', ['INFO', 'WARN']],
  ['in doubled quotes', `""${AT}" - INFO - a"\n""${AT}" - WARN - b"\n`, ['INFO', 'WARN']],
  ['from PM2', '2026-01-05T10:00:00: Server ready: yes\n2026-01-05T10:00:00: ERROR: no\n', [undefined, 'ERROR']],
  [
    'with no line ends',
    `[${AT}] INFO a[${AT}] WARN b.[${AT}] INFO c\n[${AT}] ERROR d\n`,
    ['INFO', 'WARN', 'INFO', 'ERROR'],
  ],
  ['that mention times', `[${AT}] INFO due[2025-01-05 10:00:00] b\n[${AT}] WARN at=[${AT}]\n`, ['INFO', 'WARN']],
  ['whose method is called warn', 'Jan 05, 2026 10:00:00 AM a.b.Log warn\nWARNING: slow\n', ['WARNING']],
])('reads records %s', async (_, text, levels) => {
  const log = await readCut(text);
  expect([levelsOf(log), new Set(log.times), log.malformed]).toEqual([levels, new Set([T]), []]);
});

it.each([
  ['25/01/2026 14:00:00 PM', '2026-01-25T14:00:00.000Z'],
  ['14:00:00 25/01/2026', '2026-01-25T14:00:00.000Z'],
  ['2:00:00 PM Sunday, January 25, 2026', '2026-01-25T14:00:00.000Z'],
  ['25.01.2026 Uhrzeit: 14:00:00', '2026-01-25T14:00:00.000Z'],
  ['2026-01-25-14.00.00.120000+330', '2026-01-25T08:30:00.120Z'],
  ['2026.01.25-14.00.00:120', '2026-01-25T14:00:00.120Z'],
  ['Sun Jan 25 14:00:00 2026 -04:00', '2026-01-25T18:00:00.000Z'],
  ['2026-01-25', '2026-01-25T00:00:00.000Z'],
])('reads the time %s', async (time, expected) => {
  const log = await readCut(`${time} INFO ready\n`.repeat(2));
  expect([log.times[1], log.records[1]]).toEqual([expected, { time, level: 'INFO', message: 'ready' }]);
});

describe('a level', () => {
  it.each([
    ['%LINK-3-UPDOWN: down', '3'],
    ['%%01IFNET/4/LINK_STATE(l): down', '4'],
    ['AMQ9202E: no host', 'E'],
    ['system,error,critical login failure', 'error'],
    ['pid=1 logLevel=WARN slow', 'WARN'],
    ['imap(ann): Warning: slow', 'Warning'],
    ['100%-3-4: done', undefined],
  ])('is found in %s', async (message, level) => {
    for (const start of [`${AT} `, 'Jan  5 10:00:00 web '])
      if (start[0] === '2' || message[0] === '%') expect(levelsOf(await read(`${start}${message}\n`))).toEqual([level]);
  });

  it.each([
    ['% 0x1a Text', ['Default', 'Error', 'Info', 'Fault']],
    ['<%:port.up> Text', ['Info', 'Warn', 'Noti', 'Info']],
    ['%[Main]: Text', ['ACTION', 'WARNING', 'ERROR', 'ACTION']],
  ])('is known by its column in %s', async (form, levels) => {
    const log = await readCut(levels.map((level) => `${AT} 7 ${form.replace('%', level)}\n`).join(''));
    expect(levelsOf(log)).toEqual(levels);
  });

  it('is not the first word of every message', async () => {
    const log = await read(
      ['Error opening', 'Starting up', 'Warning sent', 'Saved it'].map((text) => `${AT} ${text}\n`).join(''),
    );
    expect(levelsOf(log)).not.toContain('Starting');
  });
});

it('reads long records whose first line always starts alike', async () => {
  const entry = (n) =>
    `Handling order ${n} (for 192.0.2.1 at 2026-01-05 10:00:0${n}) now\nRendered a\nRendered b\nDone\n`;
  const { records, malformed } = await readCut([1, 2, 3].map(entry).join(''));
  expect([records.map(({ message }) => `${message}\n`), malformed]).toEqual([[1, 2, 3].map(entry), []]);
});

it('does not take a day for the time if more digits follow it', async () => {
  await expect(read('2026-01-05 <1316> a\n'.repeat(3))).rejects.toThrow('not recognised');
});

it('reads long records under a heading, whatever their weekday', async () => {
  const body = 'What was done here\n'.repeat(15);
  const { times } = await read(`Audit file\nMon Jan  5 10:00:00 2026\n${body}Tue Jan  6 10:00:00 2026\n${body}`);
  expect(times).toEqual([T, '2026-01-06T10:00:00.000Z']);
});

it("reads a time of day that shares its bracket with the program's name", async () => {
  expect((await read('[Shop Client  10:00:00] ready\n'.repeat(2), { day: '2026-01-05' })).times).toEqual([T, T]);
});

it.each([
  ['Time (UTC+1)', '2026-01-05T09:00:00.000Z', undefined],
  ['Time [Asia/Tokyo]', '2026-01-05T01:00:00.000Z', undefined],
  ['Time [Eastern Time (US and Canada)]', T, expect.stringContaining('set timeZone')],
  ['Time (start)', T, undefined],
])('heeds the zone in the column name %s', async (name, time, assumption) => {
  const { times, layout } = await read(`${name},n\n${AT},1\n`);
  expect([times, layout.time.assumption]).toEqual([[time], assumption]);
});

it("takes CEF's epoch time where syslog has no year", async () => {
  const { times } = await read('Jan  5 11:00:00 wall CEF:0|A|B|1|2|Blocked|4|rt=1672912800000 src=a\n');
  expect(times).toEqual(['2023-01-05T10:00:00.000Z']);
});

it('reads logfmt whose unquoted message has an equals sign', async () => {
  expect((await read(`time=${T} msg=id = 1 ms=5\n`)).records).toEqual([{ time: T, msg: 'id', 1: true, ms: 5 }]);
});

it('joins a labelled date and time of day', async () => {
  const { times } = await readCut('Date: 2026-01-05\nTime: 10:00:00\nType: Error\nText: no\n\n'.repeat(2));
  expect(times).toEqual([T, T]);
});

it("gives Django's requests their fields among its other lines", async () => {
  const { records } = await readCut('[05/Jan/2026 10:00:00] "GET /a HTTP/1.1" 404 21\nNot Found: /b\n'.repeat(3));
  expect(records[2]).toMatchObject({ path: '/a', status: 404, message: '"GET /a HTTP/1.1" 404 21\nNot Found: /b' });
});

it('counts glued records on the fast path too', async () => {
  const text = `${AT} INFO a${AT} INFO b\n${AT} INFO c\n`.repeat(3);
  const rules = { all: { stats: { aggregate: ['count'] } } };
  expect(await aggregateStream(rules, [Buffer.from(text)], { threads: 1 })).toMatchObject({ records: 9 });
});

describe('an ambiguous date', () => {
  it('is settled by the clear one beside it', async () => {
    const { times } = await read(`${AT} INFO a\n05/01/2026 10:00:00 INFO b\n`);
    expect(times).toEqual([T, T]);
  });

  it("has the month first in Snort's alerts", async () => {
    expect((await read('01/05/2026-10:00:00.000000  [**] [1:100:1] A scan [**]\n')).times).toEqual([T]);
  });
});

describe('JSON', () => {
  const lines = (...records) => records.map((record) => `${JSON.stringify(record)}\n`).join('');

  it('that Node printed may hold errors', async () => {
    const own = Object.assign(new SyntaxError('Unexpected }\nof input'), { status: 400 });
    const text = [new TypeError('no', { cause: new Error('deeper') }), own]
      .map((error) => `${inspect({ error, timestamp: T })}\n`)
      .join('');
    const { records, times } = await readCut(text);
    expect(times).toEqual([T, T]);
    expect(records).toMatchObject([
      { error: { '[cause]': expect.stringMatching(/^Error: deeper\n +at /) } },
      { error: { stack: expect.stringContaining('of input'), status: 400 } },
    ]);
  });

  it('is opened under any name if only that has the time', async () => {
    const { records } = await read(lines({ raw: JSON.stringify({ timestamp: T, n: 1 }), from: 'a' }));
    expect(records).toMatchObject([{ timestamp: T, n: 1, from: 'a' }]);
  });

  it('with no time of its own takes that of the line which it holds', async () => {
    const { records, times } = await read(lines({ host: 'a', line: `${AT} WARN slow ms=5` }));
    expect([times, records[0]]).toMatchObject([[T], { host: 'a', level: 'WARN', message: 'slow', ms: 5 }]);
  });

  it('may name its time differently in records of another kind', async () => {
    const { times } = await read(lines({ time: T }, { receivedTimestamp: T }, { expiryTime: T }));
    expect(times).toEqual([T, T, undefined]);
  });

  it.each([
    [3, 0],
    [5000, 0],
    [5000, 2],
  ])("in a search engine's answer is a record for each of %i hits", async (length, indent) => {
    const hits = Array.from({ length }, (_, id) => ({ id, _source: { '@timestamp': T, tags: [{ text: 'a]}"b' }] } }));
    const { times } = await read(JSON.stringify({ took: 1, hits: { total: length, hits } }, null, indent));
    expect(times).toEqual(Array(length).fill(T));
  });

  it('is a record among lines of logfmt', async () => {
    const { times } = await readCut(`${`time=${T} a=1\n`.repeat(9)}${lines({ time: T, text: 'x'.repeat(500) })}`);
    expect(times).toEqual(Array(10).fill(T));
  });
});

it('reports a line of text that runs into a record of logfmt', async () => {
  const { malformed } = await read(
    `${`time=${T} a=1\n`.repeat(9)}${AT} ERROR cut shotime=${T} a=1\n${AT} INFO whole\n`,
  );
  expect(malformed.map(([line]) => line)).toEqual([10]);
});
