// Levels with names of the program's own, or with no marks that set them apart.
import { columnsOf, isSureLevel } from '../../plain-text/level-place.js';
import { findTime } from '../../plain-text/line-start.js';
import { parseText } from '../../plain-text/read.js';
import type { LevelColumn, TextLayout } from '../../types.js';

const MAX_TRIED_LINES = 200;
const MAX_INDEX = 6;
/** Of the lines, those on which another word was taken for the level. */
const DISPUTED_SHARE = 0.2;
const MAX_LEVELS = 10;
/** So many lines that share a few words in one place are no messages. */
const MANY_LINES = 40;
/** Messages start with "Error" and "Warning" too, but hardly with these. */
const QUIET_LEVEL = /^(?:inf|debu|dbg|trac|verb|noti|[ID]$)/i;
const SPELLINGS = [/^[A-Z]$/, /^[A-Z]{3,12}$/, /^[A-Z][a-z]{2,12}$/, /^[a-z]{3,12}$/];

/** A word, and the mark that follows it, if any. */
type Cell = { word: string; mark: string };

function cellsOf(part: string): Cell[] {
  return columnsOf(part).map(({ level, at }) => ({
    word: level,
    mark: /^ *([^\p{L}\d ]?)/u.exec(part.slice(at + level.length))?.[1] ?? '',
  }));
}

function holdsLevels(cells: Cell[]): boolean {
  const names = [...new Set(cells.map(({ word }) => word))];
  const sure = cells.filter(({ word }) => isSureLevel(word));
  if (names.length > MAX_LEVELS || names.filter(isSureLevel).length < 2) return false;
  const marks = new Set(sure.map(({ mark }) => mark));
  // Letters stand for drives and operations too, and bare words in lower case for commands.
  if (names[0]?.length === 1 && !(names.includes('I') && names.includes('W'))) return false;
  if (marks.has('') && names.some((name) => /^[a-z]/.test(name) && !isSureLevel(name))) return false;
  const isAlike =
    SPELLINGS.some((spelling) => names.every((name) => spelling.test(name))) &&
    cells.every(({ mark }) => marks.has(mark));
  const isMarked = marks.size === 1 && !marks.has('') && names.every((name) => name === name.toUpperCase());
  const isPlain = isMarked || sure.some(({ word }) => QUIET_LEVEL.test(word));
  return isAlike && isPlain && (cells.length >= MANY_LINES || sure.length * 2 >= cells.length);
}

/** A place where every line has one of a few words, some of them well-known levels. Undefined if no line needs it. */
export function findLevelColumn(lines: string[], text: TextLayout): LevelColumn | undefined {
  const starts = lines.slice(0, MAX_TRIED_LINES).flatMap((line) => {
    const time = findTime(line, 0, text);
    return time ? [{ line, time }] : [];
  });
  const found = starts.map(({ line }) => parseText(line, text)?.level);
  if (!found.includes(undefined)) return undefined;
  for (const isBeforeTime of [true, false]) {
    const rows = starts.map(({ line, time }) =>
      cellsOf(isBeforeTime ? line.slice(0, time.start) : line.slice(time.end)),
    );
    for (let index = 0; index <= MAX_INDEX; index++) {
      const cells = rows.map((row) => row[index] ?? { word: '', mark: '' });
      const words = cells.map(({ word }) => word);
      const disputed = found.filter((level, at) => level !== undefined && level !== words[at]);
      if (disputed.length <= words.length * DISPUTED_SHARE && holdsLevels(cells))
        return { isBeforeTime, index, levels: [...new Set(words)] };
    }
  }
  return undefined;
}
