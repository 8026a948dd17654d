import type { TextLayout } from '../types.js';

const RAILS_LEAD = /(?:\[[^\]\n]*\] )*Started [A-Z]+ "[^"\n]*" for \S+ at /y;
/** A number, or a word that could be a month or a weekday. */
const PIECE = /\d+|[A-Za-z\u00c0-\u024f\u0370-\u052f]+/g;
const MAX_SEARCHED_CHARS = 2000;

/** Where the time may start in the sentence at `lineStart`, in order. */
export function sentenceTimeStarts(
  text: string,
  lineStart: number,
  { sentence, openings }: Pick<TextLayout, 'sentence' | 'openings'>,
) {
  RAILS_LEAD.lastIndex = lineStart;
  if (sentence === 'rails') return RAILS_LEAD.test(text) ? [RAILS_LEAD.lastIndex] : [];
  if (openings && !openings.some((opening) => text.startsWith(opening, lineStart))) return [];
  const [line = ''] = text.slice(lineStart, lineStart + MAX_SEARCHED_CHARS).split('\n', 1);
  // Indented lines are part of a record, and a time inside JSON or XML is one of its fields.
  return /^[\s\p{Cc}<{"]/u.test(line) ? [] : pieceStarts(line).map((at) => lineStart + at);
}

/** A time in a file's name, as in `/backups/day_2026-01-05`, is not that of the line. */
const isInPath = (line: string, at: number) =>
  /[_-]/.test(line.charAt(at - 1)) && /[\\/][A-Za-z][\w.-]*$/.test(line.slice(Math.max(0, at - 100), at));

export const pieceStarts = (line: string): number[] =>
  /\d\D?\d\d/.test(line)
    ? Array.from(line.matchAll(PIECE), ({ index }) => index).filter((at) => !isInPath(line, at))
    : [];
