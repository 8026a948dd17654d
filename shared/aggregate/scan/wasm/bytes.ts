// This folder is AssemblyScript, built by infra/build/steps/scan-tokenizer.mjs. Positions are addresses, and a function
// that cannot vouch for what it reads returns 0, which leaves the line to the general reader. Every search stops at a
// line end, and the input ends with one.

export const TAB = 0x09;
export const NEWLINE = 0x0a;
export const RETURN = 0x0d;
export const SPACE = 0x20;
export const QUOTE = 0x22;
export const COMMA = 0x2c;
export const MINUS = 0x2d;
export const POINT = 0x2e;
export const SLASH = 0x2f;
export const ZERO = 0x30;
export const COLON = 0x3a;
export const EQUALS = 0x3d;
export const OPEN_BRACKET = 0x5b;
export const BACKSLASH = 0x5c;
export const CLOSE_BRACKET = 0x5d;

export function byteAt(at: i32): i32 {
  return load<u8>(at);
}

export function isDigit(byte: i32): bool {
  return u32(byte - ZERO) < 10;
}

export function isLetter(byte: i32): bool {
  return u32((byte | 0x20) - 0x61) < 26 || byte === 0x5f;
}

export function isLower(byte: i32): bool {
  return u32(byte - 0x61) < 26;
}

export function isBlank(byte: i32): bool {
  return byte === SPACE || byte === TAB || byte === RETURN;
}

export function skipBlanks(start: i32): i32 {
  let at = start;
  while (byteAt(at) <= SPACE && isBlank(byteAt(at))) at++;
  return at;
}

export function skipDigits(start: i32): i32 {
  let at = start - 16;
  let hits = 0;
  do {
    at += 16;
    const values = i8x16.sub(v128.load(at), i8x16.splat(i8(ZERO)));
    hits = i8x16.bitmask(i8x16.eq(i8x16.max_u(values, i8x16.splat(10)), values));
  } while (hits === 0);
  return at + ctz(hits);
}

export function equalTo(bytes: v128, byte: i32): v128 {
  return i8x16.eq(bytes, i8x16.splat(i8(byte)));
}

/** The first of two bytes, or the line's end. */
export function find(start: i32, one: i32, other: i32): i32 {
  let at = start - 16;
  let hits = 0;
  do {
    at += 16;
    const bytes = v128.load(at);
    hits = i8x16.bitmask(v128.or(v128.or(equalTo(bytes, one), equalTo(bytes, other)), equalTo(bytes, NEWLINE)));
  } while (hits === 0);
  return at + ctz(hits);
}

/** The first quote, backslash or control character. */
export function plainEnd(start: i32): i32 {
  let at = start - 16;
  let hits = 0;
  do {
    at += 16;
    const bytes = v128.load(at);
    const controls = i8x16.eq(i8x16.min_u(bytes, i8x16.splat(0x1f)), bytes);
    hits = i8x16.bitmask(v128.or(v128.or(equalTo(bytes, QUOTE), equalTo(bytes, BACKSLASH)), controls));
  } while (hits === 0);
  return at + ctz(hits);
}

/** The first of two bytes, a space, a control character or a byte that is not ASCII. */
export function asciiEnd(start: i32, one: i32, other: i32): i32 {
  let at = start - 16;
  let hits = 0;
  do {
    at += 16;
    const bytes = v128.load(at);
    const outside = i8x16.lt_s(bytes, i8x16.splat(0x21));
    hits = i8x16.bitmask(v128.or(v128.or(equalTo(bytes, one), equalTo(bytes, other)), outside));
  } while (hits === 0);
  return at + ctz(hits);
}

/** Whether a character starts as one of Unicode's spaces does. */
export function mayBeSpace(at: i32): bool {
  const pair = i32(load<u16>(at));
  return pair === 0xa0c2 || pair === 0x9ae1 || pair === 0x80e2 || pair === 0x81e2 || pair === 0x80e3 || pair === 0xbbef;
}

/** The blank or line end after a word. */
export function wordEnd(start: i32): i32 {
  let at = asciiEnd(start, SPACE, SPACE);
  while (byteAt(at) >= 0x80) {
    if (mayBeSpace(at)) return 0;
    at = asciiEnd(at + 1, SPACE, SPACE);
  }
  return endsWord(at) ? at : 0;
}

export function endsWord(at: i32): bool {
  return isBlank(byteAt(at)) || byteAt(at) === NEWLINE;
}

/** The closing quote of a string with backslash escapes, from anywhere between its characters. */
export function closingQuote(start: i32): i32 {
  let at = find(start, QUOTE, BACKSLASH);
  while (byteAt(at) === BACKSLASH && byteAt(at + 1) !== NEWLINE) at = find(at + 2, QUOTE, BACKSLASH);
  return byteAt(at) === QUOTE ? at : 0;
}

export function hasBackslash(start: i32, end: i32): bool {
  return find(start, BACKSLASH, QUOTE) < end;
}

/** Up to the first eight bytes of a text. */
export function firstBytes(start: i32, length: i32): u64 {
  const bytes = load<u64>(start);
  return length >= 8 ? bytes : bytes & ((u64(1) << u64(length << 3)) - 1);
}

export function isSame(one: i32, other: i32, length: i32): bool {
  let at = 0;
  for (; length - at > 16; at += 16) {
    if (v128.any_true(v128.xor(v128.load(one + at), v128.load(other + at)))) return false;
  }
  return ctz(~i8x16.bitmask(i8x16.eq(v128.load(one + at), v128.load(other + at)))) >= length - at;
}

/** Writes up to fifteen bytes too many. */
export function copy(to: i32, from: i32, length: i32): void {
  for (let at = 0; at < length; at += 16) v128.store(to + at, v128.load(from + at));
}

export function mix(value: u64): u64 {
  return (value ^ (value >> 32)) * ((u64(0x9e3779b9) << 32) | 0x7f4a7c15);
}
