import { InvalidInputError } from '../../base/errors.js';
import { isRecord } from '../../base/is-record.js';
import { blockText, isFiller } from '../text.js';
import type { Layout, TimeLayout } from '../types.js';
import { decodeHead, type Head, refuseForeignColumns, refuseUnlessText, withEncodingAdvice } from './encoding.js';
import { chooseFormat } from './format.js';
import { closedAfterList, findInnerList } from './inner-list.js';
import { findEmbedded, findEmbeddedText } from './json.js';
import type { DetectOptions } from './options.js';
import { quoteLine } from './refusal.js';
import { type Contents, type Reading, readHead } from './sample.js';
import { readSpread, type Spread } from './spread.js';
import { findDoubts } from './text/doubts.js';
import { detectMixedTime, textLinesIn } from './text-lines.js';
import { SeveralDaysError, valuesOf } from './time/dates.js';
import { assuming, detectTime, givenTimeLayout } from './time/layout.js';

export { HEAD_BYTES } from '../limits.js';
export type { DetectOptions } from './options.js';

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
  const given = head.isWhole ? { ...options, whole: undefined } : options;
  const layout = await layoutOfText(head, text, base, given).catch((error: unknown) => {
    throw withEncodingAdvice(error, text);
  });
  refuseForeignColumns(text, layout);
  return layout;
}

async function layoutOfText(head: Head, text: string, base: Layout, options: DetectOptions): Promise<Layout> {
  const reading = await chooseFormat(head, text, base, options);
  const { layout, contents } = reading;
  // A pipeline keeps a record as it is, since its paths lead through it.
  if (options.needsTimes === false || !layout.format.startsWith('json')) return settled(reading, text, options);
  const closed = contents.records.length === 0 && !head.isWhole ? closedAfterList(text) : undefined;
  const sample = closed ? { ...head, bytes: Buffer.from(closed), isWhole: true } : head;
  const list = findInnerList((closed ? await readHead(sample, layout) : contents).records, options);
  const isTimed = options.timeField || valuesOf(contents.records, options.ruleTimeFields ?? []).length > 0;
  const embeddedText = list || isTimed ? undefined : findEmbeddedText(contents.records);
  if (!list && embeddedText === undefined) return settled(reading, text, options);
  const opened = { ...layout, ...(list ? { innerList: list.path } : { embeddedText }), reshape: true };
  const timed = await settled({ layout: opened, contents: await readHead(sample, opened) }, text, options);
  return { ...timed, time: assuming(timed.time, list?.assumption) };
}

/** Lines from further on can settle what the head leaves open. A doubt that only they raise leaves them untimed. */
function timeWithSpread(
  records: Contents['records'],
  spread: Spread | undefined,
  options: DetectOptions,
  detect: (records: Contents['records'], options: DetectOptions) => TimeLayout,
): TimeLayout {
  if (!spread) return detect(records, options);
  const further = spread.contents.records.map(({ record }) => ({ line: Number.POSITIVE_INFINITY, record }));
  try {
    return detect([...records, ...further], options);
  } catch (error) {
    if (error instanceof SeveralDaysError || !(error instanceof InvalidInputError)) throw error;
    // The file's last change tells of its last lines, not of these.
    return detect(records, { ...options, modifiedAtMs: undefined });
  }
}

/** Adds to a format what its records show. */
async function settled(reading: Reading, text: string, options: DetectOptions): Promise<Layout> {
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
  const spread = await readSpread(reading, given);
  const time = timeWithSpread(contents.records, spread, given, (records, own) =>
    layout.hasTextLines ? detectMixedTime(layout, records, textLines, own) : detectTime(layout, records, own),
  );
  // The head of a W3C log may hold only directives so far.
  if (layout.format === 'iis' && !options.timeField) Object.assign(time, { join: ['date', 'time'] });
  const timed = withTime(layout, time);
  const doubts = layout.format === 'text' ? findDoubts(timed, { contents, text }, spread) : [];
  return layout.text && doubts.length > 0 ? { ...timed, text: { ...layout.text, doubts } } : timed;
}
