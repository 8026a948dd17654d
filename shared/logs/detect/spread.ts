// A busy log's first lines are all from a few minutes. They may not show how its dates are written, over how long it
// runs, or what else it holds. Lines from further on do.
import { cutText } from '../cut.js';
import { decode } from '../decode.js';
import { HEAD_BYTES } from '../limits.js';
import { asBuffer, blockText, countLineEnds, NEWLINE } from '../text.js';
import { splitTime, timeOfDayMs } from '../time/forms.js';
import type { Block, Layout } from '../types.js';
import type { DetectOptions, WholeLog } from './options.js';
import { type Contents, type Reading, readContents } from './sample.js';
import { valuesOf } from './time/dates.js';
import { mainTimeField } from './time/fields.js';

const PIECES = 16;
const PIECE_BYTES = HEAD_BYTES / PIECES;
const MAX_TRIED_RECORDS = 50;

/** Lines from all over a log after its head, and what they hold. */
export interface Spread {
  text: string;
  /** Each piece starts with a blank line that counts as malformed, since it does not follow on from the one before. */
  contents: Contents;
}

function hasOpenDates({ contents }: Reading, { timeField, ruleTimeFields = [] }: DetectOptions): boolean {
  const records = contents.records.slice(0, MAX_TRIED_RECORDS);
  const fields = [timeField ?? mainTimeField(records) ?? [], ruleTimeFields].flat();
  return valuesOf(records, fields).some(({ value }) => {
    const parts = typeof value === 'string' ? splitTime(value) : undefined;
    return parts ? !parts.year || parts.first !== undefined : timeOfDayMs(value) >= 0;
  });
}

/** One after another, since a compressed log can only be read forward. */
async function* piecesOf({ size, read }: WholeLog): AsyncGenerator<Buffer> {
  const count = Math.min(PIECES, Math.ceil((size - HEAD_BYTES) / PIECE_BYTES));
  for (let at = 1; at <= count; at++) {
    const end = HEAD_BYTES + Math.floor(((size - HEAD_BYTES) * at) / count);
    const bytes = asBuffer(await read(Math.max(HEAD_BYTES, end - PIECE_BYTES), end));
    yield bytes.subarray(bytes.indexOf(NEWLINE) + 1, bytes.lastIndexOf(NEWLINE) + 1);
  }
}

async function blocksOf(piece: Buffer, layout: Layout): Promise<Block[]> {
  const blocks: Block[] = [];
  const options = { blockBytes: PIECE_BYTES, continues: true };
  for await (const block of cutText(decode([piece], layout), layout, options)) blocks.push(block);
  return blocks;
}

/** Undefined unless the log can be entered at any line, and its head may leave something open. */
export async function readSpread(reading: Reading, options: DetectOptions): Promise<Spread | undefined> {
  const { layout } = reading;
  const { whole, needsTimes } = options;
  if (!whole || whole.size <= HEAD_BYTES || !layout.growable || needsTimes === false) return undefined;
  if (layout.format !== 'text' && !hasOpenDates(reading, options)) return undefined;
  const [blocks, gaps]: [Block[], Contents['malformed']] = [[], []];
  let [text, lines] = ['', 0];
  for await (const piece of piecesOf(whole)) {
    gaps.push({ line: lines + 1, text: '', reason: '' });
    const own = [{ layout, bytes: Buffer.of(NEWLINE) }, ...(await blocksOf(piece, layout))];
    blocks.push(...own);
    const added = own.map(blockText).join('');
    [text, lines] = [text + added, lines + countLineEnds(added)];
  }
  const { records, malformed } = await readContents(blocks);
  return records.length > 0 ? { text, contents: { records, malformed: [...gaps, ...malformed] } } : undefined;
}
