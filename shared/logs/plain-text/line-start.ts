import type { TextLayout } from '../types.js';
import { leadEnds } from './leads.js';
import { levelAfterTime, levelBeforeTime } from './level.js';
import { isQuotedTime } from './quoted-time.js';
import { sentenceTimeStarts } from './sentences.js';
import { FURTHER_ZONE, SURE_TIME, UNLISTED_ZONE, WEAK_TIMES } from './time-patterns.js';

/** Where a line's time stands, and how many words are before it. */
export interface TimePlace {
  start: number;
  end: number;
  words: number;
}

const sticky = (source: string) => new RegExp(`(?:${source})(?!\\d)`, 'y');
const SURE = sticky(SURE_TIME);
const ZONE = sticky(UNLISTED_ZONE);
const FURTHER = sticky(FURTHER_ZONE);
const WEAK = {
  digits: sticky(WEAK_TIMES.digits),
  monthDay: sticky(WEAK_TIMES.monthDay),
  epoch: sticky(WEAK_TIMES.epoch),
  clock: sticky(WEAK_TIMES.clock),
  day: sticky(WEAK_TIMES.day),
  loose: sticky(WEAK_TIMES.loose),
};
/** klog and glog join the level's letter to the date. */
const KLOG = /\[?[IWEF](?=((?:20\d\d)?[01]\d[0-3]\d \d\d:\d\d:\d\d\.\d+))/y;
const OPENING =
  /(?:\[[DIWEC] |<\w+>|#+|(?:[\w-]{1,40}::){1,3}|[A-Za-z]+[:,;](?:[\w.]{1,100}[:,;])?)?(?:[[(<] ?|""|["*.,;])?/y;
const WORD = /\[[^\]\n]*\][ \t]*|[^\s[|]+(?:[ \t|]+|(?=\[))|\|[ \t]*/y;
/** Words such as these lead up to a time that a sentence mentions, which does not start a record. */
const PROSE = /(?:at|on|since|from|to|until|is|was|of|for|by|and|at:|[\w.$]*(?:Exception|[a-z]Error):) /y;
/** What stands before the time on the first and the last line of a record that takes several, as in apt's logs. */
export const START_LABEL = /^(?:Start|Begin|Log started)(?:[-_ ]?(?:[Dd]ate|[Tt]ime))?: +$/;
const END_LABEL = /(?:End|Finish|Log ended)(?:[-_ ]?(?:[Dd]ate|[Tt]ime))?: /y;
const COMMENT = /#[ \t]+(?![\s\d[])/y;
export const MAX_WORDS_BEFORE_TIME = 10;
const MAX_INDENT = 2;
const MAX_CHARS_BEFORE_TIME = 200;

/** Where a sticky pattern's match at `at` ends, or -1. */
function endOf(pattern: RegExp, text: string, at: number): number {
  pattern.lastIndex = at;
  return pattern.test(text) ? pattern.lastIndex : -1;
}

export const isComment = (line: string): boolean => endOf(COMMENT, line, 0) !== -1;

export const hasEndLabel = (line: string): boolean => endOf(END_LABEL, line, 0) !== -1;

/** The abbreviation that follows a time which ends at `end`, with the space before it, or ''. */
export const unlistedZoneAt = (text: string, end: number): string =>
  text.slice(end, Math.max(end, endOf(ZONE, text, end)));

function timeAt(
  text: string,
  start: number,
  words: number,
  layout: Omit<TextLayout, 'hasLevels'>,
): TimePlace | undefined {
  let end = endOf(SURE, text, start);
  const isSure = end !== -1;
  if (!isSure && layout.weakForm) end = endOf(WEAK[layout.weakForm], text, start);
  if (isSure || (end !== -1 && layout.weakForm === 'loose')) end = Math.max(end, endOf(FURTHER, text, end));
  if (end !== -1 && layout.hasUnlistedZone) end += unlistedZoneAt(text, end).length;
  return end === -1 ? undefined : { start, end, words };
}

function findEarlyTime(text: string, lineStart: number, layout: Omit<TextLayout, 'hasLevels'>): TimePlace | undefined {
  if (layout.indent && text.startsWith(layout.indent, lineStart))
    return findEarlyTime(text, lineStart + layout.indent.length, { ...layout, indent: undefined });
  let at = lineStart;
  // Some loggers pad what they write first. Other indented lines, such as those of a JSON dump, are part of a record.
  while (text[at] === ' ' && at - lineStart < (layout.words > 0 ? MAX_INDENT : 1)) at++;
  if (at > lineStart && !/[A-Z\d[]/.test(text.charAt(at))) return undefined;
  for (let words = 0; at !== -1 && at - lineStart < MAX_CHARS_BEFORE_TIME; words++) {
    const place = timeAt(text, at, words, layout);
    if (place) return place;
    KLOG.lastIndex = at;
    const klog = KLOG.exec(text)?.[1];
    if (klog) return { start: KLOG.lastIndex, end: KLOG.lastIndex + klog.length, words };
    const inside = endOf(OPENING, text, at);
    const opened = inside > at ? timeAt(text, inside, words, layout) : undefined;
    if (opened || words === layout.words || endOf(PROSE, text, at) !== -1) return opened;
    at = endOf(WORD, text, at);
  }
  return undefined;
}

/** Finds the time of the line that starts at `lineStart`. It never looks past that line's end. */
export function findTime(
  text: string,
  lineStart: number,
  layout: Omit<TextLayout, 'hasLevels'>,
): TimePlace | undefined {
  if (layout.hasEndLines && endOf(END_LABEL, text, lineStart) !== -1) return undefined;
  if (layout.hasComments && endOf(COMMENT, text, lineStart) !== -1) return undefined;
  const early = findEarlyTime(text, lineStart, layout);
  if (early || !(layout.leads || layout.sentence)) return early;
  const starts = layout.sentence
    ? sentenceTimeStarts(text, lineStart, layout)
    : leadEnds(text, lineStart, layout.leads ?? []);
  for (const start of starts) {
    const place = timeAt(text, start, 0, layout);
    if (place) return place;
  }
  return undefined;
}

export const hasLevel = (line: string, { start, end }: TimePlace): boolean =>
  (levelBeforeTime(line.slice(0, start)) ?? levelAfterTime(line.slice(end), true)) !== undefined;

/** What stands before a time that is a header's or a field's value. */
export const LABEL = /[A-Za-z"'] ?[:=] ?["']?$|\(?["']$/;
const ONLY_BRACKETS = /^(?:\[[^\]]*\] ?)+\[?$/;
/** A priority, perhaps with a counter and a host. */
const SYSLOG_START = /^<\d{1,3}>(?:\S* ){0,3}$/;
/** Redis writes its process and role first, and a sign for the level. */
export const REDIS_ROLE = /^(?:\d+:[MSCX]|\[\d+(?::[MSCX])?\]) $/;
const UWSGI_REQUEST = /^(?:\{[^}]*\} )*\[pid: \d+\|[^\]]*\] \S* \([^)]*\) \{[^}]*\} \[/;
const ANY_CLOCK = /(?<![\d:])[0-2]?\d:[0-5]\d:[0-5]\d(?!\d|:\d\d:)/;

/** Most lines with no time at their start are in a stack trace, and need no closer look. */
const clockIn = (line: string) =>
  /^\s/.test(line) || looksLikeTrace(line) ? null : ANY_CLOCK.exec(line.slice(0, MAX_CHARS_BEFORE_TIME));

/** For a line in which `findTime` found nothing: a time that is further along than in the log's other lines, where a level or brackets show a record, or has other marks. */
export function findLateTime(line: string): TimePlace | undefined {
  if (!clockIn(line)) return undefined;
  const request = UWSGI_REQUEST.exec(line);
  if (request) return timeAt(line, request[0].length, 0, { words: 0 });
  const place = findTime(line, 0, { words: MAX_WORDS_BEFORE_TIME });
  if (!place) return /^\[?\d/.test(line) ? findTime(line, 0, { words: 0, weakForm: 'loose' }) : undefined;
  const before = line.slice(0, place.start);
  const isHeader = ONLY_BRACKETS.test(before) || SYSLOG_START.test(before) || REDIS_ROLE.test(before);
  return isHeader || (!LABEL.test(before) && hasLevel(line, place)) ? place : undefined;
}

const JSON_WITH_TIME = /^\{(?=.*\}\s*$).*"(?:@?t|ts|@?[tT]ime(?:[sS]tamp)?)" ?:/s;
const LOGFMT_OR_ACCESS =
  /^(?:(?:level=\w+ )?(?:t|ts|time|timestamp)="?\d|(?:[\w.-]+(?::\d+)? (?=[\da-f.:]{3,45} - ))?\S+ \S+ \S+ \[\d\d\/\w{3}\/\d{4}[: ][^\]]{8,20}\] ")/;
const UNREAD_TIME =
  /^<\d{1,3}>.{0,100}\d:\d\d:\d\d|^\[?(?:\d[\d/.-]{3,10}[\sT-]+)?\d\d?:\d\d?:\d\d?(?:[.,:]\d+)?[\s|\]]/;
/** A line of an access log that is cut short, or has further columns before its time. */
const UNREAD_REQUEST = /^(?:\S+ ){3,12}\[\d\d\/\w{3}\/\d{4}:/;

const MENTION = new RegExp(
  String.raw`(?:^| )${PROSE.source}|[A-Za-z] ?[:=]\s|["'=|<{]|\S,\S|^[#*-]|[a-z]+ [a-z]+ [a-z]+ `,
);

/** A line of JSON, logfmt or an access log with a time of its own: a program's libraries do not all write alike. */
export const isOtherRecord = (line: string): boolean =>
  (line[0] === '{' ? JSON_WITH_TIME : LOGFMT_OR_ACCESS).test(line);

/** For a line in which `findTime` found nothing. It is a record that cannot be read, and must not vanish in another. */
export function hasUnreadTime(line: string): boolean {
  if (UNREAD_TIME.test(line) || (UNREAD_REQUEST.test(line) && !looksLikeTrace(line))) return true;
  const clock = clockIn(line);
  if (!clock) return false;
  // A sentence, a header, a query or a table's row only mentions a time.
  const before = line.slice(0, clock.index);
  if (MENTION.test(before)) return false;
  const place = { start: clock.index, end: clock.index + clock[0].length, words: 0 };
  return /\d\S{0,3}[\sT_:-]+$/.test(before) || hasLevel(line.replace(/(?<=:\d\d)[.,]\d+/, ''), place);
}

export function startsRecord(line: string, text: TextLayout): boolean {
  const place = findTime(line, 0, text);
  if (place) return !isQuotedTime(line, 0, place, text);
  return findLateTime(line) !== undefined || isOtherRecord(line) || hasUnreadTime(line);
}

const TRACE_LINE =
  /^(?:(?:\t|\s\s)\s*\S| at | ---> |Traceback \(|Caused by|During handling of|The above exception|Stack trace|goroutine \d|#\d+ |at |--- End of|\.\.\. \d|[\w.$\\]{0,200}(?:Exception|Error|Throwable)\b(?: ?[:(]|\s*$))/;

export const looksLikeTrace = (line: string): boolean => TRACE_LINE.test(line);

const ESCAPE = '\x1b';
const COLOUR = new RegExp(String.raw`${ESCAPE}\[[\d;]{0,40}[mK]`, 'g');

export const withoutColours = (text: string): string => (text.includes(ESCAPE) ? text.replace(COLOUR, '') : text);
