import { randomUUID } from 'node:crypto';
import { UnavailableError } from '../base/errors.js';
import { lazy } from '../base/lazy.js';
import { type Row, type Store, type StoredRow, withStoreRules } from './store.js';

const SWEEP_BATCH = 1000;

const keyOf = (partition: string, id: string): Buffer => Buffer.from(`${partition}\0${id}`);

/** A store in a local folder, on lmdb. Several processes may share it. */
export function createEmbeddedStore(path: string): Store {
  let [isOpen, isClosed] = [false, false];
  const database = lazy(async () => {
    const { open } = await import('lmdb');
    const root = open({ path, noSubdir: false });
    isOpen = true;
    return {
      root,
      rows: root.openDB<StoredRow, Buffer>({ name: 'rows', keyEncoding: 'binary' }),
      expiries: root.openDB<null, [number, string, string]>({ name: 'expiries' }),
    };
  });

  /** Used once it has begun to close, lmdb throws from a callback of its own, which ends the process. */
  async function use<Result>(task: (open: Awaited<ReturnType<typeof database>>) => Result): Promise<Awaited<Result>> {
    const open = await database();
    if (isClosed) throw new UnavailableError('The store has been closed');
    return await task(open);
  }

  /** Puts `next` (or nothing) in the place of the current row, if that row passes the test, in one transaction. */
  function swap(
    partition: string,
    id: string,
    test: (current: StoredRow | undefined) => boolean,
    next?: StoredRow,
  ): Promise<boolean> {
    const key = keyOf(partition, id);
    return use(({ rows, expiries }) =>
      rows.transaction(() => {
        const current = rows.get(key);
        if (!test(current)) return false;
        if (current?.expiresAtMs !== undefined) expiries.removeSync([current.expiresAtMs, partition, id]);
        if (next?.expiresAtMs !== undefined) expiries.putSync([next.expiresAtMs, partition, id], null);
        if (next) rows.putSync(key, next);
        else rows.removeSync(key);
        return true;
      }),
    );
  }

  async function put(row: Row, expected: string | undefined): Promise<string | undefined> {
    const etag = randomUUID();
    const written = await swap(row.partition, row.id, (current) => current?.etag === expected, { ...row, etag });
    return written ? etag : undefined;
  }

  return withStoreRules({
    get: (partition, id) => use(({ rows }) => rows.get(keyOf(partition, id))),
    create: (row) => put(row, undefined),
    replace: put,
    delete: (partition, id, etag) => swap(partition, id, (row) => row !== undefined && (etag ?? row.etag) === row.etag),
    list(partition, { after, before, limit, descending }) {
      const [start, end] = (descending ? [before, after] : [after, before]).map((id) => keyOf(partition, id));
      const range = { start, end, limit, reverse: descending, exclusiveStart: true };
      return use(({ rows }) => Array.from(rows.getRange(range), ({ value }) => value));
    },
    async sweep() {
      for (;;) {
        const range = { end: [Date.now(), '', ''], limit: SWEEP_BATCH };
        const due = await use(({ expiries }) => Array.from(expiries.getKeys(range)));
        await Promise.all(due.map(([at, partition, id]) => swap(partition, id, (row) => row?.expiresAtMs === at)));
        if (due.length < SWEEP_BATCH) return;
      }
    },
    async close() {
      isClosed = isOpen;
      if (isOpen) await (await database()).root.close();
    },
  });
}
