import { counted } from '../base/counted.js';
import { digest } from '../base/digest.js';
import { UserCodeError } from '../base/errors.js';
import { blame, blaming } from './blame.js';
import { type Body, fromBytes, readWhole, type Scratch } from './body.js';
import { isPlainJson } from './fingerprint.js';
import { type Graph, type GraphNode, isWork } from './graph.js';
import { heldContent, identityOf, LazyContent, makeItem } from './items.js';
import type { Reader } from './reader.js';
import type { Tools } from './tools.js';
import type {
  Entry,
  FileFacts,
  FileHistory,
  Item,
  Notes,
  Objects,
  Product,
  Source,
  Work,
  WorkContext,
} from './types.js';

/** Part of every key. Raise it to have all cached results made again. */
const BEHAVIOUR_VERSION = 1;

export interface MemoOptions {
  runId: string;
  graph: Graph;
  source: Source;
  objects: Objects;
  tools: Tools;
  /** Stands for whatever users' own transformers depend on besides their text and options. */
  cacheKey?: string;
  isBinary(filename: string): boolean;
  /** Dependencies that were reported outside a transformer's context. */
  declaredNeeds?: ReadonlyMap<string, ReadonlySet<string>>;
}

/** One source file, or one whole-set node, on its way through a run. */
export interface Journey {
  owner: string;
  history: FileHistory;
  before: FileHistory | undefined;
  /** True when earlier results stand whatever has changed, as they do for a run-once pick. */
  isPinned: boolean;
}

/** Runs transformers, unless an earlier run has the answer. */
export interface Memo {
  apply(node: GraphNode, inputs: Item[], journey: Journey): Promise<Item[]>;
  readonly transforms: number;
}

/** Whether a change further on could need a node's result again while the node itself is unchanged. */
const feedsWork = (node: GraphNode): boolean => node.children.some((next) => isWork(next.operation) || feedsWork(next));

export function createMemo(options: MemoOptions, reader: Reader, scratch: Scratch): Memo {
  const { runId, graph, source, objects, tools, cacheKey = '', isBinary, declaredNeeds } = options;
  let transforms = 0;

  async function isValid({ run, needs = [] }: Entry, declared: string[]): Promise<boolean> {
    if ((run ?? runId) !== runId || !declared.every((name) => needs.some(([need]) => need === name))) return false;
    for (const need of needs) {
      const version = await reader.version(...need);
      if (version?.id !== need[1]?.id) return false;
      need[1] = version ?? null;
    }
    return true;
  }

  async function toItem({ filename, content, props }: Product, derivation: string, names: [GraphNode, string]) {
    const isText = typeof content === 'string';
    const isStream = !isText && !(content instanceof Uint8Array);
    const body = isStream ? await scratch.settle(blaming(content, ...names)) : fromBytes(asBuffer(content));
    const id = digest(body.bytes ?? derivation);
    const facts: FileFacts = { filename, id, ...(!isStream && { isText }), ...(props && { props }) };
    return { facts, body };
  }

  async function execute(node: GraphNode, inputs: Item[], key: string, declared: () => string[], notes: Notes) {
    const work = node.operation as Work;
    const subject = work.isWholeSet ? counted(inputs.length, 'file') : (inputs[0] as Item).filename;
    const needed = new Set<string>();
    const context: WorkContext = {
      tools,
      notes,
      isBinary,
      levelsAbove: source.levelsAbove,
      depend: (name) => void needed.add(name),
      async read(name) {
        needed.add(name);
        const version = await reader.version(name);
        return version && readWhole(await reader.item(name, version).content.load());
      },
    };
    try {
      transforms++;
      const products = await work.run(inputs, context);
      const needs: Entry['needs'] = [];
      for (const name of new Set([...needed, ...declared()])) needs.push([name, (await reader.version(name)) ?? null]);
      const derivation = [key, work.isCacheable || runId, ...needs.map(([, version]) => version?.id)].join();
      const results: { facts: FileFacts; body: Body }[] = [];
      for (const product of products) {
        results.push(await toItem(product, `${derivation} ${results.length}`, [node, subject]));
      }
      return { results, needs };
    } catch (error) {
      throw blame(error, node, subject);
    }
  }

  async function apply(
    node: GraphNode,
    inputs: Item[],
    { owner, history, before, isPinned }: Journey,
  ): Promise<Item[]> {
    const work = node.operation as Work;
    const salt = work.isUsersCode ? `${graph.usersNodes.get(node)} ${cacheKey}` : '';
    const key = digest([BEHAVIOUR_VERSION, work.key, salt, ...inputs.map(identityOf)].join('\n'));
    const declared = () =>
      declaredNeeds
        ? [owner, ...inputs.map((input) => input.filename)].flatMap((name) => [...(declaredNeeds.get(name) ?? [])])
        : [];

    const known = before?.entries[key];
    const isSimple = !known?.run && !known?.needs && !declaredNeeds?.size;
    if (known && (isPinned || isSimple || (await isValid(known, declared())))) {
      history.entries[key] = known;
      let again: ReturnType<typeof execute> | undefined;
      const remake = async (index: number) => {
        again ??= execute(node, inputs, key, declared, known.notes ?? {});
        const result = (await again).results[index];
        if (result) return result.body;
        throw new UserCodeError(`${node.label} is cacheable, but gave other files than before for ${owner}`);
      };
      return known.files.map((facts, index) =>
        makeItem(facts, new LazyContent(async () => (await objects.get(facts.id)) ?? remake(index))),
      );
    }

    const notes: Notes = {};
    const { results, needs } = await execute(node, inputs, key, declared, notes);
    const files = results.map(({ facts }) => facts);
    if (files.every(({ props }) => !props || isPlainJson(props))) {
      // The notes on a stream come when it has been read.
      const hasNotes = Object.keys(notes).length > 0 || results.some(({ body }) => !body.bytes);
      history.entries[key] = {
        files,
        ...(needs.length > 0 && { needs }),
        ...(!work.isCacheable && { run: runId }),
        ...(hasNotes && { notes }),
      };
    }
    if (objects.keepsAll && work.isCacheable && feedsWork(node)) {
      for (const { facts, body } of results) if (body.bytes) await objects.put(facts.id, body);
    }
    return results.map(({ facts, body }) => makeItem(facts, heldContent(body)));
  }

  return {
    apply,
    get transforms() {
      return transforms;
    },
  };
}

function asBuffer(content: string | Uint8Array): Buffer {
  if (typeof content === 'string') return Buffer.from(content);
  return Buffer.from(content.buffer, content.byteOffset, content.length);
}
