import { InvalidInputError } from '../../base/errors.js';
import { ANY_TIME } from '../plain-text/time-patterns.js';
import { excerpt, isFiller } from '../text.js';
import { createTimeParser } from '../time/forms.js';
import type { Sample } from '../types.js';
import type { DetectOptions } from './options.js';
import { countSecondsFromStart } from './text/layout.js';
import { givenTimeLayout } from './time/layout.js';

const MAX_QUOTED_CHARS = 2000;
const MOST = 0.8;

/** The line as it stands in the log, unless the reader may be redacting. */
export function quoteLine(text: string, line: number, { needsTimes }: DetectOptions): string {
  if (needsTimes === false) return '';
  const whole = (text.split('\n', line)[line - 1] ?? '').trimEnd();
  return `: ${JSON.stringify(excerpt(whole, MAX_QUOTED_CHARS))}${whole.length > MAX_QUOTED_CHARS ? ' (cut short)' : ''}`;
}

/** A pattern for a time that stands further along the lines, if it finds the whole time in most of them. */
function triedPattern(lines: string[], options: DetectOptions): string | undefined {
  const times = lines.map((line) => ANY_TIME.exec(line)?.[0]);
  const example = times.find(Boolean);
  if (!example) return undefined;
  const shape = example.replace(/\d+|[A-Za-z]{2,}| +|[.+()[\]-]/g, (piece, at: number) => {
    if ('.()[]'.includes(piece)) return `\\${piece}`;
    if (piece === '+' || piece === '-') return at > 12 ? '[+-]' : '-';
    if (/\d/.test(piece)) return piece.length === 4 && at === 0 ? String.raw`\d{4}` : String.raw`\d{1,9}`;
    return piece[0] === ' ' ? ' {1,2}' : '[A-Za-z]{2,9}';
  });
  const source = String.raw`^(?<message>.*?\b(?<time>${shape}).*)`;
  const pattern = new RegExp(source);
  const parse = createTimeParser(givenTimeLayout(options));
  const found = lines.map((line) => pattern.exec(line)?.groups?.time);
  const right = found.filter((time, index) => time !== undefined && time === times[index] && parse(time) >= 0);
  const isSound = right.length >= lines.length * MOST && right.length === found.filter(Boolean).length;
  return isSound ? source : undefined;
}

function advice(lines: string[], options: DetectOptions): string {
  const pattern = triedPattern(lines, options);
  if (pattern) return `Most lines have a time further along. To use it, set pattern to ${pattern}`;
  if (countSecondsFromStart(lines))
    return 'Its lines count seconds from a start, and have no date. dmesg -T, for one, writes dates';
  if (lines.filter((line) => /^.{0,20}\b\d\d:\d\d:\d\d/.test(line) && !ANY_TIME.test(line)).length * 2 > lines.length) {
    return 'Its lines have a time of day but no date in a known form. Have the logger write dates such as 2026-01-05';
  }
  return 'No date and time was found near the start of most lines. If they hold one, set pattern to a regular expression with a group named time';
}

export function notRecognised(
  text: string,
  lines: string[],
  fault: Sample | undefined,
  options: DetectOptions,
): InvalidInputError {
  const line = text.split('\n').findIndex((each) => !isFiller(each.trim())) + 1;
  const isJson = fault !== undefined && /^\s*(?:\{|\[\s*[{["])/.test(text);
  const cause = isJson
    ? `${fault.line} ${fault.reason}${quoteLine(text, fault.line, options)}`
    : `${line} fits no format${quoteLine(text, line, options)}. ${advice(lines, options)}`;
  return new InvalidInputError(`The log's format is not recognised. Line ${cause}`);
}

export function unlessRefused<Result>(detect: () => Result): Result | undefined {
  try {
    return detect();
  } catch (error) {
    if (error instanceof InvalidInputError) return undefined;
    throw error;
  }
}
