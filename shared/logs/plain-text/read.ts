import { parseAccess } from '../formats/access.js';
import { parseCef } from '../formats/cef.js';
import { parseLogfmt } from '../formats/logfmt.js';
import { objectIn } from '../formats/loose-json.js';
import { MAX_RECORD_BYTES } from '../limits.js';
import { isFiller, textFault } from '../text.js';
import { USUAL_TIME_FIELDS } from '../time/reader.js';
import { BETWEEN_BRACKETS } from '../time/spellings.js';
import type { Layout, LogRecord, RecordSink, TextLayout } from '../types.js';
import { type FoundLevel, levelAfterTime, levelBeforeTime, levelBetween, untimedLevel } from './level.js';
import { levelAt } from './level-place.js';
import { findLateTime, findTime, hasUnreadTime, isOtherRecord, withoutColours } from './line-start.js';
import { liftFields } from './pairs.js';

const AFTER_TIME = /^(?: ?[\]}】]|[)>"*])?[\s|:,;]*(?:-+ +)?/;
const AFTER_LEVEL = /^(?: *[\])>}】]|[/!]|-(?=\p{L}))?[\s|:,;]*(?:[-–—]+ +(?:: )?)?/u;
/** Up to the bracket that closes klog's `1 sync.go:12]`. */
const KLOG_SOURCE = /^ +(\d+ [^\s\]]+)\] ?/;

/** Redis writes its process and role first, and a sign for the level. */
const REDIS_ROLE = /^(?:\d+:[MSCX]|\[\d+(?::[MSCX])?\]) $/;
/** What follows the time in a piece of a record: a word at most, the rest of some JSON, or the next record with no gap. */
const DAMAGED = /^[\s\],]*[\w.:+-]*$|^["']|^[^{]*\}$|\w\{"/;
/** After a time and a host, from a device that writes a syslog header of its own making. */
const CEF_AFTER_HOST = /^ (?:([\w.-]+) )?(CEF:\d.*)/;
const COMMENT_OR_RULE = /^#|^[\s=*_-]+$/;

/** How much of a record is wanted. */
type Depth = 'time' | 'level' | 'all';

function depthOf(needs: RecordSink['needs']): Depth {
  if (!needs || [...needs].some((name) => name !== 'level' && !USUAL_TIME_FIELDS.includes(name))) return 'all';
  return needs.has('level') ? 'level' : 'time';
}

/** Without the marks that only set it apart from the time and the level. */
function tidyContext(text: string): string {
  if (!/\w/.test(text)) return '';
  const inner = text.replace(/^(?:[\s|:,;)\]>*-]+|[A-Z], \[$)/, '').replace(/(?<![\s|:,;.([<*-])[\s|:,;.([<*-]+$/, '');
  return inner.includes('[') === inner.includes(']') ? inner : inner.replace(/[[\]]/g, '');
}

/** A sentence stays whole, with its time in it. */
function sentenceRecord(time: string, text: string, level = untimedLevel(text)): LogRecord {
  const record: LogRecord = level === undefined ? { time } : { time, level };
  const message = text.replaceAll('\r\n', '\n').trim();
  liftFields(record, message.split('\n', 1)[0] as string);
  record.message = message;
  return record;
}

function lateLevel(before: string, rest: string, { hasLevels, levelMarks }: TextLayout): FoundLevel | undefined {
  if (before.length > 3 && REDIS_ROLE.test(before) && /^ [.*#-] /.test(rest)) return { level: rest.charAt(1), at: 1 };
  return levelAfterTime(rest, hasLevels) ?? (levelMarks && levelBetween(levelMarks, rest));
}

/** The level before the time, or else the one after it. */
function levelsAround(before: string, rest: string, layout: TextLayout): [early?: FoundLevel, late?: FoundLevel] {
  const { levelPlace: place, hasLevels } = layout;
  const placed = (): ReturnType<typeof levelsAround> =>
    place?.isBeforeTime ? [levelAt(place, before)] : [undefined, place && levelAt(place, rest)];
  const early = before.length > 0 ? levelBeforeTime(before) : undefined;
  // The log's own place comes first if the usual ones seldom hold a level, or find one on the other side of the time.
  const own = place && (!hasLevels || (early && !place.isBeforeTime)) ? placed() : undefined;
  if (own?.some(Boolean)) return own;
  const late = early ? undefined : lateLevel(before, rest, layout);
  return early || late || own || !place ? [early, late] : placed();
}

/** Whether a message stands before the level, and nothing after it. */
const endsLine = ({ at, level }: FoundLevel, rest: string) =>
  /\w/.test(rest.slice(0, at)) && /^[ \t\r]*(?:\n|$)/.test(rest.slice(at + level.length));

/** `rest` is all that follows the time, to the end of the record's last line. */
function buildRecord(before: string, written: string, rest: string, layout: TextLayout, depth: Depth): LogRecord {
  const time = written.includes(']') ? written.replace(BETWEEN_BRACKETS, ' ') : written;
  if (depth === 'time') return { time };
  const [early, found] = levelsAround(before, rest, layout);
  const level = (early ?? found)?.level;
  const [, host, event] = (level === undefined && CEF_AFTER_HOST.exec(rest)) || [];
  const fields = event && parseCef(event.trimEnd(), event);
  if (typeof fields === 'object') return { ...fields, ...(host && { host }), time, message: rest.trim() };
  if (layout.sentence && before.length > 1)
    return sentenceRecord(time, before + written + rest, layout.hasLevels || layout.levelPlace ? level : undefined);
  // A level that ends the line stays in the message.
  const late = found && layout.levelPlace?.closing === '' && endsLine(found, rest) ? undefined : found;
  const record: LogRecord = level === undefined ? { time } : { time, level };
  if (depth === 'level' && level !== undefined) return record;

  const source = early?.level.length === 1 ? KLOG_SOURCE.exec(rest) : null;
  const between = source?.[1] ?? (late ? rest.slice(0, late.at) : '');
  const body = late
    ? rest.slice(late.at + late.level.length).replace(AFTER_LEVEL, '')
    : rest.replace(source ? KLOG_SOURCE : AFTER_TIME, '');
  const lineEnd = body.indexOf('\n');
  const first = liftFields(record, (lineEnd === -1 ? body : body.slice(0, lineEnd)).trimEnd());
  const message = lineEnd === -1 ? first : `${first}${body.slice(lineEnd).replaceAll('\r\n', '\n')}`.trim();
  if (message) record.message = message;
  if (before.length > 1 || between.length > 1) {
    const outside = early ? before.slice(0, early.at) + before.slice(early.at + early.level.length) : before;
    const context = `${tidyContext(outside.replace('[]', ''))} ${tidyContext(between)}`.trim();
    if (context.includes('=')) liftFields(record, context);
    // Where the time ends the line, what stands before it is all that the line says.
    if (context) record[rest.trim() === '' ? 'message' : 'context'] ??= context;
  }
  return record;
}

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
  return buildRecord(before, text.slice(place.start, place.end), text.slice(place.end), layout, 'all');
}

/** Reads a line among those of another format, if it starts with a time. */
export function parseTextLine(coloured: string): LogRecord | undefined {
  const line = withoutColours(coloured);
  const place = /^\[?\d/.test(line) && !textFault(line) ? findTime(line, 0, { words: 0 }) : undefined;
  if (!place || DAMAGED.test(line.slice(place.end))) return undefined;
  return parseText(line, { words: 0, hasLevels: true });
}

export function addLines(record: LogRecord, lines: string): void {
  record.message = record.message === undefined ? lines : `${record.message}\n${lines}`;
}

/** Reads a time, perhaps a level, then text. Lines with no time belong to the record before. Returns the line ends passed. */
export function readText(coloured: string, layout: Layout, sink: RecordSink): number {
  const text = withoutColours(coloured);
  const shape = layout.text as TextLayout;
  const depth = depthOf(sink.needs);
  const mayHaveFaults = text.length * 3 > MAX_RECORD_BYTES || textFault(text) !== undefined;
  // The record being gathered. Its time ends at `timeEnd`, which is -1 for a line of another format.
  let [recordStart, recordLine, timeStart, timeEnd] = [-1, 0, 0, -1];

  function emit(end: number): void {
    const fault = mayHaveFaults ? textFault(text.slice(recordStart, end)) : undefined;
    let result: LogRecord | string | undefined = fault;
    if (!result && timeEnd !== -1) {
      const before = text.slice(recordStart, timeStart);
      result = buildRecord(before, text.slice(timeStart, timeEnd), text.slice(timeEnd, end), shape, depth);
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
