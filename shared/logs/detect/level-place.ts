import { isSureLevel, possibleLevels } from '../plain-text/level-place.js';
import { findTime, hasLevel } from '../plain-text/line-start.js';
import type { LevelPlace, TextLayout } from '../types.js';

interface Sighting {
  place: LevelPlace;
  lines: Set<string>;
  isSure: boolean;
}

const MAX_TRIED_LINES = 200;
const MOST = 0.8;
const MAX_HEADER_WORDS = 8;

/** A level that is spelled like any word of a message must be marked, or stand near the time. */
function isBelievable({ opening, closing, spelling, words }: LevelPlace): boolean {
  // A pair becomes a field anyway.
  if (opening === '=' || closing === '=') return false;
  if (closing === '') return spelling === 'upper' || opening !== ' ' || words <= 3;
  // Part of a name or a path.
  if (/[._]/.test(closing) || (/[._/]/.test(opening) && (spelling !== 'upper' || closing === '/'))) return false;
  const isMarked = spelling === 'upper' || spelling === 'letter' || (opening !== ' ' && closing !== ' ');
  return words <= (isMarked ? MAX_HEADER_WORDS : closing === ' ' ? 0 : 3);
}

/** The place in which nearly every record has a level, unless the usual places hold them all. */
export function findLevelPlace(lines: string[], text: TextLayout): LevelPlace | undefined {
  const starts = [...new Set(lines.slice(0, MAX_TRIED_LINES))].flatMap((line) => {
    const time = findTime(line, 0, text);
    return time ? [{ line, time }] : [];
  });
  const usual = text.hasLevels ? starts.filter(({ line, time }) => hasLevel(line, time)).length : 0;
  // After the time, the usual places take a log's rarer levels too.
  if (usual === starts.length && text.words === 0 && !text.leads) return undefined;

  const seen = new Map<string, Sighting>();
  for (const { line, time } of starts) {
    for (const isBeforeTime of [true, false]) {
      for (const found of possibleLevels(isBeforeTime ? line.slice(0, time.start) : line.slice(time.end))) {
        const { opening, closing, spelling, words } = found;
        const place = { opening, closing, spelling, isBeforeTime, words };
        if (!isBelievable(place)) continue;
        const key = JSON.stringify([opening, closing, spelling, isBeforeTime]);
        const sighting = seen.get(key) ?? { place, lines: new Set(), isSure: false };
        if (!sighting.lines.has(line)) sighting.place.words = Math.max(sighting.place.words, words);
        sighting.lines.add(line);
        sighting.isSure ||= isSureLevel(found.level);
        seen.set(key, sighting);
      }
    }
  }
  const [best] = [...seen.values()].filter(({ isSure }) => isSure).sort((a, b) => b.lines.size - a.lines.size);
  return best && best.lines.size >= Math.max(usual, starts.length * MOST) ? best.place : undefined;
}
