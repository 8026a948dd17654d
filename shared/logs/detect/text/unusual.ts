// The last resort for lines that the usual ways to find a time do not read.
import { leadOf } from '../../plain-text/leads.js';
import { findTime, looksLikeTrace } from '../../plain-text/line-start.js';
import { pieceStarts } from '../../plain-text/sentences.js';
import type { TextLayout } from '../../types.js';
import { countInOrder } from '../time/dates.js';
import { looksLikeTime } from '../time/fields.js';
import { findTextLayout } from './layout.js';

type Found = NonNullable<ReturnType<typeof findTextLayout>>;

const MAX_TRIED_LINES = 100;
const MAX_LEADS = 3;
const MAX_LEAD_CHARS = 80;
const MAX_LEAD_WORDS = 8;
const CLOCK_IN_BRACKET = /^\[[^\]\d]{1,40}\d\d:\d\d:[\d.,]+\]/;
const NEARLY_ALL = 0.9;
const WEAK_FORMS = [undefined, 'loose', 'monthDay', 'epoch', 'clock'] as const;

export function timesUnder(lines: string[], shape: Omit<TextLayout, 'hasLevels'>): string[] {
  return lines.flatMap((line) => {
    const place = findTime(line, 0, shape);
    return place ? [line.slice(place.start, place.end)] : [];
  });
}

/** The commonest shapes of what stands before the first time of a line. */
function commonLeads(lines: string[], weakForm: TextLayout['weakForm']): string[] {
  const counts = new Map<string, number>();
  for (const line of lines.slice(0, MAX_TRIED_LINES)) {
    const isTime = (at: number) => {
      const place = findTime(line.slice(at), 0, { words: 0, weakForm });
      return place?.start === 0 && (weakForm === 'clock' || looksLikeTime(line.slice(at, at + place.end)));
    };
    const lead = leadOf(line.slice(0, pieceStarts(line.slice(0, MAX_LEAD_CHARS)).find(isTime) ?? 0));
    // After a quote, the time is a value among others. After plain words, it is part of a sentence.
    const isLead = lead !== '' && lead.split('a').length <= MAX_LEAD_WORDS + 1 && !/["'=]$|^(?:a ){2,}$/.test(lead);
    if (isLead) counts.set(lead, (counts.get(lead) ?? 0) + 1);
  }
  return [...counts.keys()].sort((a, b) => Number(counts.get(b)) - Number(counts.get(a))).slice(0, MAX_LEADS);
}

function findLeadLayout(lines: string[]): Found | undefined {
  const found = WEAK_FORMS.flatMap((weakForm) => {
    // Elsewhere than at the end of a line's first bracket, a time of day may be a duration or the end of a date.
    if (weakForm === 'clock' && !CLOCK_IN_BRACKET.test(lines[0] ?? '')) return [];
    const leads = commonLeads(lines, weakForm);
    const shape = { words: 0, leads, ...(weakForm && { weakForm }) };
    const times = leads.length > 0 ? timesUnder(lines, shape) : [];
    const layout = times.length > 0 ? findTextLayout(lines, [shape]) : undefined;
    const isLog =
      layout &&
      (layout.text.hasLevels || layout.share >= NEARLY_ALL || countInOrder(times) >= times.length * NEARLY_ALL);
    return isLog ? [layout] : [];
  });
  return found.sort((a, b) => b.share - a.share)[0];
}

function findSentenceLayout(lines: string[]): Found | undefined {
  const own = lines.filter((line) => !/^\s/.test(line) && !looksLikeTrace(line));
  if (timesUnder(own, { words: 0, sentence: 'rails' }).length > timesUnder(own, { words: 0 }).length)
    return { text: { words: 0, sentence: 'rails', hasLevels: false }, share: 1 };
  const shape = ([undefined, 'loose'] as const)
    .map((weakForm) => ({ words: 0, sentence: 'any' as const, ...(weakForm && { weakForm }) }))
    .find((each) => countInOrder(timesUnder(own, each)) >= Math.max(1, own.length * NEARLY_ALL));
  const found = shape && findTextLayout(lines, [shape]);
  // Less than a lead's share, since a lead also tells the message from what stands before the time.
  return found && { ...found, share: NEARLY_ALL ** 2 };
}

/** `share` is of the lines that start a record, as for `findTextLayout`. */
export function findUnusualText(lines: string[]): Found | undefined {
  const loose = findTextLayout(lines, [{ weakForm: 'loose' }]);
  const found = [loose, findLeadLayout(lines), findSentenceLayout(lines)].filter((each) => each !== undefined);
  return found.sort((a, b) => b.share - a.share)[0];
}
