// Reports every access to a target, whatever its transport.
import { MftshError, hasCode } from '../core/errors.js';
import type { Capability, Target, TraceReader } from '../core/target.js';
import { KeyBlanker } from './access-keys.js';
import { type Access, type Opened, SURFACES, failureOf } from './access.js';

/** It must not throw: the access may be the one that frees a lock. */
export type Observer = (access: Access) => void;
type Members = Record<string, (...args: unknown[]) => unknown>;

export function describeTarget({ access, pciAddress, identity, capabilities }: Target): Opened {
  const opened: Opened = {
    access,
    pciAddress,
    identity: identity && { ...identity, chip: identity.chip.key },
    capabilities: {},
    missing: {},
  };
  for (const [name, capability] of Object.entries(capabilities) as [Capability, object][]) {
    const constants = SURFACES[name].constants ?? [];
    if (capability instanceof MftshError) opened.missing[name] = failureOf(capability);
    else opened.capabilities[name] = pick(constants, (key) => Reflect.get(capability, key));
  }
  return opened;
}

export function pick(keys: readonly string[], valueOf: (key: string) => unknown): object {
  return Object.fromEntries(keys.map((key) => [key, valueOf(key)]));
}

export function openObserved(name: string, open: () => Target, observer: Observer): Target {
  const blanker = new KeyBlanker();
  let device = name;

  function attempt<Result>(call: string, args: unknown[], work: () => Result): Result {
    try {
      return work();
    } catch (error) {
      // Ctrl-C is the user's doing, not the device's answer.
      const failure = { device, call, args, error: failureOf(error) };
      if (!hasCode(error, 'interrupted')) observer(blanker.blank(failure));
      throw error;
    }
  }

  function observedReader(reader: TraceReader): TraceReader {
    return {
      read(): string {
        const result = attempt('tracepoint.read', [], () => reader.read());
        if (result !== '') observer({ device, call: 'tracepoint.read', args: [], result });
        return result;
      },
      close: () => reader.close(),
    };
  }

  function observedMethod(call: string, work: Members[string]): Members[string] {
    return (...args) => {
      const result = attempt(call, args, () => work(...args));
      const opensReader = call === 'tracepoint.open';
      observer(blanker.blank({ device, call, args, result: opensReader ? undefined : result }));
      return opensReader ? observedReader(result as TraceReader) : result;
    };
  }

  const target = attempt('open', [name], open);
  const opened = describeTarget(target);
  device = target.name;
  observer({ device, call: 'open', args: [name], result: opened });

  const capabilities: Record<string, unknown> = { ...target.capabilities };
  for (const [key, constants] of Object.entries(opened.capabilities)) {
    const members = capabilities[key] as Members;
    const methods = pick(SURFACES[key as Capability].methods, (method) =>
      observedMethod(`${key}.${method}`, (...args) => members[method]?.(...args)),
    );
    capabilities[key] = { ...constants, ...methods };
  }
  return { ...target, capabilities, close: () => target.close() };
}
