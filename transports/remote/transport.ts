// Devices on other hosts, over ssh or through an mtserver.
import { MftshError } from '../core/errors.js';
import { examine } from '../core/findings.js';
import type { Target } from '../core/target.js';
import type { DeviceEntry, Finding, Transport } from '../core/transport.js';
import { listableDevices } from '../file/added-devices.js';
import { openOverMtserver } from './mtserver/client.js';
import { type RemoteName, parseRemoteName, remoteName } from './names.js';
import { clearSemaphoreOverSsh, diagnoseOverSsh, openOverSsh } from './ssh/client.js';

export const REMOTE = 'remote';

function parsed(name: string): RemoteName {
  const remote = parseRemoteName(name);
  if (remote) return remote;
  throw new MftshError('no-device', `"${name}" does not name a remote device`);
}

/** Only a far end that is mftsh can heed `options`. */
function open(name: string, options?: object): Target {
  const { peer, device } = parsed(name);
  return peer.kind === 'ssh' ? openOverSsh(peer, device, options) : openOverMtserver(peer, device);
}

export const remoteTransport: Transport = {
  name: REMOTE,

  list(): DeviceEntry[] {
    return listableDevices(REMOTE).map(({ name, chip, revision }) => ({
      name,
      chip,
      state: 'ready',
      transport: REMOTE,
      pciAddress: null,
      pciId: null,
      barAddress: null,
      revision,
      aliases: [],
    }));
  },

  resolve(name: string): string | undefined {
    const remote = parseRemoteName(name);
    return remote && remoteName(remote);
  },

  open,

  clearSemaphore(name: string): void {
    const { peer, device } = parsed(name);
    if (peer.kind !== 'ssh') {
      throw new MftshError('unsupported', 'an mtserver has no command to clear the PCI semaphore', {
        hint: 'Run the command on that host, or over ssh://.',
      });
    }
    clearSemaphoreOverSsh(peer, device);
  },

  diagnose(name?: string): Finding[] {
    if (name === undefined) return [];
    const { peer, device } = parsed(name);
    if (peer.kind === 'ssh') return diagnoseOverSsh(peer, device);
    return [
      examine(name, 'mtserver', () => {
        const target = open(name);
        target.close();
        return `${target.identity?.chip.name ?? 'an I2C bus'} answers`;
      }),
    ];
  },
};
