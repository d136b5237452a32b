// The typings of scripts and of the library, made from the declarations.
import { type Operation, PERMISSIONS } from '../../plugins/contract/index.js';
import type { Catalog } from '../../plugins/runtime/catalog.js';
import { ERROR_CODES } from '../../transports/core/errors.js';
import { asOperation, resultText } from '../eval/help.js';

const union = (names: readonly string[]): string => names.map((name) => `'${name}'`).join(' | ');

function comment(indent: string, lines: readonly string[]): string {
  const body = lines.flatMap((line) => line.replaceAll('*/', '*\\/').split('\n'));
  return [`${indent}/**`, ...body.map((line) => `${indent} * ${line}`), `${indent} */`].join('\n');
}

function typedSignature(name: string, operation: Operation): string {
  const list = operation.parameters.map(
    (each) => `${each.name}${each.optional ? '?' : ''}: ${each.type.typeText}`,
  );
  return `${name}(${list.join(', ')}): ${resultText(operation)}`;
}

function method(name: string, operation: Operation): string {
  const { summary, details, parameters, permission, example } = operation;
  const notes = parameters.flatMap(({ name: parameter, summary: meaning, type }) =>
    type.fields
      ? Object.entries(type.fields).map(
          ([key, field]) => `@param ${parameter}.${key} ${field.summary}`,
        )
      : `@param ${parameter} ${meaning}`,
  );
  const needs = permission ? `Needs the "${permission}" permission.` : [];
  const help = comment(
    '    ',
    [summary, details ?? [], needs, notes, `@example ${example}`].flat(),
  );
  return `${help}\n    ${typedSignature(name, operation)};`;
}

/** Each is a declaration, without its `export` or `declare`. */
function sharedDeclarations({ objects, openers }: Catalog): string[] {
  const members = [...objects].flatMap(([name, { summary, operations }]) => [
    comment('  ', [summary]),
    `  readonly ${name}: {`,
    ...Object.entries(operations).map((entry) => method(...entry)),
    '  };',
  ]);
  return [
    `type Permission = ${union(PERMISSIONS)};`,
    `type ErrorCode = ${union(ERROR_CODES)};`,
    `class MftshError extends Error {
  readonly code: ErrorCode;
  /** What to do next. */
  readonly hint: string | null;
  /** The status that firmware returned. */
  readonly status: number | null;
}`,
    `interface Progress {
  readonly phase: string;
  readonly done: number;
  readonly total: number;
  readonly unit: string;
}`,
    `interface DeviceEntry {
  readonly name: string;
  readonly chip: string | null;
  readonly state: 'ready' | 'recovery' | 'virtual-function' | 'unknown-chip';
  readonly transport: string;
  readonly pciAddress: string | null;
  readonly pciId: number | null;
  readonly barAddress: number | null;
  readonly revision: number | null;
  readonly aliases: readonly string[];
}`,
    `interface Device {
  readonly name: string;
  readonly info: {
    readonly name: string;
    readonly chip: string | null;
    readonly hardwareId: number | null;
    readonly revision: number | null;
    readonly recovery: boolean;
    readonly access: string;
    readonly pciAddress: string | null;
    readonly capabilities: readonly string[];
  };
  /** Grants permissions, and returns all that it has. A sandboxed script can only ask. */
  allow(...permissions: Permission[]): Permission[];
  close(): void;
${members.join('\n')}
}`,
    ...[...openers].map(
      ([name, opener]) => `function ${typedSignature(name, asOperation(opener))};`,
    ),
    'function hex(value: number | bigint, digits?: number): string;',
  ];
}

const HEADER = '// Made by "mftsh types" from the declarations.';

/** These merge with the DOM's or Node's, where an editor has loaded those as well. */
const SCRIPT_DECLARATIONS = [
  'var dev: Device;',
  'var devices: DeviceEntry[];',
  'var args: string[];',
  'function open(device: string | DeviceEntry): Device;',
  'function use(device: string | DeviceEntry | Device): Device;',
  'function print(...values: unknown[]): void;',
  'function sleep(milliseconds: number | string): Promise<void>;',
  'function exit(status?: number): never;',
  `interface Console {\n${['log', 'info', 'debug', 'warn', 'error']
    .map((name) => `  ${name}(...values: unknown[]): void;\n`)
    .join('')}}`,
  'var console: Console;',
  'interface Performance {\n  now(): number;\n}',
  'var performance: Performance;',
  'interface AbortSignal {\n  readonly aborted: boolean;\n}',
  'interface AbortController {\n  readonly signal: AbortSignal;\n  abort(): void;\n}',
  'var AbortController: { prototype: AbortController; new (): AbortController };',
];

export function globalTypes(catalog: Catalog): string {
  const declarations = [...sharedDeclarations(catalog), ...SCRIPT_DECLARATIONS];
  return [HEADER, 'export {};', 'declare global {', ...declarations, '}'].join('\n\n');
}

export function libraryTypes(catalog: Catalog): string {
  const declarations = [
    ...sharedDeclarations(catalog),
    'function open(device: string | DeviceEntry, options?: { allow?: readonly Permission[] }): Device;',
    'function listDevices(): DeviceEntry[];',
    'function addPlugin(plugin: object): void;',
  ];
  return [HEADER, ...declarations.map((each) => `export declare ${each}`)].join('\n\n');
}
