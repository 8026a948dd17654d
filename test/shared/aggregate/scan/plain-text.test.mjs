// The tokenizer is held equal to the general reader on plain text.
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { ruleSchema } from '../../../../shared/aggregate/rule.js';
import { scanBlock } from '../../../../shared/aggregate/scan/scan.js';
import { detectLayout, recordsLayout } from '../../../../shared/logs/detect/layout.js';
import { readBlock } from '../../../../shared/logs/read.js';
import { damagedWith, tokenized } from './support.mjs';

const layout = { ...recordsLayout({}), format: 'text', text: { words: 0, hasLevels: true } };
const PATHS = ['time', 'level', 'message', 'a', 'b.c'];
const NEXT = '2026-01-05T10:00:00';

const oneOf = fc.constantFrom;
const time = oneOf('2026-01-05 10:00:01,120', '2026-01-05T10:00:01.1Z', '[2026/01/05 10:00:01]', `${NEXT} +01:00`);
const level = oneOf('INFO', 'WARN ', '[error]', '[INF]', 'Debug:', '[main] INFO', '[pool-1] ERROR -', '[a-b] [info]');
const key = oneOf('a', 'a', 'b.c', 'z', 'y', 'level', '1a');
const value = oneOf('1', '-1.50', '007', 'true', '', 'é', 'x,', '"x y=2"', '"\\""', '/p?a=2', 'f(x)', "'q'");
const pair = fc.tuple(key, value).map((parts) => parts.join('='));
const piece = fc.oneof(pair, oneOf('done', '語', '"a=3"', '(a=4)', '{"a":5}', '[]', '-', 'ERROR'));
const line = fc.tuple(time, level, fc.array(piece, { maxLength: 4 })).map((parts) => parts.flat().join(' '));
const damaged = damagedWith(
  oneOf(...' \t\r"\'\\=[](){},;|-.:/!01aIé\u00a0\u2003\v', '', '\x1b[0m', 'a=', ' PM', ' UTC'),
);

it('gives the same fields for every line that it takes', () => {
  let taken = 0;
  const property = fc.property(damaged(line), (text) => {
    // Under a layout of its own, a line does not meet the headers of those before it.
    const own = { ...layout, text: { ...layout.text, doubts: [text] } };
    const fast = tokenized(`${text}\n${NEXT} [next-1] TRACE ]`, own, PATHS);
    if (!fast) return;
    taken++;
    const records = [];
    readBlock({ layout, bytes: Buffer.from(text) }, { record: (record) => records.push(record), malformed() {} });
    expect(PATHS.map((path) => fast[path])).toEqual(PATHS.map((path) => records[0][path]));
  });
  fc.assert(property, { seed: 17, numRuns: Number(process.env.RUNS ?? 3000) });
  expect(taken).toBeGreaterThan(300);
});

it('leaves a record of several lines whole', () => {
  const rule = ruleSchema.parse({ $filter: { message: { $regex: 'at main' } }, stats: { aggregate: ['count'] } });
  const bytes = Buffer.from(`${NEXT} INFO a\n${NEXT} ERROR b\n\tat main\n${NEXT} INFO c\n`.repeat(3));
  const scan = (own) => scanBlock(JSON.stringify({ rule }), { layout: own, bytes });
  expect(scan(layout).summary).toMatchObject({ records: 9, lines: 12, malformed: 0 });
  expect(scan(layout).parts).toEqual(scan({ ...layout, reshape: true }).parts);
});

it('counts records with stack traces as the general reader does', () => {
  const more = oneOf(
    '\tat a.B(B.java:1)',
    '    File "x.py", line 2',
    'Caused by: no',
    'a=1',
    '',
    '  2026-01-05 10:00:09 INFO a=9',
  );
  const odd = oneOf('{"time":"x"}', '10:00:01 a=2', 'ts=1 a=3', '\t2026-01-05 10:00:09 INFO a=9', 'a\xff');
  const lines = fc.array(fc.oneof(line, line, more, damaged(more), odd), { maxLength: 12 });
  const ruleSets = oneOf('level', 'message').map((field) =>
    JSON.stringify({ fields: ruleSchema.parse({ groupBy: [field, 'a'], stats: { aggregate: ['count'] } }) }),
  );
  const [lineEnds, encodings] = [oneOf('\n', '\r\n'), oneOf('utf8', 'latin1')];
  const property = fc.property(lines, lineEnds, encodings, ruleSets, (texts, lineEnd, encoding, rules) => {
    const bytes = Buffer.from([...texts, `${NEXT} INFO end`, ''].join(lineEnd), encoding);
    expect(scanBlock(rules, { layout, bytes })).toEqual(
      scanBlock(rules, { layout: { ...layout, reshape: true }, bytes }),
    );
  });
  fc.assert(property, { seed: 17, numRuns: Number(process.env.RUNS ?? 800) });
});

describe('a header that has been learned', () => {
  const message = fc
    .array(
      oneOf(
        ...'done Done GET /a 404 2026 UTC pm Z +01:00 Europe/Oslo [UTC] [b] [E] <debug> ERROR: info: a.WARN: log | - : 語 上午 I a=1 level=b'.split(
          ' ',
        ),
        '%A1-3-B: a',
        'A/4/BC_D: a',
        'Eastern Standard Time',
        '1 a.go:2]',
        'PHP Deprecated: a',
      ),
      { minLength: 1, maxLength: 3 },
    )
    .map((words) => words.join(' '));
  const rules = JSON.stringify({
    all: ruleSchema.parse({
      groupBy: ['level', 'message', 'a'],
      aggregateByMinutes: 1,
      stats: { aggregate: ['count'] },
    }),
  });

  it.each([
    '2026-01-05 10:00:01,120 - shop.orders - INFO - ',
    '2026-01-05 10:00:01.120 [http-nio-8080-exec-1] WARN  ',
    '2026-01-05 10:00:01.120 | INFO     | ',
    '2026-01-05T10:00:01.1200+01:00|debug2|',
    '[2026-01-05 10:00:01] production.ERROR: ',
    '2026-01-05 10:00:01.120 UTC [41] LOG:  ',
    'I, [2026-01-05T10:00:01.120 #41]  INFO -- : ',
    'E0105 10:00:01.120000       1 sync.go:12] ',
    '[Mon Jan 05 10:00:01.120000 2026] [core:error] ',
    '01-05 10:00:01.120  41  42 W ',
    'INFO Mon Jan  5 10:00:01 2026 ',
    '2026-01-05 10:00:01,120:INFO:',
    '2026-01-05 10:00:01,120-shop.api-DEBUG- ',
    '2026-01-05 10:00:01 [0x7f3a9c] 4bf92f35 [req-9b1d] info: ',
    '[3f2a-77c1] 2026-01-05 10:00:01 ',
    '2026-01-05:10:01 INFO ',
    '2026/01/05 10:00:01 ',
    '[25/01/2026 10:00:01] ',
    'Mon Jan  5 10:00:01 ',
  ])('gives what the general reader does after %j', async (header) => {
    const first = `${header}ready\n`.repeat(3);
    const own = await detectLayout(Buffer.from(first), { format: 'text' }, true);
    const lines = fc.array(
      fc.oneof(
        message.map((text) => header + text),
        damaged(message.map((text) => header + text)),
      ),
      { minLength: 10 },
    );
    const property = fc.property(lines, (texts) => {
      const bytes = Buffer.from(`${first}${texts.join('\n')}\n`);
      expect(scanBlock(rules, { layout: own, bytes })).toEqual(
        scanBlock(rules, { layout: { ...own, reshape: true }, bytes }),
      );
    });
    expect(tokenized(`${header}ready\n${header}]`, own, ['message'])).toEqual({ message: 'ready' });
    fc.assert(property, { seed: 17, numRuns: Number(process.env.RUNS ?? 60) });
  });
});

describe('ids and names before the level', () => {
  /** The level that the tokenizer finds after `other`, once it has learned `first`. */
  function levelAfter(first, other) {
    const own = { ...layout, text: { ...layout.text, doubts: [first, other] } };
    const lineWith = (name) => `${NEXT} ${name} WARN ready`;
    tokenized(`${lineWith(first)}\n${lineWith(first)}`, own, ['level']);
    return tokenized(`${lineWith(other)}\n${lineWith(other)}`, own, ['level'], { learns: false })?.level;
  }

  it.each([
    ['[3f2a9c10-77c1]', '[b00d1e5f-0e2a]'],
    ['[0x7f3a9c]', '[0x10beef]'],
    ['- shop.orders -', '- auth.tokens -'],
  ])('are learned once for %s and %s', (first, other) => expect(levelAfter(first, other)).toBe('WARN'));

  it('do not hide a level in their place', () => expect(levelAfter('[4bf92f35]', '[critical]')).toBeUndefined());
});

it("finds a level in the log's own place, after a header with another", () => {
  const levelPlace = { opening: '/', closing: '/', spelling: 'lower', isBeforeTime: false, words: 1 };
  const own = { ...layout, text: { words: 0, hasLevels: false, levelPlace } };
  const rules = JSON.stringify({ all: ruleSchema.parse({ groupBy: ['level'], stats: { aggregate: ['count'] } }) });
  const bytes = Buffer.from(`${NEXT} [INFO] ready\n${NEXT} [INFO] db/error/ gone\n`.repeat(2));
  expect(scanBlock(rules, { layout: own, bytes })).toEqual(
    scanBlock(rules, { layout: { ...own, reshape: true }, bytes }),
  );
});
