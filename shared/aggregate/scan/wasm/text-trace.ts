// The lines after a plain-text record's first, as far as logs/plain-text/line-start.ts is sure to start no record there.
import { JOINED } from '../tape';
import { byteAt, copy, find, isDigit, isLetter, NEWLINE, RETURN, SPACE, TAB } from './bytes';
import { headerAt } from './text-header';

export const ESCAPE = 0x1b;

function isIndented(line: i32): bool {
  return byteAt(line) === TAB || (byteAt(line) === SPACE && byteAt(line + 1) === SPACE && byteAt(line + 2) === SPACE);
}

/** Words with no digit hold no time. */
function isOnlyWords(line: i32, end: i32): bool {
  for (let at = line; at < end; at++) if (isDigit(byteAt(at))) return false;
  return isLetter(byteAt(line));
}

/** Returns the end of the last line before the next record. */
export function traceEnd(start: i32, stop: i32): i32 {
  for (let line = start; line < stop; ) {
    const end = find(line, NEWLINE, NEWLINE);
    if (!isIndented(line) && !isOnlyWords(line, end)) return 0;
    line = end + 1;
    if (headerAt(line) !== 0) return end;
  }
  return 0;
}

/** Writes a message and the lines after it to JOINED, and returns their end. The general reader removes colours, returns and last spaces. */
export function joinTrace(message: i32, messageEnd: i32, lineEnd: i32, recordEnd: i32): i32 {
  if (messageEnd === message || u32(byteAt(recordEnd - 1) - 0x21) >= 0x5f) return 0;
  for (let at = lineEnd; at < recordEnd; ) {
    at = find(at + 1, ESCAPE, RETURN);
    if (byteAt(at) !== NEWLINE) return 0;
  }
  const traceAt = JOINED + messageEnd - message;
  copy(JOINED, message, messageEnd - message);
  copy(traceAt, lineEnd, recordEnd - lineEnd);
  return traceAt + recordEnd - lineEnd;
}
