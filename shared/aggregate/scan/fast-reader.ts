import { isUtf8 } from 'node:buffer';
import { toJson } from '../../filter/values.js';
import { maxCellsOf, readRow } from '../../logs/formats/csv-rows.js';
import { needsReshaping, readBlock } from '../../logs/read.js';
import { asBuffer, NEWLINE } from '../../logs/text.js';
import type { Block, Layout, LogRecord, RecordSink } from '../../logs/types.js';
import type { Builder } from './builder-code.js';
import { INPUT_BYTES } from './tape.js';
import { type Setup, threadTokenizer } from './tokenizer.js';

export interface FastSink extends RecordSink {
  /** Reads the times of a record that has only what the rules need. False if one of them is missing. */
  hasTimes(record: LogRecord): boolean;
  /** Takes the record whose times were read last. */
  takePartial(record: LogRecord, line: number): void;
}

/**
 * Reads a block with the tokenizer. A line that the tokenizer cannot vouch for, or that has no time where the log's
 * lines usually have it, goes to the general reader, so results and samples are the same as that reader's.
 */
export class FastReader {
  private readonly tokenizer = threadTokenizer();
  private readonly bytes: Buffer;
  private readonly layout: Layout;
  /** The next line, and the end of those that are loaded. */
  private at = 0;
  private loadedEnd = 0;
  /** The end of the record that the sink is taking. */
  private takenEnd = 0;
  private loadedStart = 0;
  /** Whether all that is loaded is UTF-8. If not, each line is checked. */
  private isValid = true;
  /** The lines from here up to `at` wait for the general reader, which takes them together. */
  private leftStart = 0;
  /** The line ends before `leftStart`. */
  private lines = 0;
  private latin1: string | undefined = undefined;

  constructor(
    block: Block,
    private readonly builder: Builder,
    setup: Setup,
    private readonly sink: FastSink,
  ) {
    this.bytes = asBuffer(block.bytes);
    this.layout = block.layout;
    this.tokenizer.prepare(setup);
  }

  /** Returns the line ends passed. */
  read(): number {
    const { bytes } = this;
    // A last line with no end is left to the general reader.
    const end = bytes.lastIndexOf(NEWLINE) + 1;
    while (this.at < end) {
      if (this.at >= this.loadedEnd) this.load(end);
      const isLoaded = this.at < this.loadedEnd;
      if (isLoaded && this.readSome()) continue;
      if (isLoaded) this.tokenizer.learn(this.at - this.loadedStart);
      this.at = this.recordEnd();
    }
    this.at = bytes.length;
    this.readLeft();
    return this.lines;
  }

  /** The JSON of the whole of the record that the sink is taking. */
  wholeJson(): string {
    const bytes = this.bytes.subarray(this.at, this.takenEnd);
    if (this.layout.format === 'jsonl') return bytes.toString().trimEnd();
    let json = 'null';
    const record = (value: LogRecord) => {
      json = toJson(value);
    };
    readBlock({ layout: this.layout, bytes }, { record, malformed() {} });
    return json;
  }

  private load(end: number): void {
    this.loadedStart = this.at;
    this.loadedEnd = Math.max(this.at, this.bytes.lastIndexOf(NEWLINE, Math.min(end, this.at + INPUT_BYTES) - 1) + 1);
    if (this.loadedEnd > this.at)
      this.isValid = isUtf8(this.tokenizer.load(this.bytes.subarray(this.at, this.loadedEnd)));
  }

  private lineEnd(): number {
    return this.bytes.indexOf(NEWLINE, this.at) + 1;
  }

  private linesUpTo(end: number): number {
    let lines = 0;
    for (let at = this.at; at < end; at = this.bytes.indexOf(NEWLINE, at) + 1) lines++;
    return lines;
  }

  private recordEnd(): number {
    const { layout } = this;
    if (layout.format !== 'csv') return this.lineEnd();
    // A row can span lines. Latin-1 keeps positions equal to those of the bytes.
    this.latin1 ??= this.bytes.toString('latin1');
    return readRow(this.latin1, this.at, layout.delimiter ?? ',', maxCellsOf(layout)).end;
  }

  /** Returns false if it cannot read the next line. */
  private readSome(): boolean {
    const { builder, sink, loadedStart } = this;
    const stop = this.isValid ? this.loadedEnd : this.lineEnd();
    if (!this.isValid && !isUtf8(this.bytes.subarray(this.at, stop))) return false;
    const count = this.tokenizer.tokenize(this.at - loadedStart, stop - loadedStart);
    const isJson = this.layout.format === 'jsonl';
    builder.rewind();
    for (let index = 0; index < count; index++) {
      const record = builder.next();
      const next = loadedStart + builder.offset();
      if (!(isJson && needsReshaping(record)) && sink.hasTimes(record)) {
        if (this.leftStart < this.at) {
          this.readLeft();
          sink.hasTimes(record);
        }
        this.takenEnd = next;
        sink.takePartial(record, this.lines + 1);
        this.lines += index === count - 1 ? this.linesUpTo(next) : 1;
        this.leftStart = next;
      }
      this.at = next;
    }
    return count > 0;
  }

  private readLeft(): void {
    const { sink, lines } = this;
    if (this.leftStart >= this.at) return;
    this.lines += readBlock(
      { layout: this.layout, bytes: this.bytes.subarray(this.leftStart, this.at) },
      {
        needs: sink.needs,
        record: (value, line) => sink.record(value, lines + line),
        malformed: (text, line, reason) => sink.malformed(text, lines + line, reason),
      },
    );
  }
}
