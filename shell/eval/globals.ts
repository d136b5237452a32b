// The global names, and whose each one is: Node's, the shell's or the user's.

export function defineGlobal(name: string, descriptor: PropertyDescriptor): void {
  Object.defineProperty(globalThis, name, { configurable: true, enumerable: true, ...descriptor });
}

export function setGlobal(name: string, value: unknown): void {
  // What `var` has declared can only be assigned.
  if (Object.getOwnPropertyDescriptor(globalThis, name)?.configurable === false)
    Reflect.set(globalThis, name, value);
  else defineGlobal(name, { value, writable: true });
}

/** Some of Node's globals, such as `crypto`, ignore an assignment. A declaration must still work. */
export function makeAssignable(name: string): void {
  const descriptor: { get?: unknown; set?: unknown } =
    Object.getOwnPropertyDescriptor(globalThis, name) ?? {};
  if (descriptor.get && !descriptor.set) setGlobal(name, undefined);
}

/** Runs no getter, so it opens no device. */
export function globalValue(name: string): unknown {
  return Object.getOwnPropertyDescriptor(globalThis, name)?.value;
}

const shellFunctions = new Map<string, unknown>();

export function addShellFunction(name: string, value: unknown): void {
  shellFunctions.set(name, value);
  setGlobal(name, value);
}

/** False once the user has given the name another meaning. */
export function isShellFunction(name: string, value = globalValue(name)): boolean {
  return shellFunctions.has(name) && shellFunctions.get(name) === value;
}

const nodeGlobals = new Map<string, unknown>();

function meaningOf(name: string): unknown {
  const descriptor: { get?: unknown; value?: unknown } | undefined =
    Object.getOwnPropertyDescriptor(globalThis, name);
  return descriptor?.get ?? descriptor?.value;
}

/** Call it before any of the user's code runs, and before the shell adds its own names. */
export function noteNodeGlobals(): void {
  for (const name of Object.getOwnPropertyNames(globalThis)) nodeGlobals.set(name, meaningOf(name));
}

export const isNodeGlobal = (name: string): boolean =>
  nodeGlobals.has(name) && Object.is(nodeGlobals.get(name), meaningOf(name));

export const isUsersName = (name: string): boolean =>
  Object.hasOwn(globalThis, name) && !isNodeGlobal(name) && !isShellFunction(name);
