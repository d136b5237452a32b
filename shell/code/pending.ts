// A pending result: the promise of a task, marked so that using it as its value is noticed.
// The sandbox's guest has this too, so it uses nothing of Node's.

interface State {
  /** Such as `dev.fw.query`. */
  readonly path: string;
  /** The line or script that started it. */
  readonly starter: unknown;
  outcome?: { readonly value: unknown } | { readonly error: unknown };
}

export type Pending = Promise<unknown>;
type Marker = (work: Promise<unknown>, path: string, starter?: unknown) => Pending;

const states = new WeakMap<object, State>();
let hasMarked = false;
export const PROMISE_MEMBERS = ['then', 'catch', 'finally'];
const OF_A_VALUE: PropertyKey[] = [Symbol.iterator, Symbol.toPrimitive];

export const isPending = (value: unknown): value is Pending =>
  typeof value === 'object' && value !== null && states.has(value);

export const stateOf = (pending: Pending): Readonly<State> => states.get(pending) as State;

const belongsToPromise = (key: string | symbol): boolean =>
  typeof key === 'symbol'
    ? !OF_A_VALUE.includes(key)
    : PROMISE_MEMBERS.includes(key) || key === 'constructor';

/** `valueOf` is asked whenever code takes a pending result for its value. It may throw. */
export function pendingMarker(valueOf: (pending: Pending) => unknown): Marker {
  const members = {
    __proto__: Promise.prototype,
    then(this: Pending, ...handlers: never[]): Pending {
      const { path, starter } = stateOf(this);
      return mark(Promise.prototype.then.call(this, ...handlers), path, starter);
    },
    [Symbol.for('nodejs.util.inspect.custom')](this: Pending): unknown {
      const { path, outcome } = stateOf(this);
      if (!outcome) return `[${path}() is running]`;
      return 'value' in outcome ? outcome.value : `[${path}() has failed]`;
    },
  };
  const prototype = new Proxy(members, {
    get(inherited, key, pending: unknown): unknown {
      if (belongsToPromise(key) || !isPending(pending)) return Reflect.get(inherited, key, pending);
      const value = valueOf(pending);
      if (key === Symbol.toPrimitive)
        return () => (Object(value) === value ? String(value) : value);
      const member = (value as Record<PropertyKey, unknown>)[key];
      return typeof member === 'function' ? member.bind(value) : member;
    },
  });
  const mark: Marker = (work, path, starter) => {
    const state: State = { path, starter };
    // A new promise, because watching this one would hide a failure that nobody handles.
    const pending = work.then(
      (value) => (state.outcome = { value }).value,
      (error: unknown) => {
        state.outcome = { error };
        throw error;
      },
    );
    states.set(pending, state);
    hasMarked = true;
    return Object.setPrototypeOf(pending, prototype) as Pending;
  };
  return mark;
}

/** In a script, nothing waits unless it says so. */
export function refuseAsValue(pending: Pending): never {
  const { path } = stateOf(pending);
  throw new TypeError(
    `the result of ${path}() is used without await. Write await ${path}(…), and use what that gives`,
  );
}

const DEEPEST = 6;
/** A search must cost little beside printing, and nobody starts more tasks than this at once. */
const MOST_SEARCHED = 2000;

/** Only plain data is looked into, and no getter is run. */
function entriesOf(value: unknown): [string, unknown][] {
  if (Array.isArray(value)) return Object.entries(value.slice(0, MOST_SEARCHED));
  if (typeof value !== 'object' || value === null) return [];
  if (Object.getPrototypeOf(value) !== Object.prototype) return [];
  return Object.keys(value)
    .slice(0, MOST_SEARCHED)
    .map((key) => [key, Object.getOwnPropertyDescriptor(value, key)?.value]);
}

/** The pending results that `value` is, or holds in its lists and plain objects. */
export function pendingIn(value: unknown): Pending[] {
  if (typeof value !== 'object' || !hasMarked) return [];
  const depths = new Map<unknown, number>([[value, 0]]);
  let searched = 0;
  for (const [each, depth] of depths) {
    if (++searched > MOST_SEARCHED || depth === DEEPEST) break;
    for (const [, member] of entriesOf(each))
      if (typeof member === 'object' && !depths.has(member)) depths.set(member, depth + 1);
  }
  return [...depths.keys()].filter(isPending);
}

/** `value`, or a copy of it with what `valueOf` gives in place of each of those results. */
export function withValues(
  value: unknown,
  valueOf: (pending: Pending) => unknown,
  depth = 0,
): unknown {
  if (isPending(value)) return valueOf(value);
  if (depth > DEEPEST || pendingIn(value).length === 0) return value;
  const copy = Array.isArray(value) ? [...(value as unknown[])] : { ...(value as object) };
  for (const [key, member] of entriesOf(value))
    if (typeof member === 'object') Reflect.set(copy, key, withValues(member, valueOf, depth + 1));
  return copy;
}

export async function settled(value: unknown): Promise<unknown> {
  const whole = await value;
  const inside = pendingIn(whole);
  const values = await Promise.all(inside);
  return withValues(whole, (pending) => values[inside.indexOf(pending)]);
}
