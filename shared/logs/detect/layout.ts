import { InvalidInputError } from '../../base/errors.js';
import { isRecord } from '../../base/is-record.js';
import { blockText, isFiller } from '../text.js';
import type { Layout, TimeLayout } from '../types.js';
import { decodeHead, type Head, refuseForeignColumns, refuseUnlessText, withEncodingAdvice } from './encoding.js';
import { chooseFormat } from './format.js';
import { closedAfterList, findInnerList } from './inner-list.js';
import { findEmbedded, findEmbeddedText } from './json.js';
import { quoteLine, unlessRefused } from './refusal.js';
import { type Reading, readHead } from './sample.js';
import { detectMixedTime, textLinesIn } from './text-lines.js';
import { type DetectOptions, detectTime, givenTimeLayout } from './time.js';

export { HEAD_BYTES } from '../limits.js';
export type { DetectOptions } from './time.js';

const MAX_INLINE_SAMPLE = 1000;

const withTime = (layout: Layout, time: TimeLayout): Layout => ({
  ...layout,
  time,
  reshape: layout.reshape || time.join !== undefined,
});

/** For records that came as values and were written out as JSON lines. Given them, it finds their times as in a file. */
export function recordsLayout(options: DetectOptions, records: readonly unknown[] = []): Layout {
  const layout: Layout = {
    version: 1,
    format: 'jsonl',
    splittable: true,
    growable: true,
    dataStart: { byte: 0, line: 0 },
    reshape: false,
    time: givenTimeLayout(options),
  };
  const sample = records
    .slice(0, MAX_INLINE_SAMPLE)
    .flatMap((record, index) => (isRecord(record) ? [{ line: index + 1, record }] : []));
  const embedded = findEmbedded(sample);
  if (embedded.length > 0) Object.assign(layout, { embedded, reshape: true });
  try {
    return withTime(layout, detectTime(layout, sample, options));
  } catch (error) {
    // A batch is too small to be refused for its times: its records are counted as untimed, with the reason.
    if (error instanceof InvalidInputError)
      return { ...layout, time: { ...layout.time, isYearUnclear: !options.dateOrder } };
    throw error;
  }
}

/**
 * Tells a log's layout from its first HEAD_BYTES raw bytes; `isWhole` says that there are no more. Throws an error that
 * names the option to set when the log cannot be read, or could be read in two ways.
 */
export async function detectLayout(raw: Uint8Array, options: DetectOptions, isWhole: boolean): Promise<Layout> {
  const head = await decodeHead(raw, options.encoding, isWhole);
  const base = { ...recordsLayout(options), ...head.storage };
  const text = blockText({ bytes: head.bytes, layout: base });
  if (isFiller(text.trim())) return base;
  refuseUnlessText(text);
  const layout = await layoutOfText(head, text, base, options).catch((error: unknown) => {
    throw withEncodingAdvice(error, text);
  });
  refuseForeignColumns(text, layout);
  return layout;
}

/** The list of records in a log that is one object. A pipeline keeps the object whole, since its paths lead through it. */
function innerListOf(reading: Reading, text: string, options: DetectOptions): string | undefined {
  if (reading.contents.records.length !== 1 || options.needsTimes === false) return undefined;
  const timed = unlessRefused(() => settled(reading, text, options));
  const list = timed && findInnerList(timed, reading.contents);
  // A path that the user gives through the list is one of the object as it stands.
  const given = [options.timeField, ...(options.ruleTimeFields ?? [])];
  return given.some((path) => path?.startsWith(`${list}.`)) ? undefined : list;
}

async function layoutOfText(head: Head, text: string, base: Layout, options: DetectOptions): Promise<Layout> {
  const reading = await chooseFormat(head, text, base, options);
  const { layout, contents } = reading;
  const closed = contents.records.length === 0 && !head.isWhole ? closedAfterList(text) : undefined;
  const sample = closed ? { ...head, bytes: Buffer.from(closed), isWhole: true } : head;
  const innerList = innerListOf(closed ? { layout, contents: await readHead(sample, layout) } : reading, text, options);
  if (innerList === undefined) return settledOrOpened(head, reading, text, options);
  const opened = { ...layout, innerList, reshape: true };
  return settled({ layout: opened, contents: await readHead(sample, opened) }, text, options);
}

/** JSON with no time of its own may hold lines of text that have one. */
async function settledOrOpened(head: Head, reading: Reading, text: string, options: DetectOptions): Promise<Layout> {
  try {
    return settled(reading, text, options);
  } catch (error) {
    const mayHoldText =
      error instanceof InvalidInputError && !options.timeField && reading.layout.format.startsWith('json');
    const embeddedText = mayHoldText ? findEmbeddedText(reading.contents.records) : undefined;
    if (embeddedText === undefined) throw error;
    const layout = { ...reading.layout, embeddedText, reshape: true };
    return settled({ layout, contents: await readHead(head, layout) }, text, options);
  }
}

/** Adds to a format what its records show. */
function settled(reading: Reading, text: string, options: DetectOptions): Layout {
  const { contents } = reading;
  const textLines = options.needsNames ? [] : textLinesIn(reading);
  const layout = textLines.length > 0 ? { ...reading.layout, hasTextLines: true } : reading.layout;
  const [fault] = contents.malformed;
  if (contents.records.length === 0 && fault) {
    throw new InvalidInputError(
      `No record could be read with the format ${layout.format}. Line ${fault.line} ${fault.reason}${quoteLine(text, fault.line, options)}`,
    );
  }
  if (options.needsTimes === false) return layout;
  // glog's lines have no year, but its files say when they were begun.
  const year = options.year ?? (Number(/^Log file created at: (\d{4})\//.exec(text)?.[1]) || undefined);
  const timeField = options.timeField ?? (layout.lacksHeader ? layout.time.fields[0] : undefined);
  const given = { ...options, year, timeField };
  const time = layout.hasTextLines
    ? detectMixedTime(layout, contents.records, textLines, given)
    : detectTime(layout, contents.records, given);
  // The head of a W3C log may hold only directives so far.
  if (layout.format === 'iis' && !options.timeField) Object.assign(time, { join: ['date', 'time'] });
  return withTime(layout, time);
}
