// Chooses the transports of a run.
import type { Transport } from '../plugins/contract/index.js';
import { i2cTransport } from '../transports/i2c/transport.js';
import { inbandTransport } from '../transports/inband/transport.js';
import { pciTransport } from '../transports/pci/transport.js';
import type { ReplayTransport } from '../transports/recording/replay.js';
import { remoteTransport } from '../transports/remote/transport.js';
import type { Lab } from '../transports/sim/lab.js';
import type { Options } from './options.js';

export interface Invocation {
  readonly interactive: boolean;
  /** A tool's command line, which may name a device. */
  readonly words: readonly string[];
}

export interface Reach {
  readonly transports: Transport[];
  /** Whether the lab stands in for this machine's devices. */
  readonly simulated: boolean;
  readonly lab?: Lab;
  readonly replay?: ReplayTransport;
}

export async function chooseTransports(
  options: Options,
  { interactive, words }: Invocation,
): Promise<Reach> {
  const names = [...options.devices, ...words];
  const recording = names.map((name) => /^(?:--?\w+=)?(replay:.*)/s.exec(name)?.[1]).find(Boolean);
  if (recording !== undefined) {
    const replay = new (await import('../transports/recording/replay.js')).ReplayTransport(
      recording,
    );
    return { transports: [replay], simulated: false, replay };
  }
  // Only a person at the prompt, who sees the banner, is ever given the lab unasked.
  const fallsBack = interactive && options.device === undefined && pciTransport.list().length === 0;
  const simulated = options.sim || fallsBack;
  // Remote names come first, since one may contain any other. A host with no card needs them most.
  const remote = options.sim ? [] : [remoteTransport];
  const transports = [
    ...remote,
    ...(simulated ? [] : [pciTransport, i2cTransport, inbandTransport()]),
  ];
  const runsCode = words.length === 0 || options.trust || words[0] === 'serve';
  if (!simulated && !runsCode && !names.some((name) => name.includes('sim:')))
    return { transports, simulated };
  const { Lab, simTransport } = await import('../transports/sim/transport.js');
  const lab = new Lab();
  const listed = simulated || options.device?.startsWith('sim:') === true;
  return { transports: [...transports, simTransport(lab, listed)], simulated, lab };
}
