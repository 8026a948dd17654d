import { capitalLevel, levelAfterTime, levelBeforeTime, marksOfLevel } from '../../plain-text/level.js';
import {
  findTime,
  hasEndLabel,
  hasLevel,
  hasUnreadTime,
  isOtherRecord,
  LABEL,
  looksLikeTrace,
  MAX_WORDS_BEFORE_TIME,
  START_LABEL,
  type TimePlace,
  unlistedZoneAt,
} from '../../plain-text/line-start.js';
import { timeOfDayMs } from '../../time/forms.js';
import type { TextLayout } from '../../types.js';
import { areInOrder } from '../time/dates.js';
import { looksLikeTime } from '../time/fields.js';

type Shape = Omit<TextLayout, 'hasLevels'>;

type Trial = Pick<Shape, 'weakForm' | 'leads' | 'sentence'>;

type Start = TimePlace & { line: string };

/** A thread's name may have more words further on in the log. */
const SPARE_WORDS = 2;
const USUAL_TRIALS: Trial[] = [
  {},
  ...(['digits', 'monthDay', 'epoch', 'clock'] as const).map((weakForm) => ({ weakForm })),
];
/** A looser shape is taken only if it finds this many times as many records. */
const WORTHWHILE_GAIN = 1.02;
/** A number among other words is believed to be a time only if nearly every line has one. */
const WEAK_SHARE = 0.9;
const LEADING_WEAK_SHARE = 0.3;
/** A line of JSON that a message spreads over several. */
const IN_JSON = /^\s*(?:"[^"]{1,100}" ?:|[[\]{}],?$)/;
const ZONE_SHARE = 0.8;
const MAX_MARKED_LINES = 50;
const MARKED_SHARE = 0.8;
const NEARLY_ALL = 0.95;
const MAX_LINES_PER_RECORD = 100;

function startsUnder(lines: string[], trial: Trial): Start[] {
  return lines.flatMap((line) => {
    const place = findTime(line, 0, { ...trial, words: trial.leads || trial.sentence ? 0 : MAX_WORDS_BEFORE_TIME });
    return place ? [{ ...place, line }] : [];
  });
}

const mostHaveLevels = (starts: Start[]) =>
  starts.filter((start) => hasLevel(start.line, start)).length * 2 > starts.length;

/** A time that starts its line needs less proof, and so does a time of day, or a number in brackets, beside a level. */
function weakShare(starts: Start[], words: number, weakForm: Trial['weakForm']): number {
  const isClock = weakForm === 'clock' || weakForm === 'monthDay';
  const isMarked = (start: Start) =>
    (isClock || (start.line[start.start - 1] === '[' && start.line[start.end] === ']')) && hasLevel(start.line, start);
  return words === 0 || starts.every(isMarked) ? LEADING_WEAK_SHARE : WEAK_SHARE;
}

/** Whether a level, or the bracket that closes the time, comes next. */
const endsTime = (rest: string) => rest[0] === ']' || (levelAfterTime(rest, true)?.at ?? Number.POSITIVE_INFINITY) <= 2;

/**
 * Unlike the first word of a message, a zone has at most a summer and a winter name. Either nearly every time has one,
 * or it stands between the time and what follows the time on the other lines.
 */
function haveUnlistedZone(starts: Start[]): boolean {
  const unlisted = starts.flatMap(({ line, start, end }) => {
    const zone = unlistedZoneAt(line, end);
    const time = line.slice(start, end) + zone;
    return zone && (looksLikeTime(time) || timeOfDayMs(time) >= 0)
      ? [{ zone, rest: line.slice(end + zone.length) }]
      : [];
  });
  if (new Set(unlisted.map(({ zone }) => zone)).size > 2) return false;
  const withOthers = (test: (start: Start) => boolean) =>
    unlisted.length + starts.filter(test).length >= starts.length * ZONE_SHARE;
  if (withOthers(({ line, end }) => / [A-Z]{3,5}$/.test(line.slice(0, end)))) return true;
  return (
    unlisted.length > 0 &&
    unlisted.every(({ rest }) => endsTime(rest)) &&
    withOthers(({ line, end }) => endsTime(line.slice(end)))
  );
}

function commonLevelMarks(starts: Start[]): TextLayout['levelMarks'] {
  const all = starts.slice(0, MAX_MARKED_LINES).map(({ line, end }) => marksOfLevel(line.slice(end)));
  const first = all.find(Boolean);
  const share = all.filter((marks) => marks?.join() === first?.join()).length / all.length;
  return share >= MARKED_SHARE || (share > 0.5 && first?.[2] === undefined) ? first : undefined;
}

function haveCapitalLevels(starts: Start[]): boolean {
  const capitals = starts.slice(0, MAX_MARKED_LINES).filter(({ line, end }) => {
    const found = levelAfterTime(line.slice(end), true);
    const { level = '', at = 0 } = capitalLevel(line.slice(end), found) ?? found ?? {};
    return /^[A-Z]{3,}$/.test(level) && /\p{L}/u.test(line.slice(end, end + at).replace(/\[.*\]|\[.*/, ''));
  });
  return capitals.length >= Math.min(starts.length, MAX_MARKED_LINES) * NEARLY_ALL;
}

function haveEndLines(starts: Start[]): boolean {
  const opening = starts.filter(({ line, start }) => START_LABEL.test(line.slice(0, start))).length;
  const closing = starts.filter(({ line }) => hasEndLabel(line)).length;
  return opening > 0 && (opening + closing) * 2 > starts.length;
}

/** Where records start with their time, a line with a time further along is more likely a header or a value in one. */
function areRecords(further: Start[], leading: number): boolean {
  const labelled = further.filter(({ line, start }) => LABEL.test(line.slice(0, start)));
  const isCommon = further.length - labelled.length >= leading || further.length > leading * 10;
  return isCommon || mostHaveLevels(further);
}

/** The kernel, X and others count the seconds from their start, and give no date. */
export const countSecondsFromStart = (lines: string[]): boolean =>
  lines.filter((line) => /^\s*\[? *\d{1,8}\.\d{3,9}(?:\]|s )/.test(line)).length * 2 > lines.length;

/** For the few lines of a log that have a time further along. Those of builds or certificates are in no order. */
function areMentions(starts: Start[], lines: string[]): boolean {
  const times = starts.map(({ line, start, end }) => line.slice(start, end));
  return countSecondsFromStart(lines) || !areInOrder(times);
}

/** For a log in which few lines have a time. It must start with one, and the others must not be records that lack it. */
export function hasLongRecords(lines: string[], text: TextLayout): boolean {
  if (text.words > 0 || !findTime(lines[0] ?? '', 0, text)) return false;
  const untimed = lines.filter((line) => !/^\s/.test(line) && !findTime(line, 0, text));
  const withLevel = untimed.filter((line) => levelBeforeTime(line.slice(0, 40)));
  const isTooLong = untimed.length > (lines.length - untimed.length) * MAX_LINES_PER_RECORD;
  return !isTooLong && withLevel.length * 2 < untimed.length && !countSecondsFromStart(untimed);
}

/** A logger's pattern may start with blanks. Then its lines are the first with a time, and the others line up with them. */
function commonIndent(lines: string[]): string | undefined {
  const timed = lines.filter((line) => /\d:\d\d/.test(line));
  const [first = ''] = timed;
  const indent = /^(?: {2,8}|\t)(?=\[?\d\S{0,40}[\s\dT]\d\d?:\d\d)/.exec(first)?.[0];
  if (!indent) return undefined;
  const timeStart = (line: string, words: number) => findTime(line, 0, { words, indent })?.start;
  const isOutOfLine = (line: string) =>
    line.startsWith(indent)
      ? /^(?:\s\s|\t)/.test(line.slice(indent.length)) && findTime(line.trimStart(), 0, { words: 0, weakForm: 'clock' })
      : ![undefined, timeStart(first, 0)].includes(timeStart(line, SPARE_WORDS));
  return timed.some(isOutOfLine) ? undefined : indent;
}

/**
 * The tightest way to read these lines as plain text. `share` is of the lines that start a record, among those that
 * are not plainly part of one.
 */
export function findTextLayout(lines: string[], ways = USUAL_TRIALS): { text: TextLayout; share: number } | undefined {
  const indent = commonIndent(lines);
  if (!indent) return findUnindented(lines, ways);
  const found = findUnindented(
    lines.map((line) => (line.startsWith(indent) ? line.slice(indent.length) : line)),
    ways,
  );
  return found && { ...found, text: { ...found.text, indent } };
}

function findUnindented(lines: string[], ways: Trial[]): ReturnType<typeof findTextLayout> {
  const others = lines.filter(isOtherRecord).length;
  const own = lines.filter((line) => !isOtherRecord(line) && !IN_JSON.test(line));
  const outer = own.filter((line) => line[0] !== ' ' && !looksLikeTrace(line));
  const unindented = outer.length;
  // A heading or a program's banner says nothing about the lines after it.
  const heading = outer.findIndex((line) => /\d:\d\d|\d{6}/.test(line));
  const afterHeading = unindented - Math.max(0, heading);
  const trials = ways.map((trial) => ({ trial, all: startsUnder(own, trial) }));
  let best: { shape: Shape; starts: Start[] } = { shape: { words: 0 }, starts: [] };
  for (let words = 0; words <= MAX_WORDS_BEFORE_TIME; words++) {
    for (const { trial, all } of trials) {
      const { weakForm } = trial;
      const starts = all.filter((start) => start.words <= words);
      const gain = weakForm && !best.shape.weakForm && (words > 0 || weakForm === 'clock') ? 2 : WORTHWHILE_GAIN;
      if (starts.length <= best.starts.length * gain) continue;
      const share = weakForm && weakForm !== 'loose' ? weakShare(starts, words, weakForm) : 0;
      if (starts.length < (starts.length > 2 ? afterHeading : unindented) * share) continue;
      const further = starts.filter(
        (start) => start.words > 0 || (trial.leads && !findTime(start.line, 0, { words: 0, weakForm })),
      );
      if (further.length === 0 || areRecords(further, starts.length - further.length)) {
        best = { shape: { ...trial, words }, starts };
      }
    }
  }
  const { shape, starts } = best;
  const isTimed = starts.some(({ line, start, end }) => looksLikeTime(line.slice(start, end)));
  if (!isTimed && shape.weakForm !== 'clock') return undefined;
  // Such a log's own times are in an unknown form, and the dates are ones that its messages mention.
  if (shape.words > 0 && own.filter((line) => hasUnreadTime(line) && !findTime(line, 0, shape)).length >= starts.length)
    return undefined;
  const hasUnlistedZone = haveUnlistedZone(starts);
  const withZone = (start: Start) => ({ ...start, end: start.end + unlistedZoneAt(start.line, start.end).length });
  const hasLevels = mostHaveLevels(hasUnlistedZone ? starts.map(withZone) : starts);
  if ((shape.words > 0 || shape.leads) && !hasLevels && starts.length * 2 < unindented && areMentions(starts, own))
    return undefined;
  const levelMarks = hasLevels && commonLevelMarks(starts);
  return {
    text: {
      ...shape,
      ...(hasUnlistedZone && { hasUnlistedZone }),
      ...(shape.words > 0 && haveEndLines(starts) && { hasEndLines: true }),
      ...(levelMarks && { levelMarks }),
      ...(hasLevels && haveCapitalLevels(starts) && { hasCapitalLevels: true }),
      words: shape.words && shape.words + SPARE_WORDS,
      hasLevels,
    },
    share: Math.min(1, (starts.length + others) / (unindented + others || 1)),
  };
}
