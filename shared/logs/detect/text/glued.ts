import { splitGlued } from '../../plain-text/glued.js';
import { findTime } from '../../plain-text/line-start.js';
import type { TextLayout } from '../../types.js';
import { countInOrder } from '../dates.js';

/** A record's start, if some lines hold further records: their times are written alike, and are in order with the rest. */
export function findGluedStart(lines: string[], text: TextLayout): string | undefined {
  const first = lines.findLast((line) => findTime(line, 0, text));
  const place = first === undefined ? undefined : findTime(first, 0, text);
  if (!first || !place || place.start > 1 || ['epoch', 'digits', 'day'].includes(text.weakForm ?? '')) return undefined;
  const example = first.slice(0, place.end);
  const pieces = lines.flatMap((line) => splitGlued(line, example));
  if (pieces.length === lines.length) return undefined;
  const disorderIn = (some: string[]) => {
    const times = some.flatMap((piece) => {
      const own = findTime(piece, 0, text);
      return own ? `${text.weakForm === 'clock' ? '2024-01-01 ' : ''}${piece.slice(own.start, own.end)}` : [];
    });
    return times.length - countInOrder(times);
  };
  return disorderIn(pieces) <= disorderIn(lines) ? example : undefined;
}
