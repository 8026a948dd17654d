import { InvalidInputError } from '../../base/errors.js';
import { openLog } from '../../logs/blocks.js';
import type { DetectOptions } from '../../logs/detect/layout.js';
import { SeveralDaysError } from '../../logs/detect/time/dates.js';
import type { Block, Chunks, Layout } from '../../logs/types.js';

export interface OpenLog {
  layout: Layout;
  blocks: AsyncIterable<Block>;
  /** Why a rule would refuse the log, if no time was found in it. */
  timeFault?: string;
}

const lacksTimes = (error: Error) => error instanceof SeveralDaysError || error.message.startsWith('No time was found');

/** Opens a log, with or without times, for as long as `read` takes. */
export async function withOpenLog<Result>(
  chunks: Chunks,
  options: DetectOptions,
  blockBytes: number,
  read: (log: OpenLog) => Promise<Result>,
): Promise<Result> {
  const source = (async function* () {
    yield* chunks;
  })();
  /** What the first attempt has taken, for a second one. */
  let head: Uint8Array[] | undefined = [];
  async function* from(taken: Uint8Array[]) {
    yield* taken;
    for (let next = await source.next(); !next.done; next = await source.next()) {
      head?.push(next.value);
      yield next.value;
    }
  }
  try {
    const log = await openLog(from([]), options, { blockBytes }).catch(async (error: unknown) => {
      if (!(error instanceof InvalidInputError && lacksTimes(error))) throw error;
      const untimed = await openLog(from([...(head ?? [])]), { ...options, needsTimes: false }, { blockBytes });
      return { ...untimed, timeFault: error.message };
    });
    head = undefined;
    return await read(log);
  } finally {
    await source.return();
  }
}
