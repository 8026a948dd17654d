import { isRecord } from '../../base/is-record.js';
import { objectIn } from '../formats/loose-json.js';
import { parseEmbeddedText } from '../plain-text/read.js';
import { USUAL_TIME_FIELDS } from '../time/reader.js';
import type { Layout, LogRecord } from '../types.js';
import type { Head } from './encoding.js';
import { type Contents, type Reading, readHead, shareRead } from './sample.js';
import { looksLikeTime, mainTimeField } from './time/fields.js';

const MAX_TRIED_RECORDS = 50;
const MAX_ENVELOPE_KEYS = 3;
const SOUND_LINES_SHARE = 0.9;
/** Below this, JSON in a message is something that a program happened to print. */
const EMBEDDED_SHARE = 0.1;
const MESSAGE_FIELDS = ['message', '@message', 'Message', 'MESSAGE', 'log', 'textPayload'];

/** Told from the text, since one batch may be longer than the head. */
const BATCHES: [kind: NonNullable<Layout['batch']>, sign: RegExp, envelope: string][] = [
  ['otlp', /^[\s[]*\{\s*"resourceLogs"\s*:\s*\[/, 'resourceLogs'],
  ['tables', /^\s*\{[^[]{0,500}"tables"\s*:\s*\[\s*\{[^[]{0,200}"(?:columns|rows)"\s*:\s*\[/, 'tables'],
  ['flows', /^[\s[]*\{.*"flowTuples"\s*:\s*\[/s, 'records'],
];

const hasUsualTime = (record: LogRecord | undefined) =>
  USUAL_TIME_FIELDS.some((field) => looksLikeTime(record?.[field]));

/** A collector may forward a record as text under any name, and add no time of its own. */
function findForwarded(records: Contents['records'], isTimed: (value: unknown) => boolean): string | undefined {
  const sample = records.slice(0, MAX_TRIED_RECORDS);
  const found = Object.keys(sample[0]?.record ?? {}).find(
    (key) => sample.filter(({ record }) => isTimed(record[key])).length * 2 > sample.length,
  );
  return found === undefined || mainTimeField(records) ? undefined : found;
}

/** The field that holds a line of plain text, with the record's only time. */
export const findEmbeddedText = (records: Contents['records']): string | undefined =>
  findForwarded(records, (value) => typeof value === 'string' && parseEmbeddedText(value)?.message !== undefined);

/** The fields in which these records hold more JSON as text. */
export function findEmbedded(records: Contents['records'], envelope?: string): string[] {
  const isAzureLog = ({ properties }: LogRecord) => isRecord(properties) && typeof properties.log === 'string';
  const found = MESSAGE_FIELDS.filter((field) => {
    // CloudWatch's events hold whatever a program printed, and Docker's are opened anyway.
    if (field === 'message' && envelope === 'logEvents') return true;
    const holding = records.filter(({ record }) => objectIn(record[field]) && (field !== 'log' || !record.stream));
    return holding.length > records.length * EMBEDDED_SHARE;
  });
  const forwarded = found.length === 0 && findForwarded(records, (value) => hasUsualTime(objectIn(value)));
  if (forwarded && !forwarded.includes('.')) found.push(forwarded);
  return records.some(({ record }) => isAzureLog(record)) ? [...found, 'properties.log'] : found;
}

/** An object with no time of its own, around an array of records that have theirs. */
async function findEnvelope(head: Head, text: string, json: Layout, plain: Contents): Promise<string | undefined> {
  const hasTime = (record: LogRecord) =>
    [...json.time.fields, ...USUAL_TIME_FIELDS].some((field) => Object.hasOwn(record, field));
  const keys = new Set(Array.from(text.matchAll(/"([\w$@-]{1,64})"\s*:\s*\[\s*\{/g), (match) => match[1] as string));
  for (const envelope of [...keys].slice(0, MAX_ENVELOPE_KEYS)) {
    if (plain.records.some(({ record }) => Object.hasOwn(record, envelope) && hasTime(record))) continue;
    if (/^[rR]ecords$/.test(envelope)) return envelope;
    const { records } = await readHead(head, { ...json, envelope });
    const timed = records.filter(({ record }) => hasTime(record));
    if (timed.length * 2 > records.length && !plain.records.some(({ record }) => hasTime(record))) return envelope;
  }
  return undefined;
}

/** A few damaged lines, which may happen to read better as one document, do not make JSON lines into one. */
function readsBetter(values: Contents, lines: Contents, hasEnvelope: boolean): boolean {
  const gain = values.records.length - lines.records.length;
  // An array with a record on each line reads as JSON lines too, but for its brackets.
  if (gain >= 0 && lines.malformed.some(({ text }) => /^\[\s*(?:\{|$)/.test(text))) {
    return shareRead(values) >= shareRead(lines);
  }
  const differs = hasEnvelope ? gain >= 0 : gain !== 0 && shareRead(lines) < SOUND_LINES_SHARE;
  return differs && shareRead(values) > shareRead(lines);
}

/** Chooses JSON lines wherever they serve: they can be split, followed as they grow, and scanned faster. */
async function detectValues(head: Head, text: string, base: Layout, format: string | undefined): Promise<Reading> {
  const lines = await readHead(head, base);
  const isTimed = lines.records.some(({ record }) => base.time.fields.some((field) => Object.hasOwn(record, field)));
  const isSurelyLines = format !== 'json' && isTimed && lines.malformed.length === 0;
  if (format === 'jsonl' || isSurelyLines) return { layout: base, contents: lines };

  const json: Layout = { ...base, format: 'json', splittable: false, growable: false };
  const plain = await readHead(head, json);
  const envelope = await findEnvelope(head, text, json, plain);
  const layout = envelope ? { ...json, envelope } : json;
  const values = envelope ? await readHead(head, layout) : plain;
  const isOneLongLine = !head.isWhole && values.records.length === 0 && !envelope && /^\s*\{.*$/.test(text);
  const isNeeded = (lines.records.length === 0 && !isOneLongLine) || (envelope !== undefined && !isTimed);
  const isDocument = format === 'json' || isNeeded || readsBetter(values, lines, envelope !== undefined);
  return isDocument ? { layout, contents: values } : { layout: base, contents: lines };
}

async function detectBatches(
  head: Head,
  text: string,
  base: Layout,
  format: string | undefined,
): Promise<Reading | undefined> {
  const [batch, , envelope] = BATCHES.find(([, sign]) => sign.test(text)) ?? [];
  if (!batch) return undefined;
  const asLines: Layout = { ...base, batch, reshape: true };
  const lines = await readHead(head, asLines);
  const hasLines = lines.records.length > 0 && shareRead(lines) >= SOUND_LINES_SHARE && /\}\s*\n\{/.test(text);
  if (format === 'jsonl' || (hasLines && format !== 'json')) return { layout: asLines, contents: lines };
  const layout: Layout = { ...asLines, format: 'json', splittable: false, growable: false, envelope };
  return { layout, contents: await readHead(head, layout) };
}

/** Two loggers may write to one file, or a program may change its format. */
export async function withLogfmt(head: Head, json: Reading): Promise<Reading> {
  const { records, malformed } = json.contents;
  const mayBeMixed = json.layout.format === 'jsonl' && records.length > 0;
  if (!mayBeMixed || !malformed.some(({ text }) => /^[\w@.-]+=/.test(text))) return json;
  const layout = { ...json.layout, hasLogfmt: true };
  const contents = await readHead(head, layout);
  return contents.records.length > records.length ? { layout, contents } : json;
}

export async function detectJson(head: Head, text: string, base: Layout, format: string | undefined): Promise<Reading> {
  const batches = await detectBatches(head, text, base, format);
  if (batches) return batches;
  const plain = await detectValues(head, text, base, format);
  const embedded = findEmbedded(plain.contents.records, plain.layout.envelope);
  if (embedded.length === 0) return plain;
  const layout = { ...plain.layout, embedded, reshape: true };
  return { layout, contents: await readHead(head, layout) };
}
