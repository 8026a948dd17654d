// What stands before a line's message. Lines whose headers differ only in digits can be read without a second look.
import { isDeepStrictEqual } from 'node:util';
import type { TextLayout } from '../types.js';
import { findTime } from './line-start.js';
import { bodyAfter, levelsOf } from './record.js';

type Span = [start: number, end: number];

export interface Header {
  text: string;
  time: Span;
  /** Without one, it holds only for lines that have no level further on. */
  level: Span | undefined;
  /** No word stands between the time and the message, whose start could then be part of the time. */
  endsWithTime: boolean;
}

/** Pairs and syslog's priority give fields, and colours are removed. */
const PLAIN_HEADER = /^(?!<)[\t -<>-~]*[\t |\]:]$/;
/** Messages that would change the reading of a header which does not settle it. */
const LEVELS = 'words [ERROR] WARN: a | info | a.ERROR: <debug> - info - ';
const MESSAGES = [LEVELS, 'ERROR: a', '[WARN] a', 'Info a', '1 a.go:2] a', 'a'];

function split(line: string, layout: TextLayout): Header | undefined {
  const place = findTime(line, 0, layout);
  if (!place) return undefined;
  const rest = line.slice(place.end);
  const [early, late] = levelsOf(line.slice(0, place.start), rest, layout);
  const text = line.slice(0, line.length - bodyAfter(rest, early, late).length);
  const start = early?.at ?? place.end + (late?.at ?? 0);
  const level = (early ?? late)?.level;
  // A learned place is looked for all along the line.
  if (early && layout.levelPlace?.isBeforeTime === false) return undefined;
  return {
    text,
    time: [place.start, place.end],
    level: level === undefined ? undefined : [start, start + level.length],
    endsWithTime: !/\w/.test(text.slice(place.end)),
  };
}

/** The marks after the time could go on as more of it, or as the source that follows klog's letter. */
function isUnfinished({ text, time, level, endsWithTime }: Header): boolean {
  const hasLetter = level !== undefined && level[1] - level[0] === 1;
  return endsWithTime && (!/[\s|\]]/.test(text.slice(time[1])) || (hasLetter && !text.includes(']')));
}

/** The header with digits that would be a year or a zone, outside its time and level. One damaged line must not teach the rest. */
function withOtherDigits({ text, time, level }: Header, fourDigits: string): string {
  const isKept = (at: number) => [time, level].some((span) => span && at >= span[0] && at < span[1]);
  return text.replace(/\d+/g, (digits, at: number) =>
    isKept(at) ? digits : digits.length === 4 ? fourDigits : '0'.repeat(digits.length),
  );
}

/** Undefined unless the line's header is read in the same way with any digits, and whatever message follows it. */
export function headerOf(line: string, layout: TextLayout): Header | undefined {
  const header = split(line, layout);
  if (!header || !PLAIN_HEADER.test(header.text) || isUnfinished(header)) return undefined;
  const time = line.slice(...header.time);
  const fitsLog = layout.hasLevels || layout.levelPlace ? header.level : !header.level;
  if (!fitsLog || !time.includes(':') || time.includes(']')) return undefined;
  const readsAlike = (text: string, message: string) =>
    isDeepStrictEqual(split(text + message, layout), { ...header, text });
  const messages = !header.level ? [] : header.endsWithTime ? [LEVELS] : MESSAGES;
  const isSettled =
    messages.every((message) => readsAlike(header.text, message)) &&
    ['0000', '2000'].every((digits) => readsAlike(withOtherDigits(header, digits), 'words'));
  return isSettled ? header : undefined;
}
