// Checks a plugin that the compiler never saw.
import * as v from 'valibot';
import { CHIPS } from '../../transports/core/chips.js';
import { MftshError } from '../../transports/core/errors.js';
import { PERMISSIONS } from '../contract/device.js';
import type { Plugin } from '../contract/plugin.js';

export function checkPlugin(candidate: unknown): Plugin {
  const identifier = v.pipe(v.string(), v.regex(/^[a-z]\w*$/i, 'it must be a plain name'));
  const method = v.function();
  const type = v.object({ typeText: v.string(), expects: v.string(), accepts: method });
  const parameters = v.array(v.object({ name: identifier, summary: v.string(), type }));
  const operation = v.object({
    kind: v.picklist(['call', 'task', 'stream'], 'declare it with call(), task() or stream()'),
    summary: v.string(),
    parameters,
    returns: v.string(),
    permission: v.nullable(v.picklist(PERMISSIONS)),
    example: v.string(),
    run: method,
  });
  const object = v.object({ summary: v.string(), operations: v.record(identifier, operation) });
  const command = v.object({
    name: identifier,
    summary: v.string(),
    usage: v.string(),
    run: method,
  });
  const opener = v.object({ summary: v.string(), parameters, example: v.string(), open: method });
  const transport = v.object({ name: v.string(), list: method, resolve: method, open: method });
  const backends = v.strictObject({
    chips: v.array(v.picklist(CHIPS.map(({ key }) => key))),
    traceSource: v.optional(method),
    thermalSensor: v.optional(method),
    packetDrop: v.optional(method),
    multicastTable: v.optional(method),
  });
  const plugin = v.strictObject({
    name: v.pipe(v.string(), v.nonEmpty()),
    objects: v.optional(v.record(identifier, object)),
    commands: v.optional(v.array(command)),
    openers: v.optional(v.record(v.pipe(v.string(), v.regex(/^open[A-Z]\w*$/)), opener)),
    views: v.optional(v.record(v.string(), method)),
    transports: v.optional(v.array(transport)),
    backends: v.optional(v.array(backends)),
  });
  const [issue] = v.safeParse(plugin, candidate).issues ?? [];
  if (!issue) return candidate as Plugin;
  throw new MftshError(
    'bad-file',
    `${v.getDotPath(issue) ?? 'its default export'}: ${issue.message}`,
  );
}
