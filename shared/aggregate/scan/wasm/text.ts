// Reads the commonest plain-text records as logs/plain-text/read.ts does: an ISO time, perhaps a thread, a
// level, and then words and key=value pairs. A stack trace may follow.
import { AS_TEXT, AS_TYPED, COLUMNS, JOINED, ROOT_FIELD } from '../tape';
import {
  byteAt,
  CLOSE_BRACKET,
  COLON,
  COMMA,
  closingQuote,
  EQUALS,
  endsWord,
  equalTo,
  find,
  hasBackslash,
  isBlank,
  isDigit,
  isLetter,
  MINUS,
  NEWLINE,
  OPEN_BRACKET,
  POINT,
  QUOTE,
  SLASH,
  SPACE,
  wordEnd,
} from './bytes';
import { findField } from './fields';
import { isoTimeEnd, levelEnd, startsWithTime, threadEnd } from './text-header';
import { ESCAPE, joinTrace, traceEnd } from './text-trace';
import { putText, putTyped } from './values';

const APOSTROPHE = 0x27;
const CLOSE_PARENTHESIS = 0x29;
const SEMICOLON = 0x3b;
const AT_SIGN = 0x40;
const BAR = 0x7c;
const CLOSE_BRACE = 0x7d;
const MAX_KEY_BYTES = 64;
const MAX_PAIRS = 100;

/** The fields of the time, the level and the message are the first three columns. */
function fieldOf(column: i32): i32 {
  return load<i32>(column * 12, COLUMNS);
}

function skipSpaces(start: i32): i32 {
  let at = start;
  while (byteAt(at) === SPACE) at++;
  return at;
}

/** A byte that may be part of some other space than a plain one. */
function isUnusual(byte: i32): bool {
  return u32(byte - SPACE) >= 0x60;
}

function isSeparator(byte: i32): bool {
  return byte === SPACE || byte === COMMA || byte === SEMICOLON || byte === BAR;
}

function mayPrecedePair(byte: i32): bool {
  return isSeparator(byte) || byte === 0x28 || byte === OPEN_BRACKET || byte === 0x7b;
}

function isClosing(byte: i32): bool {
  return byte === CLOSE_PARENTHESIS || byte === CLOSE_BRACKET || byte === CLOSE_BRACE;
}

function isOfKey(byte: i32): bool {
  return isLetter(byte) || isDigit(byte) || byte === POINT || byte === MINUS || byte === SLASH || byte === AT_SIGN;
}

/** The first byte that is not printable ASCII, or that may end a bare value early. */
function simpleValueEnd(start: i32): i32 {
  let at = start - 16;
  let hits = 0;
  do {
    at += 16;
    const bytes = v128.load(at);
    const separators = v128.or(v128.or(equalTo(bytes, COMMA), equalTo(bytes, SEMICOLON)), equalTo(bytes, BAR));
    const brackets = v128.or(equalTo(bytes, CLOSE_PARENTHESIS), equalTo(bytes, CLOSE_BRACKET));
    const others = v128.or(equalTo(bytes, CLOSE_BRACE), i8x16.lt_s(bytes, i8x16.splat(0x21)));
    hits = i8x16.bitmask(v128.or(v128.or(separators, brackets), others));
  } while (hits === 0);
  return at + ctz(hits);
}

function bareValueEnd(start: i32): i32 {
  let end = simpleValueEnd(start);
  if (endsWord(end)) return end;
  end = wordEnd(start);
  if (end > start && byteAt(end - 1) === COMMA) end--;
  // Any of these may end the value early.
  if (find(start, COMMA, SEMICOLON) < end || find(start, BAR, CLOSE_BRACE) < end) return 0;
  return find(start, CLOSE_PARENTHESIS, CLOSE_BRACKET) < end ? 0 : end;
}

/** Returns the position after the value. */
function readValue(start: i32, field: i32): i32 {
  const first = byteAt(start);
  if (first === QUOTE) {
    const close = closingQuote(start + 1);
    if (close === 0 || (field !== 0 && hasBackslash(start + 1, close))) return 0;
    if (field !== 0) putText(field, AS_TEXT, start + 1, close);
    return close + 1;
  }
  const end = bareValueEnd(start);
  if (end === 0 || first === APOSTROPHE || first === EQUALS) return 0;
  if (field !== 0) putTyped(field, AS_TYPED, start, end, true);
  return end;
}

/** Returns where the message ends, which is before the pairs that close the line. */
function readPairs(body: i32, end: i32): i32 {
  let runStart = end;
  let runEnd = 0;
  let seen: u64 = 0;
  let pairs = 0;
  for (let at = body, mark = find(at, EQUALS, QUOTE); mark < end; mark = find(at, EQUALS, QUOTE)) {
    let key = mark;
    if (byteAt(mark) === EQUALS) while (key > at && isOfKey(byteAt(key - 1))) key--;
    if (isUnusual(byteAt(key - 1))) return 0;
    at = mark + 1;
    if (!mayPrecedePair(byteAt(key - 1))) continue;
    if (byteAt(mark) === QUOTE) {
      at = closingQuote(at) + 1;
      if (at === 1) return 0;
    } else if (key < mark && mark - key <= MAX_KEY_BYTES && (isLetter(byteAt(key)) || byteAt(key) === AT_SIGN)) {
      const field = findField(ROOT_FIELD, key, mark - key);
      // A name that is taken gets another.
      const isTaken = field === fieldOf(0) || field === fieldOf(1) || field === fieldOf(2) || (seen >> field) & 1;
      if ((field !== 0 && isTaken) || ++pairs > MAX_PAIRS) return 0;
      seen |= u64(1) << field;
      let gap = key;
      while (gap > runEnd && gap > body && isSeparator(byteAt(gap - 1))) gap--;
      if (isUnusual(byteAt(gap - 1))) return 0;
      if (gap !== runEnd) runStart = key;
      runEnd = readValue(at, field);
      if (runEnd === 0) return 0;
      at = runEnd;
    }
  }
  return runEnd === end ? runStart : end;
}

/** Returns where the words after the level start. */
function readHeader(line: i32): i32 {
  const start = byteAt(line) === OPEN_BRACKET ? line + 1 : line;
  let at = isoTimeEnd(start);
  if (at === 0) return 0;
  if (fieldOf(0) !== 0) putText(fieldOf(0), AS_TEXT, start, at);
  if ((start > line && byteAt(at++) !== CLOSE_BRACKET) || byteAt(at) !== SPACE) return 0;
  at += byteAt(at + 1) === SPACE ? 2 : 1;
  const thread = threadEnd(at);
  if (thread !== 0) at = thread;
  const isBracketed = byteAt(at) === OPEN_BRACKET;
  const level = isBracketed ? at + 1 : at;
  at = levelEnd(level, isBracketed || thread === 0);
  if (at === 0) return 0;
  if (fieldOf(1) !== 0) putText(fieldOf(1), AS_TEXT, level, at);
  if (isBracketed && byteAt(at++) !== CLOSE_BRACKET) return 0;
  if (byteAt(at) === COLON) at++;
  if (byteAt(at) !== SPACE) return 0;
  at = skipSpaces(at);
  if (byteAt(at) === MINUS && byteAt(at + 1) === SPACE) at = skipSpaces(at + 1);
  const first = byteAt(at);
  const isMark = isSeparator(first) || isClosing(first) || first === COLON || first === MINUS || first === 0x3e;
  return isMark || isUnusual(first) ? 0 : at;
}

/** Whether the record that was read last has more lines than one. */
export let hasTrace = false;

/** Returns the end of the record's last line, which is before `stop`. */
export function textRecord(line: i32, stop: i32): i32 {
  const body = readHeader(line);
  if (body === 0) return 0;
  const lineEnd = find(body, ESCAPE, ESCAPE);
  if (byteAt(lineEnd) !== NEWLINE) return 0;
  // The record goes on unless the next line starts another.
  hasTrace = !startsWithTime(lineEnd + 1);
  const recordEnd = hasTrace ? traceEnd(lineEnd + 1, stop) : lineEnd;
  if (recordEnd === 0) return 0;
  let end = lineEnd;
  while (isBlank(byteAt(end - 1))) end--;
  const last = byteAt(end - 1);
  // JSON may close the line.
  if (isUnusual(last) || last === CLOSE_BRACE || (last === CLOSE_BRACKET && byteAt(end - 2) === OPEN_BRACKET)) return 0;
  end = readPairs(body, end);
  if (end === 0) return 0;
  while (end > body && byteAt(end - 1) === SPACE) end--;
  if (fieldOf(2) === 0) return recordEnd;
  if (hasTrace) {
    const joinedEnd = joinTrace(body, end, lineEnd, recordEnd);
    if (joinedEnd === 0) return 0;
    putText(fieldOf(2), AS_TEXT, JOINED, joinedEnd);
  } else if (end > body) putText(fieldOf(2), AS_TEXT, body, end);
  return recordEnd;
}
