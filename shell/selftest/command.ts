// `mftsh selftest`, for the first run on a card. docs/first-run.md describes its report.
import { mkdirSync, rmdirSync } from 'node:fs';
import { release } from 'node:os';
import { join } from 'node:path';
import {
  type Context,
  type Device,
  MftshError,
  type Permission,
  parseCommandLine,
  refuseExtra,
  unusedName,
  usageError,
  writeWhole,
} from '../../plugins/contract/index.js';
import { contextOf } from '../../plugins/runtime/context.js';
import { isConservative, setConservative } from '../../transports/core/conservative.js';
import { messageOf } from '../../transports/core/errors.js';
import { packageVersion } from '../../transports/core/package.js';
import { safeLine } from '../../transports/core/safe-text.js';
import { Recorder } from '../../transports/recording/format.js';
import { openObserved } from '../../transports/recording/observe.js';
import type { Host } from '../host.js';
import { takeAllowFlags } from '../options.js';
import { toJsonLine } from '../render/json.js';
import { paint } from '../render/text.js';
import { captureTrace, checkCapabilities, checkConnectX3, checkNewerChip } from './card-checks.js';
import { type Check, Checklist, skipped } from './check.js';
import { checkShortcuts } from './shortcut-checks.js';
import { compareWithMstflint } from './vendor-checks.js';

const USAGE = `Tries each capability with harmless reads, and writes a report and a recording.

  selftest [-d DEVICE] [-o FOLDER] [--allow LIST]

  -o, --output FOLDER   A new folder; mftsh-selftest unless given.
  --allow write         Also turn trace class ICMD on for half a second.
  --allow experimental  On a spare ConnectX-3, also try QUERY_HCA and READ_MCG.`;

const [REPORT, RECORDING] = ['report.json', 'recording.jsonl'];
const COLOURS = {
  ok: paint.green,
  unavailable: paint.yellow,
  skipped: paint.dim,
  differs: paint.red,
  failed: paint.red,
};

const lineOf = ({ group, name, state, detail }: Check): string =>
  `${group.padEnd(13)}${name.padEnd(23)}${COLOURS[state](state.padEnd(13))}${safeLine(detail)}`;

function makeFolder(given: string | undefined): string {
  const folder = given ?? unusedName('mftsh-selftest', '');
  try {
    mkdirSync(folder, { mode: 0o700 });
    return folder;
  } catch (cause) {
    throw new MftshError('bad-file', `cannot make the folder ${folder}: ${messageOf(cause)}`, {
      hint: 'Name a new one with -o.',
    });
  }
}

/** Opens the device in either mode, with its accesses going into the recording or not. */
class Handles {
  readonly #host: Host;
  readonly #name: string;
  readonly #allow: readonly Permission[];
  readonly #recorder: Recorder | undefined;
  readonly #opened: Device[] = [];

  constructor(host: Host, name: string, allow: readonly Permission[], folder: string | undefined) {
    this.#host = host;
    this.#name = name;
    this.#allow = allow;
    if (folder === undefined) return;
    try {
      this.#recorder = new Recorder(join(folder, RECORDING), (error) => {
        this.recordingFailure = messageOf(error);
      });
    } catch (error) {
      // Left there, it would stand in the way of a second try.
      rmdirSync(folder);
      throw error;
    }
  }

  /** Why the recording is cut short, if it is. */
  recordingFailure: string | undefined;

  open(conservative: boolean, isRecorded: boolean): Context {
    const { hooks } = this.#host.session;
    const [openTarget, mode] = [hooks.openTarget, isConservative()];
    if (isRecorded)
      hooks.openTarget = (name, open) =>
        openTarget(name, () =>
          openObserved(name, open, (access) => this.#recorder?.record(access)),
        );
    setConservative(conservative);
    try {
      const device = this.#host.session.open(this.#name, this.#allow);
      this.#opened.push(device);
      return contextOf(device);
    } finally {
      hooks.openTarget = openTarget;
      setConservative(mode);
    }
  }

  close(): void {
    for (const device of this.#opened.splice(0)) device.close();
  }

  finish(): void {
    this.close();
    this.#recorder?.close();
  }
}

/** The vendor's way comes first, so that the card has answered before any shortcut is tried. */
async function examine(host: Host, name: string, handles: Handles, list: Checklist): Promise<void> {
  const opened: { vendors?: Context; ours?: Context } = {};
  await list.run('capability', 'open', () => {
    const { info } = (opened.vendors = handles.open(true, true)).device;
    return {
      detail: `${info.name}: ${info.chip ?? 'no chip'}`,
      data: { ...info, capabilities: info.capabilities.toSorted() },
    };
  });
  const { vendors } = opened;
  if (!vendors) return;
  const { info } = vendors.device;
  await checkCapabilities(vendors, list);
  if (info.chip !== null && vendors.identity().chip.image === 'FS2') {
    await checkConnectX3(vendors, list, vendors.device.allow().includes('experimental'));
  } else {
    await checkNewerChip(vendors, list);
    await list.run('first-check', 'firmware trace', () =>
      host.replays ? skipped('it is not recorded') : captureTrace(handles.open(true, false)),
    );
  }
  const ours = (): Context => (opened.ours ??= handles.open(false, true));
  await checkShortcuts(vendors, isConservative() ? undefined : ours, list);
  handles.close();
  const isLocalCard = host.session.locate(name).transport.name === 'pci';
  await compareWithMstflint(isLocalCard ? info.pciAddress : null, list);
}

/** Exits 1 if a check failed or differed. */
export async function runSelftest(host: Host, args: readonly string[]): Promise<number> {
  const { output } = host;
  const { allow, rest } = takeAllowFlags(args);
  const specs = { device: 'd|device=', output: 'o|output=', help: 'h|help' } as const;
  const { flags, operands } = parseCommandLine(rest, specs);
  if (flags.help) return (output.line(USAGE), 0);
  const name = flags.device ?? operands.shift() ?? host.defaultName();
  refuseExtra(operands);
  const granted = [...new Set([...allow, ...host.options.allow])];
  const useless = granted.find((each) => each !== 'write' && each !== 'experimental');
  if (useless) throw usageError(`selftest has no use for --allow ${useless}`);
  host.session.locate(name);

  // A replay leaves nothing behind, unless it is asked to.
  const folder = host.replays && flags.output === undefined ? undefined : makeFolder(flags.output);
  const handles = new Handles(host, name, granted, folder);
  const list = new Checklist((check) => output.json || output.line(lineOf(check)));
  const options = [
    ...granted.map((each) => `--allow ${each}`),
    ...(isConservative() ? ['--conservative'] : []),
  ];
  const replay = ['mftsh selftest', `-d replay:${RECORDING}`, ...options].join(' ');
  const started = new Date();
  let report: { ok: boolean };
  let complete = false;
  try {
    await host.run(() => examine(host, name, handles, list));
    complete = true;
  } finally {
    handles.finish();
    if (handles.recordingFailure !== undefined) {
      complete = false;
      output.warning(`the recording has stopped: ${handles.recordingFailure}`);
    }
    const { checks } = list;
    const whole = (report = {
      format: 'mftsh-selftest',
      version: 1,
      mftsh: packageVersion(),
      started: started.toISOString(),
      host: { node: process.version, kernel: release(), architecture: process.arch },
      device: name,
      complete,
      ok: complete && !checks.some(({ state }) => state === 'failed' || state === 'differs'),
      replay,
      checks,
    } as typeof report);
    if (folder !== undefined)
      await writeWhole(join(folder, REPORT), (file) => file.write(`${toJsonLine(whole)}\n`));
  }
  if (output.json) output.line(toJsonLine({ ...report, folder: folder ?? null }));
  else if (folder !== undefined)
    output.line(
      `\nThe report and its recording are in ${folder}. They hold serial numbers and GUIDs.\nThere, "${replay}" runs it again with no card.`,
    );
  return report.ok ? 0 : 1;
}
