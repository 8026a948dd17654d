import { splitGlued } from '../../plain-text/glued.js';
import { findTime } from '../../plain-text/line-start.js';
import type { TextLayout } from '../../types.js';
import { countInOrder } from '../time/dates.js';

/** A message hardly mentions this many times with no space before them. */
const MANY_PIECES = 4;
const MIN_PAIRED_LINES = 3;

/** With no level to go by, a time that touches a word is most often one that the message mentions. */
function showsRecords(pieces: string[], text: TextLayout): boolean {
  const [first = ''] = pieces;
  if (pieces.length < 2) return false;
  return (
    text.hasLevels || first[0] === '[' || pieces.length >= MANY_PIECES || findTime(first, 0, text)?.end === first.length
  );
}

/** A record's start, if some lines hold further records: their times are written alike, and are in order with the rest. */
export function findGluedStart(lines: string[], text: TextLayout): string | undefined {
  const starts = lines.filter((line) => findTime(line, 0, text));
  const first = starts.at(-1);
  const place = first === undefined ? undefined : findTime(first, 0, text);
  if (!first || !place || place.start > 1 || ['epoch', 'digits', 'day'].includes(text.weakForm ?? '')) return undefined;
  const example = first.slice(0, place.end);
  const split = starts.map((line) => splitGlued(line, example, text));
  // Two times on every line are the log's layout.
  const isPaired = split.length >= MIN_PAIRED_LINES && split.every((pieces) => pieces.length === 2);
  if (isPaired || !split.some((pieces) => showsRecords(pieces, text))) return undefined;
  const disorderIn = (some: string[]) => {
    const times = some.flatMap((piece) => {
      const own = findTime(piece, 0, text);
      return own ? `${text.weakForm === 'clock' ? '2024-01-01 ' : ''}${piece.slice(own.start, own.end)}` : [];
    });
    return times.length - countInOrder(times);
  };
  return disorderIn(split.flat()) <= disorderIn(starts) ? example : undefined;
}
