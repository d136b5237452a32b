// Asks an installed mstflint the same questions, with commands that only read.
import { execFile } from 'node:child_process';
import { realpathSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { ID_ADDRESS, MftshError, hex } from '../../plugins/contract/index.js';
import { packagePath } from '../../transports/core/package.js';
import { type Checklist, type Outcome, skipped } from './check.js';

const TIMEOUT_MS = 120_000;

/** A link that `mftsh link` made would compare us with ourselves. */
function findTool(name: string): string {
  for (const folder of (process.env.PATH ?? '').split(delimiter).filter(Boolean)) {
    try {
      const path = join(folder, name);
      if (realpathSync(path) !== realpathSync(packagePath('dist/mftsh.js'))) return path;
    } catch {
      // It is not in this folder.
    }
  }
  throw new MftshError('missing-dependency', `${name} is not installed`);
}

function ask(name: string, args: string[]): Promise<string> {
  const path = findTool(name);
  return new Promise((resolve, reject) => {
    execFile(path, args, { timeout: TIMEOUT_MS }, (error, stdout, stderr) => {
      const said = (stderr + stdout).trim().split('\n').at(-1) || error?.message;
      if (error) reject(new MftshError('unsupported', `${name} gives no answer: ${said ?? ''}`));
      else resolve(stdout);
    }).stdin?.end();
  });
}

interface Question {
  readonly tool: string;
  readonly args: (address: string) => string[];
  /** The earlier check that holds our answer. */
  readonly basis: string;
  readonly ours: (data: never) => unknown[];
  readonly theirs: RegExp[];
}

const QUESTIONS: Question[] = [
  {
    tool: 'mstmcra',
    args: (address) => [address, hex(ID_ADDRESS)],
    basis: 'CR space',
    ours: (id: number) => [hex(id, 8)],
    theirs: [/^(0x\w{8})$/m],
  },
  {
    tool: 'mstvpd',
    args: (address) => [address],
    basis: 'VPD',
    ours: ({ readOnly }: { readOnly: Record<string, unknown> }) => [readOnly.PN, readOnly.SN],
    theirs: [/^PN: *(.*)/m, /^SN: *(.*)/m],
  },
  {
    tool: 'mstflint',
    args: (address) => ['-d', address, 'query'],
    basis: 'image',
    ours: ({ version, psid }: Record<string, unknown>) => [version, psid],
    theirs: [/^FW Version: *(.*)/m, /^PSID: *(.*)/m],
  },
];

/** Versions are padded with zeros in some places and not in others. */
const plain = (value: unknown): string =>
  typeof value === 'string' ? value.trim().replace(/\.0+(?=\d)/g, '.') : '';

/** `address` is null for a device that mstflint cannot reach. */
export async function compareWithMstflint(address: string | null, list: Checklist): Promise<void> {
  for (const { tool, args, basis, ours, theirs } of QUESTIONS) {
    await list.run('mstflint', tool, async (): Promise<Outcome> => {
      if (address === null) return skipped('this is not a PCI device of this host');
      const known = list.dataOf(basis);
      if (known === undefined) return skipped(`the check "${basis}" gave nothing to compare`);
      const output = await ask(tool, args(address));
      const [mine, vendors] = [
        ours(known as never),
        theirs.map((each) => each.exec(output)?.[1]),
      ].map((values) => values.map(plain).join(', '));
      return mine === vendors
        ? { detail: `both say ${mine}`, data: output }
        : { state: 'differs', detail: `it says ${vendors}, and mftsh ${mine}`, data: output };
    });
  }
}
