import { isRecord } from '../../base/is-record.js';
import { openBatch } from '../batches/open.js';
import { createPathReader } from '../path.js';
import { parseEmbeddedText } from '../plain-text/read.js';
import { countLineEnds, isFiller, textFault } from '../text.js';
import { USUAL_TIME_FIELDS } from '../time/reader.js';
import type { Layout, LogRecord, RecordSink } from '../types.js';
import { parseLogfmt } from './logfmt.js';
import { objectIn, parseLoosely } from './loose-json.js';

/** Follows each value in a block of format `json`. It is a control character, so no valid JSON holds it. */
export const VALUE_END = '\x1e';

const hasTime = (record: LogRecord, { time }: Layout) =>
  [...time.fields, ...USUAL_TIME_FIELDS].some((field) => Object.hasOwn(record, field));

/** A record that has a time of its own is not an envelope, whatever else it holds. */
function enveloped(record: LogRecord, layout: Layout): unknown[] | undefined {
  const { envelope } = layout;
  const inner = envelope === undefined ? (record.records ?? record.Records) : record[envelope];
  if (!Array.isArray(inner)) return undefined;
  return hasTime(record, layout) ? undefined : inner;
}

function innerListOf(value: unknown, { innerList }: Layout): unknown[] | undefined {
  const list = innerList === undefined ? undefined : createPathReader(innerList)(value);
  return Array.isArray(list) ? list : undefined;
}

/** Depends only on a record's top-level keys and their types, so it holds for all the lines of one shape. */
export function needsReshaping(record: LogRecord): boolean {
  return (
    typeof record.properties === 'string' ||
    Array.isArray(record.records ?? record.Records) ||
    (typeof record.log === 'string' && typeof record.stream === 'string')
  );
}

function reshape(record: LogRecord): LogRecord {
  const properties = objectIn(record.properties);
  if (properties) record.properties = properties;
  // Docker wraps each line that a container prints; where that is JSON, its fields are what rules are about.
  const printed = typeof record.stream === 'string' ? objectIn(record.log) : undefined;
  return printed ? { ...printed, ...record } : record;
}

/** Azure's `properties.log` becomes an object, as `properties` does. A message stays text, and its fields join it. */
function withEmbedded(record: LogRecord, paths: string[]): LogRecord {
  let whole = record;
  for (const path of paths) {
    const { properties } = record;
    if (path !== 'properties.log') whole = { ...objectIn(record[path]), ...whole };
    else if (isRecord(properties) && 'log' in properties) properties.log = objectIn(properties.log) ?? properties.log;
  }
  return whole;
}

function give(value: LogRecord, line: number, layout: Layout, sink: RecordSink): void {
  const record = reshape(value);
  if (layout.batch && openBatch(layout.batch, record, line, sink)) return;
  const text = layout.embeddedText === undefined ? undefined : record[layout.embeddedText];
  if (typeof text === 'string') sink.record({ ...parseEmbeddedText(text), ...record }, line);
  else sink.record(layout.embedded ? withEmbedded(record, layout.embedded) : record, line);
}

/** Reads the text of one JSON value: a record, an array of records or an envelope. */
export function readJsonValue(text: string, line: number, layout: Layout, sink: RecordSink): void {
  const trimmed = text.trim();
  const fault = textFault(text);
  if (!fault && (isFiller(trimmed) || trimmed.startsWith('//'))) return;
  const pairs = layout.hasLogfmt && !fault ? parseLogfmt(trimmed, text) : undefined;
  if (typeof pairs === 'object' && hasTime(pairs, layout)) {
    sink.record(pairs, line);
    return;
  }
  const value = fault || !/^[{[]/.test(trimmed) ? null : parseLoosely(trimmed);
  if (!value) {
    sink.malformed(trimmed, line, fault ?? (value === null ? 'is not a JSON object' : 'is not valid JSON'));
    return;
  }
  const items = Array.isArray(value) ? value : (innerListOf(value, layout) ?? enveloped(value as LogRecord, layout));
  if (!items) give(value as LogRecord, line, layout, sink);
  else if (items.length > 0 && !items.some(isRecord)) sink.malformed(trimmed, line, 'is not a JSON object');
  else {
    for (const item of items.flatMap((each) => (isRecord(each) && enveloped(each, layout)) || [each])) {
      if (isRecord(item)) give(item, line, layout, sink);
      else sink.malformed(Array.isArray(item) ? '[...]' : JSON.stringify(item), line, 'is not a JSON object');
    }
  }
}

/** Reads a block that `cutJson` made. Returns the line ends passed. */
export function readJsonValues(text: string, layout: Layout, sink: RecordSink): number {
  let lines = 0;
  for (const piece of text.split(VALUE_END)) {
    const value = piece.trimStart();
    readJsonValue(value, lines + countLineEnds(piece, 0, piece.length - value.length) + 1, layout, sink);
    lines += countLineEnds(piece);
  }
  return lines;
}
