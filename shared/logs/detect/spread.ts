// A busy log's first lines are all from one day, which may not show how its dates are written. Later ones do.
import { InvalidInputError } from '../../base/errors.js';
import { HEAD_BYTES } from '../limits.js';
import { asBuffer, NEWLINE } from '../text.js';
import type { Layout } from '../types.js';
import type { DetectOptions, WholeLog } from './options.js';
import { FULL_DAY, SEVERAL_DAYS, UnclearDatesError } from './time/dates.js';
import { toDay } from './time/file-dates.js';
import { assuming } from './time/layout.js';

const PIECES = 16;
const PIECE_BYTES = HEAD_BYTES / PIECES;

/** Gives the layout of some bytes, or of the log's start if none are given. */
type Detect = (options: DetectOptions, bytes?: Buffer) => Promise<Layout>;

/** Whole lines from all over a log, its first and last among them, as if they were a short log. */
async function spreadOf({ size, read }: WholeLog): Promise<Buffer> {
  const pieces: Buffer[] = [];
  // One after another, since a compressed log can only be read forward.
  for (let at = 0; at < PIECES; at++) {
    const from = Math.floor(((size - PIECE_BYTES) * at) / (PIECES - 1));
    const bytes = asBuffer(await read(from, from + PIECE_BYTES));
    pieces.push(bytes.subarray(at === 0 ? 0 : bytes.indexOf(NEWLINE) + 1, bytes.lastIndexOf(NEWLINE) + 1));
  }
  return Buffer.concat(pieces);
}

function refusalOf(error: unknown): InvalidInputError {
  if (error instanceof InvalidInputError) return error;
  throw error;
}

/** For a log that is longer than its head, and can be entered at any line. */
export async function detectWithSpread(whole: WholeLog, options: DetectOptions, detect: Detect): Promise<Layout> {
  const ofSpread = async (settled?: DetectOptions) =>
    detect({ ...options, ...settled, whole: undefined }, await spreadOf(whole)).catch(refusalOf);
  const layout = await detect(options).catch(async (error: unknown) => {
    if (!(error instanceof UnclearDatesError)) throw error;
    const spread = await ofSpread();
    if (spread instanceof UnclearDatesError) throw error;
    // The pieces held no whole record, which leaves only the file's last change to go by.
    if (spread instanceof Error || !spread.time.dateOrder) return detect({ ...options, whole: undefined });
    const { dateOrder, assumption } = spread.time;
    const settled = await detect({ ...options, dateOrder });
    return assumption ? { ...settled, time: { ...settled.time, assumption } } : settled;
  });
  const { dayStartMs } = layout.time;
  if (dayStartMs === undefined || options.needsTimes === false) return layout;
  const spread = await ofSpread({ day: toDay(dayStartMs), dateOrder: layout.time.dateOrder ?? 'dmy' });
  if (spread instanceof UnclearDatesError) throw new InvalidInputError(`Further on in the log, ${SEVERAL_DAYS}`);
  const overlaps = !(spread instanceof Error) && spread.time.assumption?.includes(FULL_DAY);
  return overlaps ? { ...layout, time: assuming(layout.time, FULL_DAY) } : layout;
}
