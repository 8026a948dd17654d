import { VALUE_END } from '../../logs/formats/json.js';
import { readBlock } from '../../logs/read.js';
import { asBuffer, NEWLINE } from '../../logs/text.js';
import type { Block, LogRecord } from '../../logs/types.js';

const FIRST_BYTES = 8 * 1024;
/** One line can hold thousands of records. */
const MAX_RECORDS = 256;
const MAX_SEARCHES = 16;
const LINES_PER_SEARCH = 16;

/** A few of a block's records, each read when it is first asked for. A scan keeps only what the rules name. */
export class Sample {
  private readonly bytes: Buffer;
  /** The byte that follows each record. */
  private readonly end: number;
  private start: LogRecord[] | undefined;
  private readonly searched = new Map<string, LogRecord[]>();

  constructor(private readonly block: Block) {
    this.bytes = asBuffer(block.bytes);
    this.end = block.layout.format === 'json' ? VALUE_END.charCodeAt(0) : NEWLINE;
  }

  private lineEnd(at: number): number {
    return this.bytes.indexOf(this.end, at) + 1 || this.bytes.length;
  }

  private read(from: number, to: number): LogRecord[] {
    const records: LogRecord[] = [];
    const bytes = this.bytes.subarray(from, to);
    readBlock({ ...this.block, bytes }, { record: (record) => records.push(record), malformed() {} });
    return records.slice(0, MAX_RECORDS);
  }

  first(): LogRecord[] {
    this.start ??= this.read(0, this.lineEnd(FIRST_BYTES));
    return this.start;
  }

  /** Some of the later records whose lines hold a text. */
  holding(text: string): LogRecord[] {
    const known = this.searched.get(text);
    if (known || this.searched.size >= MAX_SEARCHES) return known ?? [];
    const records: LogRecord[] = [];
    for (let lines = 0, end = this.lineEnd(FIRST_BYTES); lines < LINES_PER_SEARCH; lines++) {
      const at = this.bytes.indexOf(text, end);
      if (at < 0 || records.length >= LINES_PER_SEARCH) break;
      end = this.lineEnd(at);
      records.push(...this.read(this.bytes.lastIndexOf(this.end, at) + 1, end));
    }
    this.searched.set(text, records);
    return records;
  }
}
