import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { createCosmosStore, createEmbeddedStore, documents, uniqueIndex } from '../../../shared/store/index.js';
import { named } from '../../../shared/store/named.js';
import { startCosmos } from '../../support/cosmos.mjs';
import { makeTempDir, removeDir } from '../../support/processes.mjs';

const backends = {
  async embedded() {
    const dir = makeTempDir();
    return { store: createEmbeddedStore(dir), stop: () => removeDir(dir) };
  },
  async 'the Cosmos stand-in'() {
    const { endpoint, key, stop } = await startCosmos();
    return { store: createCosmosStore({ endpoint, key, database: 'test' }), stop };
  },
};
const connectionString = process.env.MILLRACE_TEST_COSMOS;
if (connectionString) {
  backends['a Cosmos account'] = async () => ({
    store: createCosmosStore({ connectionString, database: 'millrace-test' }),
    stop() {},
  });
}

describe.each(Object.keys(backends))('the store on %s', (name) => {
  let store;
  let stop;
  beforeAll(async () => {
    ({ store, stop } = await backends[name]());
  });
  afterAll(() => store.close().then(stop));

  const row = (fields) => ({ partition: randomUUID(), id: 'a', formatVersion: 1, json: '1', ...fields });
  const type = (fields) => ({ name: randomUUID(), formatVersion: 1, ...fields });

  it('creates an id once in each partition', async () => {
    const first = row();
    const etags = await Promise.all([store.create(first), store.create(first), store.create(first)]);
    expect(etags.filter(Boolean)).toHaveLength(1);
    expect(await store.create(row())).toBeTruthy();
    expect(await store.get(first.partition, 'a')).toMatchObject({ ...first, etag: etags.find(Boolean) });
    expect(await store.get(first.partition, 'b')).toBeUndefined();
  });

  it('replaces and deletes only against the current ETag', async () => {
    const first = row();
    const stale = await store.create(first);
    const etag = await store.replace({ ...first, json: '2' }, stale);
    expect(await store.replace({ ...first, json: '3' }, stale)).toBeUndefined();
    expect(await store.delete(first.partition, 'a', stale)).toBe(false);
    expect((await store.get(first.partition, 'a')).json).toBe('2');
    expect(await store.delete(first.partition, 'a', etag)).toBe(true);
    expect(await store.delete(first.partition, 'a')).toBe(false);
    expect(await store.replace(first, etag)).toBeUndefined();
  });

  it('hides an expired document, frees its id, and sweeps only what has expired', async () => {
    const [expired, live] = [row({ expiresAtMs: Date.now() - 1 }), row({ expiresAtMs: Date.now() + 60_000 })];
    await Promise.all([store.create(expired), store.create(live), store.create({ ...expired, id: 'b' })]);
    expect(await store.get(expired.partition, 'a')).toBeUndefined();
    expect(await store.create({ ...expired, expiresAtMs: undefined })).toBeTruthy();
    await store.sweep();
    expect(await store.get(expired.partition, 'a')).toBeDefined();
    expect(await store.get(live.partition, 'a')).toBeDefined();
  });

  it("enforces Cosmos's limits on ids, partition keys and size", async () => {
    for (const id of ['', 'a/b', 'a\\b', 'a#b', 'a?b', 'x'.repeat(256)])
      await expect(store.create(row({ id }))).rejects.toThrow(/^id:/);
    await expect(store.create(row({ partition: 'é'.repeat(51) }))).rejects.toThrow(/^partition key:/);
    await expect(store.create(row({ json: '"'.repeat(1_000_000) }))).rejects.toMatchObject({ status: 413 });
    expect(await store.create(row({ json: 'x'.repeat(1_800_000) }))).toBeTruthy();
  });

  it('lists a range of one type in one partition, either way, past expired documents', async () => {
    const spec = type({ partitionKey: [['prop', 'group']], expiresAtMs: (value) => value.until });
    const items = documents(store, spec);
    const group = randomUUID();
    for (const id of ['b2', 'a', 'b', 'b1', 'c']) await items.create({ id, group }, {});
    for (const id of ['a1', 'a2', 'a3']) await items.create({ id, group }, { until: 1 });
    await items.create({ id: 'b3', group: randomUUID() }, {});
    await documents(store, { ...spec, name: `${spec.name}x` }).create({ id: 'b4', group }, {});
    const ids = async (options) => (await items.list({ group }, options)).map(({ id }) => id).join();
    expect(await ids()).toBe('a,b,b1,b2,c');
    expect(await ids({ limit: 2 })).toBe('a,b');
    expect(await ids({ prefix: 'b' })).toBe('b,b1,b2');
    expect(await ids({ after: 'b', before: 'c' })).toBe('b1,b2');
    expect(await ids({ before: 'b1', descending: true, limit: 2 })).toBe('b,a');
    expect(await ids({ after: 'c', before: 'a' })).toBe('');
  });

  it('loses no update among concurrent writers', async () => {
    const counters = documents(store, type());
    await Promise.all(Array.from({ length: 16 }, () => counters.update({ id: 'n' }, (count = 0) => count + 1)));
    expect((await counters.get({ id: 'n' })).value).toBe(16);
  });

  it('keeps key order and awkward strings', async () => {
    const items = documents(store, type());
    const json = '{"z":"\\u0000\\ud800é","__proto__":1,"a":[1e+21]}';
    await items.create({ id: 'a' }, JSON.parse(json));
    expect(JSON.stringify((await items.get({ id: 'a' })).value)).toBe(json);
  });

  it('migrates an older format and refuses a newer one', async () => {
    const v1 = type();
    const v2 = { ...v1, formatVersion: 2, migrate: (value, from) => ({ value, from }) };
    await documents(store, v1).create({ id: 'old' }, 7);
    await documents(store, v2).create({ id: 'new' }, {});
    expect((await documents(store, v2).get({ id: 'old' })).value).toEqual({ value: 7, from: 1 });
    await expect(documents(store, v1).get({ id: 'new' })).rejects.toThrow('is in format 2; this release reads 1');
  });

  it('finds a document with a random key by the partition that it was given', async () => {
    const items = documents(store, type({ partitionKey: { random: 8 } }));
    const { partition } = await items.create({ id: 'a' }, 'here');
    expect((await items.get({ id: 'a', partition })).value).toBe('here');
  });

  it('gives a unique value to one of many owners, until it is released', async () => {
    const emails = uniqueIndex(store, randomUUID());
    const owners = ['a', 'b', 'c', 'd', 'e', 'f'];
    const outcomes = await Promise.allSettled(owners.map((owner) => emails.claim('x@example.com', owner)));
    const [winner, ...others] = owners.filter((_, index) => outcomes[index].status === 'fulfilled');
    expect(others).toEqual([]);
    await emails.claim('x@example.com', winner);
    await emails.release('x@example.com', 'z');
    await expect(emails.claim('x@example.com', 'z')).rejects.toThrow(`already taken by "${winner}"`);
    await emails.release('x@example.com', winner);
    await emails.claim('x@example.com', 'z');
    expect(await emails.ownerOf('x@example.com')).toBe('z');
  });

  it('pages through named definitions', async () => {
    const things = named(store, type());
    await Promise.all(['c', 'a', 'd', 'b'].map((thing) => things.put(thing, thing.toUpperCase())));
    await things.delete('b');
    expect(await things.list({ limit: 1 })).toEqual({ items: [{ name: 'a', value: 'A' }], continuation: 'a' });
    expect((await things.list({ continuation: 'a' })).items.map(({ value }) => value)).toEqual(['C', 'D']);
    await expect(things.delete('b')).rejects.toMatchObject({ status: 404 });
  });
});

it('refuses a write to an embedded store that has been closed, without ending the process', async () => {
  const { store, stop } = await backends.embedded();
  const notes = documents(store, { name: 'note', formatVersion: 1 });
  await notes.create({ id: 'a' }, 1);
  await store.close();
  await expect(notes.delete({ id: 'a' })).rejects.toThrow('closed');
  stop();
});

it('finishes the writes under way when an embedded store closes, and refuses reads meanwhile', async () => {
  const { store, stop } = await backends.embedded();
  const notes = documents(store, { name: 'note', formatVersion: 1 });
  await notes.create({ id: 'a' }, 1);
  const written = notes.create({ id: 'b' }, 2);
  await notes.get({ id: 'a' });
  const closed = store.close();
  const reads = await Promise.allSettled([notes.get({ id: 'a' }), notes.list({}, { limit: 1 }), store.sweep()]);
  expect(reads.map(({ reason }) => reason?.message)).toEqual(Array(3).fill('The store has been closed'));
  expect(await written).toBeTruthy();
  await closed;
  stop();
});
