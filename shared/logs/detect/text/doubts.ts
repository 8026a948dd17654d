// No reader knows every layout. These are the signs that it has divided a log's first lines into the wrong records.
import { DAY_MS, MINUTE_MS } from '../../../base/time.js';
import { shapeOf } from '../../plain-text/glued.js';
import { leadOf } from '../../plain-text/leads.js';
import { ANY, levelAfterTime } from '../../plain-text/level.js';
import { findTime, isComment, isOtherRecord, looksLikeTrace, withoutColours } from '../../plain-text/line-start.js';
import { ANY_TIME } from '../../plain-text/time-patterns.js';
import { createTimeReader } from '../../time/reader.js';
import type { Layout } from '../../types.js';
import { MIXED_REQUESTS } from '../../warnings.js';
import type { Spread } from '../spread.js';

/** A record's first line, counted from 1, and its time. */
type Start = { line: number; ms: number; hasLevel: boolean };
type ToMs = (text: string) => number | undefined;

const MAX_SEARCHED_CHARS = 300;
const OPENING_CHARS = 3;
const MAX_LEVEL_GAP = 4;
const GLUED_SHARE = 0.02;
const UNTIMED_SHARE = 0.1;
const MIN_UNTIMED_LINES = 3;
/** Errors and warnings are also printed as parts of other messages. */
const STARTS_WITH_LEVEL = /^\[?(?:INFO|DEBUG)[\]: ]/;
const ENDS_IN_NAMES = /:\d\d(?: \S+){1,3}\r?$/;
/** A time that is announced, or that a server gives in its own zone, says nothing about when the line was written. */
const OTHER_TIME = /\b(?:next|retry|retrying|until|expires?|scheduled|due)\b|^Date: /i;
/** What stands before a time that a sentence mentions. */
const LEADS_TO_TIME = String.raw`(?:\b(?:at|on|in|by|of|to|from|for|and|is|was|since|until|before|after|between)|[A-Za-z]:|[-~,]) `;

/** A line that was added to a record, although its time lies between that record's and the next one's. */
function swallowedLine(lines: string[], starts: Start[], toMs: ToMs): number | undefined {
  const openingOf = (line = '') => leadOf(line.slice(0, MAX_SEARCHED_CHARS)).slice(0, OPENING_CHARS);
  for (const [at, start] of starts.entries()) {
    const next = starts[at + 1] ?? { line: lines.length + 1, ms: start.ms + DAY_MS };
    let risingMs = Number.NaN;
    for (let number = start.line + 1; number < next.line; number++) {
      const line = withoutColours(lines[number - 1] ?? '').slice(0, MAX_SEARCHED_CHARS);
      if (/^\s/.test(line) || !/\d:\d\d/.test(line) || looksLikeTrace(line) || isComment(line)) continue;
      const time = ANY_TIME.exec(line);
      if (!time || OTHER_TIME.test(line.slice(0, time.index))) continue;
      const ms = toMs(time[0]) ?? Number.NaN;
      // A query may repeat its record's time, so that time counts only on a line that starts with the record's marks.
      const startsAlike =
        /[^a ]/.test(openingOf(line).charAt(0)) && openingOf(line) === openingOf(lines[start.line - 1]);
      if (ms <= next.ms + MINUTE_MS && (startsAlike ? ms >= start.ms - MINUTE_MS : ms > start.ms + MINUTE_MS))
        return number;
      // Times that move on from line to line are no repeats, however little they do.
      if (ms > risingMs && ms <= next.ms) return number;
      if (ms >= start.ms) risingMs = ms;
    }
  }
  return undefined;
}

/** A record that is unlike the one before it, and days older: a row or some JSON that the other quotes. */
function quotedLine(lines: string[], starts: Start[]): number | undefined {
  const isOther = ({ line }: Start) => isOtherRecord(lines[line - 1] ?? '');
  return starts.find((start, at) => {
    const before = starts[at - 1];
    return before?.hasLevel && !isOther(before) && (!start.hasLevel || isOther(start)) && start.ms < before.ms - DAY_MS;
  })?.line;
}

/** A line's start up to its level, or to the mark after its time, with any digits, level or month in their places. */
function startPattern(line: string, { text }: Layout): RegExp | undefined {
  const place = text && findTime(line, 0, text);
  if (!place || place.start > 1) return undefined;
  const level = levelAfterTime(line.slice(place.end), true);
  const isNear = level !== undefined && level.at <= MAX_LEVEL_GAP;
  // With neither a level nor brackets, it looks like any time that a message mentions.
  if (!isNear && place.start === 0) return undefined;
  const before = shapeOf(line.slice(0, place.start));
  const after = isNear
    ? `${shapeOf(line.slice(place.end, place.end + level.at))}${ANY}`
    : shapeOf(line.charAt(place.end));
  const notMentioned = isNear ? '' : `(?<!${LEADS_TO_TIME})`;
  return new RegExp(
    `(?<=[^"'=\\d])${notMentioned}${before}(${shapeOf(line.slice(place.start, place.end))})${after}`,
    'u',
  );
}

/** A line in which another record seems to start, after a writer left out a line end. */
function gluedLine(lines: string[], starts: Start[], layout: Layout, toMs: ToMs): number | undefined {
  const first = starts.find(({ ms }) => ms >= 0)?.line ?? 0;
  const pattern = startPattern(withoutColours(lines[first - 1] ?? ''), layout);
  if (!pattern || layout.text?.gluedStart) return undefined;
  const found = starts.flatMap(({ line, ms }, at) => {
    const next = starts[at + 1];
    const own = lines.slice(line - 1, next ? next.line - 1 : undefined);
    const index = own.findIndex((each, index) => {
      const plain = withoutColours(each);
      const time = pattern.exec(index === 0 ? plain.slice(1) : plain.trimStart())?.[1];
      const innerMs = (time && toMs(time)) || Number.NaN;
      return innerMs >= ms && innerMs <= (next?.ms ?? ms + DAY_MS);
    });
    return index === -1 ? [] : [{ line: line + index, isFirst: index === 0 }];
  });
  // A program that passes on another's lines puts its own start before many of them.
  const passedOn = found.filter(({ isFirst }) => isFirst).length > Math.max(1, starts.length * GLUED_SHARE);
  return found.find(({ isFirst }) => !(isFirst && passedOn))?.line;
}

/** The log is one line, with many times in order. */
function lacksLineEnds(text: string, toMs: ToMs): boolean {
  const line = text.slice(0, MAX_SEARCHED_CHARS * 100).trim();
  if (line.includes('\n')) return false;
  const times = Array.from(line.matchAll(new RegExp(ANY_TIME, 'g')), ([time]) => toMs(time) ?? Number.NaN);
  return times.length > 2 && times.every((ms, at) => ms >= (times[at - 1] ?? 0));
}

/** A line that starts with a level and has no time, as Uvicorn writes them, if such lines are common. */
function untimedLine(lines: string[], starts: Start[]): number | undefined {
  const found = starts.flatMap(({ line }, at) => {
    // java.util.logging puts a record's own level on its second line.
    const last = line + Number(/^[A-Z]+: \S/.test(lines[line] ?? '') && ENDS_IN_NAMES.test(lines[line - 1] ?? ''));
    const own = lines.slice(last, (starts[at + 1]?.line ?? lines.length + 1) - 1);
    return own.flatMap((each, index) => (STARTS_WITH_LEVEL.test(withoutColours(each)) ? last + index + 1 : []));
  });
  return found.length >= Math.max(MIN_UNTIMED_LINES, starts.length * UNTIMED_SHARE) ? found[0] : undefined;
}

/** Warnings for the user. They quote nothing, since a layout is stored with its job. */
export function findDoubts(layout: Layout, head: Spread, spread?: Spread): string[] {
  const read = createTimeReader(layout);
  // The last line of a head may be cut short.
  const first = spread ? head.text.split('\n').slice(0, -1) : head.text.split('\n');
  const lines = spread ? first.concat(spread.text.split('\n')) : first;
  const after = <Item extends { line: number }>(items: Item[] = []) =>
    items.map((item) => ({ ...item, line: item.line + first.length }));
  const records = head.contents.records.concat(after(spread?.contents.records));
  const starts = records.map(({ line, record }) => ({ line, ms: read(record) ?? NaN, hasLevel: 'level' in record }));
  const last = starts.at(-1)?.line ?? 0;
  // What follows a malformed line is reported with it.
  const reported = head.contents.malformed
    .concat(after(spread?.contents.malformed))
    .filter(({ line }) => line < last)
    .map(({ line }) => ({ line, ms: Number.NaN, hasLevel: false }));
  const all = [...starts, ...reported].sort((a, b) => a.line - b.line);
  const about = (line: number | undefined, doubt: string) =>
    line !== undefined && `${line > first.length ? 'A line far into the log' : `Line ${line}`} ${doubt}`;
  const requests = records.filter(({ record }) => 'ip' in record && 'pathname' in record).length;
  return [
    requests * 2 > records.length && requests < records.length && MIXED_REQUESTS,
    records.length === 1 &&
      lacksLineEnds(head.text, read.toMs) &&
      'The log has many times but no line ends, and is read as one record',
    about(
      swallowedLine(lines, all, read.toMs),
      'has a time, but is read as part of the record before it. If such lines are records, set pattern',
    ),
    about(
      untimedLine(lines, all),
      'starts with a level but has no time, so it and the many like it are read as parts of the records before them. Have their logger write times',
    ),
    about(
      gluedLine(lines, all, layout, read.toMs),
      'seems to have the start of another record in it, but they are read as one. A line end may be missing',
    ),
    about(
      quotedLine(lines, all),
      'is read as a record, but is much older than the one before it. If such lines are part of a message, set pattern',
    ),
  ].filter((doubt) => typeof doubt === 'string');
}
