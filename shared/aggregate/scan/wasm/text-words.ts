// Whether the words after a header could change what the general reader takes for the time or the level.
import { LEVEL_WORDS, SCRATCH } from '../tape';
import { byteAt, firstBytes, isDigit, isLower, mix, OPEN_BRACKET, POINT, SLASH, SPACE, skipDigits } from './bytes';

const PERCENT = 0x25;
const LOWER_CASE = 0x20;

function isUpper(byte: i32): bool {
  return u32(byte - 0x41) < 26;
}

/** A bit for each of the next sixteen bytes. */
function lettersAt(at: i32): i32 {
  const lower = v128.or(v128.load(at), i8x16.splat(i8(LOWER_CASE)));
  return i8x16.bitmask(i8x16.lt_u(i8x16.sub(lower, i8x16.splat(0x61)), i8x16.splat(26)));
}

/** Words that differ only in case share a place. So do a few others, which merely sends their lines the slow way. */
function placeOf(start: i32, length: i32): i32 {
  const lower = firstBytes(start, length) | ((u64(0x20202020) << 32) | 0x20202020);
  return LEVEL_WORDS + i32(mix(lower + u64(length)) >> 50);
}

/** The word is in SCRATCH. */
export function addLevelWord(length: i32): void {
  store<u8>(placeOf(SCRATCH, length), 1);
}

function maySignalLevel(start: i32): bool {
  const length = ctz(~lettersAt(start));
  const end = start + length;
  if (length > 1 ? byteAt(placeOf(start, length)) !== 0 : isUpper(byteAt(start))) return true;
  // As in %LINK-3-UPDOWN and IFNET/4/LINK_STATE.
  return (
    byteAt(start - 1) === PERCENT || (byteAt(end) === SLASH && isDigit(byteAt(end + 1)) && byteAt(end + 2) === SLASH)
  );
}

export function mayHoldLevel(start: i32, end: i32): bool {
  for (let at = start, last = 0; at < end; at += 16) {
    const letters = lettersAt(at);
    for (let firsts = letters & ~((letters << 1) | last); firsts !== 0; firsts &= firsts - 1) {
      const word = at + ctz(firsts);
      if (word < end && maySignalLevel(word)) return true;
    }
    last = letters >> 15;
  }
  return false;
}

/** `GET /` or `POST /`. */
function isRequest(start: i32): bool {
  const first = load<u32>(start);
  return (first === 0x20544547 && byteAt(start + 4) === SLASH) || (first === 0x54534f50 && byteAt(start + 5) === SLASH);
}

/** Straight after a time, words such as `UTC`, `pm`, `2026`, `Europe/Oslo` and `Eastern Standard Time` are part of it. */
export function mayExtendTime(body: i32): bool {
  const start = byteAt(body) === OPEN_BRACKET ? body + 1 : body;
  if (isDigit(byteAt(start))) return skipDigits(start) === start + 4;
  if (isRequest(start)) return false;
  const end = start + ctz(~lettersAt(start));
  if (end - start < 3 || !isLower(byteAt(start + 1)) || !isLower(byteAt(start + 2))) return true;
  if (byteAt(end) === POINT && !isLower(byteAt(end + 1))) return true;
  return isUpper(byteAt(start)) && (byteAt(end) === SLASH || (byteAt(end) === SPACE && isUpper(byteAt(end + 1))));
}
