import { CLASS_AND_METHOD } from '../../plain-text/level.js';
import { isSureLevel, possibleLevels } from '../../plain-text/level-place.js';
import { findTime, hasLevel } from '../../plain-text/line-start.js';
import type { LevelPlace, TextLayout } from '../../types.js';

/** The words that could be a level in one place, by the line that they are on. */
interface Sighting {
  place: LevelPlace;
  levels: Map<string, string>;
  /** On some line, a plain word stands before it. */
  followsWord: boolean;
}

const MAX_TRIED_LINES = 200;
const MOST = 0.8;
const MAX_HEADER_WORDS = 8;
const PLAIN_WORD = /(?:^|\s)[A-Za-z]{2,}[\s:-]/;

/** A level that is spelled like any word of a message must be marked, or stand near the time. */
function isBelievable({ opening, closing, spelling, words }: LevelPlace): boolean {
  // A pair becomes a field anyway.
  if (opening === '=' || closing === '=') return false;
  // Part of a name or a path.
  if (/[._]/.test(closing) || (/[._/]/.test(opening) && (spelling !== 'upper' || closing === '/'))) return false;
  if (closing === '') return spelling === 'upper' || opening !== ' ' || words <= 3;
  const isMarked = spelling === 'upper' || spelling === 'letter' || (opening !== ' ' && closing !== ' ');
  return words <= (isMarked ? MAX_HEADER_WORDS : closing === ' ' ? 0 : 3);
}

/** Levels change from line to line. A word that never does may be a unit, a drive or part of a message that repeats. */
function holdsLevels({ place, levels, followsWord }: Sighting): boolean {
  const words = [...new Set(levels.values())];
  // E and W alone may be east and west.
  if (place.spelling === 'letter' && !words.some((word) => /[ID]/.test(word)) && !place.isBeforeTime) return false;
  if (!words.some(isSureLevel)) return false;
  if (words.length > 1 || place.isBeforeTime) return true;
  return !followsWord || /^(?:INFO|DEBUG)$/.test(words[0] as string);
}

/** The place in which nearly every record has a level, unless the usual places hold them all. */
export function findLevelPlace(lines: string[], text: TextLayout): LevelPlace | undefined {
  const starts = [...new Set(lines.slice(0, MAX_TRIED_LINES))].flatMap((line) => {
    const time = findTime(line, 0, text);
    // The level of such a line is on the next, and its method may be called `warn`.
    return time && !CLASS_AND_METHOD.test(line.slice(time.end)) ? [{ line, time }] : [];
  });
  const usual = text.hasLevels ? starts.filter(({ line, time }) => hasLevel(line, time)).length : 0;
  // After the time, the usual places take a log's rarer levels too.
  if (usual === starts.length && text.words === 0 && !text.leads) return undefined;

  const seen = new Map<string, Sighting>();
  for (const { line, time } of starts) {
    for (const isBeforeTime of [true, false]) {
      const part = isBeforeTime ? line.slice(0, time.start) : line.slice(time.end);
      for (const { opening, closing, spelling, words, level, at } of possibleLevels(part)) {
        const place = { opening, closing, spelling, isBeforeTime, words };
        const key = JSON.stringify([opening, closing, spelling, isBeforeTime]);
        const sighting = seen.get(key) ?? { place, levels: new Map(), followsWord: false };
        if (!isBelievable(place) || sighting.levels.has(line)) continue;
        sighting.place.words = Math.max(sighting.place.words, words);
        sighting.levels.set(line, level);
        sighting.followsWord ||= PLAIN_WORD.test(part.slice(0, at));
        seen.set(key, sighting);
      }
    }
  }
  // On as many lines, a word is likelier than a letter.
  const weight = ({ levels, place }: Sighting) => levels.size - (place.spelling === 'letter' ? 0.5 : 0);
  const [best] = [...seen.values()].filter(holdsLevels).sort((a, b) => weight(b) - weight(a));
  return best && best.levels.size >= Math.max(usual, starts.length * MOST) ? best.place : undefined;
}
