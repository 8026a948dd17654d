// Records with no line end between them, from a logger that forgets it or from threads that write at once.
import { recentCache } from '../../base/recent-cache.js';
import type { TextLayout } from '../types.js';
import { levelAfterTime, levelBetween } from './level.js';
import { findTime } from './line-start.js';

const patterns = recentCache<RegExp>(16);

/** A pattern for any text with digits, letters and the same marks where the example has them. */
export const shapeOf = (example: string): string =>
  example.replace(/\d|\p{L}|./gsu, (mark) =>
    /\d/.test(mark)
      ? String.raw`\d`
      : /\p{L}/u.test(mark)
        ? String.raw`\p{L}`
        : `\\u{${mark.codePointAt(0)?.toString(16)}}`,
  );

function compile(example: string): RegExp {
  // After a space, an opening mark or an escaped line end, a time is one that the message mentions.
  return new RegExp(String.raw`(?<=[^\s=:"'([{<,;|/_@~#+*：，（【\x60-])(?<!\\[nrt])(?=${shapeOf(example)})`, 'u');
}

function startsWithLevel(piece: string, layout: TextLayout): boolean {
  const place = findTime(piece, 0, layout);
  if (!place) return false;
  const rest = piece.slice(place.end);
  return Boolean(levelAfterTime(rest, true) ?? (layout.levelMarks && levelBetween(layout.levelMarks, rest)));
}

/** Cuts before each time that is written like the example, touches the text before it, and has a level if the log does. */
export function splitGlued(text: string, example: string, layout: TextLayout): string[] {
  const records: string[] = [];
  for (const piece of text.split(patterns(example, () => compile(example)))) {
    const isMention = records.length > 0 && layout.hasLevels && !startsWithLevel(piece, layout);
    records.push(isMention ? records.pop() + piece : piece);
  }
  return records;
}
