import { MAX_RECORD_BYTES } from '../limits.js';
import { asBuffer, NEWLINE } from '../text.js';
import type { Chunks } from '../types.js';
import { VALUE_END } from './json.js';

const code = (character: string) => character.charCodeAt(0);
const [OPEN_OBJECT, CLOSE_OBJECT, OPEN_ARRAY, CLOSE_ARRAY] = [code('{'), code('}'), code('['), code(']')];
const [QUOTE, APOSTROPHE, BACKSLASH, COMMA, COLON] = [code('"'), code("'"), code('\\'), code(','), code(':')];
const [SPACE, SLASH, LETTER_R, END] = [code(' '), code('/'), code('r'), code(VALUE_END)];
/** Node writes a plus between the pieces of a long string. */
const BEFORE_STRING = [OPEN_OBJECT, OPEN_ARRAY, COLON, COMMA, code('+')];
/** Unlike the slashes of a URL in a stack trace. */
const COMMENT_START = /(?<![:/])\/\/$/;
/** Node prints an error's message with no quotes, so its brackets and quotes do not count. */
const ERROR_START = /: (?:[A-Z]\w*)?Error:$/;

/**
 * Finds the records in arrays, envelopes and runs of JSON values without parsing them. It copies each record with
 * VALUE_END after it, and keeps every line end, so that line numbers stay those of the log.
 */
class JsonCutter {
  readonly blocks: Buffer[] = [];
  #out = Buffer.allocUnsafeSlow(64 * 1024);
  #length = 0;
  /** Where the value being copied starts in `#out`; -1 between values. */
  #start = -1;
  /** Line ends in the part of an overlong value that was not copied. */
  #skippedLines = 0;
  /** Brackets open within the value, and how many of them are square. */
  #depth = 0;
  #arrays = 0;
  /** Arrays open around the value. */
  #outerArrays = 0;
  /** While in an envelope: the `#outerArrays` at which it stands. */
  #envelopeAt = -1;
  /** The value is what follows an envelope's array, which is no record. */
  #isEnvelopeTail = false;
  /** The byte that will end the current string or comment. */
  #closer = 0;
  #isEscaped = false;
  #previous = 0;
  #isLineStart = true;

  constructor(
    private readonly blockBytes: number,
    private readonly envelopeKey: Buffer | undefined,
  ) {}

  write(chunk: Buffer): void {
    for (let at = 0; at < chunk.length; at++) {
      const byte = chunk[at] as number;
      if (this.#closer !== 0 && byte !== NEWLINE) {
        if (this.#isEscaped) this.#isEscaped = false;
        else if (byte === BACKSLASH) this.#isEscaped = true;
        else if (byte === this.#closer) this.#closer = 0;
        this.#copy(byte);
      } else if (byte <= SPACE) this.#whiteSpace(byte);
      else {
        if (this.#start === -1) this.#betweenValues(byte);
        else this.#inValue(byte);
        this.#previous = byte;
        this.#isLineStart = false;
      }
    }
  }

  end(): void {
    if (this.#start !== -1) this.#endValue();
    if (this.#length > 0) this.#flush();
  }

  #whiteSpace(byte: number): void {
    if (byte === NEWLINE) {
      // No string holds a raw line end, so a lost quote spoils one line only.
      this.#closer = 0;
      this.#isEscaped = false;
      this.#isLineStart = true;
      if (this.#start !== -1 && this.#depth === 0) this.#endValue();
    }
    if (this.#start !== -1) this.#copy(byte);
    else if (byte === NEWLINE) this.#putBetween(byte);
  }

  #betweenValues(byte: number): void {
    if (byte === OPEN_ARRAY) this.#outerArrays++;
    else if (byte === CLOSE_ARRAY) {
      this.#outerArrays = Math.max(0, this.#outerArrays - 1);
      if (this.#outerArrays !== this.#envelopeAt) return;
      this.#envelopeAt = -1;
      this.#isEnvelopeTail = true;
      this.#start = this.#length;
      this.#depth = 1;
    } else if (byte !== COMMA) {
      this.#start = this.#length;
      this.#inValue(byte);
    }
  }

  #inValue(byte: number): void {
    const previous = this.#previous;
    const isBare = this.#depth === 0 && this.#length > this.#start;
    const endsBare = isBare && this.#outerArrays > 0 && (byte === COMMA || byte === CLOSE_ARRAY);
    // An object where none can be: the record before it was cut short.
    const restarts =
      byte === OPEN_OBJECT && this.#depth > 0 && this.#isLineStart && this.#arrays === 0 && previous !== COLON;
    if (endsBare || restarts) {
      this.#endValue();
      this.#betweenValues(byte);
      return;
    }
    if (byte === OPEN_ARRAY && previous === COLON && this.#depth === 1 && this.#followsEnvelopeKey()) {
      this.#envelopeAt = this.#outerArrays++;
      this.#endValue(false);
      return;
    }
    this.#copy(byte);
    if (byte === QUOTE) this.#closer = QUOTE;
    else if (byte === SLASH && previous === SLASH && this.#endsWith(COMMENT_START)) this.#closer = NEWLINE;
    else if (byte === COLON && previous === LETTER_R && this.#endsWith(ERROR_START)) this.#closer = NEWLINE;
    else if (isBare) return;
    else if (byte === APOSTROPHE) {
      if (BEFORE_STRING.includes(previous)) this.#closer = APOSTROPHE;
    } else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) {
      this.#depth++;
      if (byte === OPEN_ARRAY) this.#arrays++;
    } else if (byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) {
      if (byte === CLOSE_ARRAY && this.#arrays > 0) this.#arrays--;
      if (--this.#depth <= 0) this.#endValue();
    }
  }

  #endsWith(pattern: RegExp): boolean {
    return pattern.test(this.#out.toString('latin1', Math.max(this.#start, this.#length - 60), this.#length));
  }

  #followsEnvelopeKey(): boolean {
    if (!this.envelopeKey || this.#envelopeAt !== -1) return false;
    let end = this.#length;
    while (end > this.#start && (this.#out[end - 1] === COLON || (this.#out[end - 1] as number) <= SPACE)) end--;
    return this.envelopeKey.equals(this.#out.subarray(Math.max(this.#start, end - this.envelopeKey.length), end));
  }

  #endValue(isRecord = !this.#isEnvelopeTail): void {
    let lines = this.#skippedLines;
    if (!isRecord) {
      for (const byte of this.#out.subarray(this.#start, this.#length)) if (byte === NEWLINE) lines++;
      this.#length = this.#start;
    }
    this.#start = -1;
    this.#depth = this.#arrays = this.#skippedLines = 0;
    this.#isEnvelopeTail = false;
    if (isRecord) this.#putBetween(END);
    for (; lines > 0; lines--) this.#putBetween(NEWLINE);
  }

  #copy(byte: number): void {
    if (this.#length - this.#start <= MAX_RECORD_BYTES) this.#put(byte);
    else if (byte === NEWLINE) this.#skippedLines++;
  }

  #putBetween(byte: number): void {
    this.#put(byte);
    if (this.#length >= this.blockBytes) this.#flush();
  }

  #put(byte: number): void {
    if (this.#length === this.#out.length) this.#out = this.#copyOut(this.#length * 2);
    this.#out[this.#length++] = byte;
  }

  #copyOut(size: number): Buffer<ArrayBuffer> {
    const copy = Buffer.allocUnsafeSlow(size);
    this.#out.copy(copy, 0, 0, this.#length);
    return copy;
  }

  #flush(): void {
    this.blocks.push(this.#copyOut(this.#length));
    this.#length = 0;
  }
}

export async function* cutJson(chunks: Chunks, blockBytes: number, envelope?: string): AsyncGenerator<Buffer> {
  const cutter = new JsonCutter(blockBytes, envelope === undefined ? undefined : Buffer.from(`"${envelope}"`));
  for await (const chunk of chunks) {
    cutter.write(asBuffer(chunk));
    yield* cutter.blocks.splice(0);
  }
  cutter.end();
  yield* cutter.blocks;
}
