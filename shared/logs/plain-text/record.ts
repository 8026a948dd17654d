// The fields of one record of plain text.
import { parseShortAccess } from '../formats/access.js';
import { parseCef } from '../formats/cef.js';
import { priorityFields } from '../formats/syslog.js';
import { BETWEEN_BRACKETS } from '../time/spellings.js';
import type { LogRecord, TextLayout } from '../types.js';
import { codedLevel } from './coded-level.js';
import { capitalLevel, type FoundLevel, levelAfterTime, levelBeforeTime, levelBetween, untimedLevel } from './level.js';
import { levelAt, levelInColumn } from './level-place.js';
import { REDIS_ROLE } from './line-start.js';
import { liftFields } from './pairs.js';

const AFTER_TIME = /^(?: ?[\]}】]|[)>"*])?[\s|:,;]*(?:-+ +)?/;
const AFTER_LEVEL = /^(?: *[\])>}】]|[/!]|-(?=\p{L}))?[\s|:,;]*(?:[-–—]+ +(?:: )?)?/u;
/** Up to the bracket that closes klog's `1 sync.go:12]`. */
const KLOG_SOURCE = /^ +(\d+ [^\s\]]+)\] ?/;

/** After a time and a host, from a device that writes a syslog header of its own making. */
const CEF_AFTER_HOST = /^ (?:([\w.-]+) (?:\S+ ){0,12}?)?(CEF:\d.*)/;
/** C's ctime ends the line, so what was meant to follow the time stands on the next. */
const ENDS_AFTER_TIME = /^(\]?)\r?\n(?=\S| \S)/;
const ONLY_JSON = /^[\]: |-]{0,4}\{".*\}[ \r]*(?:\n|$)/;
const PRIORITY = /^<(\d{1,3})>/;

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

function lateLevel(before: string, rest: string, layout: TextLayout): FoundLevel | undefined {
  const { hasLevels, levelMarks, hasCapitalLevels } = layout;
  if (before.length > 3 && REDIS_ROLE.test(before) && /^ [.*#-] /.test(rest)) return { level: rest.charAt(1), at: 1 };
  const found = levelAfterTime(rest, hasLevels) ?? (levelMarks && levelBetween(levelMarks, rest));
  return (hasCapitalLevels && capitalLevel(rest, found)) || found;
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

export function levelsOf(before: string, rest: string, layout: TextLayout): ReturnType<typeof levelsAround> {
  // Its keys and values are fields, and `"error":` is no level.
  if (ONLY_JSON.test(rest)) return [before === '' ? undefined : levelBeforeTime(before)];
  const { levelColumn: column } = layout;
  const own = column && levelInColumn(column, column.isBeforeTime ? before : rest);
  if (!own) return levelsAround(before, rest, layout);
  return column.isBeforeTime ? [own] : [undefined, own];
}

/** A request that starts with its time, as Django's server writes it. */
function requestRecord(text: string): LogRecord | undefined {
  const [first = '', ...more] = text.split(/\r?\n/);
  const request = parseShortAccess(first.trim(), first);
  return typeof request === 'object'
    ? { ...request, message: [first.slice(first.indexOf('"')), ...more].join('\n').trim() }
    : undefined;
}

const sourceIn = (rest: string, early?: FoundLevel) => (early?.level.length === 1 ? KLOG_SOURCE.exec(rest) : null);

/** What follows the time and the level, without the marks that set it apart. */
export function bodyAfter(rest: string, early?: FoundLevel, late?: FoundLevel): string {
  if (late) return rest.slice(late.at + late.level.length).replace(AFTER_LEVEL, '');
  return rest.replace(sourceIn(rest, early) ? KLOG_SOURCE : AFTER_TIME, '');
}

/** Whether a message stands before the level, and nothing after it. */
const endsLine = ({ at, level }: FoundLevel, rest: string) =>
  /\w/.test(rest.slice(0, at)) && /^[ \t\r]*(?:\n|$)/.test(rest.slice(at + level.length));

/** `after` is all that follows the time, to the end of the record's last line. */
export function buildRecord(before: string, written: string, after: string, layout: TextLayout): LogRecord {
  const time = written.includes(']') ? written.replace(BETWEEN_BRACKETS, ' ') : written;
  const request = before === '[' && after.startsWith('] "') && requestRecord(before + written + after);
  if (request) return request;
  const rest = before.length <= 1 ? after.replace(ENDS_AFTER_TIME, '$1 ') : after;
  const [early, found] = levelsOf(before, rest, layout);
  const placed = (early ?? found)?.level;
  const level = placed ?? codedLevel(rest);
  const [, host, event] = (placed === undefined && CEF_AFTER_HOST.exec(rest)) || [];
  const fields = event && parseCef(event.trimEnd(), event);
  if (typeof fields === 'object') return { ...fields, ...(host && { host }), time, message: rest.trim() };
  if (layout.sentence && before.length > 1)
    return sentenceRecord(time, before + written + rest, layout.hasLevels || layout.levelPlace ? level : undefined);
  // A level that ends the line stays in the message.
  const late = found && layout.levelPlace?.closing === '' && endsLine(found, rest) ? undefined : found;
  const record: LogRecord = level === undefined ? { time } : { time, level };
  const priority = before[0] === '<' ? PRIORITY.exec(before)?.[1] : undefined;
  if (priority) Object.assign(record, priorityFields(priority));

  const between = sourceIn(rest, early)?.[1] ?? (late ? rest.slice(0, late.at) : '');
  const body = bodyAfter(rest, early, late);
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
