import { findTime, isComment, withoutColours } from '../../plain-text/line-start.js';
import { isWordless, timeShapeOf } from '../../plain-text/quoted-time.js';
import type { Layout, TextLayout } from '../../types.js';
import { findGluedStart } from './glued.js';
import { findLevelColumn } from './level-column.js';
import { findLevelPlace } from './level-place.js';

const DATE = /\d[-/.]\d\d?[-/.]\d|[A-Z][a-z]{2}[ /-]{1,2}\d/;
const EPOCH = /(?:^\[?|[=:]"?)\d{10}/;

const hasDate = (line: string) => (/\d:\d\d/.test(line) && DATE.test(line)) || EPOCH.test(line);

/** Comments may mention times, and must not pass for the records. Where few other lines have a date, they are the records. */
export function withoutComments(lines: string[]): string[] {
  const others = lines.filter((line) => !isComment(line));
  const countTimed = (some: string[]) => some.filter(hasDate).length;
  return others.length < lines.length && countTimed(others) * 3 >= Math.max(1, countTimed(lines)) ? others : lines;
}

/** How most lines with words begin, if most lines have words. */
function findTimeShape(lines: string[], text: TextLayout): string | undefined {
  const starts = lines.flatMap((line) => {
    const place = findTime(line, 0, text);
    return place ? [{ line, place }] : [];
  });
  const shapes = starts
    .filter(({ line, place }) => !isWordless(line, place.end))
    .map(({ line, place }) => (place.start <= 1 ? timeShapeOf(line.slice(0, place.end)) : '-'));
  const middle = shapes.sort()[shapes.length >> 1];
  if (shapes.filter((shape) => shape === middle).length * 2 <= starts.length) return undefined;
  // With no level to go by, a line of numbers whose time only lacks a fraction may well be a record.
  return text.hasLevels ? middle : middle?.split(':', 1)[0];
}

/** Adds what is looked for only once a log is known to be plain text. */
export function withTextDetails(layout: Layout, coloured: string[], hasComments: boolean): Layout {
  if (layout.format !== 'text' || !layout.text) return layout;
  const lines = coloured.map(withoutColours);
  const levelPlace = findLevelPlace(lines, layout.text);
  const hasCapitalLevels = levelPlace?.spelling === 'upper' && !levelPlace.isBeforeTime && levelPlace.closing === ' ';
  const timeShape = findTimeShape(lines, layout.text);
  const text = {
    ...layout.text,
    ...(hasCapitalLevels && { hasCapitalLevels }),
    ...(timeShape && { timeShape }),
    ...(levelPlace && { levelPlace }),
    ...(hasComments && { hasComments }),
  };
  const [levelColumn, gluedStart] = [findLevelColumn(lines, text), findGluedStart(lines, text)];
  return {
    ...layout,
    text: { ...text, ...(levelColumn && { levelColumn }), ...(gluedStart && { gluedStart }) },
    reshape: layout.reshape || gluedStart !== undefined || text.indent !== undefined,
  };
}
