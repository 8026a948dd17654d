// Finds which of the headers that headers.ts has learned a line of plain text starts with.
import {
  ANY_DIGIT,
  BRANCH_BIT,
  BRANCH_CHILDREN,
  HEADER_BYTES,
  HEADER_CHOICES,
  HEADER_LENGTH,
  HEADER_NEXT,
  HEADERS,
} from '../tape';
import { byteAt, isDigit, isLower, ZERO } from './bytes';

function fits(line: i32, header: i32): bool {
  const length = load<i32>(header, HEADER_LENGTH);
  for (let at = 0; at < length; at += 16) {
    const bytes = v128.load(line + at);
    const digits = i8x16.lt_u(i8x16.sub(bytes, i8x16.splat(i8(ZERO))), i8x16.splat(10));
    const same = i8x16.eq(bytes, v128.load(header + at, HEADER_BYTES));
    const choices = v128.load(header + at, HEADER_CHOICES);
    const letters = i8x16.lt_u(i8x16.sub(bytes, i8x16.splat(0x61)), v128.and(choices, i8x16.splat(i8(ANY_DIGIT - 1))));
    // The mask is made of each byte's highest bit, which is `ANY_DIGIT`.
    const fitting = i8x16.bitmask(v128.or(v128.or(same, letters), v128.and(digits, choices)));
    if (fitting !== 0xffff) return at + ctz(~fitting) >= length;
  }
  return true;
}

/** The header's address, or 0. */
export function headerAt(line: i32): i32 {
  let node = load<i32>(HEADERS);
  if (node === 0) return 0;
  for (let place = load<i32>(node); place >= 0; place = load<i32>(node)) {
    const byte = byteAt(line + place);
    const isSet = ((isDigit(byte) || isLower(byte) ? ZERO : byte) & load<i32>(node, BRANCH_BIT)) !== 0;
    node = load<i32>(node + (i32(isSet) << 2), BRANCH_CHILDREN);
  }
  while (node !== 0 && !fits(line, node)) node = load<i32>(node, HEADER_NEXT);
  return node;
}
