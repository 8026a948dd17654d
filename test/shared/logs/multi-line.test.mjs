import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { nextRecordStart } from '../../../shared/logs/record-starts.js';
import { read, readCut, T } from './support.mjs';

const SLOW = `/usr/sbin/mysqld, Version: 5.5.5 (shop). started with:
Tcp port: 3306  Unix socket: /run/mysqld.sock
Time                 Id Command    Argument
# Time: 260105 11:00:00
# User@Host: ann[ann] @ web1 [192.0.2.1]  Id:     7
# Query_time: 5.5  Lock_time: 0.1 Rows_sent: 1  Rows_examined: 900
use shop;
SET timestamp=1767607200;
select *
# a comment
from orders;
# User@Host: bob[bob] @  [192.0.2.2]
# Query_time: 2.5  Lock_time: 0.0 Rows_sent: 0  Rows_examined: 10
SET timestamp=1767607200;
select 1;
`;
const JAVA = `<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE log SYSTEM "logger.dtd">
<log>
${`<record>
  <date>2026-01-05T11:00:00</date>
  <millis>1767607200000</millis>
  <level>SEVERE</level>
  <message>a &lt; b</message>
</record>
`.repeat(2)}`;
const LOG4J = `<log4j:event logger="shop" timestamp="1767607200000" level="WARN">
<log4j:message><![CDATA[a <b>
c]]></log4j:message>
<log4j:properties><log4j:data name="order" value="42"/></log4j:properties>
</log4j:event>
`.repeat(2);
const EVENT = `<Event xmlns="urn:events"><System><EventID>4625</EventID><TimeCreated SystemTime="${T}"/></System>
<EventData><Data Name="User">ann</Data></EventData></Event>`;
const LABELLED = `------------
Level: Error
Date: 2026-01-05 10:00:00
Took ms: 12
Message: failed
   at Shop.Pay()
`.repeat(2);

const CASES = [
  [
    'mysql-slow',
    SLOW,
    { user: 'ann', ip: '192.0.2.1', query_time: 5.5, schema: 'shop', query: 'select *\n# a comment\nfrom orders;' },
  ],
  ['xml', JAVA, { level: 'SEVERE', message: 'a < b' }],
  ['xml', LOG4J, { level: 'WARN', message: 'a <b>\nc', order: 42 }],
  ['xml', `<Events>${EVENT}${EVENT}</Events>\n`, { EventID: 4625, EventData: { User: 'ann' } }],
  ['xml', `<log>\n${`<entry time="${T}" status="200"/>\n`.repeat(2)}</log>\n`, { status: 200 }],
  [
    'labelled',
    '2026-01-05 10:00:00\nLogName=Security\nEventCode=4625\nMessage=A b\n\n'.repeat(2),
    { EventCode: 4625, Message: 'A b' },
  ],
  [
    'cmtrace',
    ['15:30:00.000-330', '05:00:00.000+300']
      .map((time) => `<![LOG[a\nb]LOG]!><time="${time}" date="01-05-2026" component="Shop" type="3">\n`)
      .join(''),
    { message: 'a\nb', component: 'Shop', type: 3 },
  ],
  ['labelled', LABELLED, { Level: 'Error', level: 'Error', 'Took ms': 12, message: 'failed\n   at Shop.Pay()' }],
];

describe.each(CASES)('%s (%#)', (format, text, fields) => {
  it.each(['\n', '\r\n'])('is read, wherever it is cut, with line ends %j', async (lineEnd) => {
    const log = await readCut(text.replaceAll('\n', lineEnd));
    expect(log).toMatchObject({ layout: { format }, times: [T, T], records: [fields, {}], malformed: [] });
    expect((await read(text, { format })).records).toEqual(log.records);
  });

  it('is entered only at the start of a record', async () => {
    const bytes = Buffer.from(text.repeat(3));
    const { layout, records } = await read(bytes);
    const property = fc.asyncProperty(fc.nat(bytes.length - 1), async (from) => {
      const found = nextRecordStart(bytes.subarray(from), layout);
      if (found === -1) return;
      const halves = [bytes.subarray(0, from + found), bytes.subarray(from + found)];
      const [before, after] = await Promise.all(
        halves.map((half) => read(half, { format }).catch(() => ({ records: [] }))),
      );
      expect([...before.records, ...after.records]).toEqual(records);
    });
    await fc.assert(property, { seed: 17, numRuns: 15 });
  });
});

it('counts an element that is cut short as malformed', async () => {
  expect((await read(`${JAVA}<record>\n  <date>2026`)).malformed).toEqual([[16, 'has no closing </record>']]);
});

const entry = (more = '') => `<entry time="${T}" n="1"${more || '/>'}\n`;
const intune = '<![LOG[a]LOG]!><time="10:00:00.000" date="01-05-2026" type="1">';

it.each([
  ['a > in an attribute', entry(' text="a > b"/>').repeat(2), []],
  ['its own tag in literal text', entry('><![CDATA[<entry n="2">b</entry>]]></entry>').repeat(2), []],
  [
    'times in the elements inside',
    entry(`>\n${'<step at="2020-01-01T00:00:00Z" n="2"/>\n'.repeat(2)}</entry>`).repeat(2),
    [],
  ],
  ['an element of another name', `${entry()}<fault time="${T}" n="2"/>\n${entry()}`, [2]],
  ['two entries on a line', `${intune}${intune}\n`, []],
  ['a line of another log', `${intune}\n2026-01-05 10:00:00 ERROR failed\n${intune}\n`, [2]],
])('loses nothing without a word in a log with %s', async (_, text, faultyLines) => {
  const { times, malformed } = await readCut(text);
  expect([times, malformed.map(([line]) => line)]).toEqual([[T, T], faultyLines]);
});

it('reads labelled lines whose time has no colons', async () => {
  const { records } = await read('Time: 20260105_100000\nLevel: Info\nMessage: a\n'.repeat(2));
  expect(records).toMatchObject([{ level: 'Info' }, { level: 'Info' }]);
});

it('finds the time of a slow query in lines that end with a space', async () => {
  expect((await read(SLOW.replaceAll('\n', ' \n'), { format: 'mysql-slow' })).times).toEqual([T, T]);
});

it('keeps apart a record that lacks the first label', async () => {
  const rest = `Date: ${T}\nLevel: Info\nMessage: a\n\n`;
  const { records } = await readCut(`${`Id: 1\n${rest}`.repeat(4)}${rest}`);
  expect(records.map(({ id }) => id)).toEqual([1, 1, 1, 1, undefined]);
});

it.each([
  ['xml', '<row day="2026-01-05" n="1"/>\n'],
  ['labelled', 'Day: 2026-01-05\nN: 1\n'],
])('takes the word of a user who gives the format %s', async (format, text) => {
  expect((await read(text.repeat(2), { format, timeField: 'day' })).records).toMatchObject([{ n: 1 }, { n: 1 }]);
  await expect(read(`${T} INFO a\n`, { format })).rejects.toThrow(`format: is ${format}, but`);
});

it('does not take levels for labels', async () => {
  const text = ['INFO', 'WARN', 'WARN', 'ERROR', 'ERROR', 'WARN']
    .map((level) => `${level}: 2026-01-05 10:00:00 x\n`)
    .join('');
  expect(await read(text)).toMatchObject({ layout: { format: 'text' }, records: { length: 6 } });
});

it.each([
  "{\n  message: \"it's\" +\n    ' `ok`\\n',\n  ok: true,\n  gone: undefined,\n  share: NaN,\n  timestamp: 2026-01-05T10:00:00.000Z\n}\n",
  "{'message': \"it's `ok`\\n\", 'ok': True, 'gone': None, 'share': nan, 'timestamp': '2026-01-05 10:00:00'}\n",
])('reads an object as Node or Python prints it: %j', async (text) => {
  const record = { message: "it's `ok`\n", ok: true, gone: null, share: null };
  expect(await read(text.repeat(2))).toMatchObject({ times: [T, T], records: [record, record] });
});

it.each([
  '',
  '05 Jan 10:00:00 ',
  'JAN  5 10:00:00 wall ',
  'Jan  5 10:00:00 ',
  'Jan  5 10:00:00 wall ',
  '<14>Jan  5 10:00:00 wall ',
])('reads the Common Event Format after %j', async (prefix) => {
  const line = String.raw`${prefix}CEF:0|Acme|Wall\|2|1.0|100|Blocked|7|src=192.0.2.1 msg=a b\=c spt=80 rt=Jan 05 2026 10:00:00`;
  const record = { deviceProduct: 'Wall|2', name: 'Blocked', level: 7, msg: 'a b=c', spt: 80 };
  expect(await read(`${line}\n`)).toMatchObject({ times: [T], records: [record] });
});
