import { callGuestPatiently } from '../../filter/code/sandboxed.js';
import { Stopped } from '../../filter/code/stopped.js';
import { toField } from '../../filter/conditions.js';
import { castValue, first, readPath, toJson, toNumber } from '../../filter/values.js';
import type { LogRecord } from '../../logs/types.js';
import type { CodeGuard } from '../engine/code-guard.js';
import type { Plan } from '../engine/plan.js';
import { isSecondsByCustom, unitOfName } from '../fields/names.js';
import { Examples } from '../warnings/notes.js';
import { type Derived, derivedNameOf, sourceNameOf, withValues } from './derivations.js';
import { toRoute } from './route.js';
import { inMilliseconds, isBlank, toBytes, toMilliseconds } from './units.js';

const MAX_KNOWN = 16_384;
const MAX_KNOWN_LENGTH = 512;
/** For a request. From here on, a whole number is more likely of milliseconds. */
const UNLIKELY_SECONDS = 100;

/** Stands for a value that is there, but not of the kind that the derivation reads. */
const UNUSABLE = Symbol('unusable');
/** Stands for no value among the known ones. */
const NOTHING = Symbol('nothing');

const orUnusable = (number: number) => (Number.isNaN(number) ? UNUSABLE : number);

function tryJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return UNUSABLE;
  }
}

/** All of the text, or an object amid words. Words alone are usual among messages that hold JSON. */
function embeddedJson(value: unknown): unknown {
  if (typeof value !== 'string') return value;
  const whole = /^\s*(?:[[{"]|-?[\d.]+$|true$|false$)/.test(value) ? tryJson(value) : UNUSABLE;
  if (whole !== UNUSABLE) return whole;
  const start = value.search(/\{\s*"/);
  return start < 0 ? undefined : tryJson(value.slice(start, value.lastIndexOf('}') + 1));
}

/** A duration whose unit had to be guessed. */
class Guessed {
  constructor(readonly ms: number) {}
}

/** A plain number is in the unit that the derivation or else the field's name gives. */
function durationsOf({ from, unit: given }: { from: string; unit?: string | undefined }): (value: unknown) => unknown {
  const named = unitOfName(from);
  const unit = given ?? (named === 'bytes' ? undefined : named);
  const isCustom = !given && isSecondsByCustom(from);
  return (value) => {
    const count = toNumber(value);
    if (Number.isNaN(count)) return orUnusable(toMilliseconds(value));
    const ms = inMilliseconds(count, unit ?? 'ms');
    const isGuess = isCustom ? count >= UNLIKELY_SECONDS && !String(value).includes('.') : !unit && count !== 0;
    return isGuess ? new Guessed(ms) : orUnusable(Number.isFinite(ms) ? ms : Number.NaN);
  };
}

const CONVERSIONS = {
  size: (value: unknown) => orUnusable(toBytes(value)),
  route: (value: unknown) => (typeof value === 'string' ? toRoute(value) : UNUSABLE),
  json: embeddedJson,
};

/** What an expression threw. It is reported for each record, though the expression runs once for equal ones. */
class Thrown {
  constructor(readonly message: string) {}
}

/** Works out one derived name of one rule, once for each distinct value. It lasts for one block, and never throws. */
export class Deriver {
  readonly unusable = new Examples();
  /** The plain numbers whose unit was guessed. */
  readonly guessed = new Examples();
  /** The first value that gave nothing, and the first object that one gave. */
  missed: unknown = undefined;
  object: object | undefined = undefined;
  private readonly known = new Map<unknown, unknown>();
  private readonly convert: (value: unknown) => unknown;

  constructor(
    private readonly derived: Derived,
    private readonly guard: CodeGuard,
  ) {
    const { how } = derived;
    if ('as' in how) {
      const convert = how.as === 'duration' ? durationsOf(how) : CONVERSIONS[how.as];
      this.convert = (value) => (isBlank(value) ? undefined : convert(value));
    } else if ('regex' in how) this.convert = this.guarded(groupOf(new RegExp(how.regex)));
    else this.convert = this.guarded((json) => this.evaluate(json as string));
  }

  private guarded(convert: (value: unknown) => unknown): (value: unknown) => unknown {
    return (value) => this.guard.watch(() => convert(value));
  }

  private evaluate(json: string): unknown {
    const { value, errors } = callGuestPatiently('value', this.derived.expression?.source as string, [json]);
    if (errors.length > 0) return new Thrown(`derive.${this.derived.name}: ${errors[0]}`);
    const result = typeof value === 'string' ? tryJson(value) : undefined;
    if (result === UNUSABLE) throw new Stopped('its code broke the sandbox that it runs in');
    return result ?? undefined;
  }

  /** From the value at `from`. */
  from(source: unknown): unknown {
    if (source === undefined || source === null) return undefined;
    let value = this.known.get(source);
    if (value === undefined) {
      value = this.convert(source) ?? NOTHING;
      const isSmall = typeof source === 'string' ? source.length <= MAX_KNOWN_LENGTH : typeof source !== 'object';
      if (isSmall && this.known.size < MAX_KNOWN) this.known.set(source, value);
    }
    if (typeof value === 'string' || typeof value === 'number') return value;
    if (value === NOTHING) this.missed ??= source;
    else if (value === UNUSABLE) this.unusable.add(source);
    else if (value instanceof Thrown) this.guard.fail(value.message);
    else if (value instanceof Guessed) {
      this.guessed.add(source);
      return value.ms;
    } else {
      if (typeof value === 'object') this.object ??= value as object;
      return value;
    }
    return undefined;
  }

  /** What `from` has given for a value, if that is remembered. It runs no code, and counts nothing. */
  recall(source: unknown): unknown {
    const value = this.known.get(source);
    return value instanceof Guessed ? value.ms : typeof value === 'symbol' ? undefined : value;
  }

  /** For an expression. `values` are those of its replaced paths. */
  over(record: LogRecord, values: unknown[]): unknown {
    const { expression, replaced } = this.derived;
    const keys = expression?.keys.filter((key) => Object.hasOwn(record, key)) ?? [];
    const read = expression?.readsAll ? record : Object.fromEntries(keys.map((key) => [key, record[key]]));
    return this.from(toJson(withValues(read, replaced, values)));
  }
}

/** The first group, or the whole match of a pattern that has none. */
const groupOf = (regex: RegExp) => (value: unknown) => {
  const match = regex.exec(typeof value === 'string' ? value : toJson(value));
  return match?.[match.length > 1 ? 1 : 0];
};

/** Returns what gives all the derived values of a record, by name. The rules' compiled code works out only those it needs. */
export function createDeriveAll({ rule, derivations }: Plan, guard: CodeGuard): (record: LogRecord) => LogRecord {
  const derivers = derivations.map((derived) => new Deriver(derived, guard));
  return (record) => {
    const values = new Map<string, unknown>();
    function read(path: string, name = derivedNameOf(rule, path), isCast = true): unknown {
      const { keys, cast } = toField(rule, path);
      const value = name
        ? readPath({ value: values.get(name) }, ['value', ...keys.slice(name.split('.').length)])
        : readPath(record, keys);
      return cast && isCast ? castValue(value, cast) : value;
    }
    for (const [index, { name, how, replaced }] of derivations.entries()) {
      const deriver = derivers[index] as Deriver;
      if ('from' in how) {
        const isOwn = derivedNameOf(rule, how.from) === name;
        values.set(name, deriver.from(first(read(how.from, sourceNameOf(rule, name, how.from) ?? '', !isOwn))));
      } else
        values.set(
          name,
          deriver.over(
            record,
            replaced.map((path) => read(path)),
          ),
        );
    }
    return Object.fromEntries(derivations.map(({ name }) => [name, read(name)]));
  };
}
