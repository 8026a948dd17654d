// Levels in a place that only the log itself shows. Too many words could pass for them to look for them in every log.
import type { LevelColumn, LevelPlace } from '../types.js';
import { type FoundLevel, MARKED_NAMES, NAMES } from './level.js';

/** java.util.logging's, in other languages. */
const TRANSLATED = [
  ...'SCHWERWIEGEND WARNUNG FEHLER FEIN GRAVE AVERTISSEMENT INFOS ERREUR INFORMACIÓN ADVERTENCIA'.split(' '),
  ...'INFORMAÇÕES ADVERTÊNCIA AVISO INFORMAZIONI AVVERTENZA ALLVARLIG VARNING'.split(' '),
  ...'信息 警告 严重 错误 调试 資訊 嚴重 情報 重大 정보 경고 심각'.split(' '),
];
const SURE_NAMES = new Set([...NAMES, ...TRANSLATED, 'D', 'I', 'W', 'E']);
const ALL_NAMES = new Set([
  ...SURE_NAMES,
  ...MARKED_NAMES,
  'HTTP',
  'TIMING',
  'DISPLAY',
  'EVENT',
  'EXCEPTION',
  'FAILURE',
]);

/** The other names are a level only in a place where one of these stands on other lines. */
export const isSureLevel = (word: string): boolean => SURE_NAMES.has(word.toUpperCase());

const LETTER = /^[VDIWEFTNCAO]$/;
const WORD = /[\p{L}\d]+/gu;
const MAX_SEARCHED_CHARS = 1000;

export type PlacedLevel = FoundLevel & Omit<LevelPlace, 'isBeforeTime'>;

function spellingOf(word: string): LevelPlace['spelling'] | undefined {
  if (LETTER.test(word)) return 'letter';
  const upper = word.toUpperCase();
  if (!ALL_NAMES.has(upper)) return undefined;
  return word === upper ? 'upper' : word === word.toLowerCase() ? 'lower' : 'capitalised';
}

/** The nearest mark in what lies between two words. An emoji changes with the level, so it is none. */
const markIn = (gap: string[]) => gap.find((mark) => /[\p{P}|<>=+]/u.test(mark)) ?? ' ';

/** Every word on the text's first line that could be a level. */
export function* possibleLevels(text: string): Generator<PlacedLevel> {
  const [line = ''] = text.slice(0, MAX_SEARCHED_CHARS).split(/\r?\n/, 1);
  let [words, lastEnd] = [0, 0];
  for (const { 0: level, index: at } of line.matchAll(WORD)) {
    const gap = line.slice(lastEnd, at);
    // A name with points or hyphens in it is one word.
    if (lastEnd > 0 && /\s/.test(gap)) words++;
    lastEnd = at + level.length;
    const spelling = spellingOf(level);
    if (!spelling) continue;
    const after = line.slice(lastEnd);
    // Part of a path or of an address.
    if (gap.endsWith('\\') || /^(?::[\\/]|@)/.test(after)) continue;
    const closing = after.trim() === '' ? '' : /^\s+\S/.test(after) ? ' ' : markIn([after.charAt(0)]);
    yield { level, at, spelling, words, closing, opening: /\s$/.test(gap) ? ' ' : markIn([...gap].reverse()) };
  }
}

export function levelAt(place: LevelPlace, text: string): FoundLevel | undefined {
  for (const found of possibleLevels(text)) {
    const { opening, closing, spelling, words } = found;
    // Where the level ends the line, the message stands before it.
    if (words > place.words && place.closing !== '') return undefined;
    if (opening === place.opening && closing === place.closing && spelling === place.spelling) return found;
  }
  return undefined;
}

const MAX_COLUMN_CHARS = 120;
/** A name or a path is one word, whatever it holds. */
const COLUMN = /\/?[\p{L}\d]+(?:[-_./][\p{L}\d]+)*/gu;

/** The words and numbers at the start of the text's first line. */
export const columnsOf = (text: string): FoundLevel[] =>
  Array.from(
    (text.slice(0, MAX_COLUMN_CHARS).split('\n', 1)[0] as string).matchAll(COLUMN),
    ({ 0: level, index: at }) => ({ level, at }),
  );

export function levelInColumn({ index, levels }: LevelColumn, text: string): FoundLevel | undefined {
  const found = columnsOf(text)[index];
  return found && (levels.includes(found.level) || isSureLevel(found.level)) ? found : undefined;
}
