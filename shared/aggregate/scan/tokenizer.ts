import { readFileSync } from 'node:fs';
import { builtFile } from '../../base/built.js';
import { intern } from '../../filter/code/program.js';
import { cellValue } from '../../logs/formats/csv.js';
import { typed } from '../../logs/formats/fields.js';
import { LEVEL_WORDS } from '../../logs/plain-text/coded-level.js';
import { headerOf } from '../../logs/plain-text/header.js';
import { NEWLINE } from '../../logs/text.js';
import type { TextLayout } from '../../logs/types.js';
import { Headers } from './headers.js';
import * as Tape from './tape.js';

/** The formats that it reads, in the order that wasm/index.ts knows them by. */
export const TOKENIZED_FORMATS = ['jsonl', 'access', 'csv', 'logfmt', 'text'];

const SPACE = 0x20;
/** A text that is used this often becomes the engine's shared copy, which filters compare by its address. */
const USES_TO_INTERN = 200;
/** Learning a header costs as much as reading a dozen lines, and some logs have headers without end. */
const BYTES_PER_HEADER_TRY = 8192;
const MIN_HEADER_TRIES = 4;
/** After so many lines that were left to the general reader, the headers may be another log's, and are learned afresh. */
const MAX_MISSES = 50_000;

/** What the tokenizer must know of a rule set and a layout. */
export interface Setup {
  format: number;
  /** Numbered on from `ROOT_FIELD`. */
  fields: { parent: number; key: string; needs: number }[];
  /** See `COLUMNS`. */
  columns: number[];
  delimiter: string;
  lastExtra: number;
  text?: TextLayout;
}

interface Exports {
  memory: WebAssembly.Memory;
  tokenize(format: number, start: number, stop: number): number;
  clearFields(): void;
  addField(parent: number, keyLength: number, needs: number): void;
  setTable(columns: number, delimiter: number): void;
  setLastExtra(number: number): void;
  headerAt(line: number): number;
  addLevelWord(length: number): void;
  isDictionaryFull(): number;
  clearDictionary(): void;
}

/** The WebAssembly half of reading a log, and the values that its tape stands for. */
export class Tokenizer {
  private readonly wasm: Exports;
  private readonly bytes: Buffer;
  /** The whole memory, in which the tape is. */
  readonly integers: Int32Array;
  readonly doubles: Float64Array;
  /** By id, the values of the dictionary's common texts. */
  readonly common = new Array<unknown>(Tape.DICTIONARY_SIZE).fill(undefined);
  private readonly rare = new Array<unknown>(Tape.DICTIONARY_SIZE).fill(undefined);
  private readonly uses = new Uint8Array(Tape.DICTIONARY_SIZE);
  private format = 0;
  private delimiter = ',';
  /** What has been learned about the plain text that was read last. */
  private text: { layout: TextLayout; key: string; headers: Headers; misses: number } | undefined = undefined;
  private headerTries = 0;

  constructor() {
    const module = new WebAssembly.Module(readFileSync(builtFile('shared/aggregate/scan/tokenizer.wasm')));
    this.wasm = new WebAssembly.Instance(module).exports as unknown as Exports;
    const { buffer } = this.wasm.memory;
    this.bytes = Buffer.from(buffer);
    this.integers = new Int32Array(buffer);
    this.doubles = new Float64Array(buffer);
    for (const word of LEVEL_WORDS) this.wasm.addLevelWord(this.bytes.write(word, Tape.SCRATCH));
  }

  private clearDictionary(): void {
    this.wasm.clearDictionary();
    this.common.fill(undefined);
    this.uses.fill(0);
  }

  prepare({ format, fields, columns, delimiter, lastExtra, text }: Setup): void {
    const key = JSON.stringify(text);
    if (text && (key !== this.text?.key || this.text.misses > MAX_MISSES))
      this.text = { layout: text, key, headers: new Headers(this.bytes), misses: 0 };
    // A cell's value can depend on the delimiter.
    if (delimiter !== this.delimiter) this.clearDictionary();
    this.format = format;
    this.delimiter = delimiter;
    this.wasm.clearFields();
    let keyAt = Tape.KEYS;
    for (const { parent, key, needs } of fields) {
      const length = this.bytes.write(key, keyAt);
      this.wasm.addField(parent, length, needs);
      keyAt += length;
    }
    this.integers.set(columns, Tape.COLUMNS / 4);
    this.wasm.setTable(columns.length / 3, delimiter.charCodeAt(0));
    this.wasm.setLastExtra(lastExtra);
  }

  /** Takes whole lines, up to `INPUT_BYTES`, and returns its copy of them. */
  load(lines: Buffer): Buffer {
    this.headerTries = MIN_HEADER_TRIES + Math.floor(lines.length / BYTES_PER_HEADER_TRY);
    // `set` and `copy` read shared memory a word at a time, and this does not.
    this.bytes.fill(lines, Tape.INPUT, Tape.INPUT + lines.length);
    this.bytes[Tape.INPUT + lines.length] = NEWLINE;
    return this.bytes.subarray(Tape.INPUT, Tape.INPUT + lines.length);
  }

  /** Fills the tape from some of the loaded lines between two offsets. Returns how many it has read. */
  tokenize(start: number, stop: number): number {
    if (this.wasm.isDictionaryFull()) this.clearDictionary();
    return this.wasm.tokenize(this.format, Tape.INPUT + start, Tape.INPUT + stop);
  }

  /** Learns the header of the loaded line at an offset, so that later lines like it can be read. */
  learn(offset: number): void {
    const start = Tape.INPUT + offset;
    if (!this.text || TOKENIZED_FORMATS[this.format] !== 'text') return;
    this.text.misses++;
    if (this.headerTries === 0 || this.text.headers.isFull || this.wasm.headerAt(start) !== 0) return;
    // The lines of a stack trace use up no tries. Most are indented, and the rest have no time.
    if ((this.bytes[start] as number) <= SPACE) return;
    const line = this.bytes.toString('utf8', start, Math.min(this.bytes.indexOf(NEWLINE, start), start + 1000));
    if (!/^.{1,160}?\d:\d/.test(line)) return;
    this.headerTries--;
    const header = headerOf(line, this.text.layout);
    if (header) this.text.headers.add(header);
  }

  /** The value of the text whose address and length are at `span`. Undefined for a blank cell. */
  decode(head: number, span: number): unknown {
    const start = this.integers[span >> 2] as number;
    const text = this.bytes.toString(undefined, start, start + (this.integers[(span >> 2) + 1] as number));
    const form = (head >> Tape.FORM_SHIFT) & 15;
    if (form === Tape.AS_TEXT) return text;
    if (form === Tape.AS_JSON) return JSON.parse(text);
    if (form === Tape.AS_TYPED) return typed(text);
    const cell = (form & Tape.WITH_DOUBLED_QUOTES ? text.replaceAll('""', '"') : text).trim();
    return cell === '' ? undefined : cellValue(cell, form & Tape.WITH_DECIMAL_COMMA ? ',' : '.', this.delimiter);
  }

  /** The value of a text in the dictionary that is not among the common ones. */
  lookUp(head: number, id: number): unknown {
    const uses = this.uses[id] as number;
    if (uses === 0) this.rare[id] = this.decode(head, Tape.DICTIONARY_SPANS + id * 8);
    const value = this.rare[id];
    if (uses < USES_TO_INTERN) this.uses[id] = uses + 1;
    else this.common[id] = typeof value === 'string' ? intern(value) : value;
    return value;
  }
}

let shared: Tokenizer | undefined;

/** A thread has one, so that its dictionary lasts from block to block. */
export function threadTokenizer(): Tokenizer {
  shared ??= new Tokenizer();
  return shared;
}
