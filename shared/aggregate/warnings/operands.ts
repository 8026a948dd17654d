import { hasOperators, isQuery } from '../../filter/check.js';

const EQUALITIES = ['$eq', '$ne', '$in', '$nin', '$all'];
const BOUNDS = ['$gt', '$gte', '$lt', '$lte'];
const GROUPS = ['$and', '$or', '$nor', '$not'];

/** A value that a filter compares a path with. */
export interface Operand {
  path: string;
  value: string | number | boolean;
  isBound: boolean;
  /** The path of the outermost `$elemMatch` that it stands in. */
  elemMatchOf?: string;
}

type Place = Omit<Operand, 'value'>;

function* operandsAt(query: unknown, place: Place): Generator<Operand> {
  if (typeof query === 'string' || typeof query === 'number' || typeof query === 'boolean') {
    yield { ...place, value: query };
  } else if (Array.isArray(query)) for (const member of query) yield* operandsAt(member, place);
  if (!isQuery(query)) return;
  for (const [key, inner] of Object.entries(query)) {
    if (key === '$elemMatch') yield* operandsAt(inner, { elemMatchOf: place.path, ...place });
    else if (BOUNDS.includes(key)) yield* operandsAt(inner, { ...place, isBound: true });
    else if (EQUALITIES.includes(key) || GROUPS.includes(key)) yield* operandsAt(inner, place);
    else if (!key.startsWith('$') && (hasOperators(inner) || !isQuery(inner))) {
      yield* operandsAt(inner, { ...place, path: place.path ? `${place.path}.${key}` : key });
    }
  }
}

/** A path inside `$elemMatch` is given whole, as in `items.price`. */
export const operandsOf = (filter: unknown): Operand[] => [...operandsAt(filter, { path: '', isBound: false })];
