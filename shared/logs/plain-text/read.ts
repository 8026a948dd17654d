import { parseAccess } from '../formats/access.js';
import { parseLogfmt } from '../formats/logfmt.js';
import { objectIn } from '../formats/loose-json.js';
import { MAX_RECORD_BYTES } from '../limits.js';
import { isFiller, textFault } from '../text.js';
import type { Layout, LogRecord, RecordSink, TextLayout } from '../types.js';
import { splitGlued } from './glued.js';
import { levelBeforeTime } from './level.js';
import { findLateTime, findTime, hasUnreadTime, isOtherRecord, withoutColours } from './line-start.js';
import { isQuotedTime } from './quoted-time.js';
import { buildRecord } from './record.js';

/** What follows the time in a piece of a record: a word at most, the rest of some JSON, or the next record with no gap. */
const DAMAGED =
  /^[\s\],]*[\w.:+-]*$|^["']|^\] "|^[^{]*\}$|\w\{"|[^\s?&_.-](?:time|ts)="?\d{4}-|\w[A-Z][a-z]{2} [ \d]\d \d\d:\d\d:\d\d /;

const COMMENT_OR_RULE = /^#|^[\s=*_-]+$/;

/** Reads a line for which `isOtherRecord` holds. */
export function parseOtherRecord(line: string): LogRecord | string {
  if (line.startsWith('{')) return objectIn(line) ?? 'is not valid JSON';
  return (/^\w+=/.test(line) ? parseLogfmt : parseAccess)(line, line) as LogRecord | string;
}

/** Reads the text of one record, if it starts as the log's records do. */
export function parseText(text: string, layout: TextLayout): LogRecord | undefined {
  const place = findTime(text, 0, layout) ?? (isOtherRecord(text) ? undefined : findLateTime(text));
  const before = text.slice(0, place?.start ?? 0);
  // A time inside JSON is one of its fields.
  if (!place || /\{\s*"/.test(before)) return undefined;
  return buildRecord(before, text.slice(place.start, place.end), text.slice(place.end), layout);
}

/** Reads a line among those of another format, if it has a time of its own where a record would. */
export function parseStrayLine(coloured: string): LogRecord | undefined {
  const line = withoutColours(coloured);
  if (textFault(line)) return undefined;
  if (isOtherRecord(line)) {
    const record = parseOtherRecord(line);
    return typeof record === 'object' ? record : undefined;
  }
  const place = /^\[?\w/.test(line) ? findTime(line, 0, { words: 1 }) : undefined;
  if (!place || DAMAGED.test(line.slice(place.end))) return undefined;
  const isAtStart = place.start <= Number(line[0] === '[') || levelBeforeTime(line.slice(0, place.start));
  return isAtStart ? parseText(line, { words: 1, hasLevels: true }) : undefined;
}

/** Reads a line that a collector has put in a field. */
export const parseEmbeddedText = (text: string): LogRecord | undefined =>
  /^(?:<\d+>)?\[?\w/.test(text) ? parseText(withoutColours(text), { words: 0, hasLevels: true }) : undefined;

export function addLines(record: LogRecord, lines: string): void {
  record.message = record.message === undefined ? lines : `${record.message}\n${lines}`;
}

/** Reads a time, perhaps a level, then text. Lines with no time belong to the record before. Returns the line ends passed. */
export function readText(coloured: string, layout: Layout, sink: RecordSink): number {
  const text = withoutColours(coloured);
  const shape = layout.text as TextLayout;
  const mayHaveFaults = text.length * 3 > MAX_RECORD_BYTES || textFault(text) !== undefined;
  // The record being gathered. Its time ends at `timeEnd`, which is -1 for a line of another format.
  let [recordStart, recordLine, timeStart, timeEnd] = [-1, 0, 0, -1];

  function emit(end: number): void {
    const fault = mayHaveFaults ? textFault(text.slice(recordStart, end)) : undefined;
    let result: LogRecord | string | undefined = fault;
    const glued = !fault && timeEnd !== -1 && shape.gluedStart;
    const pieces = glued ? splitGlued(text.slice(recordStart, end), glued, shape) : undefined;
    const records = pieces && pieces.length > 1 ? pieces.map((piece) => parseText(piece, shape)) : undefined;
    if (records?.every((record) => record !== undefined)) {
      for (const record of records) sink.record(record, recordLine);
      return;
    }
    if (!result && timeEnd !== -1) {
      const before = text.slice(recordStart, timeStart);
      result = buildRecord(before, text.slice(timeStart, timeEnd), text.slice(timeEnd, end), shape);
    } else if (!result) {
      const [first = '', ...more] = text.slice(recordStart, end).split(/\r?\n/);
      result = isOtherRecord(first)
        ? parseOtherRecord(first.trim())
        : 'has a time whose date or place is not recognised';
      if (typeof result !== 'string' && more.length > 0) addLines(result, more.join('\n').trimEnd());
    }
    if (typeof result === 'string') sink.malformed(text.slice(recordStart, end).trim(), recordLine, result);
    else sink.record(result, recordLine);
  }

  let [lines, recordEnd] = [0, 0];
  for (let at = 0; at < text.length; lines++) {
    const found = text.indexOf('\n', at);
    const end = found === -1 ? text.length : found;
    const place = findTime(text, at, shape);
    if (place && isQuotedTime(text, at, place, shape) && (recordStart !== -1 || layout.isContinued)) {
      [recordEnd, at] = [end, end + 1];
      continue;
    }
    const line = place ? '' : text.slice(at, end);
    const isOther = !place && isOtherRecord(line);
    const late = place || isOther ? undefined : findLateTime(line);
    if (place || late || isOther || hasUnreadTime(line)) {
      if (recordStart !== -1) emit(recordEnd);
      recordStart = at;
      recordLine = lines + 1;
      timeStart = late ? at + late.start : (place?.start ?? -1);
      timeEnd = late ? at + late.end : (place?.end ?? -1);
      recordEnd = end;
    } else if (!isFiller(line.trim())) {
      recordEnd = end;
      if (recordStart === -1 && !layout.isContinued && !COMMENT_OR_RULE.test(line)) {
        sink.malformed(line.trim(), lines + 1, 'has no time, and follows no line that has one');
      }
    }
    at = end + 1;
  }
  if (recordStart !== -1) emit(recordEnd);
  return text.endsWith('\n') || lines === 0 ? lines : lines - 1;
}
