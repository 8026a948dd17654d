// Knows no format's fields: it plants a value in a sample, asks the reader where it went, and redacts each such field.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { openLog } from '../../../shared/logs/blocks.js';
import { NAMED_FORMATS } from '../../../shared/logs/named/formats.js';
import { FORMATS } from '../../../shared/logs/options.js';
import { originsIn, readAsWritten, repeatedColumns } from '../../../shared/pipeline/redaction/readings.js';
import { createRedactor } from '../../../shared/pipeline/redaction/redactor.js';
import { optionSchemas } from '../../../shared/pipeline/transformers/schemas.js';
import { root } from '../../support/processes.mjs';

const TIME = '2026-01-05T10:00:00Z';
const docker = (log) => JSON.stringify({ log, stream: 'stdout', time: TIME });
const TABLE = `Time,Email,Note,Email\n${TIME},ann@a.example,"said ""hello"" twice",bob@b.example\n`;

/** Each is tried under every format. */
const COMMON = [
  `${docker('{"user":{"name":"ann"},"url":"/shop?who=bob%40mail","card":41111111}\n')}\n`,
  `${docker('level=info user=ann msg="paid twice"\n')}\n`,
  `[${docker('{"name":"ann"}')},${docker('{"name":"bob"}')}]`,
  `{"records":[{"time":"${TIME}","properties":"{'client':'ann','tags':['one','two']}"}]}\n`,
  `time=${TIME} user=ann msg="paid \\"twice\\"" url=/shop?who=bob\n`,
  'web.example 10.0.0.1 - ann [05/Jan/2026:10:00:00 +0000] "GET /shop/cart?who=bob HTTP/1.1" 200 5 "/from" "curl \\"new\\"" id=abc\n',
  '#Fields: date time c-ip cs-username cs-uri-stem cs-uri-query cs(User-Agent)\n2026-01-05 10:00:00 host ann /shop who=bob Big+Fox\n',
  TABLE,
  TABLE.replaceAll(',', '\t'),
  `<34>1 ${TIME} web shop 12 buy [auth@1 user="ann"] paid card=abc\n`,
  `${TIME} INFO [main] paid user=ann {"card":"abc"}\n`,
  `[${TIME}] INFO paid user=ann[${TIME}] INFO left user=bob\n`,
  '[05/Jan/2026 10:00:00] "GET /shop?who=bob HTTP/1.1" 404 5\nNot Found\n',
  `<Event><System><TimeCreated SystemTime='${TIME}'/><Computer>web</Computer></System><Data Name='User'>ann</Data></Event>\n`,
  `${docker('ERROR: lost user=ann\n')}\n`,
  "type=LOGIN msg=audit(1767607200.000:45): denied for msg='acct=ann res=failed'\n",
].map((text) => ({ text }));

/** Short, so that every word is tried. Some give a value under two names. */
const OWN = Object.entries({
  cef: 'CEF:0|Acme|Wall|1|100|Blocked|7|suser=ann msg=paid twice rt=1767607200000\n',
  xml: '<record user="ann"><millis>1767607200000</millis><note><![CDATA[paid]]></note></record>\n',
  labelled: 'User: ann\nFull Name: Ann Lee\nNote: paid\n  twice\n',
  cmtrace: '<![LOG[paid\ntwice]LOG]!><time="10:00:00.000" date="01-05-2026" context="ann">\n',
  'mysql-slow': '# User@Host: ann[ann] @ web []\n# Query_time: 500\nuse shop;\nselect card;\n',
}).map(([format, text]) => ({ format, text }));

const detect = (text, input) => openLog([Buffer.from(text)], { ...input, needsTimes: false }, { blockBytes: 65_536 });
/** Detected once, because that starts a thread. */
const byPattern = await detect('a b\n', { pattern: String.raw`^(?<all>(?<first>\S+) (?<rest>.*))` });

async function blocksOf(text, format) {
  const found = [];
  try {
    const { blocks } =
      format === 'pattern'
        ? { blocks: [{ layout: byPattern.layout, bytes: Buffer.from(text) }] }
        : await detect(text, { format });
    for await (const block of blocks) found.push({ block, ...readAsWritten(block) });
  } catch (error) {
    if (error.status !== 400) throw error;
  }
  return found;
}

/** The paths of the values that hold a text. */
function pathsTo(value, planted, path = []) {
  if (typeof value !== 'object' || value === null) return String(value).includes(planted) ? [path.join('.')] : [];
  return Object.entries(value).flatMap(([key, inner]) =>
    pathsTo(inner, planted, Array.isArray(value) ? path : [...path, key]),
  );
}

/** Returns how many fields it has tried. */
async function plantAndRedact(text, format, word, planted, mode) {
  const log = text.slice(0, word.index) + planted + text.slice(word.index + word[0].length);
  let tried = 0;
  for (const { block, readings } of await blocksOf(log, format)) {
    for (const [index, { record }] of readings.entries()) {
      for (const field of record ? pathsTo(record, planted).filter((path) => path.length <= 256) : []) {
        const options = optionSchemas.redact.parse({ fields: [field], mode, salt: 'long enough' });
        const redactor = createRedactor(options, repeatedColumns(block.layout));
        const output = JSON.stringify(redactor.redact(record, originsIn(block, readings)(index)));
        expect(output.toLowerCase(), `${field} of ${format}: ${log}`).not.toContain(planted.toLowerCase());
        tried++;
      }
    }
  }
  return tried;
}

/** The readers' own samples: each of their fixtures, under the format that it is found to have, and those they declare. */
async function readersSamples() {
  const found = Object.entries(NAMED_FORMATS).flatMap(([format, { samples }]) =>
    samples.map(({ line }) => ({ format, text: `${line}\n` })),
  );
  const folder = join(root, 'test/shared/logs/fixtures');
  for (const name of readdirSync(folder).filter((each) => each !== 'expected.json')) {
    const text = readFileSync(join(folder, name), 'utf8').slice(0, 4000);
    found.push({ text, format: (await detect(text, {})).layout.format });
  }
  return found;
}

const samples = [...COMMON, ...(await readersSamples()), ...OWN];
const plantings = fc.record({
  letters: fc.stringMatching(/^zq[a-zA-Z]{1,9}$/),
  digits: fc.stringMatching(/^9[1-9]{6,19}$/),
  mode: fc.constantFrom('mask', 'remove', 'hash'),
  order: fc.nat(),
});

it.each(FORMATS)('a value planted in a redacted field of %s is nowhere in the output', async (format) => {
  let tried = 0;
  for (const [seed, { text }] of samples.filter((each) => (each.format ?? format) === format).entries()) {
    if (!(await blocksOf(text, format)).some(({ readings }) => readings.some(({ record }) => record))) continue;
    const words = [...text.matchAll(/(?<![\\%])(?:[A-Za-z]{2,}|\d{3,})/g)];
    const draws = fc.sample(plantings, { seed, numRuns: Math.min(words.length, 16) });
    for (const [turn, { letters, digits, mode, order }] of draws.entries()) {
      const word = words[(words.length > draws.length ? order : turn) % words.length];
      tried += await plantAndRedact(text, format, word, /\d/.test(word[0]) ? digits : letters, mode);
    }
  }
  expect(tried, 'a format needs a sample, here or in test/shared/logs/fixtures').toBeGreaterThan(0);
});
