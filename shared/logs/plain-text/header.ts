// What stands before a line's message. Lines whose headers differ only in digits and names can be read without a second look.
import { isDeepStrictEqual } from 'node:util';
import type { TextLayout } from '../types.js';
import { levelAt } from './level-place.js';
import { findTime } from './line-start.js';
import { isUnlikeOthers } from './quoted-time.js';
import { bodyAfter, levelsOf } from './record.js';

type Span = [start: number, end: number];

export interface Header {
  text: string;
  time: Span;
  /** Without one, it holds only for lines that have no level further on. */
  level: Span | undefined;
  /** No word stands between the time and the message, whose start could then be part of the time. */
  endsWithTime: boolean;
  names: Name[];
}

/** An id, or the name of a thread or a logger, in which any digits and small letters up to `lastLetter` will do. */
interface Name {
  span: Span;
  lastLetter: 'f' | 'z';
}

/** Pairs and syslog's priority give fields, and colours are removed. */
const PLAIN_HEADER = /^(?!<)[\t -<>-~]*[\t |\]:]$/;
/** Neither a name of several parts nor a hexadecimal number can spell a level. */
const NAME = /([A-Za-z\d]+(?:[._-][A-Za-z\d]+)+)|(?<=\b|\b0x)[\da-f]{6,}\b/g;
const MIN_NAME_CHARS = 6;
/** Messages to try after a header. If one of them changes its level or its end, it cannot be read on its own. */
const MANY_LEVELS = 'words [ERROR] WARN: a | info | a.ERROR: <debug> - info - ';
const MESSAGES = [MANY_LEVELS, 'ERROR: a', '[WARN] a', 'Info a', '1 a.go:2] a', 'a'];

function split(line: string, layout: TextLayout): Header | undefined {
  const place = findTime(line, 0, layout);
  if (!place) return undefined;
  const rest = line.slice(place.end);
  const [early, late] = levelsOf(line.slice(0, place.start), rest, layout);
  const text = line.slice(0, line.length - bodyAfter(rest, early, late).length);
  const start = early?.at ?? place.end + (late?.at ?? 0);
  const level = (early ?? late)?.level;
  // Such a log's level is first looked for after the time, and so in the message too.
  if (early && layout.levelPlace?.isBeforeTime === false) return undefined;
  return {
    text,
    time: [place.start, place.end],
    level: level === undefined ? undefined : [start, start + level.length],
    endsWithTime: !/\w/.test(text.slice(place.end)),
    names: [],
  };
}

/** The marks after the time could go on as more of it, or as the source that follows klog's letter. */
function isUnfinished({ text, time, level, endsWithTime }: Header): boolean {
  const hasLetter = level !== undefined && level[1] - level[0] === 1;
  return endsWithTime && (!/[\s|\]]/.test(text.slice(time[1])) || (hasLetter && !text.includes(']')));
}

/** Whether the log has its own place for a level, which comes first, and the header has none there. */
function leavesPlaceOpen({ text, time }: Header, { levelPlace: place, hasLevels }: TextLayout): boolean {
  return place !== undefined && !hasLevels && !place.isBeforeTime && !levelAt(place, `${text.slice(time[1])}a`);
}

const touchesTimeOrLevel = ({ time, level }: Header, start: number, end: number) =>
  [time, level].some((span) => span && start < span[1] && end > span[0]);

/** The header with digits that would be a year or a zone, outside its time and level. One damaged line must not teach the rest. */
const withOtherDigits = (header: Header, fourDigits: string): string =>
  header.text.replace(/\d+/g, (digits, at: number) => {
    if (touchesTimeOrLevel(header, at, at + 1)) return digits;
    return digits.length === 4 ? fourDigits : '0'.repeat(digits.length);
  });

function namesIn(header: Header): Name[] {
  return [...header.text.matchAll(NAME)].flatMap(({ 0: name, 1: parts, index }): Name[] => {
    const end = index + name.length;
    const mayVary = name.length >= MIN_NAME_CHARS && /[a-z]/.test(name) && !touchesTimeOrLevel(header, index, end);
    return mayVary ? [{ span: [index, end], lastLetter: parts ? 'z' : 'f' }] : [];
  });
}

const withNamesOf = (filler: string, text: string, names: Name[]): string =>
  text.replace(/[a-z\d]/g, (own, at: number) =>
    names.some(({ span }) => at >= span[0] && at < span[1]) ? filler : own,
  );

/** Undefined unless the line's header is read in the same way with any digits, and whatever message follows it. */
export function headerOf(line: string, layout: TextLayout): Header | undefined {
  const header = split(line, layout);
  if (!header || !PLAIN_HEADER.test(header.text) || isUnfinished(header)) return undefined;
  const time = line.slice(...header.time);
  const fitsLog = layout.hasLevels || layout.levelPlace ? header.level : !header.level;
  if (!fitsLog || !time.includes(':') || time.includes(']') || leavesPlaceOpen(header, layout)) return undefined;
  // With no words after it, such a line is no record.
  const mayBeQuoted = header.time[0] <= 1 && !(header.level && header.level[0] > header.time[0]);
  if (mayBeQuoted && isUnlikeOthers(line.slice(0, header.time[1]), layout)) return undefined;
  const readsAlike = (text: string, message: string) =>
    isDeepStrictEqual(split(text + message, layout), { ...header, text });
  const messages = !header.level ? [] : header.endsWithTime ? [MANY_LEVELS] : MESSAGES;
  const isSettled =
    messages.every((message) => readsAlike(header.text, message)) &&
    ['0000', '2000'].every((digits) => readsAlike(withOtherDigits(header, digits), 'words'));
  if (!isSettled) return undefined;
  // A log's own place for a level may be a part of a name.
  const names = layout.levelPlace ? [] : namesIn(header);
  const mayNamesVary =
    names.length > 0 && ['0', 'a'].every((filler) => readsAlike(withNamesOf(filler, header.text, names), 'words'));
  return mayNamesVary ? { ...header, names } : header;
}
