// Containers' logs, in which every line of a stack trace has the wrapper's time.
import { describe, expect, it } from 'vitest';
import { continuedLayout } from '../../../shared/logs/record-starts.js';
import { readAll, readCut, T } from './support.mjs';

const NANO = '2026-01-05T10:00:00.000000001Z';
const WRAPPERS = {
  cri: (line) => `${NANO} stderr F ${line}`,
  jsonl: (line) => JSON.stringify({ log: `${line}\n`, stream: 'stderr', time: NANO }),
  timestamps: (line) => `[pod/shop-1/app] ${NANO} ${line}`,
  compose: (line) => `shop-1  | ${NANO} ${line}`,
};
const PYTHON = 'Traceback (most recent call last):\n  File "a.py", line 1, in get\n    x[1]\n';
const TRACES = {
  Java: '\njava.lang.IllegalStateException: closed\n\tat a.B.c(B.java:1)\nCaused by: a.Closed\n\t... 4 more\n',
  Python: `${PYTHON}KeyError: 1\n\nDuring handling of the above exception, another exception occurred:\n\n${PYTHON}shop.errors.Gone: 1`,
  Go: '\ngoroutine 1 [running]:\npanic({0x6f, 0x9a})\n\t/go/panic.go:920 +0x270\nexample.com/shop.(*Cart).Pay(0xc0)\n\t/app/cart.go:12 +0x1d\nmain.main()\n\t/app/main.go:3',
};
const wrapped = (wrap, text) => `${text.split('\n').map(wrap).join('\n')}\n`;

describe.each(Object.entries(WRAPPERS))('in %s', (format, wrap) => {
  const cases = [
    ...Object.keys(TRACES).map((language) => [language, '2026-01-05 10:00:00 ']),
    ['Python', ''],
    ['Go', ''],
  ];

  it.each(cases)('a trace of %s joins the line before, which starts with %j', async (language, time) => {
    const text = `${time}INFO: ready\n${time}ERROR: failed\n${TRACES[language]}\n${time}INFO: done`;
    const { layout, records, times } = await readCut(wrapped(wrap, text));
    expect([layout.format, records.map(({ level }) => level)]).toEqual([format, ['INFO', 'ERROR', 'INFO']]);
    expect([times, records[1].message]).toEqual([[T, T, T], expect.stringContaining(TRACES[language].trim())]);
  });

  it('each error that is printed among JSON is a record', async () => {
    const error = 'TypeError: no\n    at run (a.js:1:1)';
    const json = '{"level":30,"msg":"ready"}\n'.repeat(3);
    const { records } = await readCut(wrapped(wrap, `${json}${error}\n${error} {\n  code: 1\n}\n${error}`));
    expect(records.map(({ msg }) => msg)).toEqual(['ready', 'ready', 'ready', undefined, undefined, undefined]);
  });

  it.each([
    [['  <-- GET /a', '  --> GET /a 200']],
    [['  ERROR  Job failed.', '    INFO  Job done.', '    WARN  Job slow.']],
    [['    {"level":"error"}', '    {"level":"error"}']],
    [['order.created', 'data/report.csv', 'app.Worker: job failed']],
  ])('the events %j stay apart', async (lines) => {
    expect((await readCut(wrapped(wrap, ['ready', ...lines].join('\n')))).records).toHaveLength(lines.length + 1);
  });

  it('an error after a blank line is a record', async () => {
    expect((await readCut(wrapped(wrap, 'ready\n\nError: no'))).records.map(({ level }) => level)).toEqual([
      undefined,
      'Error',
    ]);
  });
});

it("does not count the message below ASP.NET's heading again, when it is appended later", async () => {
  const [heading, message] = ['info: Shop.Orders[1]', '      Paid'].map((line) => wrapped(WRAPPERS.cri, line));
  const { layout } = await readCut(heading + message);
  const bytes = new TextEncoder().encode(message + heading + message);
  expect((await readAll([{ layout: continuedLayout(layout), bytes }])).records).toHaveLength(1);
});

it('keeps a trace on one stream out of a record on the other', async () => {
  const { records } = await readCut(`${NANO} stdout F GET /health\n${wrapped(WRAPPERS.cri, `${PYTHON}KeyError: 1`)}`);
  expect(records.map(({ stream }) => stream)).toEqual(['stdout', 'stderr']);
});

it.each([
  ['text', `2026-01-05T10:00:00: [main] ERROR failed\n`, { level: 'ERROR' }],
  ['text', `${NANO}  WARN slow\n`, { level: 'WARN' }],
  ['syslog', `${NANO} NAS kernel: ready\n`, { host: 'NAS' }],
])('takes for %s, and not for a wrapper, %j', async (format, line, fields) => {
  const { layout, records } = await readCut(line.repeat(3));
  expect([layout.format, records]).toMatchObject([format, [fields, fields, fields]]);
});

it('reports a line without the wrapper that is no part of a trace', async () => {
  const { malformed } = await readCut(`${wrapped(WRAPPERS.timestamps, '{"n":1}').repeat(9)}{"level":"error"}\n`);
  expect(malformed).toHaveLength(1);
});

it.each([
  ['[pod/shop-1/app] ', 'pod/shop-1/app'],
  ['0|shop     | ', 'shop'],
])('takes off %j, where no time follows it', async (prefix, container) => {
  const lines = [`{"level":"warn","time":"${T}"}`, '192.0.2.1 - - [05/Jan/2026:10:00:00 +0000] "GET / HTTP/1.1" 200 5'];
  const { records, times } = await readCut(
    wrapped((line) => prefix + line, [...lines, '2026/01/05 10:00:00 [error] a'].join('\n')),
  );
  expect(times).toEqual([T, T, T]);
  expect(records).toMatchObject([
    { container, level: 'warn' },
    { container, status: 200 },
    { container, level: 'error' },
  ]);
});

it.each(['2026-01-05T10:00:00: ', '2026-01-05 10:00:00 '])(
  'takes no key for the level of JSON after %j',
  async (time) => {
    const { records } = await readCut(`${time}{"error":"timeout","level":"warn","ms":5}\n`.repeat(3));
    expect(records[0]).toMatchObject({ level: 'warn', error: 'timeout', ms: 5 });
  },
);

it('reads syslog with ISO times as such, although its lines hold times of their own', async () => {
  const { layout, records } = await readCut(`${T} web shop[12]: 2026-01-05 10:00:00,000 INFO ready\n`.repeat(3));
  expect([layout.format, records[0]]).toMatchObject(['syslog', { host: 'web', app: 'shop', level: 'INFO' }]);
});

it("does not take Lambda's START and END for hosts", async () => {
  const lines = ['START RequestId: 1a Version: 2', 'END RequestId: 1a', 'REPORT RequestId: 1a Duration: 3 ms'];
  expect((await readCut(wrapped((line) => `${T} ${line}`, lines.join('\n')))).layout.format).toBe('text');
});

it("joins a trace to PM2's line, whether its frames have times or not", async () => {
  const lines = ['@ready', '@Error: a', '@    at run (a.js:1:1)', '@Error: b', '    at run (a.js:1:1)', '@done'];
  const { records, malformed } = await readCut(
    wrapped((line) => line.replace('@', '2026-01-05T10:00:00: '), lines.join('\n')),
  );
  expect([records.map(({ message }) => message.split('\n').length), malformed]).toEqual([[1, 2, 2, 1], []]);
});
