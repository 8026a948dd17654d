// Logs that say little about time: only days, or a time on one line in many.
import { levelBeforeTime } from '../../plain-text/level.js';
import { findTime, looksLikeTrace } from '../../plain-text/line-start.js';
import type { TextLayout } from '../../types.js';
import { countInOrder } from '../time/dates.js';
import { findTextLayout } from './layout.js';
import { timesUnder } from './unusual.js';

const NEARLY_ALL = 0.9;
const MAX_TRIED_OPENINGS = 10;
const MIN_RECORDS = 3;
const MAX_LINES_PER_RECORD = 100;

/** A line's first word, with the marks before it. */
const openingOf = (line: string) => /^(?:[^\s\p{L}\d<{"]{1,20} {0,2})?\p{L}{3,20}/u.exec(line)?.[0] ?? '';

/** Long records, whose first lines start with one of a few words and have the time somewhere. */
function findOpenings(lines: string[], weakForm?: 'loose'): TextLayout | undefined {
  const shapeOf = (openings: string[]) => ({
    words: 0,
    sentence: 'any' as const,
    openings,
    ...(weakForm && { weakForm }),
  });
  const startsOf = (openings: string[]) => lines.filter((line) => openings.some((each) => line.startsWith(each)));
  const tried = [...new Set(lines.filter((line) => /\d:\d\d/.test(line)).map(openingOf))]
    .filter(Boolean)
    .slice(0, MAX_TRIED_OPENINGS);
  let openings: string[] = [];
  for (const opening of tried.sort((a, b) => startsOf([b]).length - startsOf([a]).length)) {
    const keepOrder = (some: string[]) =>
      countInOrder(timesUnder(startsOf(some), shapeOf(some))) >= startsOf(some).length * NEARLY_ALL;
    if (keepOrder([opening]) && keepOrder([...openings, opening])) openings = [...openings, opening];
  }
  const starts = startsOf(openings);
  const isLog = starts.length >= MIN_RECORDS || starts[0] === lines[0];
  return isLog && starts.length * MAX_LINES_PER_RECORD > lines.length
    ? { ...shapeOf(openings), hasLevels: false }
    : undefined;
}

/** A number after the date may be the time of day, in a form that is not known. */
function mayHaveClocks(lines: string[], text: TextLayout): boolean {
  const rests = lines.flatMap((line) => {
    const place = findTime(line, 0, text);
    return place ? [line.slice(place.end)] : [];
  });
  return rests.filter((rest) => /^(?:T|[^\p{L}\d]{1,3})\d|^.{0,12}\d:\d\d/u.test(rest)).length * 2 > rests.length;
}

/** For a log that no other way reads. */
export function findSparseText(lines: string[]): TextLayout | undefined {
  const days = findTextLayout(lines, [{ weakForm: 'day' }]);
  if (days && days.share >= NEARLY_ALL) return mayHaveClocks(lines, days.text) ? undefined : days.text;
  const own = lines.filter((line) => !/^\s/.test(line) && !looksLikeTrace(line));
  // Lines with a level are records, which happen to have no time.
  if (own.filter((line) => levelBeforeTime(line.slice(0, 12))).length * 4 > own.length) return undefined;
  // A heading may stand before records whose first line is nothing but a time.
  if (own.some((line) => findTime(line, 0, { words: 0 })?.end === line.trimEnd().length)) {
    const times = timesUnder(own, { words: 0 });
    const isLog = countInOrder(times) >= times.length * NEARLY_ALL && times.length * MAX_LINES_PER_RECORD > own.length;
    return isLog ? { words: 0, hasLevels: false } : undefined;
  }
  return findOpenings(own) ?? findOpenings(own, 'loose');
}
