// Teaches the tokenizer the headers of a plain-text log, as the general reader finds them. They are kept in a tree in
// which each branch tests one bit of one byte, the earliest first, with every digit and small letter taken as 0.
import type { Header } from '../../logs/plain-text/header.js';
import * as Tape from './tape.js';

const LEAF = -1;
const BRANCH_SIZE = 16;
const HEADER_SIZE = Tape.HEADER_CHOICES + Tape.MAX_HEADER_BYTES;
/** In 2026-01-05:10:00, the day is no hour. */
const CLOCK = /(?<!\d|^\d+[-/.]\w+[-/.])\d\d?:\d\d:(\d\d(?:[.,]\d+)?)(?![:\d])/;

const shapeOf = (text: string) => text.replace(/[a-z\d]/g, '0');

export class Headers {
  private free = Tape.HEADERS + BRANCH_SIZE;
  /** By their addresses. */
  private readonly shapes = new Map<number, string>();

  constructor(private readonly memory: Buffer) {
    memory.writeInt32LE(0, Tape.HEADERS);
  }

  get isFull(): boolean {
    return this.free + HEADER_SIZE + BRANCH_SIZE > Tape.HEADERS_END;
  }

  private read(at: number): number {
    return this.memory.readInt32LE(at);
  }

  private place(size: number, numbers: [offset: number, value: number][]): number {
    const at = this.free;
    this.free += size;
    this.memory.fill(0, at, this.free);
    for (const [offset, value] of numbers) this.memory.writeInt32LE(value, at + offset);
    return at;
  }

  private store({ text, time: [timeStart, timeEnd], level, endsWithTime, names }: Header): number {
    const clock = CLOCK.exec(text.slice(timeStart, timeEnd));
    const clockEnd = clock ? timeStart + clock.index + clock[0].length : timeEnd;
    const at = this.place(HEADER_SIZE, [
      [0, LEAF],
      [Tape.HEADER_LENGTH, text.length],
      [Tape.HEADER_TIME, timeStart],
      [Tape.HEADER_TIME + 4, timeEnd],
      [Tape.HEADER_SECONDS, clock ? clockEnd - (clock[1] as string).length : 0],
      [Tape.HEADER_SECONDS + 4, clockEnd],
      [Tape.HEADER_LEVEL, level?.[0] ?? 0],
      [Tape.HEADER_LEVEL + 4, level?.[1] ?? 0],
      [Tape.HEADER_ENDS_WITH_TIME, Number(endsWithTime)],
    ]);
    this.memory.write(text, at + Tape.HEADER_BYTES, 'latin1');
    const mark = (start: number, end: number, value: number) =>
      this.memory.fill(value, at + Tape.HEADER_CHOICES + start, at + Tape.HEADER_CHOICES + end);
    for (const { index } of text.matchAll(/\d/g)) mark(index, index + 1, Tape.ANY_DIGIT);
    for (const { span, lastLetter } of names) {
      const choices = Tape.ANY_DIGIT + (lastLetter === 'f' ? 6 : 26);
      for (const { index } of text.slice(...span).matchAll(/[a-z\d]/g))
        mark(span[0] + index, span[0] + index + 1, choices);
    }
    // With other digits, these might be no level, no zone and no year.
    if (level) mark(...level, 0);
    mark(clockEnd, timeEnd, 0);
    const century = text.slice(timeStart, clock ? timeStart + clock.index : timeEnd).search(/(?<!\d)(?:19|20)\d\d/);
    if (century !== -1) mark(timeStart + century, timeStart + century + 2, 0);
    this.shapes.set(at, shapeOf(text));
    return at;
  }

  /** The address of the link at which a walk down the tree ends: at a header, or at the first branch that `stops`. */
  private walk(shape: string, stops?: (place: number, bit: number) => boolean): number {
    let link = Tape.HEADERS;
    for (let node = this.read(link); node !== 0 && this.read(node) !== LEAF; node = this.read(link)) {
      const [place, bit] = [this.read(node), this.read(node + Tape.BRANCH_BIT)];
      if (stops?.(place, bit)) break;
      link = node + Tape.BRANCH_CHILDREN + (shape.charCodeAt(place) & bit ? 4 : 0);
    }
    return link;
  }

  /** The header must be one that the tokenizer does not find yet. One that starts another, or starts with one, is left out. */
  add(header: Header): void {
    if (this.isFull || header.text.length > Tape.MAX_HEADER_BYTES) return;
    const shape = shapeOf(header.text);
    let link = this.walk(shape);
    const nearest = this.shapes.get(this.read(link)) ?? shape;
    let node: number;
    if (nearest === shape) {
      node = this.store(header);
      this.memory.writeInt32LE(this.read(link), node + Tape.HEADER_NEXT);
    } else {
      if (nearest.startsWith(shape) || shape.startsWith(nearest)) return;
      const place = [...shape].findIndex((mark, at) => mark !== nearest[at]);
      const bit = 1 << (31 - Math.clz32(shape.charCodeAt(place) ^ nearest.charCodeAt(place)));
      link = this.walk(shape, (other, otherBit) => other > place || (other === place && otherBit < bit));
      const own = shape.charCodeAt(place) & bit ? 4 : 0;
      node = this.place(BRANCH_SIZE, [
        [0, place],
        [Tape.BRANCH_BIT, bit],
        [Tape.BRANCH_CHILDREN + own, this.store(header)],
        [Tape.BRANCH_CHILDREN + 4 - own, this.read(link)],
      ]);
    }
    this.memory.writeInt32LE(node, link);
  }
}
