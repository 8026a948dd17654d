// Rows of a table that a message prints, and the runs that a timer announces, start with a time but are no records.
import type { TextLayout } from '../types.js';
import type { TimePlace } from './line-start.js';

/** Numbers, marks and further times. */
const WORDLESS = /(?:[^\p{L}\n]|Z|[AP]M|NaN|e(?=[+-]\d)|T(?=\d))*(?:\n|$)/uy;

/** How a line begins, up to the end of its time, with `0` for each number and `a` for each word. */
export const timeShapeOf = (start: string): string => start.replace(/\p{L}+/gu, 'a').replace(/ ?\d+/g, '0');

export function isWordless(text: string, from: number): boolean {
  WORDLESS.lastIndex = from;
  return WORDLESS.test(text);
}

/** For a line's start up to the end of its time. A zone may follow what the log's other times have. */
export const isUnlikeOthers = (start: string, { timeShape }: TextLayout): boolean =>
  timeShape !== undefined && !timeShapeOf(start).startsWith(timeShape);

/** Whether the line at `lineStart` has no words, and starts with a time that is not written as the log's own are. */
export const isQuotedTime = (text: string, lineStart: number, { start, end }: TimePlace, layout: TextLayout): boolean =>
  start - lineStart <= 1 && isWordless(text, end) && isUnlikeOthers(text.slice(lineStart, end), layout);
