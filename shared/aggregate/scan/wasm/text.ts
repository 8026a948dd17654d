// Reads plain-text records as logs/plain-text/record.ts does: a header that has been learned, and then words and
// key=value pairs. A stack trace may follow.
import {
  AS_TEXT,
  AS_TYPED,
  COLUMNS,
  HEADER_ENDS_WITH_TIME,
  HEADER_LENGTH,
  HEADER_LEVEL,
  HEADER_SECONDS,
  HEADER_TIME,
  JOINED,
  ROOT_FIELD,
} from '../tape';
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
  mayBeSpace,
  NEWLINE,
  OPEN_BRACKET,
  POINT,
  QUOTE,
  SLASH,
  SPACE,
  wordEnd,
} from './bytes';
import { findField } from './fields';
import { headerAt } from './text-header';
import { ESCAPE, joinTrace, traceEnd } from './text-trace';
import { mayExtendTime, mayHoldLevel } from './text-words';
import { putText, putTime, putTyped } from './values';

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
    if (key > body && !mayPrecedePair(byteAt(key - 1))) continue;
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

/** Whether the general reader might take a message's first character for one that sets it apart from the header. */
function startsWithMark(body: i32): bool {
  const first = byteAt(body);
  const isMark = isSeparator(first) || isClosing(first) || first === COLON || first === MINUS || first === 0x3e;
  return isMark || first < SPACE || mayBeSpace(body);
}

/** JSON may close the line, and so may a space other than a plain one. */
function endsOddly(end: i32): bool {
  let at = end - 1;
  const last = byteAt(at);
  if (last < 0x80)
    return last < SPACE || last === CLOSE_BRACE || (last === CLOSE_BRACKET && byteAt(at - 1) === OPEN_BRACKET);
  while ((byteAt(at) & 0xc0) === 0x80) at--;
  return mayBeSpace(at);
}

function putHeader(line: i32, header: i32): void {
  const levelEnd = load<i32>(header, HEADER_LEVEL + 4);
  if (fieldOf(0) !== 0) {
    const start = line + load<i32>(header, HEADER_TIME);
    const end = line + load<i32>(header, HEADER_TIME + 4);
    const seconds = load<i32>(header, HEADER_SECONDS);
    if (seconds === 0) putText(fieldOf(0), AS_TEXT, start, end);
    else putTime(fieldOf(0), start, end, line + seconds, line + load<i32>(header, HEADER_SECONDS + 4));
  }
  if (fieldOf(1) !== 0 && levelEnd !== 0)
    putText(fieldOf(1), AS_TEXT, line + load<i32>(header, HEADER_LEVEL), line + levelEnd);
}

/** The header of the line after the last record read, or 0 if that record has several lines. */
export let nextHeader = 0;

/** Returns the end of the record's last line, which is before `stop`. */
export function textRecord(line: i32, header: i32, stop: i32): i32 {
  if (header === 0) return 0;
  const body = line + load<i32>(header, HEADER_LENGTH);
  if (startsWithMark(body) || (load<i32>(header, HEADER_ENDS_WITH_TIME) !== 0 && mayExtendTime(body))) return 0;
  const lineEnd = find(body, ESCAPE, ESCAPE);
  if (byteAt(lineEnd) !== NEWLINE) return 0;
  // The record goes on unless the next line starts another.
  nextHeader = headerAt(lineEnd + 1);
  const hasTrace = nextHeader === 0;
  if (load<i32>(header, HEADER_LEVEL + 4) === 0 && (hasTrace || mayHoldLevel(body, lineEnd))) return 0;
  const recordEnd = hasTrace ? traceEnd(lineEnd + 1, stop) : lineEnd;
  let end = lineEnd;
  while (isBlank(byteAt(end - 1))) end--;
  if (recordEnd === 0 || endsOddly(end)) return 0;
  putHeader(line, header);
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
