// Writes values to the tape.
import {
  AS_TEXT,
  DOUBLE,
  FIELD_SHIFT,
  FORM_SHIFT,
  HASH,
  INTEGER,
  KNOWN,
  NEEDS_HASH,
  NEEDS_MINUTE,
  PAYLOADS,
  SCRATCH,
  SPAN,
  TAPE,
} from '../tape';
import { byteAt, COLON, COMMA, copy, isDigit, MINUS, POINT, SLASH, SPACE, skipDigits, ZERO } from './bytes';
import { idOf } from './dictionary';
import { needsOf } from './fields';
import { hashAscii, isItsOwnValue } from './hash';

const MAX_EXACT_DIGITS = 15;
const MAX_TIME_LENGTH = 48;

let tapeAt = TAPE;
let payloadAt = PAYLOADS;

export function rewind(): void {
  tapeAt = TAPE;
  payloadAt = PAYLOADS;
}

export function tapeEnd(): i32 {
  return tapeAt;
}

export function put(field: i32, kind: i32, payload: i32): void {
  const at = tapeAt;
  store<i32>(at, (field << FIELD_SHIFT) | kind);
  store<i32>(at, payload, 4);
  tapeAt = at + 8;
}

export function putSpan(field: i32, form: i32, start: i32, end: i32): void {
  store<i32>(payloadAt, start);
  store<i32>(payloadAt, end - start, 4);
  put(field, (form << FORM_SHIFT) | SPAN, payloadAt);
  payloadAt += 8;
}

function putDouble(field: i32, value: f64): void {
  store<f64>(payloadAt, value);
  put(field, DOUBLE, payloadAt);
  payloadAt += 8;
}

function isTwoDigits(at: i32): bool {
  return isDigit(byteAt(at)) && isDigit(byteAt(at + 1));
}

/** Where the hour is in 2026-01-05T10:00:00 or 05/Jan/2026:10:00:00. */
function hourOf(start: i32): i32 {
  const mark = byteAt(start + 4);
  const gap = byteAt(start + 10);
  if ((mark === MINUS || mark === SLASH) && byteAt(start + 7) === mark && (gap === 0x54 || gap === SPACE)) {
    return isTwoDigits(start) && isTwoDigits(start + 2) && isTwoDigits(start + 8) ? start + 11 : 0;
  }
  const isAccess = byteAt(start + 2) === SLASH && byteAt(start + 6) === SLASH && byteAt(start + 11) === COLON;
  return isAccess && isTwoDigits(start + 7) && isTwoDigits(start + 9) ? start + 12 : 0;
}

/** Buckets are whole minutes, so a time with its seconds set to 0 stands in for it. Returns its id, or -1. */
function minuteOf(start: i32, end: i32, form: i32): i32 {
  const hour = end - start > MAX_TIME_LENGTH ? 0 : hourOf(start);
  if (hour === 0 || hour + 8 > end || byteAt(hour + 2) !== COLON || byteAt(hour + 5) !== COLON) return -1;
  if (!isTwoDigits(hour) || !isTwoDigits(hour + 3) || !isTwoDigits(hour + 6) || byteAt(hour + 6) > ZERO + 5) return -1;
  // 24:00:00 is a time, and 24:00:01 is not.
  if (load<u16>(hour) === 0x3432) return -1;
  let zone = hour + 8;
  const hasFraction = zone + 1 < end && (byteAt(zone) === POINT || byteAt(zone) === COMMA) && isDigit(byteAt(zone + 1));
  if (hasFraction) zone = min(skipDigits(zone + 1), end);
  const sign = byteAt(zone);
  if (zone < end && sign !== 0x5a && sign !== 0x2b && sign !== MINUS && sign !== SPACE) return -1;
  const kept = hour + 8 - start;
  copy(SCRATCH, start, kept);
  store<u16>(SCRATCH + kept - 2, 0x3030);
  copy(SCRATCH + kept, zone, end - zone);
  return idOf(SCRATCH, kept + end - zone, form);
}

export function putText(field: i32, form: i32, start: i32, end: i32): void {
  if (needsOf(field) === NEEDS_HASH && isItsOwnValue(form, start, end)) {
    put(field, HASH, hashAscii(start, end));
    return;
  }
  let id = needsOf(field) === NEEDS_MINUTE ? minuteOf(start, end, form) : -1;
  if (id < 0) id = idOf(start, end - start, form);
  if (id < 0) putSpan(field, form, start, end);
  else put(field, (form << FORM_SHIFT) | KNOWN, id);
}

function twice(half: u32): u64 {
  return (u64(half) << 32) | u64(half);
}

/** Up to eight digits, added in pairs, then fours, then all. A loop would be mispredicted at the end of every number. */
function shortInteger(start: i32, length: i32): i32 {
  const digits = (load<u64>(start) << u64(64 - 8 * length)) & twice(0x0f0f0f0f);
  const pairs = (digits * 10 + (digits >> 8)) & twice(0x00ff00ff);
  const fours = (pairs * 100 + (pairs >> 16)) & twice(0x0000ffff);
  return i32(fours * 10000 + (fours >> 32));
}

/** Writes a short decimal number in the form that every format reads alike. Returns false for any other text. */
export function putNumber(field: i32, start: i32, end: i32, mayHavePoint: bool): bool {
  if (u32(end - start - 1) < 8 && byteAt(start) !== ZERO && skipDigits(start) === end) {
    put(field, INTEGER, shortInteger(start, end - start));
    return true;
  }
  const first = byteAt(start) === MINUS ? start + 1 : start;
  if (end - first > MAX_EXACT_DIGITS) return false;
  let digits: i64 = 0;
  let at = first;
  for (; at < end && isDigit(byteAt(at)); at++) digits = digits * 10 + i64(byteAt(at) - ZERO);
  if (at === first || (byteAt(first) === ZERO && at > first + 1)) return false;
  if (at === end && first === start && digits < 0x40000000) {
    put(field, INTEGER, i32(digits));
    return true;
  }
  let scale: f64 = 1;
  if (mayHavePoint && at + 1 < end && byteAt(at) === POINT) {
    for (at++; at < end && isDigit(byteAt(at)); at++) {
      digits = digits * 10 + i64(byteAt(at) - ZERO);
      scale *= 10;
    }
  }
  if (at !== end) return false;
  // Both are exact, so the one rounding of the division gives the nearest number.
  const size = f64(digits) / scale;
  putDouble(field, first === start ? size : -size);
  return true;
}

/** For a time whose seconds are known to stand from `seconds` to `secondsEnd`. */
export function putTime(field: i32, start: i32, end: i32, seconds: i32, secondsEnd: i32): void {
  // A leap second is no part of its minute, and 24:00:00 is a time where 24:00:01 is not.
  const isOrdinary = byteAt(seconds) <= ZERO + 5 && load<u16>(seconds - 6) !== 0x3432;
  let id = -1;
  if (needsOf(field) === NEEDS_MINUTE && isOrdinary) {
    copy(SCRATCH, start, end - start);
    const at = SCRATCH + seconds - start;
    // The mark before the fraction stays.
    const mark = byteAt(seconds + 2);
    v128.store(at, i8x16.splat(i8(ZERO)));
    store<u8>(at + 2, mark);
    copy(at + secondsEnd - seconds, secondsEnd, end - secondsEnd);
    id = secondsEnd - seconds <= 16 ? idOf(SCRATCH, end - start, AS_TEXT) : -1;
  }
  if (id < 0) putText(field, AS_TEXT, start, end);
  else put(field, (AS_TEXT << FORM_SHIFT) | KNOWN, id);
}

/** For a format without types. */
export function putTyped(field: i32, form: i32, start: i32, end: i32, mayHavePoint: bool): void {
  if (!putNumber(field, start, end, mayHavePoint)) putText(field, form, start, end);
}
