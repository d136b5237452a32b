// The host's end of the bridge. It knows operations only by their declarations.
import { format } from 'node:util';
import { converted } from '../../plugins/contract/conversion.js';
import { MftshError, type Progress } from '../../plugins/contract/index.js';
import { type Replacers, mapArguments } from '../../plugins/runtime/paths.js';
import { toList } from '../../transports/core/bits.js';
import { safeLines } from '../../transports/core/safe-text.js';
import { checkExitStatus, pause } from '../eval/workspace.js';
import type { Host } from '../host.js';
import { confinedFiles } from './files/confined-files.js';
import { pureServices } from './files/pure-services.js';
import type { Folders } from './folders.js';
import type { BoundMethod, Grants } from './grants.js';
import type { Jobs } from './jobs.js';
import {
  type DeviceData,
  type ErrorData,
  type Printed,
  type Reply,
  type Services,
} from './protocol.js';
import { errorReply, valueReply } from './replies.js';

interface BridgeParts {
  readonly host: Host;
  readonly grants: Grants;
  readonly folders: Folders;
  readonly jobs: Jobs;
  readonly args: readonly string[];
  readonly beforeFileChange: (call: string, path: string) => void;
  readonly onExit: (status: number) => void;
  readonly onFinish: (error?: ErrorData) => void;
}

interface Bridge {
  readonly invoke: (method: number, ...args: unknown[]) => Reply;
  readonly request: (service: string, args: unknown[]) => Reply;
}

function unpacked(argument: unknown): unknown {
  const dwords = (argument as { $dwords?: unknown } | null | undefined)?.$dwords;
  return dwords instanceof Uint32Array ? toList(dwords) : argument;
}

export function createBridge(parts: BridgeParts): Bridge {
  const { host, grants, folders, jobs } = parts;
  const { output, session } = host;

  const replacers: Replacers = {
    path: (path, use) => folders.admit(path, use),
    device: (given) => grants.device((given as { $device: number } | undefined)?.$device ?? -1),
  };

  function confined({ operation, reachesOutside }: BoundMethod, args: unknown[]): unknown[] {
    return reachesOutside ? mapArguments(operation.parameters, args, replacers) : args;
  }

  function openWith(name: string, args: unknown[]): DeviceData {
    const parameters = session.catalog.openers.get(name)?.parameters ?? [];
    return grants.adopt(() =>
      session.openWith(name, mapArguments(parameters, [...args], replacers)),
    );
  }

  function start(job: number, id: number, given: unknown[], wantsProgress: boolean): void {
    const method = grants.method(id);
    if (method.operation.kind === 'call') throw new MftshError('bad-argument', 'that is no task');
    const args = confined(method, [...given]);
    jobs.start(job, (signal) => {
      const onProgress = (progress: Progress): void =>
        wantsProgress ? jobs.report(job, progress) : output.progress(progress);
      return host.within({ signal, onProgress }, () => method.run(...args));
    });
  }

  function show({ value, handle, origin }: Printed): string {
    if (handle !== undefined) return output.show(grants.device(handle));
    if (!origin) return output.show(value);
    const { operation } = grants.method(origin.operation);
    const [first] = operation.parameters;
    const firstArgument = first && converted(first.type, origin.firstArgument);
    return output.show(value, { ...origin, operation, firstArgument });
  }

  const services: Services = {
    ...confinedFiles(folders, parts.beforeFileChange),
    ...pureServices,
    args: () => parts.args,
    devices: () => grants.entries(),
    open: (name) => grants.open(name),
    openers: () => [...session.catalog.openers.keys()],
    openWith,
    allow: (handle, permissions) => grants.allow(handle, permissions),
    close: (handle) => grants.close(handle),
    print(values): void {
      const data = values.map(({ handle, value }) =>
        handle === undefined ? value : grants.device(handle).info,
      );
      if (output.json) output.result(data.length === 1 ? data[0] : data);
      else output.line(values.map(show).join(' '));
    },
    log: (isError, values) => output[isError ? 'note' : 'line'](safeLines(format(...values))),
    now: () => performance.now(),
    sleep: (job, milliseconds) => jobs.start(job, (signal) => pause(milliseconds, signal)),
    start,
    next: (job) => jobs.next(job),
    cancel: (job) => jobs.cancel(job),
    exit: (status) => parts.onExit(checkExitStatus(status)),
    finish: parts.onFinish,
  };

  return {
    invoke(id, ...args): Reply {
      try {
        const method = grants.method(id);
        if (method.operation.kind !== 'call')
          throw new MftshError('bad-argument', 'that is no call');
        if (args.length === 1 && typeof args[0] === 'number')
          return valueReply(method.run(args[0]));
        return valueReply(method.run(...confined(method, args.map(unpacked))));
      } catch (error) {
        return errorReply(error);
      }
    },
    request(name, args): Reply {
      try {
        if (!Object.hasOwn(services, name)) throw new MftshError('bad-argument', 'no such service');
        session.hooks.guard?.();
        const service = Reflect.get(services, name) as (...given: unknown[]) => unknown;
        return valueReply(service(...args));
      } catch (error) {
        return errorReply(error);
      }
    },
  };
}
