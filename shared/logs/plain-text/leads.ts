// A lead is the shape of what stands before a line's time: its marks as they are, `a` for each word or number, and one
// space for any number of them. `(000017)` and `[412:9:` have the leads `(a)` and `[a:a:`.
import { recentCache } from '../../base/recent-cache.js';

const WORD = String.raw`[\p{L}\d]`;
const PIECE = new RegExp(`${WORD}+| +`, 'gu');

export const leadOf = (before: string): string =>
  before.trimStart().replace(PIECE, (piece) => (piece[0] === ' ' ? ' ' : 'a'));

function compile(lead: string): RegExp {
  const pieces = Array.from(lead, (mark, at) => {
    // A word that touches the time ends at the time's first digit.
    if (mark === 'a') return at === lead.length - 1 && lead.endsWith('a') ? String.raw`\p{L}+` : `${WORD}+`;
    return mark === ' ' ? ' +' : `\\u{${mark.codePointAt(0)?.toString(16)}}`;
  });
  // A number that is padded to a width may have spaces before it.
  return new RegExp(` {0,6}${pieces.join('')}`, 'uy');
}

const patterns = recentCache<RegExp>(64);

/** Where each of the leads that the line at `lineStart` begins with ends. */
export function leadEnds(text: string, lineStart: number, leads: string[]): number[] {
  return leads.flatMap((lead) => {
    const pattern = patterns(lead, () => compile(lead));
    pattern.lastIndex = lineStart;
    return pattern.test(text) ? [pattern.lastIndex] : [];
  });
}
